"""Diagnostics, pictures and exports do not depend on the number of ranks. The ranks run this file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sphcore as sc
from known_flows import SPANS, abc, model_of
from matplotlib.image import imread
from sphcore._solver.world import world

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
GRIDS = {
    "ball": sc.Grid.ball(cells=(7, 8, 12), r_spacing=sc.Tanh(1.0)),
    "sector": sc.Grid.sector(**SPANS, cells=(7, 5, 6), r_spacing=sc.Tanh(1.0)),
}


def diagnose(folder):
    for shape, grid in GRIDS.items():
        model = model_of(grid, abc, T=lambda p: p.x * p.z)
        sc.step(model, 0.01)

        def outer(p, edge=grid.edges[0][-2]):
            return p.r > edge

        numbers = [
            *(sc.torque(model, face) for face in grid.faces),
            sc.vorticity(model),
            sc.radial_profile(model, lambda p, f: f["u_r"] * f["T"]),
            *(sc.spectrum(model, name).energy for name in ("velocity", "T") if shape == "ball"),
            sc.flux(model),
            sc.power(model),
            *([sc.energy_parts(model)] if shape == "ball" else []),
            sc.radial_profile(model, lambda p, f: f["p"] * f["vorticity_z"] * f["viscosity"]),
            # Only some ranks ask for what needs them all.
            sc.radial_profile(model, lambda p, f: f["p"] * outer(p) if outer(p).any() else 0 * p.r),
        ]
        sc.export(model, folder / f"{shape}.vts")
        sc.plot.meridional(model, "vorticity_y", arrows="velocity", path=folder / f"{shape}.png")
        with pytest.raises(ValueError, match="not finite"):  # on the last rank alone
            sc.radial_profile(model, np.where(grid.points("p").r > grid.edges[0][-2], np.nan, 0))
        with pytest.raises((ZeroDivisionError, RuntimeError)):  # while the other ranks wait for the pressure
            sc.radial_profile(model, lambda p, f: 1 / 0 if outer(p).any() else f["p"])
        np.save(folder / f"{shape}-{world().rank}.npy", np.concatenate([np.ravel(part) for part in numbers]))


@pytest.mark.skipif(MPIEXEC is None, reason="this environment has no mpiexec")
def test_three_ranks_agree_with_one(tmp_path):
    import pyvista

    one, three = tmp_path / "one", tmp_path / "three"
    diagnose(one)
    command = [MPIEXEC, "-n", "3", sys.executable, __file__, three]
    subprocess.run(
        command, check=True, timeout=200, env={**os.environ, "UCX_TLS": "self,sm", "OMP_NUM_THREADS": "1"}
    )
    for shape in GRIDS:
        first, *others = (np.load(three / f"{shape}-{rank}.npy") for rank in range(3))
        np.testing.assert_array_equal(others, [first, first])
        np.testing.assert_allclose(first, np.load(one / f"{shape}-0.npy"), atol=1e-9)
        alone, shared = (pyvista.read(folder / f"{shape}.vts") for folder in (one, three))
        np.testing.assert_array_equal(shared.points, alone.points)
        for name in alone.point_data:
            np.testing.assert_allclose(shared[name], alone[name], atol=1e-9)
        assert np.abs(imread(one / f"{shape}.png") - imread(three / f"{shape}.png")).mean() < 1e-4


if __name__ == "__main__":
    diagnose(Path(sys.argv[1]))
