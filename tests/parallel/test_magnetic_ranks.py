"""A magnetic field on threads and ranks, and across checkpoints. The processes run this file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sphcore as sc

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from magnetic_fields import NAMES, set_noise, wedge

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
CASES = {
    "ball": (sc.Grid.ball(cells=(13, 16, 32)), None, (0.3, 0, 1), sc.Numerics()),
    "wedge": (wedge(0.4, 3, (7, 41, 25)), {"outer": sc.PerfectConductor()}, None, sc.Numerics("ab2")),
    "single": (sc.Grid.shell(0.4, 1, cells=(9, 20, 40)), None, None, sc.Numerics(precision="single")),
}


def build(case):
    grid, walls, imposed, numerics = CASES[case]
    magnetic = sc.Magnetic(0.02, boundaries=walls, imposed=imposed)
    return sc.Model(grid, viscosity=0.01, magnetic=magnetic, numerics=numerics)


def after(model, steps):
    for _ in range(steps):
        sc.step(model)
    measures = [model.time, sc.magnetic_energy(model), sc.ohmic_dissipation(model)]
    measures += [*np.ravel(sc.gauss_coefficients(model, 2))] if model.grid.edges[0][0] == 0 else []
    measures += [*model.probe("magnetic", 0.3, 0.4, [0.1, 0.5, 0.8]).ravel()]
    return np.concatenate([measures, *(model.field(name).ravel() for name in (*NAMES, "u_r"))])


def straight_and_resumed(case, folder):
    model = set_noise(build(case))
    for _ in range(5):
        sc.step(model)
    model.save(folder / f"{case}.h5")
    resumed = build(case)
    resumed.restore(folder / f"{case}.h5")
    resumed.field("b_r")  # reading must change nothing
    straight = after(model, 3)
    np.testing.assert_array_equal(after(resumed, 3), straight)
    return straight


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    np.savez(folder / "results.npz", **{case: straight_and_resumed(case, folder) for case in CASES})
    return folder


@pytest.mark.parametrize(("ranks", "threads"), [(1, 3), (2, 1)])
def test_threads_and_ranks_agree_with_one_and_resume_bit_for_bit(serial, tmp_path, ranks, threads):
    if ranks > 1 and MPIEXEC is None:
        pytest.skip("this environment has no mpiexec")
    command = [MPIEXEC, "-n", str(ranks)] * (ranks > 1) + [sys.executable, __file__, serial, tmp_path]
    environment = {"UCX_TLS": "self,sm", "OMP_NUM_THREADS": str(threads), "OMP_WAIT_POLICY": "passive"}
    subprocess.run(command, check=True, timeout=300, env=os.environ | environment)


if __name__ == "__main__":
    theirs, own = map(Path, sys.argv[1:])
    for case, expected in np.load(theirs / "results.npz").items():
        tolerance = 2e-3 if case == "single" else 1e-9
        np.testing.assert_allclose(straight_and_resumed(case, own), expected, rtol=tolerance, atol=tolerance)
        model = build(case)
        model.restore(theirs / f"{case}.h5")
        np.testing.assert_allclose(after(model, 3), expected, rtol=tolerance, atol=tolerance)
