"""Jobs of two ranks that end, or are given different tasks; forks, launchers and limits."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import scipy
import sphcore as sc
import threadpoolctl
from sphcore._solver import extension, launcher, machine
from sphcore._solver.world import World

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
needs_mpi = pytest.mark.skipif(MPIEXEC is None, reason="this environment has no mpiexec")
START = """
import os, sys, signal, subprocess, threading, time, warnings
import numpy as np, sphcore as sc
from sphcore._solver import roll_call
roll_call.PATIENCE = 0.5 if "impatient" in sys.argv else roll_call.PATIENCE
rank = int(os.environ.get("PMI_RANK") or os.environ.get("PMI_ID", 0))
def model(cells=(4, 4, 8), viscosity=1, **more):
    grid = sc.Grid.shell(0.5, 1, cells=cells)
    return sc.Model(grid, viscosity=viscosity, scalars={"T": sc.Scalar(1)}, **more)
"""


def finish(script, *words, launcher=(MPIEXEC, "-n", "2"), **environment):
    with subprocess.Popen(
        [*launcher, sys.executable, "-c", START + script, *words],
        env=os.environ | {"UCX_TLS": "self,sm"} | environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            text = process.communicate(timeout=120)[0]
        finally:
            process.terminate()
    return process.returncode, text


@needs_mpi
@pytest.mark.parametrize(
    ("script", "status", "message"),
    [
        ("1 / (1 - rank); model()", 1, "ZeroDivisionError"),
        ("rank and sys.exit(); model()", 1, "rank 1 has ended while"),
        ("m = model(); rank and os._exit(0); sc.step(m, 0.1)", 1, "rank 1 has ended while"),
        ("model(); rank and sys.exit(7); sys.modules['mpi4py'].MPI.COMM_WORLD.Barrier()", 7, "status 7"),
        ("threading.Thread(target=lambda: (model(), 1 / (1 - rank))).start(); time.sleep(99)", 1, "Zero"),
    ],
)
def test_however_a_rank_ends_the_job_says_so(script, status, message):
    got, text = finish(script, "impatient")
    assert got == status
    assert message in text


@needs_mpi
def test_what_a_healthy_job_may_do(tmp_path):
    """Under a launcher that does not tell the size: a child, a fork, a signal, and a rank that ends early."""
    script = """
m = model()
try: sys.exit(5)
except SystemExit: pass
stop = sc.Every(0.1, lambda _: rank and os.kill(os.getpid(), signal.SIGUSR1))
reason = sc.run(m, 9, output=sys.argv[2], callbacks=[stop], progress=False).reason
if rank: sys.exit()
alone = "from sphcore._solver.world import world; print('child of', world().size)"
subprocess.run([sys.executable, "-c", alone], close_fds=False, check=True)
if os.fork() == 0:
    print("fork of", model()._flow.world.size, flush=True)
    os._exit(0)
os.wait()
print(reason, "on", m._flow.world.size)
"""
    status, text = finish(
        script, "impatient", tmp_path, launcher=(MPIEXEC, "-iface", "lo", "-pmi-port", "-n", "2")
    )
    assert (status, text.splitlines()[-3:]) == (0, ["child of 1", "fork of 1", "SIGUSR1 on 2"])


@needs_mpi
def test_different_tasks_do_not_merge():
    script = """
m, noise = model(), np.random.default_rng(rank)
def steps(m):
    for _ in range(3): sc.step(m, 0.01)
for name, task in {
    "viscosity": lambda: model(viscosity=1 + rank),
    "cells": lambda: model((4, 4, 8 + 2 * rank)),
    "numerics": lambda: model(numerics=sc.Numerics(cfl=1 + rank)),
    "wall": lambda: model(boundaries={"outer": sc.Velocity(lambda p: sc.spherical(0, 0, rank * p.z))}),
    "later": lambda: steps(model(forcing=lambda p: (rank * p.t * p.y, 0, 0))),
    "start": lambda: m.set(T=lambda p: rank * p.x),
    "array": lambda: m.set(T=rank * m.grid.points("T").x),
    "dt": lambda: sc.step(m, 0.1 + rank),
    "until": lambda: sc.run(m, 0.01 + rank, progress=False),
    "calls": lambda: sc.kinetic_energy(m) if rank else m._flow.world.max(0),
    "noise": lambda: m.set(T=lambda p: noise.random(p.r.shape)),
    "noisy array": lambda: m.set(T=noise.random(m.grid.cells)),
}.items():
    try: task()
    except (ValueError, RuntimeError) as error: rank or print(f"{name}: {error}")
"""
    status, text = finish(script)
    refused = dict(line.split(": ", 1) for line in text.splitlines() if "different" in line)
    assert status == 0, text
    assert list(refused) == [
        "viscosity",
        "cells",
        "numerics",
        "wall",
        "later",
        "start",
        "array",
        "dt",
        "until",
        "calls",
    ]
    assert "viscosity is 1.0 on rank 0 and 2.0 on rank 1. To run them" in refused["viscosity"]


def test_forks_and_the_handlers_of_others():
    script = """
import faulthandler, multiprocessing
faulthandler.register(signal.SIGUSR1, open(os.devnull, "w"))
faulthandler.register(signal.SIGTERM, open(os.devnull, "w"))
fork, m = multiprocessing.get_context("fork"), model((8, 24, 48))
def spawn(m):
    os.kill(os.getpid(), signal.SIGUSR1)
    for task, words in ((sc.step, [m, 0.1]), (time.sleep, [99])):
        child = fork.Process(target=task, args=words)
        child.start()
        task is time.sleep and os.kill(child.pid, signal.SIGUSR2)
        child.join(60)
        print(child.exitcode)
        child.kill()
print(sc.run(m, 1e-3, callbacks=[sc.Every(1, spawn)], progress=False).reason)
for number in (signal.SIGUSR1, signal.SIGTERM): os.kill(os.getpid(), number)
"""
    status, text = finish(script, launcher=(), OMP_NUM_THREADS="2", PYTHONWARNINGS="ignore")
    assert (status, text.split()) == (0, ["0", str(-signal.SIGUSR2), "finished"])


@pytest.mark.parametrize(
    ("variables", "size"),
    [
        ({}, None),
        ({"SLURM_NTASKS": "4", "SLURM_PROCID": "0"}, None),  # a batch script
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}, 4),
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "1"}, None),
        ({"SLURM_STEP_NUM_TASKS": "4", "OMPI_COMM_WORLD_SIZE": "1"}, 1),
        ({"PMIX_RANK": "2"}, 3),
        ({"PMIX_RANK": "0", "PMI_SIZE": "4", "SLURM_PTY_PORT": "1"}, None),
        ({"PMI_SIZE": "2", "PMI_RANK": "0", "PMI_FD": "999"}, None),
        ({"PMIX_RANK": "2", "_SPHCORE_RANK": "1 ,,,,,,,2,,,,,,,"}, None),
    ],
)
def test_launchers_variables(monkeypatch, variables, size):
    monkeypatch.setattr(os, "environ", variables.copy())
    assert getattr(launcher.launch.__wrapped__(), "size", None) == size


@pytest.fixture
def cgroup(monkeypatch):
    def pretend(files):
        def read(path, **_):
            if str(path) not in files:
                raise FileNotFoundError(path)
            return files[str(path)]

        monkeypatch.setattr(Path, "read_text", read)

    return pretend


def test_the_memory_is_the_least_of_all_limits(cgroup, monkeypatch):
    files = {"/sys/fs/cgroup/job/memory.max": "3000", "/sys/fs/cgroup/job/task/memory.max": "max"}
    cgroup(files | {"/proc/self/cgroup": "0::/job/task\n"})
    assert machine._machine_memory() == 3000
    cgroup({"/proc/self/cgroup": "4:memory:/a/b\n", "/sys/fs/cgroup/memory/a/memory.limit_in_bytes": "2000"})
    assert machine._machine_memory() == 2000
    monkeypatch.setattr(resource, "getrlimit", lambda _: (1000, 1000))
    assert machine._machine_memory() == 1000


def test_the_threads_are_the_jobs_share(cgroup, monkeypatch):
    ranks, own = World(), set(range(8))
    ranks.size = ranks.neighbours = 2
    monkeypatch.setattr(os, "environ", {"OMP_NUM_THREADS": ""})
    monkeypatch.setattr(machine, "core", type("Core", (), {"thread_count": lambda: 8}))
    monkeypatch.setattr(machine, "own_cpus", lambda: own)
    cgroup({})
    for other, threads in ((own, 4), (set(range(8, 16)), 8)):
        ranks.neighbours_cpus = [own, other]
        assert machine.available_threads(ranks) == threads
    cgroup({"/proc/self/cgroup": "0::/job\n", "/sys/fs/cgroup/job/cpu.max": "600000 100000"})
    assert machine.available_threads(ranks) == 3
    os.environ["SLURM_CPUS_PER_TASK"] = "2"
    assert machine.available_threads(ranks) == 2


def test_another_thread_can_limit_blas_after_a_step():
    def threads():
        return {library.get_num_threads() for library in extension.blas_libraries()}

    def work():
        with extension.serial_blas():
            seen.append(threads())
        seen.append(threads())

    def in_a_thread(task):
        worker = threading.Thread(target=task)
        worker.start()
        worker.join()

    seen, limits = [], []
    extension.blas_libraries()
    in_a_thread(lambda: limits.append(threadpoolctl.threadpool_limits(2, "blas")))
    try:
        work()
        in_a_thread(work)
    finally:
        in_a_thread(limits[0].restore_original_limits)
    assert seen == [{1}, {2}, {1}, {2}]


def test_a_scipy_with_long_integers_is_refused(monkeypatch):
    blas = {"Build Dependencies": {"blas": {"cython blas ilp64": True}}}
    monkeypatch.setattr(scipy, "show_config", lambda mode: blas)
    with pytest.raises(ImportError, match="64-bit integers"):
        extension.routine_addresses.__wrapped__()


def test_a_ranks_terminal_gets_no_escape_codes(monkeypatch, capsys):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setattr("sphcore._run.progress.launch", lambda: launcher.Launch(0, 2, True, 2, True, False))
    sc.run(sc.Model(sc.Grid.ball(cells=(4, 4, 8)), viscosity=1), 0.01)
    out = capsys.readouterr().out
    assert out.splitlines()[-1].startswith("100%")
    assert "\x1b" not in out
