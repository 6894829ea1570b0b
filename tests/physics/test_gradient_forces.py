"""A force that is a gradient changes the pressure alone, and the pressure belongs to the model's time."""

import math

import numpy as np
import pytest
import sphcore as sc
from exact_flows import (
    COMPONENTS,
    PI,
    abc_model,
    advance,
    decaying_abc,
    grid_of,
    largest_speed,
    order,
    points_now,
    scalar_error,
    tangle,
)
from known_flows import position

MOON = np.array([1.6, 0.4, 0.9])[:, None, None, None]


def toward_the_moon(p):
    apart = MOON - position(p)
    return apart / (apart**2).sum(axis=0) ** 1.5


# Each with its potential: gravity is the gradient of it.
GRAVITIES = {
    "tilted": ((0.6, 0.3, -0.7), lambda p: 0.6 * p.x + 0.3 * p.y - 0.7 * p.z),
    "cylindrical": (lambda p: (p.x, p.y, 0), lambda p: (p.x**2 + p.y**2) / 2),
    "moon": (toward_the_moon, lambda p: ((MOON - position(p)) ** 2).sum(axis=0) ** -0.5),
    "central": (lambda p: sc.spherical(-p.r, 0, 0), lambda p: -(p.r**2) / 2),
    "shaken": (
        lambda p: (np.sin(3 * p.t), 0, -1),
        lambda p: np.sin(3 * p.t) * p.x - p.z,
    ),
}


def warmed(domain, gravity, offset, cells=(6, 8, 12), **options):
    grid = grid_of(domain, cells)
    heat = sc.Scalar(0.03, buoyancy=2, boundaries={"outer": sc.Value(lambda p: offset + p.x)}, source=0.3)
    model = sc.Model(grid, viscosity=0.02, scalars={"T": heat}, gravity=gravity, **options)
    model.set(T=lambda p: offset + p.x * p.y + p.z)
    return advance(model, 0.5)


@pytest.mark.parametrize("gravity", GRAVITIES)
@pytest.mark.parametrize("domain", ["lopsided ball", "sector"])
def test_an_offset_changes_the_pressure_alone(domain, gravity):
    field, potential = GRAVITIES[gravity]
    rotation = (0.2, 0, 1) if domain == "sector" else None
    plain, kelvin = (warmed(domain, field, offset, rotation=rotation) for offset in (0, 300))
    assert largest_speed(plain) > 0.01
    assert plain.steps == kelvin.steps
    for name in COMPONENTS:
        np.testing.assert_allclose(kelvin.field(name), plain.field(name), rtol=0, atol=1e-9)
    extra = kelvin.field("p") - plain.field("p") + 600 * potential(points_now(plain, "p"))
    assert np.ptp(extra) < 600 * 1e-2


def test_an_offset_does_push_under_a_gravity_without_a_potential():
    def spun(gravity, grid):
        model = sc.Model(grid, viscosity=0, scalars={"T": sc.Scalar(0, buoyancy=2)}, gravity=gravity)
        model.set(T=3)
        sc.step(model, 1e-3)
        return model.field("u_lon") / 1e-3, grid.points("u_lon")

    rate, p = spun(lambda p: (-p.y, p.x, 0), grid_of("shell", 8))
    np.testing.assert_allclose(rate, -6 * p.r * np.sin(p.colat), rtol=1e-4)
    # This one has no curl, but its work round the axis is not zero.
    band = sc.Grid.sector(r=(1, 2), colat=(1, 2), lon=(0, 2 * PI), cells=(6, 6, 8))
    rate, p = spun(lambda p: sc.spherical(0, 0, 1 / np.hypot(p.x, p.y)), band)
    np.testing.assert_allclose(rate, -6 / np.hypot(p.x, p.y), rtol=1e-4)


@pytest.mark.parametrize("gravity", GRAVITIES)
@pytest.mark.parametrize("domain", ["ball", "sector"])
def test_a_forcing_that_is_a_gradient_moves_nothing(domain, gravity):
    field, potential = GRAVITIES[gravity]
    model = advance(sc.Model(grid_of(domain, 10), viscosity=0.02, forcing=field), 1.0)
    assert largest_speed(model) < 1e-13
    assert scalar_error(model, "p", potential) < 1e-5


def test_a_weak_stirring_survives_beside_a_strong_gradient():
    def stirred(weight):
        model = sc.Model(
            grid_of("shell", 10), viscosity=0.02, forcing=lambda p: (-1e-3 * p.y, 1e-3 * p.x, -weight)
        )
        return sc.kinetic_energy(advance(model, 0.5))

    assert stirred(9.81) == pytest.approx(stirred(0), rel=1e-3)


def test_a_stratified_fluid_rests_under_tilted_gravity():
    heat = sc.Scalar(0, buoyancy=1)
    model = sc.Model(
        grid_of("stretched shell", 8), viscosity=0.01, scalars={"T": heat}, gravity=(0, -0.6, -0.8)
    )
    model.set(T=lambda p: 290 + 0.6 * p.y + 0.8 * p.z)
    assert largest_speed(advance(model, 5)) < 1e-7


def test_gravity_as_arrays_is_the_same_gravity():
    grid = grid_of("shell", (6, 8, 12))
    arrays = sc.spherical(-np.cos(grid.points("u_r").colat), np.sin(grid.points("u_colat").colat), 0)
    given, computed = (warmed("shell", gravity, 300) for gravity in (arrays, (0, 0, -1)))
    np.testing.assert_allclose(given.field("u_r"), computed.field("u_r"), atol=1e-5)


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
@pytest.mark.parametrize("outlet", [None, sc.Open(), sc.Outflow()])
def test_the_pressure_is_of_second_order_in_time(scheme, outlet):
    def pressure(steps):
        inlet = sc.Velocity(lambda p: sc.spherical(0, 0, (1 + np.sin(3 * p.t)) * np.sin(PI * (p.r - 1))))
        duct = sc.Grid.sector(r=(1, 2), colat=(1.2, 1.9), lon=(0, 1.5), cells=(6, 4, 8))
        model = sc.Model(
            duct,
            viscosity=0.05,
            boundaries={"west": inlet, "east": outlet} if outlet else None,
            forcing=lambda p: np.cos(4 * p.t) * tangle(1)(p),
            rotation=lambda t: (0, 0, math.sin(2 * t)),
            numerics=sc.Numerics(scheme=scheme),
        )
        for _ in range(steps):
            sc.step(model, 0.5 / steps)
        return model.field("p")

    coarse, middle, fine = map(pressure, (16, 32, 64))
    # Data that are carried out through a face are of first order.
    assert order([np.std(coarse - middle), np.std(middle - fine)]) > (0.9 if outlet else 1.8)


def test_the_pressure_of_a_decaying_flow_does_not_lag():
    def error(cells):
        model = abc_model(grid_of("shell", cells), viscosity=0.5)
        for _ in range(cells):
            sc.step(model, 0.4 / cells)
        return scalar_error(model, "p", lambda p: -(decaying_abc(0.5)(p) ** 2).sum(axis=0) / 2)

    assert order([error(8), error(16)]) > 1.6


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
def test_reading_the_pressure_changes_no_later_step(scheme):
    watched, left = (abc_model(grid_of("sector", 6), scheme=scheme) for _ in range(2))
    for _ in range(6):
        watched.field("p")
        assert sc.step(watched) == sc.step(left)
    np.testing.assert_array_equal(watched.field("u_r"), left.field("u_r"))


def test_a_function_may_read_the_pressure_of_its_own_model():
    models = []

    def lid(p):
        return sc.spherical(0, 0, np.tanh(p.t) + sum(model.probe("p", 0.7, 0, 0) for model in models))

    models.append(sc.Model(grid_of("shell", 4), viscosity=0.1, boundaries={"outer": sc.Velocity(lid)}))
    assert np.ptp(advance(models[0], 1).field("p")) > 0.01


def test_likely_mistakes_are_warned_of():
    heat = {"T": sc.Scalar(1, buoyancy=1)}
    wedge = sc.Grid.sector(r=(1, 2), colat=(0, PI), lon=(0, PI / 2), cells=(4, 4, 4), periodic="lon")
    with pytest.warns(UserWarning, match="no gravity"):
        sc.Model(wedge, viscosity=1, scalars=heat)
    with pytest.warns(UserWarning, match="gravity differs between the two sides"):
        sc.Model(wedge, viscosity=1, scalars=heat, gravity=(1, 0, 0))
    late = sc.Model(wedge, viscosity=1, forcing=lambda p: (0, p.t * p.x, 0))
    with pytest.warns(UserWarning, match="forcing differs between the two sides"):
        sc.step(late)
    model = sc.Model(wedge, viscosity=1, scalars=heat, gravity=(0, 0, -1), boundaries={"outer": sc.Open()})
    with pytest.warns(UserWarning, match="beyond an Open face"):
        model.set(T=lambda p: 293 + p.z)


def test_single_precision_warns_of_a_scalar_far_from_zero():
    numerics, heat = sc.Numerics(precision="single"), {"T": sc.Scalar(1)}
    model = sc.Model(grid_of("shell", 4), viscosity=1, scalars=heat, numerics=numerics)
    with pytest.warns(UserWarning, match="single precision loses"):
        model.set(T=lambda p: 293.15 + 0.01 * p.x)
