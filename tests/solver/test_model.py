"""Setting, reading and probing fields; and that models keep to themselves."""

import copy
import gc
import sys
from pathlib import Path

import numpy as np
import pytest
import sphcore as sc
from exact_flows import (
    COMPONENTS,
    DOMAINS,
    PI,
    abc_model,
    assert_same_fields,
    decaying_abc,
    grid_of,
    order,
    tangle,
)
from known_flows import position

SHELL = grid_of("shell", 4)


def heated(grid=SHELL, **options):
    return sc.Model(grid, **{"viscosity": 0.1, "scalars": {"T": sc.Scalar(0.1)}} | options)


@pytest.mark.parametrize("domain", DOMAINS)
def test_probes_are_second_order_everywhere(domain):
    """Random points, with a share of them on the faces, the axis and the centre."""
    rng = np.random.default_rng(0)
    shares = np.clip(rng.uniform(-0.1, 1.1, (3, 600)), 0, 1)
    shares = shares[:, ((shares > 0.05) & (shares < 0.95)).sum(axis=0) >= (2 if "ball" not in domain else 0)]
    p = sc.Points(
        *(edges[0] + np.ptp(edges) * s for edges, s in zip(grid_of(domain, 4).edges, shares, strict=True))
    )

    def errors(n):
        model, exact = abc_model(grid_of(domain, n)), decaying_abc(0.1)(p)
        velocity = model.probe("velocity", p.x, p.y, p.z)
        assert velocity.shape == exact.shape
        return np.abs(velocity - exact).max()

    assert order([errors(12), errors(24)]) > 1.5  # the largest error, which is at the centre


def test_a_probe_of_a_scalar_is_smooth_across_axis_and_centre():
    model = heated(grid_of("ball", 24))
    model.set(T=lambda p: 1 + p.x - 2 * p.y + 3 * p.z)
    x, y, z = np.random.default_rng(1).normal(scale=0.02, size=(3, 200))
    for height in (0, 0.5, -0.8):
        np.testing.assert_allclose(
            model.probe("T", x, y, z + height), 1 + x - 2 * y + 3 * (z + height), atol=6e-3
        )
    assert model.probe("T", 0, 0, 0) == pytest.approx(1, abs=1e-12)
    p = model.grid.points("T")
    np.testing.assert_allclose(model.probe("T", *position(p)), model.field("T"), atol=1e-12)


@pytest.mark.parametrize("domain", ["ball", "sector"])
def test_fields_can_be_set_from_arrays_and_are_copies(domain):
    first, second = heated(grid_of(domain, 6)), heated(grid_of(domain, 6))
    first.set(tangle(1), T=lambda p: p.x)
    second.set(sc.spherical(*(first.field(name) for name in COMPONENTS)), T=first.field("T"))
    second.field("T")[...] = 7
    assert_same_fields(first, second, 1e-11)


def test_a_failed_set_changes_nothing():
    first, second = heated(), heated()
    for model in (first, second):
        model.set(tangle(1), T=1.0)
    with pytest.raises(ValueError, match="T is not finite at r = "):
        first.set(tangle(2), T=lambda p: np.where(p.z > 0, np.nan, 0))
    assert sc.step(first) == sc.step(second)
    assert_same_fields(first, second, 0)


def test_steady_functions_are_not_called_while_stepping_nor_at_singular_points():
    calls = []

    def pull(p):
        calls.append(1)
        return sc.spherical(-1 / p.r**2, 1e-3 / np.sin(p.colat), 0)

    model = heated(grid_of("ball", 4), gravity=pull, forcing=pull)
    calls.clear()
    sc.step(model)
    assert not calls


def test_two_models_stepped_in_turn_do_not_disturb_each_other():
    alone, first, second = (
        abc_model(grid_of("ball", 8)),
        abc_model(grid_of("ball", 8)),
        abc_model(grid_of("sector", 6)),
    )
    for _ in range(5):
        sc.step(alone)
    for _ in range(5):
        sc.step(first)
        sc.step(second)
    assert_same_fields(alone, first, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_deleted_model_frees_its_memory():
    def resident_after_a_model():
        sc.step(sc.Model(grid_of("ball", (8, 96, 128)), viscosity=0.1))
        return 4096 * int(Path("/proc/self/statm").read_text().split()[1])

    gc.disable()
    try:
        sizes = [resident_after_a_model() for _ in range(10)]
    finally:
        gc.enable()
    assert sizes[-1] - sizes[3] < 8e6


@pytest.mark.parametrize(("length", "speed"), [(6.4e6, 1e-9), (1e11, 1e-9), (1e-6, 1e3)])
def test_the_units_do_not_matter(length, speed):
    def scaled(length, speed):
        model = sc.Model(sc.Grid.ball(length, cells=(6, 6, 12)), viscosity=0.01 * length * speed)
        model.set(lambda p: speed * tangle(1)(sc.Points(p.r / length, p.colat, p.lon)))
        first = model.field("p") / speed**2
        sc.step(model)
        return first, model.field("u_lon") / speed, model.time * speed / length

    for found, expected in zip(scaled(length, speed), scaled(1.0, 1.0), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-10)


def sector(**changes):
    return sc.Grid.sector(**{"r": (1, 2), "colat": (1, 2), "lon": (0, 1), "cells": (4, 4, 4)} | changes)


MISTAKES = [
    ("cells", lambda: sc.Grid.ball(cells=(4, 4))),
    ("cells", lambda: sc.Grid.ball(cells=(4, 4.0, 8))),
    ("cells", lambda: sc.Grid.ball(cells=(0, 4, 8))),
    ("cells", lambda: sc.Grid.ball(cells=(10**12, 4, 8))),
    ("even number of longitudes", lambda: sc.Grid.ball(cells=(4, 4, 7))),
    ("memory", lambda: heated(sc.Grid.ball(cells=(16000, 16000, 16000)))),
    ("radius", lambda: sc.Grid.ball(-1, cells=(4, 4, 8))),
    ("inner", lambda: sc.Grid.shell(2, 1, cells=(4, 4, 8))),
    ("colat", lambda: sector(colat=(0, 90))),
    ("lon", lambda: sector(lon=(0, 7))),
    ("periodic", lambda: sector(periodic=("r",))),
    ("periodic", lambda: sc.Grid(SHELL.edges, ("r", "lon"))),
    ("evenly spaced", lambda: sc.Grid((*SHELL.edges[:2], [0, 1, 3]), ())),
    ("r_spacing", lambda: sector(r_spacing=1.5)),
    ("r_spacing", lambda: sector(r_spacing=sc.Tanh(50))),
    ("r_spacing", lambda: sector(r_spacing=sc.Nodes([1, 1.5, 2]))),
    ("strength", lambda: sc.Tanh(float("nan"))),
    ("toward", lambda: sc.Tanh(1, "middle")),
    ("middle", lambda: sc.Widths(1, 0, 1)),
    ("must rise", lambda: sc.Nodes([0, 2, 1])),
    ("grid", lambda: heated(None)),
    ("viscosity", lambda: heated(viscosity=-1)),
    ("viscosity", lambda: heated(viscosity="1")),
    ("diffusivity", lambda: sc.Scalar(float("inf"))),
    ("did you mean 'outer'", lambda: heated(boundaries={"outter": sc.NoSlip()})),
    ("write NoSlip", lambda: heated(boundaries={"outer": sc.NoSlip})),
    ("Value, Flux", lambda: sc.Scalar(1, boundaries={"outer": sc.NoSlip()})),
    ("'north'.* pole", lambda: heated(boundaries={"north": sc.NoSlip()})),
    ("'inner'.* centre", lambda: heated(grid_of("ball", 4), boundaries={"inner": sc.NoSlip()})),
    ("'west'.* periodic", lambda: heated(scalars={"T": sc.Scalar(1, boundaries={"west": sc.Value(0)})})),
    ("Flux of T", lambda: heated(scalars={"T": sc.Scalar(0, boundaries={"inner": sc.Flux(1)})})),
    ("symmetric about the equator", lambda: heated(sector(periodic=("colat",)))),
    ("symmetric about the equator", lambda: heated(sector(colat=(0, PI), periodic=("colat",)))),
    ("rotation", lambda: heated(sector(periodic=("lon",)), rotation=(1, 0, 0))),
    ("rotation", lambda: heated(rotation=1.0)),
    ("rotation", lambda: heated(rotation=lambda t: (0, 0))),
    ("scalars", lambda: heated(scalars={"p": sc.Scalar(1)})),
    ("gravity", lambda: heated(gravity=9.81)),
    ("gravity", lambda: heated(gravity=lambda p: p.r)),
    ("gravity", lambda: heated(gravity=lambda q: None)),
    ("gravity", lambda: heated(gravity=lambda x, y, z: (0, 0, 1))),
    ("forcing", lambda: heated(forcing=lambda p: (0, 0, 1j * p.x))),
    ("scheme", lambda: sc.Numerics("euler")),
    ("cfl", lambda: sc.Numerics(cfl=0)),
    ("slowing", lambda: sc.Numerics(slowing="no")),
    ("did you mean 'T'", lambda: heated().set(t=1)),
    ("T has shape", lambda: heated().set(T=np.zeros((3, 3, 3)))),
    ("velocity", lambda: heated().set((1, 2))),
    ("field", lambda: heated().field("u_theta")),
    ("outside the domain", lambda: heated().probe("T", 0, 0, 0)),
    ("y must be finite", lambda: heated().probe("T", 0.5, np.nan, 0)),
    ("dt", lambda: sc.step(heated(), -1)),
    ("model", lambda: sc.step(SHELL)),
    ("nusselt needs", lambda: sc.nusselt(heated())),
    ("model.save", lambda: copy.deepcopy(heated())),
    ("model.save", lambda: copy.copy(heated())),
    ("one number at each point", lambda: heated(grid_of("shell", (3, 4, 4)), gravity=lambda p: -p.r)),
    ("scalars", lambda: heated(scalars={"history": sc.Scalar(1)})),
]


@pytest.mark.parametrize(("named", "mistake"), MISTAKES)
def test_a_mistake_is_named(named, mistake):
    with pytest.raises((ValueError, TypeError), match=named):
        mistake()
