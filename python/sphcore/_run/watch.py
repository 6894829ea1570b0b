"""Watches what lies outside the model: signals and the wall clock. All ranks come to the same decisions."""

import math
import signal
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

from .._solver.world import World
from . import signals

CHECKPOINT_SECONDS = 60.0  # between the checkpoints of a run that has no interval for them
_CHECKPOINT_SHARE = 0.01  # of the wall time at most; slower ones come less often
_PATIENCE = 5.0  # seconds for which a rank whose callback failed waits for the others
_ALWAYS = (signal.SIGINT, signal.SIGTERM)
# nohup, MPI or the script may have a use for these.
_IF_FREE = (signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)


class Verdict(NamedTuple):
    """What is due after a step."""

    stop: str  # the reason, or nothing
    checkpoint: bool
    progress: bool


class Watch:
    """The clock starts when it is made. `signal` is the first that any rank has received, or 0."""

    def __init__(self, world: World, wall_time: float | None) -> None:
        self._world, self._budget = world, wall_time or math.inf
        self._start = self._last_look = self._last_checkpoint = time.monotonic()
        self._checkpoint_cost = 0.0
        self.signal = 0

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Let a signal wait for the end of the step. Only the main thread can."""
        with signals.borrowed([*_ALWAYS, *filter(signals.is_free, _IF_FREE)], self._receive):
            yield

    def _receive(self, number: int, _frame: object) -> None:
        # A launcher may pass on a signal that its ranks have had already, so only one process can be hurried.
        if number == self.signal == signal.SIGINT and self._world.size == 1:
            raise KeyboardInterrupt
        self.signal = self.signal or number

    @contextmanager
    def checkpointing(self) -> Iterator[None]:
        """Time a checkpoint, to keep enough of the budget for the last one."""
        start = time.monotonic()
        yield
        self._last_checkpoint = time.monotonic()
        self._checkpoint_cost = self._last_checkpoint - start

    def look(self, progress_due: bool) -> Verdict:
        """Call once a step, on every rank."""
        now = time.monotonic()
        step, self._last_look = now - self._last_look, now
        late = now + step + 2 * self._checkpoint_cost - self._start >= self._budget
        due = now - self._last_checkpoint >= max(
            CHECKPOINT_SECONDS, self._checkpoint_cost / _CHECKPOINT_SHARE
        )
        received = self.signal
        if self._world.size > 1:
            views = self._world.gather((received, late, due, progress_due))
            received, late, due, progress_due = map(max, zip(*views, strict=True))
        if received:
            self.signal = received
            return Verdict(signal.Signals(received).name, due, progress_due)
        return Verdict("wall time" if late else "", due, progress_due)


@cache
def _side_channel(world: World) -> Any:
    return world.comm.Dup()


def call_on_all_ranks(world: World, function: Callable[[], object]) -> None:
    """Call a user's function, which may hold collective calls. If it fails on any rank, it fails on all."""
    if world.comm is None:
        function()
        return
    world.max(0.0)  # a rank that has ended answers here, but never on the side channel
    channel = _side_channel(world)
    try:
        function()
    except BaseException as error:
        arrival, deadline = channel.Ibarrier(), time.monotonic() + _PATIENCE
        while not arrival.Test():
            if time.monotonic() > deadline:  # the others wait in a call that this rank will never make
                traceback.print_exc()
                world.abort(1)
            time.sleep(0.01)
        with world.together():
            if isinstance(error, Exception):
                raise
            raise RuntimeError(f"a callback raised {error!r}") from error
    channel.Ibarrier().Wait()
    with world.together():
        pass
