"""Borrows signals, and gives them back as their owners left them: in this process, and at once in a fork."""

import ctypes
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

_libc = ctypes.CDLL(None)


class _Loan(NamedTuple):
    number: int
    handler: Any  # the borrower's
    in_python: Any
    in_c: Any  # Python does not see what a library or faulthandler has set


_loans: list[_Loan] = []
_masks: dict[int, Any] = {}  # of the threads that are forking


def _action(number: int) -> Any:
    """A `struct sigaction`, with room to spare. It starts with the handler."""
    action = (ctypes.c_void_p * 64)()
    _libc.sigaction(int(number), None, action)
    return action


def is_free(number: int) -> bool:
    """Whether a signal is still as fatal as it was at the start."""
    if signal.getsignal(number) != signal.SIG_DFL:
        return False
    handler = _action(number)[0]
    # MPICH takes SIGUSR1 in every job, only to hear of failed ranks; that is the signal to stop a job with.
    return not handler or (number == signal.SIGUSR1 and b"libmpi" in _library_of(handler))


def _library_of(address: int) -> bytes:
    info = (ctypes.c_char_p * 4)()  # a `Dl_info`, which starts with the name of the file
    found = hasattr(_libc, "dladdr") and _libc.dladdr(ctypes.c_void_p(address), info)
    return os.path.basename(info[0] or b"") if found else b""


@contextmanager
def borrowed(numbers: Iterable[int], handler: Callable[[int, Any], None]) -> Iterator[None]:
    """Let `handler` take these signals. Only the main thread can; in another this does nothing."""
    earlier = len(_loans)
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    try:
        for number in numbers:
            if (previous := signal.getsignal(number)) is not None:  # else Python could not put it back
                _loans.append(_Loan(number, handler, previous, _action(number)))
                signal.signal(number, handler)
        yield
    finally:
        _give_back(earlier)


def _give_back(kept: int) -> None:
    while len(_loans) > kept:
        loan = _loans.pop()
        if signal.getsignal(loan.number) is loan.handler:  # or else it has a new owner
            signal.signal(loan.number, loan.in_python)
            _libc.sigaction(int(loan.number), loan.in_c, None)


def _before_fork() -> None:
    """A signal that reached the child before it has its own handlers would be lost."""
    if _loans:
        numbers = {loan.number for loan in _loans}
        _masks[threading.get_ident()] = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)


def _after_fork() -> None:
    if (mask := _masks.pop(threading.get_ident(), None)) is not None:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _in_child() -> None:
    _give_back(0)
    _after_fork()


os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_in_child)
