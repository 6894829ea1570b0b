"""Rotating frames, and the angular momentum."""

import math

import numpy as np
import pytest
import sphcore as sc
from exact_flows import advance, grid_of, order, tangle, velocity_error
from known_flows import SPIN, position, rotation

HOLD = sc.Numerics(hold_angular_momentum=True)


def free_model(grid, **options):
    return sc.Model(grid, boundaries=dict.fromkeys(grid.faces, sc.StressFree()), **options)


def turned(vector, angle):
    """About z."""
    x, y, z = vector
    return np.array([x * math.cos(angle) - y * math.sin(angle), x * math.sin(angle) + y * math.cos(angle), z])


def test_energy_and_angular_momentum_of_a_rigid_rotation():
    model = free_model(grid_of("ball", 32), viscosity=0)
    model.set(rotation)
    inertia = 8 * math.pi / 15
    np.testing.assert_allclose(sc.angular_momentum(model), inertia * SPIN, rtol=3e-3)
    assert sc.kinetic_energy(model) == pytest.approx(inertia * SPIN @ SPIN / 2, rel=3e-3)


@pytest.mark.parametrize("domain", ["ball", "shell"])
def test_fluid_at_rest_seen_from_a_tumbling_frame(domain):
    """Whatever the frame does, still fluid moves in it as -rotation x position."""

    def spin(t):
        return np.array([math.sin(2 * t), 0.5 * t, 1.0 + math.cos(t)])

    def still(p):
        return -np.cross(spin(p.t), position(p), axisb=0, axisc=0)

    def error(n):
        model = free_model(grid_of(domain, n), viscosity=0.02, rotation=spin)
        model.set(still)
        return velocity_error(advance(model, 1), still)

    assert order([error(10), error(20)]) > 1.8


def test_the_spin_over_mode_turns_against_the_frame():
    model = free_model(grid_of("ball", 20), viscosity=0.01, rotation=(0, 0, 2))
    model.set(lambda p: 1e-3 * rotation(p))
    before = sc.angular_momentum(model)
    np.testing.assert_allclose(sc.angular_momentum(advance(model, 1)), turned(before, -2), atol=2e-5)


@pytest.mark.parametrize("domain", ["lopsided ball", "sector"])
def test_the_coriolis_force_does_no_work(domain):
    model = sc.Model(grid_of(domain, 8), viscosity=0, rotation=SPIN)
    model.set(lambda p: 1e-12 * tangle(1)(p))
    before = sc.kinetic_energy(model)
    for _ in range(100):
        sc.step(model, 1e-3)
    assert sc.kinetic_energy(model) == pytest.approx(before, rel=1e-9, abs=0)


@pytest.mark.parametrize("domain", ["ball", "stretched shell"])
def test_held_angular_momentum_keeps_its_exact_course(domain):
    def drift(numerics):
        model = free_model(grid_of(domain, 10), viscosity=0.01, rotation=(0, 0, 0.5), numerics=numerics)
        model.set(tangle(2))
        exact = turned(sc.angular_momentum(model), -1.5)
        assert sc.max_divergence(advance(model, 3)) < 1e-10
        return np.abs(sc.angular_momentum(model) - exact).max()

    assert drift(HOLD) < 1e-3 * drift(sc.Numerics())


def test_holding_is_refused_where_something_exerts_a_torque():
    with pytest.raises(ValueError, match="not stress-free: inner"):
        sc.Model(grid_of("shell", 4), viscosity=1, boundaries={"outer": sc.StressFree()}, numerics=HOLD)
    with pytest.raises(ValueError, match="west and east"):
        free_model(grid_of("sector", 4), viscosity=1, numerics=HOLD)
    heavy = {"scalars": {"T": sc.Scalar(1, buoyancy=1)}, "gravity": (0, 0, -1)}
    with pytest.raises(ValueError, match="gravity"):
        free_model(grid_of("ball", 4), viscosity=1, numerics=HOLD, **heavy)
