"""Notices each way in which a rank's Python can end, and with what status.

MPI does not: a rank that exits waits in MPI_Finalize for the others, which may be waiting for it.
"""

import atexit
import builtins
import os
import sys
import threading
from collections.abc import Callable
from types import TracebackType
from typing import Any, NoReturn

exit_now = os._exit  # whatever `Endings` puts in its place


class _Exit(SystemExit):
    """Notes its status if nobody catches it: only then is its code read from outside any function."""

    status = 0

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if name == "code" and sys._getframe().f_back is None:
            _Exit.status = _status_of(value)
        return value


class Endings:
    """Calls `leave(status, at_once)` one time, in this process and in no fork of it."""

    def __init__(self, leave: Callable[[int, bool], None]) -> None:
        self._leave, self._pid = leave, os.getpid()
        self._watching = self._done = False
        self.worker: threading.Thread | None = None  # the thread that last spoke to the other ranks

    def watch(self) -> None:
        """Start, unless it has started."""
        if self._watching:
            return
        self._watching = True
        self._watch_errors()
        self._watch_exits()
        # A later hook may have replaced ours, but Python still notes an uncaught error.
        atexit.register(lambda: self.end(_Exit.status or int(hasattr(sys, "last_value"))))

    def end(self, status: int, at_once: bool = False) -> None:
        """This rank will make no more calls."""
        if not self._done and os.getpid() == self._pid:
            self._done = True
            self._leave(status, at_once)

    def _watch_errors(self) -> None:
        in_main, in_thread = sys.excepthook, threading.excepthook

        def main_hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
            try:
                in_main(kind, error, trace)
            finally:
                self.end(1, at_once=True)

        def thread_hook(report: threading.ExceptHookArgs) -> None:
            in_thread(report)
            if report.thread is self.worker and report.exc_type is not SystemExit:
                self.end(1, at_once=True)

        sys.excepthook, threading.excepthook = main_hook, thread_hook

    def _watch_exits(self) -> None:
        """Python tells no exit handler the status, so the functions that set it must."""

        def leave(code: Any = None) -> NoReturn:
            raise _Exit(*(() if code is None else (code,)))

        def leave_now(status: int) -> NoReturn:
            try:
                self.end(status, at_once=True)
            finally:
                exit_now(status)

        sys.exit = leave
        os._exit = leave_now
        vars(builtins).update({name: leave for name in ("exit", "quit") if hasattr(builtins, name)})
        if (
            runner := sys.modules.get("mpi4py.run")
        ) is not None:  # python -m mpi4py sees `raise SystemExit` too
            previous = runner.set_abort_status

            def note(status: Any) -> None:
                _Exit.status = _status_of(status.code if isinstance(status, SystemExit) else status)
                previous(status)

            vars(runner)["set_abort_status"] = note


def _status_of(code: Any) -> int:
    return code if isinstance(code, int) else int(code is not None)
