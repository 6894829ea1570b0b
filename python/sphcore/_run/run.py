"""`run`: checks its arguments, opens the output folder, and reports how the run ended."""

import json
import os
import signal
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from .._files.atomic import check_path, reworded
from .._files.description import grid_extent
from .._files.lineage import Kinship
from .._input import checks
from .._input.checks import Array
from .._model import Model, flow_of
from .._solver.errors import InstabilityError
from . import resume
from .folder import Folder
from .ledger import Ledger
from .loop import Loop, Plan
from .means import Mean, time_means
from .progress import Progress
from .schedule import Every
from .series import as_columns
from .watch import Watch


@dataclass(frozen=True, eq=False)
class RunResult:
    """What `run` returns.

    `series` maps each column of series.csv to an array, and `means` each quantity to its `Mean` over time.
    `finished` is False if the run stopped short of `until`. `reason` is "finished", "wall time" or the name
    of a signal, such as "SIGTERM".
    """

    series: dict[str, Array]
    means: dict[str, Mean]
    finished: bool
    reason: str

    def __repr__(self) -> str:
        times = self.series["time"]
        return f"RunResult({self.reason}: {len(times)} records from t = {times[0]:g} to {times[-1]:g})"


def run(
    model: Model,
    until: float,
    *,
    output: str | os.PathLike[str] | None = None,
    record_every: float | None = None,
    snapshot_every: float | None = None,
    checkpoint_every: float | None = None,
    callbacks: Iterable[Every] = (),
    average_from: float | None = None,
    wall_time: float | None = None,
    progress: bool = True,
    settings: Mapping[str, Any] | None = None,
) -> RunResult:
    """Step `model` to exactly the time `until`. If `output` holds a checkpoint, resume from it.

    Intervals are in model time, and the steps land on their multiples. A signal or the end of `wall_time`
    makes the run write a checkpoint and return early: look at the result's `finished`.

    Args:
        model: the model, which is changed in place
        until: the model time to stop at
        output: the folder for series.csv, snapshots and checkpoint.h5; by default nothing is written
        record_every: between records; by default 10 steps, and up to 100 on a small grid
        snapshot_every: between snapshots; by default there is one, at the end
        checkpoint_every: between checkpoints, beside those that come about once a minute
        callbacks: `Every(interval, function)` objects
        average_from: the model time at which the means start; by default halfway through the records
        wall_time: the seconds within which to stop
        progress: whether to show a bar on a terminal, or plain lines elsewhere
        settings: plain data to keep with the output; a folder that has other values for them is refused
    """
    world = flow_of(model).world
    until = checks.real("until", until)
    plan = Plan(
        until,
        _interval("record_every", record_every, until),
        _interval("snapshot_every", snapshot_every, until),
        _interval("checkpoint_every", checkpoint_every, until),
        _callbacks(callbacks, until),
    )
    if average_from is not None and (average_from := checks.real("average_from", average_from)) > until:
        raise ValueError(f"average_from ({average_from:g}) lies after until ({until:g})")
    watch = Watch(world, None if wall_time is None else checks.positive("wall_time", wall_time))
    # Rank 0 decides, since showing progress takes collective calls.
    display = Progress(world.gather(checks.flag("progress", progress))[0], world.rank == 0, until)
    settings = _plain(checks.mapping("settings", settings, "of plain data"))
    folder = None if output is None else Folder(check_path("output", output), model, settings)
    if folder is None:
        if plan.snapshot_every or plan.checkpoint_every:
            raise ValueError("snapshot_every and checkpoint_every need an output folder")
        if until < model.time:
            raise resume.too_early(until, model.time)

    with ExitStack() as stack:
        stack.enter_context(watch.catching_signals())
        ledger = Ledger()
        if folder is not None:
            stack.enter_context(folder.locked())
            with watch.checkpointing():
                ledger = resume.start(folder, until, display.say)
        loop = Loop(model, plan, ledger, folder, watch, display)
        stack.enter_context(display.shown())
        stop = loop.run() if folder is None else _run_in(folder, loop)

    if stop:
        advice = "" if folder is None else f"; run again to resume from {folder.checkpoint}"
        display.warn(f"stopped by {stop} at t = {model.time:.6g}, step {model.steps}{advice}")
    elif model.time > until:
        display.warn(f"{output} is already at t = {model.time:.6g}, beyond until = {until:.6g}")
    if watch.signal and (folder is None or not stop):
        # There is nothing to resume, so the signal means what it always does.
        signal.raise_signal(watch.signal)
    series = as_columns(ledger.columns, ledger.rows)
    return RunResult(series, time_means(series, average_from), not stop, stop or "finished")


def _run_in(folder: Folder, loop: Loop) -> str:
    """Run the loop, and leave the model knowing how it stands to the folder's checkpoint."""
    model, kinship = loop.model, Kinship.FAILED
    try:
        folder.tidy(loop.ledger, _description(folder, loop.plan))
        stop = loop.run()
        kinship = Kinship.SAME
    except (InstabilityError, OSError) as error:
        if type(error) not in (InstabilityError, OSError):
            raise
        raise reworded(error, f"{error}. The last good checkpoint is {folder.checkpoint}") from error
    finally:
        model._lineage.note(folder.token, kinship, model.steps)
    return stop


def _interval(name: str, value: Any, until: float) -> float | None:
    if value is None:
        return None
    interval = checks.positive(name, value)
    if abs(until) / interval > 1e9:
        raise ValueError(f"{name} ({interval:g}) is too short for a run until {until:g}")
    return interval


def _callbacks(callbacks: Any, until: float) -> tuple[Every, ...]:
    if not isinstance(callbacks, Iterable):
        raise TypeError(
            f"callbacks must be a list of Every(interval, function), not {checks.describe(callbacks)}"
        )
    calls = tuple(checks.instance("each of callbacks", call, Every) for call in callbacks)
    for call in calls:
        _interval("the interval of a callback", call.interval, until)
    return calls


def _plain(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings as they will come back from a file."""

    def convert(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        raise TypeError(
            f"settings must hold numbers, text, lists and dictionaries, not {checks.describe(value)}"
        )

    try:
        return dict(json.loads(json.dumps(settings, default=convert, allow_nan=False)))
    except ValueError as error:
        raise ValueError(f"settings cannot be kept: {error}") from None


def _description(folder: Folder, plan: Plan) -> dict[str, Any]:
    """The content of settings.json."""
    problem = folder.model._flow.problem
    scalars = {
        name: {
            "diffusivity": "varies" if callable(scalar.diffusivity) else scalar.diffusivity,
            "buoyancy": scalar.buoyancy,
        }
        for name, scalar in problem.scalars.items()
    }
    return {
        "sphcore": version("sphcore"),
        "settings": folder.settings,
        "model": {
            "domain": grid_extent(problem.grid),
            "cells": problem.grid.cells,
            "viscosity": "varies" if callable(problem.viscosity) else problem.viscosity,
            "boundaries": {face: type(wall).__name__ for face, wall in problem.boundaries.items()},
            "scalars": scalars,
            "numerics": asdict(problem.numerics),
        },
        "run": {key: value for key, value in vars(plan).items() if key != "callbacks"},
    }
