"""How a command ends: one message, from one process, and an exit status. No rank is left waiting."""

import os
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, redirect_stdout
from types import FrameType

import numpy as np

from .._run import signals
from .._solver.errors import InstabilityError
from .._solver.launcher import launch
from .._solver.world import World, world

FAILED, REFUSED, UNFINISHED = 1, 2, 3
_PATIENCE = 10.0  # seconds that a rank which has failed waits for the others


def supervise(command: Callable[[], int]) -> int:
    """Call `command`, with rank 0 alone printing, and turn whatever it raises into a message and a status."""
    try:
        ranks = world()
    except ValueError as error:
        # They cannot talk. Were another to fail first, the launcher might kill the process that explains.
        if (started := launch()) is not None and started.rank > 0 and started.size_is_told:
            return 0
        _say(f"error: {error}")
        return REFUSED
    message = ""
    try:
        with ExitStack() as stack:
            stack.enter_context(on_stop_signals(_interrupt))
            stack.enter_context(warnings.catch_warnings())
            warnings.showwarning = lambda text, *_, **__: None if ranks.rank else _say(f"warning: {text}")
            if ranks.rank > 0:
                stack.enter_context(redirect_stdout(stack.enter_context(open(os.devnull, "w"))))
            status = command()
            sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`; Python would complain when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status, message = FAILED, "stopped: the output was closed"
    except (Exception, KeyboardInterrupt) as error:
        if os.environ.get("SPHCORE_TRACEBACK") == "1":
            traceback.print_exc()
        status, message = _verdict(error)
    if ranks.size > 1:
        return _end_together(ranks, status, message)
    if message:
        _say(message)
    return status


def _say(message: str) -> None:
    print(f"sphcore: {message}", file=sys.stderr, flush=True)


def on_stop_signals(handler: Callable[[int, FrameType | None], None]) -> AbstractContextManager[None]:
    """Let `handler` take Ctrl-C and SIGTERM."""
    return signals.borrowed((signal.SIGINT, signal.SIGTERM), handler)


def _interrupt(number: int, _frame: FrameType | None) -> None:
    raise KeyboardInterrupt(signal.Signals(number).name)


def _verdict(error: BaseException) -> tuple[int, str]:
    text = "; ".join([str(error), *getattr(error, "__notes__", ())])
    if isinstance(error, KeyboardInterrupt):
        return UNFINISHED, f"stopped by {text or 'SIGINT'}"
    if isinstance(error, OSError) and error.filename and error.strerror:
        text = f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError | TypeError | FileNotFoundError):
        return REFUSED, f"error: {text}"
    if isinstance(error, OSError | InstabilityError | ImportError):
        return FAILED, f"error: {text}"
    if isinstance(error, MemoryError):
        return FAILED, f"error: out of memory; use fewer cells, or more machines with MPI. {text}".strip()
    return FAILED, f"unexpected {type(error).__name__}: {text} (SPHCORE_TRACEBACK=1 shows where)"


def _end_together(ranks: World, status: int, message: str) -> int:
    """Let the first rank that has a message print it. A rank that has failed alone aborts the job."""
    from mpi4py import MPI

    # The solver talks on a duplicate of COMM_WORLD, so this cannot meet a call that others are stuck in.
    own, outcomes = np.array([status, bool(message)], dtype=int), np.zeros((ranks.size, 2), dtype=int)
    request = MPI.COMM_WORLD.Iallgather(own, outcomes)
    deadline = time.monotonic() + _PATIENCE + ranks.rank / ranks.size
    try:
        while not request.Test():
            if message and time.monotonic() > deadline:
                raise TimeoutError
            time.sleep(0.002)
    except (TimeoutError, KeyboardInterrupt):
        _say(f"{message or 'stopped by SIGINT'} (on rank {ranks.rank})")
        ranks.abort(status or UNFINISHED)
    if message and outcomes[:, 1].argmax() == ranks.rank:
        _say(message + (f" (on rank {ranks.rank})" if ranks.rank else ""))
    return int(outcomes[:, 0].max())
