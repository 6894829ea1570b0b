"""The processes of a job. Without MPI there is one, and every operation here is trivial."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn, TypeVar

import numpy as np

from .._input.checks import Array
from . import roll_call
from .endings import Endings
from .extension import own_cpus
from .launcher import launch

T = TypeVar("T")

_MAX, _GATHER, _FIRST, _SUM = range(4)  # a sum adds its length
_LONG_WAIT = 60.0  # seconds, for ranks that may not use sphcore at all


class World:
    """Collective operations. Every rank must make the same calls in the same order."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.size: int = 1 if comm is None else comm.size
        self.rank: int = 0 if comm is None else comm.rank
        self.neighbours = 1  # the ranks on this machine, this one included
        self.neighbours_cpus: list[set[int]] = []  # on which each of them may run
        if comm is not None:
            from mpi4py import MPI

            self._roll_call = roll_call.RollCall(comm)
            machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
            self.neighbours, self.neighbours_cpus = machine.size, machine.allgather(own_cpus())
            machine.Free()

    def _meet(self, operation: int, values: Any = ()) -> Array:
        if self is not _job:
            raise RuntimeError("a forked process cannot use a model that belongs to all ranks; build its own")
        _endings.worker = threading.current_thread()
        return self._roll_call(operation, values)

    def gather(self, value: T) -> list[T]:
        """The value of every rank, on every rank."""
        if self.comm is None:
            return [value]
        self._meet(_GATHER)
        return list(self.comm.allgather(value))

    def first(self, value: T) -> T:
        """The value of rank 0, on every rank."""
        if self.comm is not None:
            self._meet(_FIRST)
            value = self.comm.bcast(value)
        return value

    def join(self, part: Array) -> Array:
        """The arrays of all ranks, joined along their first axis."""
        if self.comm is None:
            return part
        counts = np.array(self.gather(len(part)))
        whole = np.empty((counts.sum(), *part.shape[1:]))
        if whole.size:
            from mpi4py import MPI

            layer = MPI.DOUBLE.Create_contiguous(whole[0].size).Commit()  # a count of doubles may pass 2**31
            self.comm.Allgatherv((np.ascontiguousarray(part, float), layer), (whole, counts, layer))
            layer.Free()
        return whole

    def sum(self, values: Any) -> Array:
        """The sum over the ranks, the same to the last bit on each."""
        total = np.array(values, dtype=float, order="C")
        if self.comm is None:
            return total
        if total.size <= roll_call.ROOM:
            total[...] = self._meet(_SUM + total.size, total.ravel()).sum(axis=0).reshape(total.shape)
        else:
            self._meet(_SUM + total.size)
            self.comm.Reduce(total.copy(), total)
            self.comm.Bcast(total)
        return total

    def max(self, value: float) -> float:
        """The largest value of any rank; NaN if any has NaN."""
        return value if self.comm is None else float(self._meet(_MAX, [value]).max())

    def abort(self, status: int) -> NoReturn:
        """End the whole job from one rank."""
        roll_call.abort(self.comm, status)

    @contextmanager
    def together(self) -> Iterator[None]:
        """If the block raises on any rank, raise on all. The block must hold no collective call."""
        if self.comm is None:
            yield
            return
        try:
            yield
        except Exception as error:
            self.max(1.0)
            self.gather((_plain_kind(error).__name__, str(error)))
            raise
        if self.max(0.0):
            reports: list[Any] = self.gather(None)
            rank, (kind, text) = next((rank, news) for rank, news in enumerate(reports) if news)
            raise {known.__name__: known for known in _PLAIN_KINDS}[kind](f"{text} (on rank {rank})")


_PLAIN_KINDS = (ValueError, TypeError, OSError, MemoryError, RuntimeError)


def _plain_kind(error: Exception) -> type[Exception]:
    return next((kind for kind in _PLAIN_KINDS if isinstance(error, kind)), RuntimeError)


_job: World | None = None
_forked = False


def world() -> World:
    """This job. MPI is loaded only under a launcher, or if the script has loaded it already."""
    global _job
    if _job is None:
        mpi = _load_mpi()
        _job = World() if mpi is None else _connect(mpi)
    return _job


def _load_mpi() -> Any:
    """mpi4py's module, if this process is one of several ranks."""
    started = launch()
    size = 1 if started is None else started.size
    expected = started is not None and (size > 1 or not started.size_is_told)
    if _forked or os.environ.get("SPHCORE_MPI") == "0" or not (expected or "mpi4py.MPI" in sys.modules):
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if size == 1:
            return None
        raise ValueError(
            f"started as {size} MPI processes, but mpi4py cannot be loaded ({error}); without it each "
            "would repeat the whole run. Install mpi4py, or start one process"
        ) from None
    if not MPI.Is_initialized() or MPI.Is_finalized():
        if size > 1:
            raise ValueError(
                f"started as {size} MPI processes, but MPI is not running; call MPI.Init() first"
            )
        return None
    if MPI.COMM_WORLD.size == 1 and size > 1:
        raise ValueError(
            f"started as {size} MPI processes that cannot see each other: the launcher belongs to "
            "another MPI than the one mpi4py uses. Use that MPI's mpiexec, or set SPHCORE_MPI=0 for "
            "independent runs"
        )
    return MPI if MPI.COMM_WORLD.size > 1 else None


def _connect(mpi: Any, patience: float | None = None) -> World:
    """Meet the other ranks. After `patience`, go on alone."""
    _endings.watch()
    _endings.worker = threading.current_thread()
    comm, request = mpi.COMM_WORLD.Idup()
    if not roll_call.wait(request, lambda waited: waited > (patience or _LONG_WAIT)):
        if patience:
            return World()
        print(f"sphcore: rank {mpi.COMM_WORLD.rank} still waits for the other ranks", file=sys.stderr)
        roll_call.wait(request, lambda _: False)
    # MPI calls this when the script finalizes it.
    mpi.COMM_SELF.Set_attr(mpi.Comm.Create_keyval(delete_fn=lambda *_: _endings.end(0)), None)
    return World(comm)


def _leave(status: int, at_once: bool) -> None:
    """This rank ends. If it has failed, or if others need it, so must the job."""
    job, started = _job, launch()
    if job is not None and job.comm is None:
        return
    if "mpi4py.MPI" not in sys.modules:
        # The others would wait in MPI_Init, and the launcher does not tell them.
        if started is None or not started.speaks_mpi or (started.is_wrapped and not status):
            return
        if status:
            with suppress(ValueError):  # in a thread
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(round(roll_call.PATIENCE))  # it does end a job one of whose ranks is killed
    try:
        mpi = _load_mpi()
    except ValueError:
        mpi = None
    signal.alarm(0)
    if mpi is None:
        return
    if job is None and not (status and at_once):
        job = _connect(mpi, roll_call.PATIENCE if status else _LONG_WAIT)
    if status and (at_once or job is None or job.comm is None):
        roll_call.abort(mpi.COMM_WORLD, status)
    if job is not None and job.comm is not None:
        job._roll_call.leave(status)
    if at_once:
        mpi.Finalize()


def _after_fork() -> None:
    """A fork is no rank."""
    global _job, _forked
    _forked = True
    if _job is not None and _job.comm is not None:
        _job = None


_endings = Endings(_leave)
os.register_at_fork(after_in_child=_after_fork)
if (_started := launch()) is not None and (_started.size > 1 or not _started.size_is_told):
    _endings.watch()  # from now on, and not only from the first model on
