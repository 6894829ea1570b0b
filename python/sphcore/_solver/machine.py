"""The share of this machine that the job may use: its CPUs and its memory."""

import math
import os
import resource
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from .extension import core, own_cpus
from .launcher import launch
from .world import World, world

_CGROUPS = Path("/sys/fs/cgroup")


def available_threads(world: World) -> int:
    """OMP_NUM_THREADS; if it is not set, the processes on one machine share the job's CPUs."""
    threads = min(int(core.thread_count()), _count("OMP_THREAD_LIMIT"))
    if _count("OMP_NUM_THREADS") < math.inf:
        return int(threads)
    cpus, sharers = own_cpus(), world.neighbours
    if world.size > 1:
        share = sum(1 / max(1, sum(cpu in each for each in world.neighbours_cpus)) for cpu in cpus)
    else:
        started = launch()
        sharers = 1 if started is None else started.neighbours  # independent copies
        share = min(len(cpus), _launchers_cpus() / sharers) if sharers > 1 else len(cpus)
    allowed = min(_cpu_quota(), _count("SLURM_CPUS_ON_NODE")) / sharers
    return max(1, int(min(threads, share, allowed, _count("SLURM_CPUS_PER_TASK")) + 1e-6))


def _count(variable: str) -> float:
    """The first of its numbers; no limit if it has none."""
    text = os.environ.get(variable, "").partition(",")[0].strip()
    return int(text) if text.isdecimal() and int(text) else math.inf


def _launchers_cpus() -> int:
    try:
        return len(os.sched_getaffinity(os.getppid()))
    except (AttributeError, OSError):
        return os.cpu_count() or 1


def _cpu_quota() -> float:
    """The CPUs' worth of time that a container or a service is given."""
    quotas = [math.inf]
    for group in _groups("cpu"):
        pair = _numbers(group / "cpu.max") or _numbers(
            group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us"
        )
        if len(pair) == 2 and min(pair) > 0:
            quotas.append(pair[0] / pair[1])
    return min(quotas)


def _machine_memory() -> int:
    """The bytes that the ranks on this machine may use together."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for group in _groups("memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
        if (each := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limits.append(each * world().neighbours)
    return min(limits)


def _groups(controller: str) -> Iterator[Path]:
    """This process's control groups, of either version, and all that enclose them: each may hold a limit."""
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        lines = ["0::/", f"1:{controller}:/"]
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(path.lstrip("/"))
            for mount in dict.fromkeys([controllers, controllers and controller]):
                yield from (_CGROUPS / mount / group for group in (own, *own.parents))


def _numbers(*files: Path) -> list[int]:
    """Nothing if a file is missing, or says "max"."""
    try:
        return [int(word) for file in files for word in file.read_text().split()]
    except (OSError, ValueError):
        return []
