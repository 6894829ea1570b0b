"""The one message with which every collective operation starts, so that no rank waits for another in vain.

A rank that has ended answers it too. So does a rank that is in another operation, and all then know.
"""

import math
import os
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np

from .._input.checks import Array
from .endings import exit_now

ROOM = 6  # the numbers that an answer can carry
PATIENCE = 5.0  # seconds for which a rank that has failed waits for the others to end too
_LEAVING = -1
_SPIN = 0.005  # seconds of waiting before a rank starts to sleep
_STRAYS = 1500  # looks at a waiting message: half a minute, not counting that in which a job is suspended
_SAME_CALLS = "every rank must make the same sphcore calls in the same order"


def abort(comm: Any, status: int, message: str = "") -> NoReturn:
    """End the whole job from one rank."""
    try:
        if message:
            print(f"sphcore: {message}", file=sys.stderr)
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.2)  # the launcher drops the output that it has not yet passed on
    finally:
        comm.Abort(status % 256 or 1)
        exit_now(status % 256 or 1)  # MPICH may return before the launcher has killed this rank


def wait(request: Any, give_up: Callable[[float], bool]) -> bool:
    """Whether the request was completed before `give_up`, which is told the seconds so far, said to."""
    start = time.monotonic()
    while not request.Test():
        if (waited := time.monotonic() - start) > _SPIN:
            if give_up(waited):
                return False
            time.sleep(min(waited / 50, 0.02))
        else:
            os.sched_yield()
    return True


def finish(requests: list[Any]) -> None:
    """Wait for messages. MPI's own wait would hold on to a core that their sender may need."""
    while requests and not requests[0].Testall(requests):
        os.sched_yield()


class RollCall:
    """On a communicator that sphcore alone uses."""

    def __init__(self, comm: Any) -> None:
        self._comm = comm
        self._pending: Any = None  # MPI still writes into its buffers if a signal's handler ends the wait

    def __call__(self, operation: int, values: Sequence[float] | Array = ()) -> Array:
        """The `values` of every rank, of which there may be `ROOM`, if all are in the same `operation`."""
        answers = self._ask(operation, values, math.inf)
        if answers is None:
            traceback.print_stack()
            abort(self._comm, 1, f"rank {self._comm.rank} waits here while others step: {_SAME_CALLS}")
        if (answers[:, 0] != operation).any():
            self._disagree(answers)
        return answers[:, 1 : 1 + len(values)]

    def _disagree(self, answers: Array) -> NoReturn:
        gone = answers[:, 0] == _LEAVING
        if not gone.any():
            other = (answers[:, 0] != answers[0, 0]).argmax()
            raise RuntimeError(f"ranks 0 and {other} are in different calls: {_SAME_CALLS}")
        if gone.argmin() != self._comm.rank:
            time.sleep(PATIENCE)  # the first of those that are left explains
        rank = max(map(int, np.flatnonzero(gone)), key=lambda each: abs(answers[each, 1]))
        status = int(answers[rank, 1])
        if not status:
            traceback.print_stack()
        abort(self._comm, status, _desertion(rank, status))

    def leave(self, status: int) -> None:
        """Return once all ranks have ended. If one needs this one still, end the job."""
        answers = self._ask(_LEAVING, [status], PATIENCE if status else math.inf)
        if answers is not None:
            if (answers[:, 0] == _LEAVING).all():
                return
            time.sleep(PATIENCE)
        abort(self._comm, status, _desertion(self._comm.rank, status))

    def _ask(self, operation: int, values: Sequence[float] | Array, patience: float) -> Array | None:
        """Nothing, if the others will never answer."""
        own, answers = np.zeros(1 + ROOM), np.empty((self._comm.size, 1 + ROOM))
        own[0], own[1 : 1 + len(values)] = operation, values
        self._pending = self._comm.Iallgather(own, answers)
        strays = 0

        def give_up(waited: float) -> bool:
            # A message's sender is past this roll call, which then ends at once, or will never come to it.
            nonlocal strays
            strays += self._comm.Iprobe()
            return waited > patience or strays > (0 if operation == _LEAVING else _STRAYS)

        return answers if wait(self._pending, give_up) else None


def _desertion(rank: int, status: int) -> str:
    if status:
        return f"rank {rank} has ended with status {status}, so the job ends"
    return f"rank {rank} has ended while others still need it: {_SAME_CALLS}"
