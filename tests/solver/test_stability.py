"""Conservation, stability at the automatic step, and what the slowing gains."""

import math

import numpy as np
import pytest
import sphcore as sc
from exact_flows import (
    DOMAINS,
    abc_model,
    advance,
    decaying_abc,
    grid_of,
    largest_speed,
    tangle,
    total,
    velocity_error,
)

GRIDS = [
    *((domain, (8, 10, 20)) for domain in DOMAINS),
    ("ball", (20, 6, 12)),
    ("ball", (5, 20, 12)),
    ("ball", (6, 6, 48)),
    ("shell", (4, 24, 8)),
    ("shell", (4, 6, 48)),
]


def tangled_model(grid, wall, cell_reynolds, **options):
    """Its largest speed is about 1."""
    spacing = max(np.diff(edges).max() for edges in grid.edges[:2])
    walls = dict.fromkeys(grid.faces, wall)
    model = sc.Model(grid, viscosity=spacing / cell_reynolds, boundaries=walls, **options)
    model.set(tangle(3))
    scale = largest_speed(model)
    model.set(lambda p: tangle(3)(p) / scale)
    return model


def energies(model, until):
    history = [sc.kinetic_energy(model)]
    while model.time < until:
        sc.step(model)
        history.append(sc.kinetic_energy(model))
    return np.array(history)


@pytest.mark.parametrize(("domain", "cells"), GRIDS)
def test_tangled_flow_loses_energy_for_fifty_turnovers(domain, cells):
    """A turnover is the radius over the first root mean square speed."""
    model = tangled_model(grid_of(domain, cells), sc.StressFree(), 300)
    speed = math.sqrt(2 * sc.kinetic_energy(model) / model.grid.volumes.sum())
    history = energies(model, 50 / speed)
    assert (history / np.minimum.accumulate(history)).max() < 1.005
    assert history[-1] < 0.5 * history[0]


@pytest.mark.parametrize("domain", ["ball", "shell"])
def test_ab2_is_stable_at_its_own_cfl_number(domain):
    history = energies(tangled_model(grid_of(domain, 8), sc.NoSlip(), 300, numerics=sc.Numerics("ab2")), 30)
    assert (np.diff(history) < 0).all()


@pytest.mark.parametrize("cell_reynolds", [0.1, 300])
@pytest.mark.parametrize("domain", ["ball", "sector"])
def test_open_faces_bring_in_no_energy(domain, cell_reynolds):
    history = energies(
        tangled_model(grid_of(domain, 10), sc.Open(), cell_reynolds), min(20, 5 * cell_reynolds)
    )
    assert history[1:].max() < history[0]
    assert history[-1] < 0.5 * history[0]


@pytest.mark.parametrize("longitudes", [8, 24, 48])
def test_flow_straight_across_a_pole_is_stable(longitudes):
    """Rigid rotation about x carries noise over the poles, where the step is far above the unslowed limit."""
    grid = sc.Grid.shell(1, 1.5, cells=(4, 24, longitudes))
    walls = dict.fromkeys(grid.faces, sc.StressFree())
    model = sc.Model(grid, viscosity=0, boundaries=walls, scalars={"c": sc.Scalar(0)})
    model.set(lambda p: (0, -p.z, p.y), c=np.random.default_rng(0).normal(size=grid.cells))
    before = (model.field("c") ** 2 * grid.volumes).sum()
    advance(model, 5)
    assert (model.field("c") ** 2 * grid.volumes).sum() < before


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
@pytest.mark.parametrize("domain", ["ball", "shell", "hemisphere"])
@pytest.mark.parametrize("stiffness", [1, 30])
def test_diffusion_is_stable_at_long_steps(domain, stiffness, scheme):
    grid = grid_of(domain, 12)
    model = sc.Model(grid, viscosity=1.0, numerics=sc.Numerics(scheme))
    model.set(lambda p: 1e-6 * tangle(2, k=8)(p))
    before = sc.kinetic_energy(model)
    for _ in range(300):
        sc.step(model, stiffness * np.diff(grid.edges[0]).min() ** 2)
    assert sc.kinetic_energy(model) < 0.03 * before


@pytest.mark.parametrize("domain", DOMAINS)
def test_scalars_keep_their_total_and_uniform_ones_stay_uniform(domain):
    scalars = {"c": sc.Scalar(1e-3), "uniform": sc.Scalar(1e-2), "huge": sc.Scalar(1e-3)}
    model = tangled_model(grid_of(domain, 12), sc.NoSlip(), 50, scalars=scalars)
    model.set(c=lambda p: 1 + np.sin(4 * p.x + p.z), uniform=300.0, huge=lambda p: 1e20 * p.y)
    before = total(model, "c")
    advance(model, 2)
    assert total(model, "c") == pytest.approx(before, rel=1e-13)
    np.testing.assert_allclose(model.field("uniform"), 300, rtol=1e-12)


def test_steps_double_with_the_resolution_of_a_ball():
    steps = [advance(abc_model(grid_of("ball", n), viscosity=0.01), 0.5).steps for n in (12, 24)]
    assert steps[1] <= 2.3 * steps[0]


def test_fast_flow_through_the_centre_stays_accurate():
    model = advance(abc_model(grid_of("ball", 24), viscosity=0.01), 1.0)
    assert velocity_error(model, decaying_abc(0.01)) < 0.02


def test_the_step_respects_buoyancy_rotation_and_walls_of_a_fluid_at_rest():
    grid, stable = grid_of("shell", 8), sc.Numerics(tolerance=math.inf)
    heat = {"T": sc.Scalar(1e-9, buoyancy=100)}
    stratified = sc.Model(grid, viscosity=1e-9, scalars=heat, gravity=(0, 0, -1), numerics=stable)
    stratified.set(T=lambda p: p.z)
    assert 0.03 < sc.step(stratified) < math.sqrt(3) / 10
    assert (
        0.003
        < sc.step(sc.Model(grid, viscosity=1e-9, rotation=(0, 0, 50), numerics=stable))
        < math.sqrt(3) / 100
    )
    for strength in (lambda t: 1, lambda t: min(t, 1)):
        wall = sc.Velocity(lambda p, s=strength: sc.spherical(0, 0, 10 * s(p.t) * np.sin(p.colat)))
        assert 0.01 < sc.step(sc.Model(grid, viscosity=1e-9, boundaries={"outer": wall})) < 0.1
    assert sc.step(sc.Model(grid, viscosity=1e-9, numerics=sc.Numerics(max_dt=0.25))) == 0.25


@pytest.mark.parametrize("too_long", [{"dt": 5.0}, {}])
def test_a_blow_up_says_where_and_when_and_set_recovers(too_long):
    model = tangled_model(grid_of("ball", 8), sc.NoSlip(), 1e4, numerics=sc.Numerics(cfl=20))

    def go():
        for _ in range(5000):
            sc.step(model, **too_long)

    with pytest.raises(sc.InstabilityError, match=r"at t = .*, step \d+: u_\w+ is .* at r = "):
        go()
    with pytest.raises(sc.InstabilityError):
        go()
    model.set(tangle(1))
    sc.step(model, 1e-3)
    assert sc.max_divergence(model) < 1e-9


@pytest.mark.parametrize(
    ("options", "mean"),
    [
        ({"source": lambda p: np.cos(p.t)}, math.sin(20)),
        ({"boundaries": {"outer": sc.Flux(lambda p: np.cos(p.t) / 3)}}, math.sin(20)),
        ({"source": lambda p: 1.0 * (5 < p.t < 8)}, 3),
    ],
)
def test_the_step_follows_the_inputs_of_a_fluid_at_rest(options, mean):
    model = sc.Model(grid_of("ball", 6), viscosity=1e-3, scalars={"c": sc.Scalar(1e-3, **options)})
    assert total(advance(model, 20), "c") / (4 * math.pi / 3) == pytest.approx(mean, abs=0.02)
    assert model.steps < 150


@pytest.mark.parametrize("warming", [math.tanh, lambda t: t / 5, lambda t: t > 2])
def test_a_wall_that_warms_up_sets_the_step(warming):
    def energy(max_dt):
        heat = sc.Scalar(1e-3, buoyancy=1, boundaries={"outer": sc.Value(lambda p: p.x * warming(p.t))})
        options = {"scalars": {"T": heat}, "gravity": (0, 0, -1), "numerics": sc.Numerics(max_dt=max_dt)}
        return sc.kinetic_energy(advance(sc.Model(grid_of("ball", 8), viscosity=1e-3, **options), 5))

    assert energy(None) == pytest.approx(energy(0.02), rel=0.03)
