"""The loop of a run: a step, then whatever has fallen due."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from .._model import Model, flow_of
from .averages import Averages
from .folder import Folder
from .headway import require_headway, suspect
from .ledger import Ledger
from .progress import Progress
from .records import Records
from .schedule import Every, Schedule, passed
from .series import measure
from .watch import Watch, call_on_all_ranks

_DENSE = 3  # records at most this many steps apart miss nothing that the steps resolve


@dataclass(frozen=True)
class Plan:
    """The checked arguments of `run` that say what happens when. `ceiling` bounds the step at each time."""

    until: float
    records: Records
    averages: Averages
    average_from: float | None
    record_every: float | None = None
    snapshot_every: float | None = None
    checkpoint_every: float | None = None
    callbacks: tuple[Every, ...] = ()
    ceiling: Callable[[float], float] | None = None

    @property
    def intervals(self) -> list[float]:
        """All that were given."""
        own = [self.record_every, self.snapshot_every, self.checkpoint_every]
        return [each for each in own if each is not None] + [call.interval for call in self.callbacks]

    @property
    def orders(self) -> dict[str, Any]:
        """What two legs must share for the second to go on as a straight run would, as plain data."""
        averages = dict.fromkeys(self.averages.quantities, self.average_from)
        return {"intervals": sorted(set(self.intervals)), "records": self.records.names, "averages": averages}


@dataclass
class Loop:
    """One call of `run`, from a state that the folder, if there is one, has saved already."""

    model: Model
    plan: Plan
    ledger: Ledger
    folder: Folder | None
    watch: Watch
    progress: Progress

    def run(self) -> str:
        """Step to the end. Return the reason for stopping short of it, or nothing."""
        model, plan, ledger, until = self.model, self.plan, self.ledger, self.plan.until
        flow, schedule = flow_of(model), Schedule(plan.intervals, until, plan.ceiling)
        unsaved, checkpoint_due, stop = not ledger.series.rows, False, ""
        ledger.pace.begin(model.steps)
        if unsaved:
            self._open()
        self.progress.update(partial(measure, model))
        while model.time < until and not stop:
            step = schedule.next_step(flow)
            if checkpoint_due and not suspect(flow, ledger, step.safe, until):
                self._checkpoint()  # only now is it known that the state is one to go on from
            if step.landing and self.folder is not None and ledger.fork is None:
                self.folder.write_fork(ledger, until)
            if warning := require_headway(flow, ledger, step.safe, until):
                self.progress.warn(warning)
            before, unsaved = model.time, True
            plan.averages.before_step(before + step.dt if step.end is None else step.end)
            flow.step(step.dt, step.end)
            plan.averages.after_step()
            self._serve(before)
            stop, checkpoint_due, show = self.watch.look(self.progress.due)
            checkpoint_due |= passed(plan.checkpoint_every, before, model.time)
            if model.time >= until or stop or show:
                self.progress.update(partial(measure, model))
        finished = model.time >= until
        if (finished and self._close()) or unsaved:
            self._checkpoint()
        elif self.folder is not None:  # a kill may have come between the checkpoint and this file
            self.folder.write_averages(plan.averages)
        return "" if finished else stop

    def _open(self) -> None:
        """The first record and snapshot. Callbacks see a model that has never been stepped."""
        self.ledger.pace.heed(flow_of(self.model), self._record()[0])
        if self.plan.snapshot_every is not None:
            self._snapshot()
        if self.model.steps == 0:
            self._call(list(self.plan.callbacks))

    def _serve(self, before: float) -> None:
        plan, model, pace = self.plan, self.model, self.ledger.pace
        due = partial(passed, before=before, now=model.time)
        snapshot = due(plan.snapshot_every)
        if plan.record_every is not None:
            if due(plan.record_every):
                self._record()
        elif model.steps >= pace.next_record:
            pace.recorded(flow_of(model), *self._record())
        elif snapshot or due(plan.checkpoint_every):
            self._record()
        if model.steps >= pace.next_check:
            self._spot_check()
        if snapshot:
            self._snapshot()
        calls = [call for call in plan.callbacks if due(call.interval)]
        if calls or snapshot:
            self.ledger.fork = None  # going back to it would repeat them
        self._call(calls)

    def _spot_check(self) -> None:
        """Measure the usual columns between evenly spaced records. No user's function is called for it."""
        flow, pace, interval = flow_of(self.model), self.ledger.pace, self.plan.record_every
        pace.plan_check(flow)
        if pace.even(flow.clock.steps) if interval is None else interval > _DENSE * flow.clock.last_dt:
            self.ledger.checks.add(usual := measure(self.model))
            if interval is None:
                pace.heed(flow, usual)

    def _call(self, calls: list[Every]) -> None:
        for call in calls:
            call_on_all_ranks(flow_of(self.model).world, partial(call.function, self.model))

    def _close(self) -> bool:
        """A record and a snapshot at the end, unless they are there. Return whether any was added."""
        added = self.ledger.series.rows[-1][0] != self.model.time
        if added:
            self._record()
            self.ledger.closing_row = True
        return self._snapshot() or added

    def _record(self) -> tuple[dict[str, float], dict[str, float]]:
        row, usual, own = self.plan.records.take()
        self.ledger.series.add(row, self.plan.records.asked)
        if self.folder is not None:
            self.folder.append_row(self.ledger.series)
        return usual, own

    def _snapshot(self) -> bool:
        """A run that has gone back a few steps writes none until it has passed the latest."""
        latest = self.ledger.snapshot_time
        if self.folder is None or (latest is not None and self.model.time <= latest):
            return False
        self.folder.write_snapshot(self.ledger)
        return True

    def _checkpoint(self) -> None:
        if self.folder is not None:
            with self.watch.checkpointing():
                self.folder.write_checkpoint(self.ledger)
                self.folder.write_averages(self.plan.averages)
