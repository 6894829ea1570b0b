"""What a file holds beside the fields, so that their gradients and fluxes can be measured without a model."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.checks import Array
from .._input.conditions import Flux, NoSlip, StressFree, Value
from .._input.grid import VELOCITY, Grid
from .._solver.flow import Flow
from . import hdf5

_SPHERES = ("inner", "outer")


@dataclass(frozen=True)
class Heating:
    """How scalars drive a flow, as plain data.

    The `held` scalars diffuse and have a `Value` on both spheres; the buoyant ones come first. The `sealed`
    ones have no source, and nothing diffuses through their side faces. `gravity` is given on the radial
    faces, and only if buoyancy under central gravity is all that works on the fluid.
    """

    buoyancy: dict[str, float]
    held: list[str]
    sealed: list[str]
    gravity: list[float] | None


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The ghosts of each field, at the ends and along the sides; and what `Flow.coefficient` gave."""

    heating: Heating
    ghosts: Mapping[str, tuple[Array, Array]]
    coefficients: Mapping[str, float | Array]


def held_scalars(flow: Flow) -> list[str]:
    """See `Heating`. Local."""
    problem = flow.problem
    names = [
        name
        for name, conditions in problem.scalar_boundaries.items()
        if all(isinstance(conditions.get(face), Value) for face in _SPHERES)
        and problem.scalars[name].diffusivity != 0
    ]
    return sorted(names, key=lambda name: not problem.scalars[name].buoyancy)


def heating_of(flow: Flow) -> Heating:
    """Every rank must call it."""
    problem = flow.problem
    sealed = [
        name
        for name, conditions in problem.scalar_boundaries.items()
        if problem.scalars[name].source is None
        and all(isinstance(c, Flux) and c._is_zero for face, c in conditions.items() if face not in _SPHERES)
    ]
    buoyancy = {name: scalar.buoyancy for name, scalar in problem.scalars.items()}
    return Heating(buoyancy, held_scalars(flow), sealed, _sole_gravity(flow))


def _sole_gravity(flow: Flow) -> list[float] | None:
    problem, r = flow.problem, flow.grid.edges[0]
    driven = (
        problem.forcing is not None
        or problem.magnetic is not None
        or problem.flow == "frozen"
        or callable(problem.rotation)
        or not all(isinstance(wall, NoSlip | StressFree) for wall in problem.boundaries.values())
    )
    if driven or flow.radial_gravity is None:
        return None
    on_faces: list[float] = flow.world.join(flow.radial_gravity.astype(float)).tolist()
    # The core keeps no gravity on the inner wall, so a parabola extrapolates that value.
    # np.polyfit would add a tenth to the cost of a record.
    near = (r[1:4] - r[0]).tolist()
    inner = sum(
        g * math.prod(b / (b - a) for b in near if b != a) for a, g in zip(near, on_faces, strict=False)
    )
    return [inner, *on_faces]


def sides(grid: Grid, name: str) -> NDArray[np.bool_]:
    """Which points of a padded surface are not the field's own."""
    _, nc, nl = map(len, grid._coordinates(name))
    j, i = (int(grid._normal(name) != direction) for direction in (1, 2))
    ghosts = np.ones((grid.cells[1] + 2, grid.cells[2] + 2), dtype=bool)
    ghosts[j : j + nc, i : i + nl] = False
    return ghosts


def write_surroundings(writer: hdf5.Writer, flow: Flow) -> None:
    """Every rank must call it."""
    first, last = flow.layers.start == 0, flow.layers.stop == flow.grid.cells[0]
    for name in flow.stepped[:-1]:
        values = flow.padded(name)
        writer.stream(f"ghosts/{name}_ends", values[[0] * first + [-1] * last])
        writer.stream(f"ghosts/{name}_sides", values[1:-1, sides(flow.grid, name)])
    uniform = {}
    for name in ("velocity", *flow.problem.scalars):
        if isinstance(coefficient := flow.coefficient(name), np.ndarray):
            writer.stream(f"coefficients/{name}", coefficient[0 if first else 1 : None if last else -1])
        else:
            uniform[name] = coefficient
    writer.note(surroundings=json.dumps({"heating": asdict(heating_of(flow)), "coefficients": uniform}))


def read_surroundings(file: Any, grid: Grid) -> Surroundings | None:
    """Those of an open file. Of format version 1, only the checkpoints have any."""
    if "surroundings" in file.attrs:
        plain = json.loads(file.attrs["surroundings"])
        heating, coefficients = Heating(**plain["heating"]), plain["coefficients"]
    elif "physics" in file.attrs:
        heating, coefficients = _from_fingerprint(json.loads(file.attrs["physics"]), grid)
    else:
        return None
    padded = tuple(count + 2 for count in grid.cells)
    for name in ("velocity", *heating.buoyancy):
        if name not in coefficients:
            coefficients[name] = _read(file, f"coefficients/{name}", padded)
    ghosts = {
        name: (
            _read(file, f"ghosts/{name}_ends", (2, *padded[1:])),
            _read(file, f"ghosts/{name}_sides", (grid.cells[0], int(sides(grid, name).sum()))),
        )
        for name in (*VELOCITY, *heating.buoyancy)
    }
    return Surroundings(heating, ghosts, coefficients)


def _read(file: Any, name: str, shape: tuple[int, ...]) -> Array:
    if file[name].shape != shape:
        raise ValueError(f"{name} does not fit the grid")
    return np.asarray(file[name], dtype=float)


def _from_fingerprint(physics: dict[str, Any], grid: Grid) -> tuple[Heating, dict[str, Any]]:
    """What a checkpoint of version 1 tells, which is all but the gravity."""

    def vanishes(label: str) -> bool:
        return not any(physics[label].get("sums", [1]))

    prefix = "the buoyancy of "
    buoyancy = {label.removeprefix(prefix): b for label, b in physics.items() if label.startswith(prefix)}
    coefficients = {name: physics[f"the diffusivity of {name}"] for name in buoyancy}
    held = [
        name
        for name in sorted(buoyancy, key=lambda name: not buoyancy[name])
        if all(physics.get(f"the condition of {name} on {face!r}") == "Value" for face in _SPHERES)
        and coefficients[name] > 0
    ]
    sealed = [
        name
        for name in buoyancy
        if vanishes(f"the source of {name}")
        and all(
            physics[f"the condition of {name} on {face!r}"] == "Flux"
            and vanishes(f"the boundary value of {name} on {face!r}")
            for face in grid.faces
            if face not in _SPHERES
        )
    ]
    return Heating(buoyancy, held, sealed, None), coefficients | {"velocity": physics["the viscosity"]}
