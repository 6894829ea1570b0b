"""Vorticity and dissipation against exact derivatives."""

import numpy as np
import pytest
import sphcore as sc
from known_flows import SPANS, SPIN, abc, gauss_rule, model_of, rotation, twice_abc_strain
from sphcore._files.snapshot import Snapshot
from sphcore._input.points import unit_vector

STRETCHED = {"r_spacing": sc.Tanh(1.0), "colat_spacing": sc.Tanh(1.0)}
GRIDS = {
    "ball": lambda n: sc.Grid.ball(cells=(n, n, 2 * n)),
    "stretched ball": lambda n: sc.Grid.ball(cells=(n, n, 2 * n), **STRETCHED),
    "stretched shell": lambda n: sc.Grid.shell(0.5, 1.5, cells=(n, n, 2 * n), **STRETCHED),
    "sector": lambda n: sc.Grid.sector(**SPANS, cells=(n, n, n)),
    "cone": lambda n: sc.Grid.sector(r=(1, 2), colat=(0, 1), lon=(0, 2 * np.pi), cells=(n, n, 2 * n)),
}


def sampled(grid):
    """The flow without the projection that `set` applies."""
    fields = {}
    for direction, name in enumerate(("u_r", "u_colat", "u_lon")):
        p = grid.points(name)
        fields[name] = (abc(p) * unit_vector(direction, p.colat, p.lon)).sum(axis=0)
    return Snapshot(grid, 0.0, fields)


def vorticity_error(shape, n):
    grid = GRIDS[shape](n)
    # By the centre the projection changes the velocity at first order, which shows on a stretched grid.
    source = sampled(grid) if shape == "stretched ball" else model_of(grid, abc)
    return np.abs(sc.vorticity(source) - abc(grid.points("p"))).max(axis=0)


@pytest.mark.parametrize("shape", GRIDS)
def test_vorticity_is_of_second_order_in_the_worst_cell(shape):
    coarse, fine = (vorticity_error(shape, n) for n in (16, 32))
    for where in np.s_[:], np.s_[0], np.s_[:, [0, -1]]:  # anywhere, by the centre, by the axis
        assert fine[where].max() < min(0.03, coarse[where].max() / 3.4)


def test_rigid_rotation_has_twice_its_spin():
    vorticity = sc.vorticity(model_of(GRIDS["ball"](32), rotation))
    assert np.abs(np.moveaxis(vorticity, 0, -1) - 2 * SPIN).max() < 0.01


@pytest.mark.parametrize("fold", [3, 4])
def test_a_wedge_has_the_vorticity_of_the_whole_ball(fold):
    def flow(p):
        wave = (p.x + 1j * p.y) ** (fold - 1)
        return wave.real - p.y * p.z, p.x * p.z - wave.imag, 1 + (wave * (p.x + 1j * p.y)).imag

    wedge = sc.Grid.sector(
        r=(0, 1), colat=(0, np.pi), lon=(0, 2 * np.pi / fold), periodic="lon", cells=(6, 8, 6)
    )
    whole = sc.vorticity(model_of(sc.Grid.ball(cells=(6, 8, 6 * fold)), flow))
    np.testing.assert_allclose(sc.vorticity(model_of(wedge, flow)), whole[..., :6], atol=1e-9)


def test_vorticity_across_periodic_colatitudes():
    errors = []
    for n in (16, 32):
        spans = {"r": (3, 4), "colat": (np.pi / 2 - 0.25, np.pi / 2 + 0.25), "lon": (0, 0.5)}
        grid = sc.Grid.sector(**spans, cells=(n, n, 4), periodic=("colat", "lon"))
        model = model_of(
            grid, lambda p: sc.spherical(np.sin(4 * np.pi * p.colat) / p.r**2 + 1 / p.r**2, 0, 0)
        )
        p = grid.points("p")
        east = np.array([-np.sin(p.lon), np.cos(p.lon), 0 * p.r])
        exact = -4 * np.pi * np.cos(4 * np.pi * p.colat) / p.r**3 * east
        errors.append(np.abs(sc.vorticity(model) - exact).max() / np.abs(exact).max())
    assert errors[1] < min(0.02, errors[0] / 3.4)


@pytest.mark.parametrize("shape", GRIDS)
def test_dissipation_of_the_abc_flow(shape):
    nodes, weights = gauss_rule(GRIDS[shape](4))
    p = sc.Points(*np.ix_(*nodes))
    density = 0.3 / 2 * np.square(twice_abc_strain(p)).sum(axis=(0, 1)) * p.r**2 * np.sin(p.colat)
    exact = np.einsum("abc,a,b,c", density, *weights)
    for n in 12, 24, 48:
        assert sc.dissipation(model_of(GRIDS[shape](n), abc)) == pytest.approx(exact, rel=2.5 / n**2)


def test_rigid_rotation_dissipates_nothing():
    coarse, fine = (sc.dissipation(model_of(GRIDS["ball"](n), rotation, viscosity=1)) for n in (8, 16))
    assert fine < min(1e-3, coarse / 8)
