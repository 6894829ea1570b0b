"""The `sphcore` command: picks the subcommand, and imports that one alone."""

import argparse
import importlib
import re
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from .._input import checks
from .._solver.launcher import launch
from .job import supervise

# Each module has add_arguments(parser) and execute(args), which returns the exit status.
_COMMANDS = {
    "run": ("sphcore._cli.run", "simulate a built-in case, or the one in a TOML file"),
    "converge": ("sphcore._cli.converge", "run a case on several grids, and extrapolate its figures"),
    "plot": ("sphcore.plot._command", "draw pictures of a run"),
    "export": ("sphcore._diagnostics.export_command", "write snapshots for ParaView"),
    "info": ("sphcore._cli.info", "describe this installation, or what a file or folder holds"),
    "validate": ("sphcore._validate.command", "run reference flows and compare with published values"),
    "bench": ("sphcore._bench.command", "measure the speed on this machine"),
}


class _Parser(argparse.ArgumentParser):
    """Raises its errors, so that they end as all others do: in one line, from one rank."""

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if words and words[0] not in ("--version", "-h", "--help"):
        return supervise(lambda: _dispatch(words))
    if (started := launch()) is None or started.rank == 0:  # these need no MPI, whatever state that is in
        print(f"sphcore {version('sphcore')}" if words[:1] == ["--version"] else _overview())
    return 0


def _dispatch(words: list[str]) -> int:
    name = checks.choice("command", words[0], _COMMANDS)
    module, summary = _COMMANDS[name]
    command = importlib.import_module(module)
    parser = _Parser(
        prog=f"sphcore {name}", description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    # Before Python 3.14, argparse takes -1e-3 for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    command.add_arguments(parser)
    try:
        args, unknown = parser.parse_known_args([_with_hyphens(word) for word in words[1:]])
    except SystemExit:  # after --help
        return 0
    if unknown:
        parser.error(_complaint(unknown[0], parser))
    return int(command.execute(args))


def _overview() -> str:
    return "\n".join(
        [
            "usage: sphcore COMMAND [--help] ...",
            "",
            "Incompressible flow in a ball, a spherical shell or a sector.",
            "",
            *(f"  {name:10}{summary}" for name, (_, summary) in _COMMANDS.items()),
            "",
            "example: sphcore run convection --rayleigh 3e4 --until 200",
        ]
    )


def _with_hyphens(word: str) -> str:
    """Let --radius_ratio, as Python and the case files spell it, stand for --radius-ratio."""
    flag, equals, value = word.partition("=")
    return flag.replace("_", "-") + equals + value if word.startswith("--") else word


def _complaint(word: str, parser: argparse.ArgumentParser) -> str:
    if not word.startswith("-"):
        return f"unexpected argument {word!r}"
    flag = word.partition("=")[0]
    guess, asked, _ = checks.suggestion(flag, parser._option_string_actions).partition("?")
    return f"unknown option {flag}{guess + asked if asked else ''}"
