"""The control of the step, and the potentials of forces, do not depend on the ranks."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sphcore as sc
from exact_flows import COMPONENTS, grid_of, tangle

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)


def results():
    grid = grid_of("stretched shell", (12, 8, 12))
    arrays = sc.spherical(-np.cos(grid.points("u_r").colat), np.sin(grid.points("u_colat").colat), 0)
    found = {}
    for name, gravity in {"function": lambda p: (p.x, 2 * p.y, -1), "arrays": arrays}.items():
        heat = sc.Scalar(0.003, buoyancy=2, source=0.1)
        model = sc.Model(grid, viscosity=0.003, scalars={"T": heat}, gravity=gravity, forcing=(0, 3, 0))
        model.set(tangle(1), T=lambda p: 300 + p.x * p.z)
        steps = [sc.step(model) for _ in range(12)]
        found[name] = np.concatenate([steps, *(model.field(each).ravel() for each in (*COMPONENTS, "p"))])
    return found


@pytest.mark.skipif(MPIEXEC is None, reason="this environment has no mpiexec")
def test_three_ranks_take_the_steps_of_one(tmp_path):
    command = [MPIEXEC, "-n", "3", sys.executable, __file__, tmp_path / "three.npz"]
    subprocess.run(command, check=True, timeout=200, env=os.environ | {"UCX_TLS": "self,sm"})
    three = np.load(tmp_path / "three.npz")
    for name, alone in results().items():
        assert np.ptp(alone[:12]) > 0.5 * alone[0]
        np.testing.assert_allclose(three[name], alone, rtol=1e-9, atol=1e-8, err_msg=name)


if __name__ == "__main__":
    from mpi4py import MPI

    values = results()
    if MPI.COMM_WORLD.rank == 0:
        np.savez(sys.argv[1], **values)
