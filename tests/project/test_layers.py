"""The folders of the core and of the package use one another in one direction only."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FORTRAN, PACKAGE = ROOT / "fortran", ROOT / "python" / "sphcore"

# Each part may use those of earlier lines, and none of its own line.
PARTS = [
    ["_input"],
    ["_solver"],
    ["_files"],
    ["_model"],
    ["_diagnostics"],
    ["_run"],
    ["plot", "cases"],
    ["_validate", "_bench"],
    ["_cli"],
    ["__init__", "__main__"],
]
# What the parts above the model may import of the solver.
SURFACE = {"flow", "errors", "world", "measures", "agreement", "launcher", "machine", "endings"}


def floors(lines):
    return {name: floor for floor, names in enumerate(lines) for name in names}


def test_the_rooms_of_the_core_use_only_earlier_ones():
    listed = re.search(r"^rooms = (\[.*?^\])", (FORTRAN / "meson.build").read_text(), re.M | re.S)[1]
    floor = floors(ast.literal_eval(listed))
    texts = {path: path.read_text() for path in FORTRAN.glob("*/*.f90*")}
    homes = {
        name: path.parent.name
        for path, text in texts.items()
        for name in re.findall(r"^module (\w+)", text, re.M)
    }
    assert set(floor) == {path.parent.name for path in texts}
    wrong = [
        f"{path.relative_to(FORTRAN)} uses {name}"
        for path, text in texts.items()
        for name in re.findall(r"^ *use (sph_\w+)", text, re.M)
        if homes[name] != path.parent.name and floor[homes[name]] >= floor[path.parent.name]
    ]
    assert not wrong


def imports(path):
    """The dotted names within the package that a file imports, at its top or in a function."""
    folder = path.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            module = tuple(node.module.split(".")) if node.module else ()
            if node.level:
                yield from (
                    folder[: len(folder) + 1 - node.level] + module + (each.name,) for each in node.names
                )
            elif module[0] == "sphcore":
                yield from ((*module[1:], each.name) for each in node.names)


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


SOURCES = sorted(PACKAGE.rglob("*.py"))


def test_the_parts_of_the_package_use_only_earlier_ones():
    floor = floors(PARTS)
    assert set(floor) == set(map(part_of, SOURCES))
    wrong = [
        f"{path.relative_to(PACKAGE)} imports {'.'.join(name)}"
        for path in SOURCES
        for name in imports(path)
        if name[0] in floor and name[0] != part_of(path) and floor[name[0]] >= floor[part_of(path)]
    ]
    assert not wrong


@pytest.mark.parametrize("part", ["_files", "_diagnostics", "_run", "plot", "cases", "_validate"])
def test_the_solver_is_reached_through_its_surface(part):
    paths = [path for path in SOURCES if part_of(path) == part]
    used = {name[1] for path in paths for name in imports(path) if name[0] == "_solver"}
    assert used <= SURFACE
    attributes = {
        node.attr
        for path in paths
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute)
    }
    assert not attributes & {"_solver", "_engine", "engine"}
