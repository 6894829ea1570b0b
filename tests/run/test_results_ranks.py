"""Records, averages and converge under MPI. Run as a script, this file is what the ranks do."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import run_models
import sphcore as sc
from sphcore._solver.world import world

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)


def study(folder):
    """Two legs of a run. Only the first rank looks at the averages."""
    options = {
        "records": {"warmth": lambda model: model.probe("T", 1.2, 0, 0), "mean_T": "mean_T"},
        "averages": {"flow": "velocity", "carried": lambda p, f: f["u_r"] * f["T"] + f["p"]},
        "average_from": 0.1,
        "progress": False,
    }
    for until in (0.4, 0.8):
        result = sc.run(run_models.shell(cells=(7, 6, 8)), until, output=folder / "run", **options)
    loose = sc.run(run_models.shell(cells=(7, 6, 8)), 0.2, **options).averages["flow"]
    found = sc.converge(
        lambda n: run_models.ball(cells=(n, n, n)), sc.kinetic_energy, sizes=(8, 12), until=0.1, settle=0.1
    )
    if world().rank == 0:
        np.savez(folder / "found.npz", **result.series, **result.averages, loose=loose, limit=found.limit)


@pytest.mark.skipif(MPIEXEC is None, reason="this environment has no mpiexec")
def test_two_ranks_find_what_one_does(tmp_path):
    study(tmp_path / "one")
    path = os.pathsep.join([str(Path(run_models.__file__).parent), os.environ.get("PYTHONPATH", "")])
    extra = {"UCX_TLS": "self,sm", "OMP_NUM_THREADS": "1", "PYTHONPATH": path}
    command = [MPIEXEC, "-n", "2", sys.executable, __file__, tmp_path / "two"]
    subprocess.run(command, env=os.environ | extra, cwd=tmp_path, check=True, timeout=240)
    with np.load(tmp_path / "one/found.npz") as one, np.load(tmp_path / "two/found.npz") as two:
        assert one.files == two.files
        for name in one.files:
            np.testing.assert_allclose(two[name], one[name], atol=1e-9, err_msg=name)


if __name__ == "__main__":
    study(Path(sys.argv[1]))
