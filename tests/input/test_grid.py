"""Grids and spacings."""

import math

import numpy as np
import pytest
import sphcore as sc
from exact_flows import grid_of
from hypothesis import given, settings
from hypothesis import strategies as st

spacings = st.one_of(
    st.none(),
    st.builds(sc.Tanh, st.floats(0, 3), st.sampled_from(["start", "end", "both"])),
    st.builds(sc.Widths, *[st.floats(0.1, 10)] * 3),
)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.sampled_from([0, 0.1, 0.9]), st.tuples(*[st.integers(2, 12)] * 3), spacings, spacings)
def test_any_sphere_has_its_volume_and_projects_exactly(inner, cells, r_spacing, colat_spacing):
    options = {"cells": (*cells[:2], 2 * cells[2]), "r_spacing": r_spacing, "colat_spacing": colat_spacing}
    grid = sc.Grid.shell(inner, 1, **options) if inner else sc.Grid.ball(**options)
    assert grid.volumes.shape == grid.cells
    assert grid.volumes.sum() == pytest.approx(4 * math.pi / 3 * (1 - inner**3), rel=1e-13)
    model = sc.Model(grid, viscosity=0.01)
    model.set(lambda p: (p.y, p.z * p.x, np.cos(p.x)))
    sc.step(model)
    narrowest = grid.centres[0][0] * np.sin(grid.centres[1]).min() * 2 * math.pi / grid.cells[2]
    assert sc.max_divergence(model) * min(narrowest, np.diff(grid.edges[0]).min()) < 1e-12


@pytest.mark.parametrize(("toward", "narrowest"), [("start", [0]), ("end", [-1]), ("both", [0, -1])])
def test_tanh_crowds_the_cells(toward, narrowest):
    widths = np.diff(sc.Grid.shell(1, 2, cells=(400, 2, 2), r_spacing=sc.Tanh(1.5, toward)).edges[0])
    np.testing.assert_allclose(widths[narrowest] / widths.max(), math.cosh(1.5) ** -2, rtol=0.01)


def test_widths_stand_in_proportion():
    widths = np.diff(
        sc.Grid.shell(1, 2, cells=(49, 2, 2), r_spacing=sc.Widths(1 / 450, 1 / 45, 1 / 200)).edges[0]
    )
    np.testing.assert_allclose(widths[[0, 24, -1]] / widths[24], [0.1, 1, 0.225])


def test_nodes_are_the_faces():
    grid = sc.Grid.ball(
        cells=(3, 2, 2), r_spacing=sc.Nodes([0, 0.5, 0.7, 1]), colat_spacing=sc.Nodes([0, 1, 3.1416])
    )
    assert grid.edges[0].tolist() == [0, 0.5, 0.7, 1]
    assert grid.edges[1].tolist() == [0, 1, math.pi]


def test_faces_and_points():
    assert grid_of("ball", 4).faces == ("outer",)
    typed = sc.Grid.sector(r=(1, 2), colat=(0, 3.1416), lon=(0, 6.28318), cells=(2, 4, 4))
    assert typed.faces == ("inner", "outer")
    assert grid_of("cone", 4).faces == ("inner", "outer", "south")
    for domain, lon_faces in (("shell", 6), ("sector", 7)):
        model = sc.Model(grid_of(domain, (4, 5, 6)), viscosity=1)
        for name, shape in {
            "u_r": (5, 5, 6),
            "u_colat": (4, 6, 6),
            "u_lon": (4, 5, lon_faces),
            "p": (4, 5, 6),
        }.items():
            p = model.grid.points(name)
            assert model.field(name).shape == p.z.shape == p.lon.shape == shape
            assert model.field(name).dtype == np.float64
            np.testing.assert_allclose(p.x**2 + p.y**2 + p.z**2, p.r**2)
