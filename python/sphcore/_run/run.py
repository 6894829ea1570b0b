"""`run`: checks its arguments, opens the output folder, and reports how the run ended."""

import os
import signal
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

from .._diagnostics.quantities import Quantity
from .._files.atomic import check_path, reworded
from .._files.lineage import Kinship
from .._input import checks
from .._model import Model, flow_of
from .._solver.agreement import agree
from .._solver.errors import InstabilityError
from . import resume
from .averages import Averages
from .folder import Folder
from .ledger import Ledger
from .loop import Loop, Plan
from .progress import Progress
from .records import Record, Records
from .result import RunResult, result_of
from .schedule import Every
from .settings import description, plain
from .watch import Watch

__all__ = ["RunResult", "carry_out", "run"]


def run(
    model: Model,
    until: float,
    *,
    output: str | os.PathLike[str] | None = None,
    record_every: float | None = None,
    snapshot_every: float | None = None,
    checkpoint_every: float | None = None,
    callbacks: Iterable[Every] = (),
    records: Mapping[str, Record] | Sequence[str] | None = None,
    averages: Mapping[str, Quantity] | Sequence[str] | None = None,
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
        record_every: between records; by default about 10 steps, fewer while the flow oscillates fast, and
            up to 100 on a small grid
        snapshot_every: between snapshots; by default there is one, at the end
        checkpoint_every: between checkpoints, beside those that come about once a minute
        callbacks: `Every(interval, function)` objects
        records: further columns of the series, as {name: function of the model} or as names such as "power"
        averages: fields to average over time, as {name: quantity} or as the names of quantities
        average_from: the model time at which the means start; by default halfway through the records, but
            `averages` need it given
        wall_time: the seconds within which to stop
        progress: whether to show a bar on a terminal, or plain lines elsewhere
        settings: plain data to keep with the output; a folder that has other values for them is refused
    """
    flow_of(model)
    until = checks.real("until", until)
    if average_from is not None and (average_from := checks.real("average_from", average_from)) > until:
        raise ValueError(f"average_from ({average_from:g}) lies after until ({until:g})")
    plan = Plan(
        until,
        Records(model, records),
        Averages(model, averages, average_from),
        average_from,
        _interval("record_every", record_every, until),
        _interval("snapshot_every", snapshot_every, until),
        _interval("checkpoint_every", checkpoint_every, until),
        _callbacks(callbacks, until),
    )
    return carry_out(model, plan, output, wall_time, progress, settings)


def carry_out(
    model: Model, plan: Plan, output: Any, wall_time: Any, progress: Any, settings: Any
) -> RunResult:
    """The rest of `run`, whose other arguments have yet to be checked."""
    world, until = flow_of(model).world, plan.until
    watch = Watch(world, None if wall_time is None else checks.positive("wall_time", wall_time))
    # Rank 0 decides, since showing progress takes collective calls.
    display = Progress(world.gather(checks.flag("progress", progress))[0], world.rank == 0, until)
    settings = plain(checks.mapping("settings", settings, "of plain data"))
    folder = None if output is None else Folder(check_path("output", output), model, settings)
    agree(
        until=until,
        output=None if folder is None else folder.path,
        record_every=plan.record_every,
        snapshot_every=plan.snapshot_every,
        checkpoint_every=plan.checkpoint_every,
        callbacks=[call.interval for call in plan.callbacks],
        average_from=plan.average_from,
        records=" ".join(plan.records.names),
        averages=" ".join(plan.averages.quantities),
    )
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
                ledger = resume.start(folder, plan, display.say)
        ledger.orders = plan.orders
        plan.averages.adopt(ledger.sums)
        if (late := plan.averages.late) and world.rank == 0:
            warnings.warn(
                f"the averages {checks.listing(late)} start at t = {model.time:.6g}, where the model stands, "
                f"not at average_from = {plan.average_from:g}: nothing was summed for them before",
                stacklevel=3,
            )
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
    return result_of(loop, stop)


def _run_in(folder: Folder, loop: Loop) -> str:
    """Run the loop, and leave the model knowing how it stands to the folder's checkpoint."""
    model, kinship, rows = loop.model, Kinship.FAILED, loop.ledger.series.rows
    try:
        folder.tidy(loop.ledger)
        leg = description(model, folder.settings, loop.plan)
        folder.describe(leg, rows[0][0] if rows else model.time, not rows or model.time < loop.plan.until)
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
