"""The transform of surfaces diagonalises its operator, on any number of ranks. The ranks run this file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sphcore as sc
from sphcore._solver.harmonics import Harmonics, Surface

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
GRIDS = {
    "shell": sc.Grid.shell(1, 2, cells=(7, 35, 20)),
    "tiny": sc.Grid.ball(cells=(6, 2, 4)),
    "cap": sc.Grid.sector(r=(1, 2), colat=(0, 1), lon=(0, np.pi), cells=(6, 19, 5), periodic="lon"),
    "box": sc.Grid.sector(r=(1, 2), colat=(1, np.pi - 1), lon=(0, 1), cells=(6, 6, 7)),
}


def check(grid, corners):
    engine = sc.Model(grid, viscosity=1.0)._solver.engine
    (nr, nc, nl), wraps = grid.cells, grid._wraps(2)
    rng = np.random.default_rng(0)
    link, ring, area = (1 + rng.random(nc + 2) for _ in range(3))
    for values, count in ((link, nc + 1 - corners), (ring, nc + 2 - corners), (area, nc + 2 - corners)):
        values[:count] += values[:count][::-1]
    link[[-1, -2] if corners else [0, -1, -2]] = 0
    kappa2 = (2 * np.sin(np.pi * np.arange(nl) / (nl if wraps else 2 * nl))) ** 2
    harmonics = Harmonics(engine, Surface(corners, link[:-1], ring, area, kappa2))

    x = np.zeros((nr + 2, nc + 2, nl))
    x[:, 1 : nc + 1 - corners] = rng.normal(size=(nr + 2, nc - corners, nl))
    poles = [j for j in (0, nc) if corners and wraps and grid._is_singular(1, j > 0)]
    x[:, poles] = rng.normal(size=(nr + 2, len(poles), 1))
    if corners and not wraps:
        x[..., -1] = 0
    around = np.pad(x, [(0, 0), (0, 0), (1, 1)], "wrap" if wraps else "constant" if corners else "edge")
    flux = np.pad(link[:-1, None] * np.diff(x, axis=1), [(0, 0), (1, 1), (0, 0)])
    expected = -(np.diff(flux, axis=1) + ring[:, None] * np.diff(around, 2)) / area[:, None]
    expected[:, poles] = expected[:, poles].mean(axis=2, keepdims=True)

    field, spectrum, again = np.zeros_like(engine.fields[0]), harmonics.zeros(), harmonics.zeros()
    field[..., 1 : nl + 1] = x[engine.stored[0]]
    harmonics.forward(field, spectrum)
    energy = engine.world.sum((harmonics.norms[:, None] * spectrum**2).sum())
    assert energy == pytest.approx((area[:, None] * x**2).sum())
    layered = harmonics.to_layered(spectrum)
    harmonics.from_layered(layered, again)
    np.testing.assert_array_equal(again, spectrum)
    spectrum *= harmonics.values
    harmonics.backward(spectrum, field)
    points = np.s_[:, [*poles, *range(1, nc + 1 - corners)], : nl - (corners and not wraps)]
    np.testing.assert_allclose(field[..., 1:][points], expected[engine.stored[0]][points], atol=1e-11)
    return engine.stored[0], layered


@pytest.mark.parametrize("corners", [False, True])
@pytest.mark.parametrize("shape", GRIDS)
def test_the_harmonics_diagonalise_their_operator(shape, corners):
    check(GRIDS[shape], corners)


@pytest.mark.skipif(MPIEXEC is None, reason="this environment has no mpiexec")
def test_three_ranks_find_the_same_spectrum(tmp_path):
    np.savez(tmp_path / "one.npz", **{shape: check(grid, True)[1] for shape, grid in GRIDS.items()})
    command = [MPIEXEC, "-n", "3", sys.executable, __file__, tmp_path / "one.npz"]
    subprocess.run(command, check=True, timeout=200, env={**os.environ, "UCX_TLS": "self,sm"})


if __name__ == "__main__":
    for shape, grid in GRIDS.items():
        stored, layered = check(grid, True)
        np.testing.assert_allclose(layered, np.load(sys.argv[1])[shape][stored], atol=1e-12)
