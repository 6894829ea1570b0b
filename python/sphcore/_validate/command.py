"""The `validate` subcommand: picks the flows, and prints their verdicts as they come."""

import argparse
import textwrap
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path

from .._input import checks
from .._run.converge import workplace
from .._solver.errors import InstabilityError
from .._solver.world import world
from . import convection, dynamo, exact, hill, jet, mantle, onset, rotating, waves
from .study import Study
from .verdict import Verdict

FLOWS: dict[str, Callable[[Study], Iterator[Verdict]]] = {
    flow.__name__.replace("_", "-"): flow
    for flow in (
        exact.abc,
        exact.rigid,
        exact.torque,
        waves.landau_squire,
        waves.gravity_wave,
        waves.spin_over,
        onset.onset,
        onset.rotating_onset,
        rotating.christensen,
        rotating.marti_1,
        rotating.marti_3,
        rotating.precession,
        convection.vertical_gravity,
        convection.convection,
        mantle.mantle,
        dynamo.free_decay,
        dynamo.dudley_james,
        dynamo.christensen_dynamo,
        hill.hill,
        jet.jet,
        jet.open_jet,
    )
}
_LONG = ("christensen-dynamo", "hill")  # they have no small version, and run only when named or with --full
_FULL_FOLDER = "validation"
_ROW = "  {:<48}{:>12}{:>12}  {:<24}{:>10}{:>10}  {}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `sphcore validate`."""
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "flows:\n" + "\n".join(
        textwrap.fill(f"  {name:20}{flow.__doc__}", 100, subsequent_indent=" " * 22)
        for name, flow in FLOWS.items()
    )
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"the flows to run; by default all, but {' and '.join(_LONG)} only with --full",
    )
    parser.add_argument("--full", action="store_true", help="use the full grids: over an hour of one core")
    parser.add_argument(
        "--output",
        type=Path,
        metavar="DIR",
        help=f"keep the runs here, and resume those that it holds (default with --full: {_FULL_FOLDER})",
    )


def execute(args: argparse.Namespace) -> int:
    """Run the flows. The status is 1 if any figure misses."""
    names = [checks.choice("flow", name.replace("_", "-"), FLOWS) for name in args.names]
    names = list(dict.fromkeys(names)) or [name for name in FLOWS if args.full or name not in _LONG]
    judged, missed = 0, []
    output = args.output or (Path(_FULL_FOLDER) if args.full else None)
    if output is not None:
        with world().together():
            output.mkdir(parents=True, exist_ok=True)
        print(f"runs are kept in {output}; those that it holds already are not repeated")
    with workplace(output) as folder:
        print(_ROW.format("", "computed", "reference", "source", "difference", "allowed", "").rstrip())
        for name in names:
            print(f"{name}: {FLOWS[name].__doc__}", flush=True)
            # Another version must not pass on the strength of this one's runs.
            for verdict in _verdicts(name, Study(folder / version("sphcore") / name, args.full)):
                print(_format(verdict), flush=True)
                judged += verdict.passed is not None
                missed += [name] * (verdict.passed is False)
    where = f"; {len(missed)} FAIL, in {', '.join(dict.fromkeys(missed))}" if missed else ""
    print(f"{judged - len(missed)} of {judged} figures pass{where}")
    return 1 if missed else 0


def _verdicts(name: str, study: Study) -> Iterator[Verdict]:
    """A flow that blows up is a miss, and the others still run."""
    try:
        yield from FLOWS[name](study)
    except InstabilityError as error:
        yield Verdict(str(error), float("nan"), "", "", passed=False)


def _format(v: Verdict) -> str:
    outcome = {True: "pass", False: "FAIL", None: ""}[v.passed]
    return _ROW.format(
        v.quantity, f"{v.value:.6g}", v.reference, v.source, v.difference, v.allowed, outcome
    ).rstrip()
