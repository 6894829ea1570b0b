"""`sphcore run`: builds the case, runs it and reports its means."""

import argparse
import json
import math
import time
from pathlib import Path

from .._model import Model
from .._run.means import Mean
from .._run.run import RunResult, run
from .._solver.agreement import agree
from .._solver.world import world
from .job import UNFINISHED, on_stop_signals
from .options import NUMERICS, RUN, Option, built_in_cases
from .request import Request
from .run_help import as_typed, describe_cases

_PASSED_ON = ("output", "record_every", "snapshot_every", "checkpoint_every", "average_from")
_OWN_TO_A_RANK = ("quiet", "wall_time")
_LABELS = {
    "nusselt_outer": "Nusselt number",
    "nusselt_inner": "  at the inner wall",
    "nusselt_viscous": "  from viscous dissipation",
    "nusselt_thermal": "  from thermal dissipation",
    "reynolds": "Reynolds number",
    "kinetic_energy": "Kinetic energy",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Every case's flags are accepted here, since a file may name the case. `Request` sorts them out."""
    cases = built_in_cases()
    parser.usage = "%(prog)s CASE [--option value ...]"
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = describe_cases(cases.values())
    parser.add_argument("case", metavar="CASE", help=f"a TOML file, or one of {', '.join(cases)}")
    for title, options in (("the run", RUN), ("numerics", NUMERICS)):
        group = parser.add_argument_group(title)
        for option in options:
            _add_flag(group, option, option.help)
    for option in {option.name: option for case in cases.values() for option in case.parameters}.values():
        _add_flag(parser, option, argparse.SUPPRESS)


def _add_flag(group: argparse._ActionsContainer, option: Option, explanation: str) -> None:
    name = option.name
    if option.kind == "bool":
        group.add_argument(option.flag, dest=name, action=argparse.BooleanOptionalAction, help=explanation)
    else:
        count = "+" if option.takes_several else 1
        group.add_argument(option.flag, dest=name, nargs=count, metavar=option.placeholder, help=explanation)


def execute(args: argparse.Namespace) -> int:
    """Run the case."""
    began = time.monotonic()
    flags = {key: as_typed(words) for key, words in vars(args).items() if key != "case" and words is not None}
    with world().together():
        request = Request(args.case, flags)
    agree(case=request.case.name, **{key: x for key, x in request.given.items() if key not in _OWN_TO_A_RANK})
    given, settings = request.given, {"case": request.case.name, **request.parameters}
    until, progress = given.get("until", request.case.duration), not given.get("quiet")
    if "output" in given and "advection" not in given:
        advection = world().gather(_earlier_advection(given["output"]))[0]
        given |= {"advection": advection} if advection else {}
    model = request.build()
    if progress:
        print(_heading(request, model), flush=True)
    if "start_from" in given:
        _start_from(model, given["start_from"], given.get("output"), until)
    passed_on = {name: given[name] for name in _PASSED_ON if name in given}
    if "wall_time" in given:  # the set-up counts too; a budget that it has used up still allows one step
        passed_on["wall_time"] = max(given["wall_time"] - (time.monotonic() - began), 1e-9)
    # `run` reports a signal and then passes it on; here its result says all that is needed.
    with on_stop_signals(lambda *_: None), request.citing_lines():
        result = run(model, until, progress=progress, settings=settings, **passed_on)
    if not result.finished:
        return UNFINISHED
    print(_report(result, given.get("average_from")))
    return 0


def _earlier_advection(output: Path) -> str | None:
    """A resumed run keeps its stencil, on which a case's default grid may depend. Older folders name none."""
    try:
        numerics = json.loads((output / "settings.json").read_bytes())["model"]["numerics"]
        advection: str | None = numerics.get("advection", "narrow")
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None  # a new folder, or one that `run` will report on
    return advection if advection in ("narrow", "wide") else None


def _heading(request: Request, model: Model) -> str:
    shown = request.parameters | {"cells": model.grid.cells} | request.numerics
    if isinstance(nodes := shown.get("r_spacing"), list):
        shown["r_spacing"] = f"{len(nodes)} nodes"
    return f"{request.case.name}: " + ", ".join(f"{key} {as_typed(value)}" for key, value in shown.items())


def _start_from(model: Model, source: Path, output: Path | None, until: float) -> None:
    """Once the run has a checkpoint of its own, the same command resumes from that."""
    if world().gather(output is not None and (output / "checkpoint.h5").exists())[0]:
        print(f"{output} holds a checkpoint already, so {source} is not read")
        return
    model.restore(source)
    if until <= model.time:
        raise ValueError(
            f"{source} stands at t = {model.time:g}, and the time goes on from there: give a later --until"
        )


def _report(result: RunResult, average_from: float | None) -> str:
    times = result.series["time"]
    start = (times[0] + times[-1]) / 2 if average_from is None else max(average_from, times[0])
    means = {label: result.means[name] for name, label in _LABELS.items() if name in result.means}
    width = max(map(len, means))
    rows = (f"  {label:{width}}  {_with_error(mean)}" for label, mean in means.items())
    return "\n".join([f"Means from t = {start:g} to {times[-1]:g}, with their standard errors:", *rows])


def _with_error(mean: Mean) -> str:
    return f"{mean.value:#.5g}" + ("" if math.isnan(mean.error) else f" +/- {mean.error:.2g}")
