"""The wide stencil: faster convergence of waves, with the narrow one's conservation and stability."""

import math

import numpy as np
import pytest
import sphcore as sc
from exact_flows import (
    COMPONENTS,
    DOMAINS,
    abc_model,
    advance,
    component,
    decaying_abc,
    grid_of,
    order,
    points_now,
    scalar_error,
    tangle,
    total,
    velocity_error,
)
from known_flows import beltrami, position

WIDE = sc.Numerics(advection="wide")
WINDOW = sc.Grid.sector(
    r=(1, 2), colat=(1, math.pi - 1), lon=(0, 1), cells=(6, 18, 10), periodic=("colat", "lon")
)


def free_model(grid, numerics=WIDE, **options):
    walls = dict.fromkeys(grid.faces, sc.StressFree())
    return sc.Model(grid, **{"viscosity": 0} | options, boundaries=walls, numerics=numerics)


def turned(cells, axis, advection):
    """The error of a wave that a rigid rotation has carried through half a radian."""

    def wave(p):
        x, y = (p.x, p.y) if axis == "z" else (p.y, p.z)
        return (((x + 1j * y) * np.exp(-1j * p.t)) ** 6).real

    numerics = sc.Numerics(advection=advection, max_dt=0.005)
    model = free_model(sc.Grid.shell(1, 1.01, cells=cells), numerics, scalars={"c": sc.Scalar(0)})
    model.set(lambda p: (-p.y, p.x, 0) if axis == "z" else (0, -p.z, p.y), c=wave)
    return scalar_error(advance(model, 0.5), "c", wave)


def test_a_wave_in_longitude_converges_at_nearly_fourth_order():
    errors = [turned((2, 16, n), "z", "wide") for n in (32, 64)]
    assert order(errors) > 3.6
    assert errors[1] < turned((2, 16, 64), "z", "narrow") / 10


def test_a_wave_that_crosses_the_poles_is_more_accurate_too():
    errors = [turned((2, n, 2 * n), "x", "wide") for n in (32, 64)]
    assert order(errors) > 1.8
    assert errors[0] < turned((2, 32, 64), "x", "narrow") / 2


def test_a_stream_carries_each_component_of_a_weak_abc_flow_more_accurately():
    def flow(p):
        stream = np.array([0.0, 1.0, 1.0])[:, None, None, None]
        return stream + 0.01 * beltrami(12 * (position(p) - stream * p.t))

    def errors(advection):
        grid = sc.Grid.sector(r=(20, 20.4), colat=(1.52, 1.62), lon=(-0.05, 0.05), cells=(16, 40, 40))
        walls = dict.fromkeys(grid.faces, sc.Velocity(flow))
        model = sc.Model(grid, viscosity=0, boundaries=walls, numerics=sc.Numerics(advection=advection))
        model.set(flow)
        advance(model, 0.2)
        points = {name: points_now(model, name) for name in COMPONENTS}
        misses = [model.field(name) - component(flow(p), p, name) for name, p in points.items()]
        return np.array([miss[:, 12:-12, 12:-12].std() for miss in misses])

    assert (errors("wide") < errors("narrow") / 2).all()


@pytest.mark.parametrize("domain", DOMAINS)
def test_abc_flow_stays_second_order(domain):
    models = [advance(abc_model(grid_of(domain, n), advection="wide"), 0.2) for n in (12, 24)]
    assert order([velocity_error(model, decaying_abc(0.1)) for model in models]) > 1.8


@pytest.mark.parametrize("grid", [*(grid_of(domain, (8, 18, 20)) for domain in DOMAINS), WINDOW])
def test_scalars_keep_their_total_and_uniform_ones_stay_uniform(grid):
    model = free_model(grid, viscosity=1e-3, scalars={"c": sc.Scalar(0), "uniform": sc.Scalar(0)})
    model.set(tangle(3), c=lambda p: 1 + np.sin(4 * p.x + p.z), uniform=300.0)
    before = total(model, "c")
    advance(model, 1)
    assert total(model, "c") == pytest.approx(before, rel=1e-13)
    np.testing.assert_allclose(model.field("uniform"), 300, rtol=1e-12)


@pytest.mark.parametrize("grid", [grid_of("sector", (6, 18, 14)), WINDOW])
def test_noise_loses_energy_and_variance_without_any_diffusion(grid):
    """With steps this short, the narrow stencil keeps both to 1e-6."""
    rng = np.random.default_rng(1)
    model = free_model(grid, scalars={"c": sc.Scalar(0)})
    model.set(tangle(2, k=20), c=rng.normal(size=grid.cells))

    def squares():
        return np.array([sc.kinetic_energy(model), (model.field("c") ** 2 * grid.volumes).sum()])

    for _ in range(20):
        before = squares()
        sc.step(model, 1e-3)
        assert (squares() / before < 1 - 1e-5).all()
        assert (squares() / before > 0.99).all()


@pytest.mark.parametrize(
    ("domain", "cells"),
    [*((domain, (8, 10, 20)) for domain in DOMAINS), ("ball", (5, 20, 12)), ("shell", (4, 6, 48))],
)
def test_tangled_flow_decays_at_the_automatic_step(domain, cells):
    model = free_model(grid_of(domain, cells), viscosity=1e-3)
    model.set(tangle(3))
    history = [sc.kinetic_energy(model)]
    while model.time < 50:
        sc.step(model)
        history.append(sc.kinetic_energy(model))
    assert (history / np.minimum.accumulate(history)).max() < 1.005
    assert history[-1] < 0.5 * history[0]


@pytest.mark.parametrize("flow", [lambda p: (0, -p.z, p.y), lambda p: (-p.y, p.x, 0)])
def test_a_uniform_stream_is_stable_at_the_automatic_step(flow):
    grid = sc.Grid.shell(1, 1.5, cells=(4, 24, 48))
    model = free_model(grid, scalars={"c": sc.Scalar(0)})
    model.set(flow, c=np.random.default_rng(0).normal(size=grid.cells))
    before = (model.field("c") ** 2 * grid.volumes).sum()
    advance(model, 5)
    assert (model.field("c") ** 2 * grid.volumes).sum() < before


def test_an_unknown_stencil_is_refused():
    with pytest.raises(ValueError, match="did you mean 'wide'"):
        sc.Numerics(advection="wider")
