"""`sphcore run`: builds the case, runs it and reports its means."""

import argparse
import math
import time
from pathlib import Path

from .._model import Model
from .._run.means import Mean
from .._run.run import RunResult, run
from .._solver.world import world
from .earlier import build_to_resume
from .flags import add_case_flags, read_request
from .job import UNFINISHED, on_stop_signals
from .options import RUN
from .request import Request
from .run_help import as_typed

_PASSED_ON = (
    "output",
    "record_every",
    "snapshot_every",
    "checkpoint_every",
    "average_from",
    "records",
    "averages",
)
_LABELS = {
    "nusselt_outer": "Nusselt number",
    "nusselt_inner": "  at the inner wall",
    "nusselt_viscous": "  from viscous dissipation",
    "nusselt_thermal": "  from thermal dissipation",
    "rms_speed": "Root-mean-square speed",
    "reynolds": "Reynolds number",
    "kinetic_energy": "Kinetic energy",
    "magnetic_energy": "Magnetic energy",
    "ohmic_dissipation": "Ohmic dissipation",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    example = "sphcore run convection --rayleigh 3e4 --cells 32 48 96 --until 100 --output out"
    add_case_flags(parser, "the run", RUN, example)


def execute(args: argparse.Namespace) -> int:
    """Run the case."""
    began = time.monotonic()
    request = read_request(args, RUN)
    given = request.given
    until, progress = given.get("until", request.case.duration), not given.get("quiet")
    if given.get("averages") and not {"average_from", "output"} <= given.keys():
        raise ValueError("--averages needs --average-from, and --output to keep them in")
    model = build_to_resume(request)
    if progress:
        print(_heading(request, model), flush=True)
    if "start_from" in given:
        _start_from(model, given["start_from"], given.get("output"), until)
    passed_on = {name: given[name] for name in _PASSED_ON if name in given}
    if "wall_time" in given:  # the set-up counts too; a budget that it has used up still allows one step
        passed_on["wall_time"] = max(given["wall_time"] - (time.monotonic() - began), 1e-9)
    # `run` reports a signal and then passes it on; here its result says all that is needed.
    with on_stop_signals(lambda *_: None), request.citing_lines():
        result = run(model, until, progress=progress, settings=request.settings, **passed_on)
    if not result.finished:
        return UNFINISHED
    print(_report(result, given.get("records", [])))
    return 0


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


def _report(result: RunResult, records: list[str]) -> str:
    times = result.series["time"]
    means = {label: result.means[name] for name, label in _LABELS.items() if name in result.means}
    stems = tuple(name.removesuffix("_parts") + "_" for name in records)
    asked = [name for name in result.means if name in records or name.startswith(stems)]
    means |= {name: result.means[name] for name in asked if name not in _LABELS}
    width = max(map(len, means))
    rows = (f"  {label:{width}}  {_with_error(mean)}" for label, mean in means.items())
    return "\n".join(
        [f"Means from t = {result.average_from:g} to {times[-1]:g}, with their standard errors:", *rows]
    )


def _with_error(mean: Mean) -> str:
    return f"{mean.value:#.5g}" + ("" if math.isnan(mean.error) else f" +/- {mean.error:.2g}")
