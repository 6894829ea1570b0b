"""Runs as real processes: killed, signalled, out of disk space, and under mpiexec."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import run_script
import sphcore as sc
from run_models import shell
from sphcore._files.snapshot import read_snapshot
from sphcore._run.series import read_series

KILLS = int(os.environ.get("SPHCORE_TEST_KILLS", "5"))
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
needs_mpi = pytest.mark.skipif(MPIEXEC is None, reason="this environment has no mpiexec")


def launch(*words, ranks=1):
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    return subprocess.Popen(
        [*launcher, sys.executable, run_script.__file__, *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"UCX_TLS": "self,sm", "OMP_NUM_THREADS": "1"},
    )


def finish(process, succeeds=True):
    try:
        out, err = process.communicate(timeout=120)
    finally:
        process.terminate()
    assert (process.returncode == 0) == succeeds, err
    return out, err


def names(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if "landing" not in path.name)


def assert_same_files(folder, other, tolerance=0.0):
    assert names(folder) == names(other)
    pairs = [(read_series(folder / "series.csv"), read_series(other / "series.csv"))]
    for name in names(folder):
        if name.endswith(".h5"):
            pairs.append((read_snapshot(folder / name).fields, read_snapshot(other / name).fields))
    for these, those in pairs:
        assert list(these) == list(those)
        for key in these:
            np.testing.assert_allclose(these[key], those[key], rtol=tolerance, atol=tolerance)


def test_killed_at_random_moments_it_resumes_with_no_record_lost_or_doubled(tmp_path):
    folder = tmp_path / "killed"
    for delay in np.random.default_rng(0).uniform(0, 0.4, KILLS):
        with launch("busy", folder, 1e3) as process:
            assert process.stdout.readline() == "ready\n"
            time.sleep(delay)
            process.kill()
            assert process.wait() == -signal.SIGKILL, process.stderr.read()
    reached = read_snapshot(folder / "checkpoint.h5").time if (folder / "checkpoint.h5").exists() else 0
    for each in (folder, tmp_path / "straight"):
        run_script.busy(each, reached + 0.105)
    assert_same_files(folder, tmp_path / "straight")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_from_outside_leaves_a_checkpoint_and_frees_the_folder(number, tmp_path):
    process = launch("endless", tmp_path)
    try:
        assert process.stdout.readline() == "running\n"
        with pytest.raises(ValueError, match="another run is writing"):
            sc.run(shell(), 1, output=tmp_path)
    finally:
        process.send_signal(number)
        out, err = finish(process)
    assert out.endswith(f"{number.name}\n")
    stopped = read_snapshot(tmp_path / "checkpoint.h5").time
    assert f"stopped by {number.name} at t = {stopped:.6g}" in err
    assert sc.run(shell(), stopped + 0.1, output=tmp_path).finished


@pytest.mark.parametrize(
    ("size", "victim", "ranks"),
    [
        (100, "series.csv", 1),
        (40_000, "checkpoint.h5", 1),
        pytest.param(40_000, "checkpoint.h5", 2, marks=needs_mpi),
    ],
)
def test_a_full_disk_is_named_and_leaves_the_last_checkpoint(size, victim, ranks, tmp_path):
    out, err = finish(launch("fill_up", tmp_path, size, ranks=ranks))
    assert out.count(f"OSError: cannot write {tmp_path / victim}: File too large") == ranks
    assert not err
    assert read_snapshot(tmp_path / "checkpoint.h5").time == 0.4
    assert not list(tmp_path.rglob("*partial"))
    times = sc.run(shell(), 0.7, output=tmp_path, record_every=0.01).series["time"]
    assert times.tolist() == [n / 100 for n in range(71)]


@needs_mpi
def test_ranks_write_the_same_files_and_resume_each_others(tmp_path):
    one, mixed = tmp_path / "one", tmp_path / "mixed"
    run_script.legs(one, 0.3, 0.45, 0.6)
    run_script.legs(mixed, 0.3)
    out, _ = finish(launch("legs", mixed, 0.45, ranks=3))
    assert out.count("100%") == 1
    run_script.legs(mixed, 0.6)
    for name in ("shell", "ball", "jet"):
        assert_same_files(one / name, mixed / name, 1e-9)


@needs_mpi
def test_on_ranks_resuming_is_exact_and_interpolation_agrees(tmp_path):
    finish(launch("legs", tmp_path / "straight", 0.6, ranks=2))
    finish(launch("legs", tmp_path, 0.3, 0.6, ranks=2))
    for name in ("shell", "ball", "jet"):
        straight, legs = (
            read_snapshot(f / name / "checkpoint.h5") for f in (tmp_path / "straight", tmp_path)
        )
        np.testing.assert_equal(straight.fields, legs.fields)
    run_script.refine(tmp_path)
    finish(launch("refine", tmp_path, ranks=2))
    one, two = (read_snapshot(tmp_path / f"fine-{ranks}.h5").fields for ranks in (1, 2))
    for name in one:
        np.testing.assert_allclose(one[name], two[name], atol=1e-9)


@needs_mpi
def test_a_signal_or_an_error_on_one_rank_reaches_all(tmp_path):
    out, err = finish(launch("mishaps", tmp_path, ranks=2))
    for outcome in ("SIGTERM", "'mine'", "cannot write", "absent.h5"):
        assert sum(outcome in line for line in out.splitlines()) == 2
    assert err.count("stopped by SIGTERM") == 1
    assert read_snapshot(tmp_path / "signal" / "checkpoint.h5").time == 0.4


@needs_mpi
def test_a_rank_that_fails_amid_collective_calls_ends_the_job(tmp_path):
    _, err = finish(launch("deserter", tmp_path, ranks=2), succeeds=False)
    assert "'mine'" in err
