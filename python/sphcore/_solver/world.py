"""The processes of a job. Without MPI there is one, and every operation here is trivial."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import TracebackType
from typing import Any, NoReturn, TypeVar

import numpy as np

from .._input.checks import Array

T = TypeVar("T")

# Where launchers tell a process how many others they started.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


class World:
    """Collective operations. Every rank must make the same calls in the same order."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.size: int = 1 if comm is None else comm.size
        self.rank: int = 0 if comm is None else comm.rank
        self.neighbours = 1  # the ranks on this machine, this one included
        if comm is not None:
            from mpi4py import MPI

            machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
            self.neighbours = machine.size
            machine.Free()

    def gather(self, value: T) -> list[T]:
        """The value of every rank, on every rank."""
        return [value] if self.comm is None else list(self.comm.allgather(value))

    def join(self, part: Array) -> Array:
        """The arrays of all ranks, joined along their first axis."""
        if self.comm is None:
            return part
        counts = np.array(self.gather(len(part)))
        whole = np.empty((counts.sum(), *part.shape[1:]))
        self.comm.Allgatherv(np.ascontiguousarray(part), (whole, counts * int(np.prod(part.shape[1:]))))
        return whole

    def sum(self, values: Any) -> Array:
        """The sum over the ranks, the same to the last bit on each."""
        total = np.array(values, dtype=float)
        if self.comm is not None:
            self.comm.Reduce(total.copy(), total)
            self.comm.Bcast(total)
        return total

    def max(self, value: float) -> float:
        """The largest value of any rank; NaN if any has NaN."""
        if self.comm is None:
            return value
        values = np.empty(self.size)
        self.comm.Allgather(np.array([value], dtype=float), values)
        return float(values.max())

    def abort(self, status: int) -> NoReturn:
        """End the whole job from one rank."""
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.2)  # the launcher drops the output that it has not yet passed on
        self.comm.Abort(status)
        os._exit(status)  # MPICH may return before the launcher has killed this rank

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


def launched_ranks() -> int:
    """How many processes a launcher started, as far as the environment tells."""
    sizes = [os.environ.get(name, "") for name in _SIZE_VARIABLES]
    return next((int(size) for size in sizes if size.isdigit()), 1)


@cache
def world() -> World:
    """This job. MPI is loaded only under a launcher, or if the script has loaded it already."""
    launched = launched_ranks()
    if os.environ.get("SPHCORE_MPI") == "0" or (launched == 1 and "mpi4py.MPI" not in sys.modules):
        return World()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise ValueError(
            f"started as {launched} MPI processes, but mpi4py cannot be loaded ({error}); without it each "
            "would repeat the whole run. Install mpi4py, or start one process"
        ) from None
    if MPI.COMM_WORLD.size == 1:
        if launched > 1:
            raise ValueError(
                f"started as {launched} MPI processes that cannot see each other: the launcher belongs to "
                "another MPI than the one mpi4py uses. Use that MPI's mpiexec, or set SPHCORE_MPI=0 for "
                "independent runs"
            )
        return World()
    job = World(MPI.COMM_WORLD.Dup())
    _abort_on_uncaught_errors(job)
    return job


def _abort_on_uncaught_errors(job: World) -> None:
    """A rank that dies alone would leave the others waiting for it for ever."""
    previous = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        previous(kind, error, trace)
        job.abort(1)

    sys.excepthook = hook
