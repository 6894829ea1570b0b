"""The Coriolis force of the wide stencil, which takes six points round a ring."""

import math

import numpy as np
import pytest
import sphcore as sc
from exact_flows import grid_of, tangle
from known_flows import SPIN

WIDE = sc.Numerics(advection="wide")


@pytest.mark.parametrize("domain", ["lopsided ball", "shell", "sector"])
def test_it_does_no_work_about_any_axis(domain):
    model = sc.Model(grid_of(domain, 8), viscosity=0, rotation=SPIN, numerics=WIDE)
    model.set(lambda p: 1e-12 * tangle(1)(p))
    before, start = sc.kinetic_energy(model), model.field("u_lon").copy()
    for _ in range(20):
        sc.step(model, 1e-3)
    assert np.abs(model.field("u_lon") - start).max() > 1e-3 * np.abs(start).max()
    assert sc.kinetic_energy(model) / before == pytest.approx(1, abs=1e-9)


def rossby_error(advection, cells_a_wave, order=4):
    """The sectoral Rossby wave of any shell has the frequency 2 spin / (order + 1), and goes west."""
    grid = sc.Grid.sector(
        r=(1, 2),
        colat=(0, math.pi),
        lon=(0, 2 * math.pi / order),
        cells=(12, 64, cells_a_wave),
        periodic=("lon",),
    )
    free = dict.fromkeys(grid.faces, sc.StressFree())
    numerics = sc.Numerics(advection=advection)
    model = sc.Model(grid, viscosity=0, boundaries=free, rotation=(0, 0, 1), numerics=numerics)

    def wave(p):
        size = 1e-9 * p.r**order * np.sin(p.colat) ** (order - 1)
        return sc.spherical(0, size * np.sin(order * p.lon), size * np.cos(p.colat) * np.cos(order * p.lon))

    model.set(wave)
    before = np.fft.rfft(model.field("u_colat"))[..., 1]
    for _ in range(10):
        sc.step(model, 0.1)
    turned = np.angle(np.vdot(before, np.fft.rfft(model.field("u_colat"))[..., 1]))
    return turned / (2 / (order + 1)) - 1


def test_a_rossby_wave_of_six_cells_keeps_its_frequency():
    assert rossby_error("narrow", 6) < -0.08
    assert abs(rossby_error("wide", 6)) < 0.04  # what is left is the pressure gradient's


@pytest.mark.parametrize("longitudes", [2, 3])
def test_an_axisymmetric_flow_is_the_same_on_the_shortest_rings(longitudes):
    def turned(count):
        grid = sc.Grid.sector(
            r=(1, 2), colat=(0, math.pi), lon=(0, math.pi), cells=(6, 8, count), periodic=("lon",)
        )
        model = sc.Model(grid, viscosity=0.1, rotation=(0, 0, 5), numerics=WIDE)
        model.set(lambda p: sc.spherical(0, 0, p.z**2 * np.sin(p.colat)))
        for _ in range(5):
            sc.step(model, 0.01)
        return model.field("u_r")[..., 0]

    np.testing.assert_allclose(turned(longitudes), turned(8), atol=1e-12)
