"""Single precision follows double, keeps what double keeps, and leaves the user's arithmetic alone."""

import numpy as np
import pytest
import sphcore as sc
from exact_flows import COMPONENTS, grid_of, tangle

EPSILON = float(np.finfo(np.float32).eps)


def convecting(grid, precision, offset=0.0, **options):
    scalars = {
        "T": sc.Scalar(0.01, buoyancy=1.0, boundaries={"outer": sc.Value(offset)}),
        "dye": sc.Scalar(1e-3),
        "even": sc.Scalar(0.01),
    }
    numerics = sc.Numerics(advection="wide", precision=precision)
    gravity = sc.spherical(lambda p: -p.r, 0, 0)
    model = sc.Model(grid, viscosity=0.01, scalars=scalars, gravity=gravity, numerics=numerics, **options)
    model.set(tangle(1), T=lambda p: offset + p.x * p.z, dye=lambda p: 1 + p.z, even=300.125)
    return model


@pytest.mark.parametrize(
    ("domain", "cells", "walls"),
    [
        ("ball", (12, 20, 22), {}),
        ("ball", (40, 64, 6), {}),
        ("stretched shell", (5, 70, 40), {"inner": sc.StressFree()}),
        ("sector", (9, 21, 19), {"north": sc.Open()}),
    ],
)
def test_single_follows_double(domain, cells, walls):
    double, single = (
        convecting(grid_of(domain, cells), precision, boundaries=walls, rotation=(0, 0, 1))
        for precision in ("double", "single")
    )
    for model in (double, single):
        for _ in range(5):
            sc.step(model, 2e-3)
    for name in (*COMPONENTS, "T", "dye"):
        assert single.field(name).dtype == np.float64
        assert 0 < np.abs(single.field(name) - double.field(name)).max() < 300 * EPSILON


def test_a_long_run_does_not_drift():
    grid = sc.Grid.shell(1, 2, cells=(6, 12, 24), r_spacing=sc.Tanh(1.2))
    model = convecting(grid, "single", forcing=tangle(3))
    total = np.average(model.field("dye"), weights=grid.volumes)
    for _ in range(1500):
        sc.step(model)
    assert abs(np.average(model.field("dye"), weights=grid.volumes) - total) < 100 * EPSILON
    assert np.abs(model.field("even") - 300.125).max() < 300 * 1500**0.5 * EPSILON  # a random walk
    narrowest = np.sin(grid.centres[1][0]) * np.diff(grid.edges[2])[0]
    speed = max(np.abs(model.field(name)).max() for name in COMPONENTS)
    assert speed > 0.1
    assert sc.max_divergence(model) < 4 * EPSILON * speed / narrowest


def test_subnormal_numbers_survive_a_step():
    sc.step(convecting(grid_of("ball", (4, 4, 8)), "single"))
    assert (np.full(8, 1e-30, np.float32) * np.float32(1e-10)).min() > 0
