"""The loop of a run: a step, then whatever has fallen due."""

import math
from dataclasses import dataclass
from functools import partial

from .._model import Model
from .._solver.errors import InstabilityError
from .folder import Folder
from .ledger import Ledger
from .progress import Progress
from .schedule import Every, Schedule, Step, passed
from .series import measure
from .watch import Watch, call_on_all_ranks

_STRIDE = 10
# The step has collapsed when it is below this share of the longest so far, with this many steps to go.
_COLLAPSED, _HOPELESS = 1e-4, 1e7


def _stride(model: Model) -> int:
    """Steps between records by default. On a small grid a record costs about a step, so they thin out."""
    thinning = min(10, math.ceil(140_000 / math.prod(model.grid.cells)))
    return _STRIDE * (thinning if model.steps > 200 else 1)


@dataclass(frozen=True)
class Plan:
    """The checked arguments of `run` that say what happens when."""

    until: float
    record_every: float | None
    snapshot_every: float | None
    checkpoint_every: float | None
    callbacks: tuple[Every, ...]

    @property
    def intervals(self) -> list[float]:
        """All that were given."""
        own = [self.record_every, self.snapshot_every, self.checkpoint_every]
        return [each for each in own if each is not None] + [call.interval for call in self.callbacks]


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
        model, until = self.model, self.plan.until
        flow, schedule = model._flow, Schedule(self.plan.intervals, until)
        scheduled = bool(self.plan.intervals)
        unsaved, checkpoint_due, stop = not self.ledger.rows, False, ""
        if unsaved:
            self._open()
        self.progress.update(partial(measure, model))
        while model.time < until and not stop:
            step = schedule.next_step(flow)
            self._require_headway(step)
            if checkpoint_due:  # only now is it known that the state is one to go on from
                self._checkpoint()
            if step.landing and self.folder is not None and self.ledger.fork is None:
                self.folder.write_fork(self.ledger, until)
            before, unsaved = model.time, True
            flow.step(step.dt, step.end)
            if scheduled or model.steps % _STRIDE == 0:
                self._serve(before)
            stop, checkpoint_due, show = self.watch.look(self.progress.due)
            checkpoint_due |= passed(self.plan.checkpoint_every, before, model.time)
            if model.time >= until or stop or show:
                self.progress.update(partial(measure, model))
        finished = model.time >= until
        if (finished and self._close()) or unsaved:
            self._checkpoint()
        return "" if finished else stop

    def _open(self) -> None:
        """The first record and snapshot. Callbacks see a model that has never been stepped."""
        self._record()
        if self.folder is not None and self.plan.snapshot_every is not None:
            self.folder.write_snapshot(self.ledger)
        if self.model.steps == 0:
            self._call(list(self.plan.callbacks))

    def _serve(self, before: float) -> None:
        plan, model = self.plan, self.model
        due = partial(passed, before=before, now=model.time)
        snapshot = due(plan.snapshot_every)
        if plan.record_every is None:
            record = model.steps % _stride(model) == 0 or snapshot or due(plan.checkpoint_every)
        else:
            record = due(plan.record_every)
        if record:
            self._record()
        if snapshot and self.folder is not None:
            self.folder.write_snapshot(self.ledger)
        calls = [call for call in plan.callbacks if due(call.interval)]
        if calls or snapshot:
            self.ledger.fork = None  # going back to it would repeat them
        self._call(calls)

    def _call(self, calls: list[Every]) -> None:
        for call in calls:
            call_on_all_ranks(self.model._flow.world, partial(call.function, self.model))

    def _close(self) -> bool:
        """A record and a snapshot at the end, unless they are there. Return whether any was added."""
        ledger, time = self.ledger, self.model.time
        added = ledger.rows[-1][0] != time
        if added:
            self._record()
            ledger.closing_row = True
        if self.folder is not None and ledger.snapshot_time != time:
            self.folder.write_snapshot(ledger)
            return True
        return added

    def _record(self) -> None:
        self.ledger.add(measure(self.model))
        if self.folder is not None:
            self.folder.append_row(self.ledger)

    def _checkpoint(self) -> None:
        if self.folder is not None:
            with self.watch.checkpointing():
                self.folder.write_checkpoint(self.ledger)

    def _require_headway(self, step: Step) -> None:
        flow, ledger = self.model._flow, self.ledger
        longest = min(max(ledger.longest_step, step.safe), flow.problem.numerics.max_dt or math.inf)
        ledger.longest_step = longest
        recovering = step.safe > 1.5 * flow.clock.last_dt  # as AB2 does after a short step
        left = (self.plan.until - self.model.time) / step.safe
        if step.safe < _COLLAPSED * longest and left > _HOPELESS and not recovering:
            raise InstabilityError(
                f"the time step has collapsed from {longest:.3g} to {step.safe:.3g} {flow.trouble_spot()}; "
                "use a smaller cfl or more cells, or, if the flow really needs such steps, set max_dt"
            )
