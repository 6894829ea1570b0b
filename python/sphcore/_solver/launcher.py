"""Whether a launcher started this process as a rank. Its variables cannot tell: children inherit them."""

import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
_STEP_SIZES = ("SLURM_STEP_NUM_TASKS", "FLUX_JOB_SIZE")
_LOCAL_SIZES = (
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MPI_LOCALNRANKS",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "PALS_LOCAL_SIZE",
)
_RANKS = (
    "OMPI_COMM_WORLD_RANK",
    "PMI_RANK",
    "PMI_ID",
    "MV2_COMM_WORLD_RANK",
    "PMIX_RANK",
    "PALS_RANKID",
    "ALPS_APP_PE",
)
_IDENTITY = (*_SIZES, *_RANKS, "PMI_FD", "PMI_PORT", "PMIX_NAMESPACE", "SLURM_PROCID", "SLURM_STEP_ID")
_LAUNCHERS = ("hydra_", "pmi_proxy", "mpiexec", "mpirun", "orted", "orterun", "prte", "slurmstepd", "palsd")
_CLAIM = "_SPHCORE_RANK"  # the process that is the rank, for its children to see


class Launch(NamedTuple):
    """What the launcher tells a rank."""

    rank: int
    size: int  # at least
    size_is_told: bool
    neighbours: int  # on this machine, this one included
    speaks_mpi: bool  # srun may start tasks with no way to find each other
    is_wrapped: bool  # in a script, which may start another process as the same rank later


@cache
def launch() -> Launch | None:
    """None for a process that was started alone, or by a rank, or by hand in a shell that is a task."""
    ancestors = list(_ancestors())
    told, rank, neighbours = _number(_SIZES), _number(_RANKS), _number(_LOCAL_SIZES) or 1
    # A shell from `srun --pty` keeps the count of a step whose other tasks are shells, or idle.
    by_hand = "SLURM_PTY_PORT" in os.environ
    is_wrapped = not _is_launcher(os.getppid())
    if told is None and "PMI_PORT" not in os.environ and not (by_hand and is_wrapped):
        told = _number(_STEP_SIZES)
    if (told is None and rank is None) or _is_inherited(ancestors, by_hand):
        return None
    os.environ[_CLAIM] = f"{os.getpid()} {_identity(dict(os.environ))}"
    own = _number((*_RANKS, "SLURM_PROCID", "FLUX_TASK_RANK")) or 0
    size = max(own + 1, neighbours) if told is None else told
    return Launch(own, size, told is not None, neighbours, rank is not None, is_wrapped)


def _number(names: tuple[str, ...]) -> int | None:
    return next((int(text) for name in names if (text := os.environ.get(name, "")).isdecimal()), None)


def _identity(environment: dict[str, str]) -> str:
    return ",".join(environment.get(name, "") for name in _IDENTITY)


def _read(pid: int, name: str) -> str:
    with suppress(OSError):
        return Path(f"/proc/{pid}/{name}").read_text(errors="replace")
    return ""


def _is_launcher(pid: int) -> bool:
    return _read(pid, "comm").startswith(_LAUNCHERS)


def _ancestors() -> Iterator[int]:
    """The processes between this one and its launcher, nearest first: all that were told the same rank."""
    pid, own = os.getppid(), _identity(dict(os.environ))
    while pid > 1 and own.strip(",") and not _is_launcher(pid):
        if _identity(dict(entry.partition("=")[::2] for entry in _read(pid, "environ").split("\0"))) != own:
            return
        yield pid
        pid = _parent(pid)


def _is_inherited(ancestors: list[int], by_hand: bool) -> bool:
    """Whether the launcher's variables were meant for another process."""
    if (channel := _number(("PMI_FD",))) is not None:
        try:
            if not stat.S_ISSOCK(os.fstat(channel).st_mode):
                return True
        except OSError:
            return True
    # A rank, or a user in a task's shell, may start a job whose variables happen to be the same.
    launched = _is_launcher(_parent(ancestors[-1]) if ancestors else os.getppid())
    pid, _, identity = os.environ.get(_CLAIM, "").partition(" ")
    claimed = identity == _identity(dict(os.environ)) and pid != str(os.getpid())
    if claimed and (pid in map(str, ancestors) or not launched):
        return True
    if by_hand and (not launched or any(map(_is_interactive, ancestors))):
        return True
    return any("/libmpi" in _read(each, "maps") for each in ancestors)


def _parent(pid: int) -> int:
    fields = _read(pid, "stat").rpartition(")")[2].split()
    return int(fields[1]) if fields else 0


def _is_interactive(pid: int) -> bool:
    """Whether it is a shell that was given no script."""
    program, *words = _read(pid, "cmdline").rstrip("\0").split("\0")
    return program.endswith("sh") and all(word.startswith("-") for word in words)
