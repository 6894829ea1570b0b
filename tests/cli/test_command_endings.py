"""How the `sphcore` command ends as a process: on a signal, on a closed pipe, and under mpiexec."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

COMMAND = [sys.executable, "-m", "sphcore"]
SMALL = ["run", "convection", "--cells", "6", "8", "16"]
MPIEXEC = [str(Path(sys.executable).with_name("mpiexec")), "-n", "2"]
OPTIONS = {
    "stdin": subprocess.DEVNULL,
    "stdout": subprocess.PIPE,
    "stderr": subprocess.PIPE,
    "text": True,
    "env": os.environ | {"UCX_TLS": "self,sm", "OMP_NUM_THREADS": "1"},
}
needs_mpi = pytest.mark.skipif(not Path(MPIEXEC[0]).exists(), reason="needs the mpich wheel")


def finish(*words):
    return subprocess.run(words, timeout=120, check=False, **OPTIONS)


def with_prelude(prelude):
    """The command, in a process that runs `prelude` first."""
    return [sys.executable, "-c", f"import sys\n{prelude}\nfrom sphcore._cli import main\nsys.exit(main())"]


@pytest.mark.parametrize(("stop", "saves"), [(signal.SIGINT, False), (signal.SIGTERM, True)])
def test_a_signal_during_the_run(tmp_path, stop, saves):
    output = ["--output", tmp_path] * saves
    with subprocess.Popen([*COMMAND, *SMALL, "--until", "1e5", *output], **OPTIONS) as process:
        next(line for line in process.stdout if "0%" in line)
        process.send_signal(stop)
        _, err = process.communicate(timeout=120)
    assert process.returncode == 3
    assert err.startswith(f"stopped by {stop.name} at t = ")
    assert err.count("\n") == 1
    assert ("run again to resume" in err) == saves


def test_a_signal_during_the_set_up():
    prelude = (
        "import signal, sphcore\nsphcore.Model.set = lambda *_, **__: signal.raise_signal(signal.SIGTERM)"
    )
    done = finish(*with_prelude(prelude), *SMALL)
    assert (done.returncode, done.stderr) == (3, "sphcore: stopped by SIGTERM\n")


def test_a_closed_pipe():
    with subprocess.Popen([*COMMAND, "info"], **OPTIONS) as process:
        process.stdout.close()
        assert process.stderr.read() == "sphcore: stopped: the output was closed\n"
    assert process.returncode == 1


@needs_mpi
def test_one_rank_prints_the_means_of_one_process():
    words = [*COMMAND, *SMALL, "--until", "2", "--quiet"]
    alone, together = finish(*words), finish(*MPIEXEC, *words)
    assert together.returncode == 0
    assert together.stdout.endswith(alone.stdout)  # the MPI library may have had its own say
    assert together.stdout.count("Nusselt number") == 1


@needs_mpi
@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--raleigh 1", 2, "unknown option"),
        ("--cells 2 8 16", 2, "at most 1 MPI ranks"),
        ("--rayleigh 1e9 --cfl 50", 1, "at t = "),
    ],
)
def test_an_error_on_all_ranks_is_printed_once(flags, status, message):
    done = finish(*MPIEXEC, *COMMAND, *SMALL, *flags.split())
    assert done.returncode == status
    assert message in done.stderr
    assert done.stderr.count("sphcore: ") == 1
    assert "Traceback" not in done.stderr


@needs_mpi
def test_an_error_on_one_rank_ends_the_other():
    prelude = (
        "import sphcore\nfrom sphcore._cli import job\njob._PATIENCE = 0.1\n"
        "if job.world().rank == 1: sphcore.Model.set = lambda *_, **__: 1 / 0"
    )
    done = finish(*MPIEXEC, *with_prelude(prelude), *SMALL)
    assert done.returncode != 0
    assert done.stderr.count("ZeroDivisionError") == 1
    assert "on rank 1" in done.stderr
    assert "Traceback" not in done.stderr


@needs_mpi
def test_mpiexec_without_mpi4py_gets_one_message():
    done = finish(*MPIEXEC, *with_prelude("sys.modules['mpi4py'] = None"), *SMALL)
    assert done.returncode == 2
    assert "mpi4py cannot be loaded" in done.stderr
    assert done.stderr.count("\n") == 1
    assert not done.stdout
