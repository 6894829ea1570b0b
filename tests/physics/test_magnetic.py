"""Induction and the Lorentz force, against exact solutions and the budget of energy."""

import math

import numpy as np
import pytest
import sphcore as sc
from magnetic_fields import NAMES, WALLS, field_energy, net_flux, set_noise, tangled, wedge
from scipy.special import spherical_jn
from sphcore._validate import dynamo

GRIDS = {
    "ball": sc.Grid.ball(cells=(7, 9, 12), r_spacing=sc.Tanh(1.0, "end")),
    "shell": sc.Grid.shell(0.35, 1, cells=(6, 8, 10), colat_spacing=sc.Tanh(1.0, "start")),
    "wedge": wedge(0, 3, (6, 8, 5)),
}
# Roots of Bessel functions, for the poloidal and the toroidal mode.
RATES = {
    (0.0, "insulator"): (math.pi**2, 20.19073),
    (0.0, "pseudo-vacuum"): (7.52793, 20.19073),
    (0.0, "conductor"): (20.19073, 7.52793),
    (0.35, "insulator"): (10.04103, 28.15918),
    (0.35, "pseudo-vacuum"): (5.27315, 28.15918),
    (0.35, "conductor"): (28.15918, 5.27315),
}


def noisy(grid, wall, diffusivity, **options):
    magnetic = sc.Magnetic(diffusivity, boundaries=dict.fromkeys(grid.faces, wall))
    return set_noise(sc.Model(grid, viscosity=0.0, magnetic=magnetic, **options))


def advance(model, until, steps):
    for _ in range(steps):
        sc.step(model, until / steps)


def rate_of_change(model, dt=1e-7):
    """Of the field's energy, now."""
    energies = [field_energy(model)]
    for _ in range(2):
        sc.step(model, dt)
        energies.append(field_energy(model))
    return np.dot([-1.5, 2, -0.5], energies) / dt


@pytest.mark.parametrize("wall", WALLS, ids=repr)
@pytest.mark.parametrize("shape", GRIDS)
def test_the_flow_gains_what_the_field_loses_and_no_flux_is_made(shape, wall):
    model = noisy(GRIDS[shape], wall, 0.0, numerics=sc.Numerics(slowing=False))
    work = sc.power(model).lorentz
    assert rate_of_change(model) == pytest.approx(-work, rel=1e-5)
    for _ in range(5):
        sc.step(model)
    assert net_flux(model) < 1e-13


@pytest.mark.parametrize("wall", WALLS, ids=repr)
@pytest.mark.parametrize("shape", GRIDS)
def test_a_field_at_rest_loses_its_ohmic_dissipation(shape, wall):
    model = noisy(GRIDS[shape], wall, 0.003, flow="frozen")
    model.set(velocity=(0, 0, 0))
    assert sc.ohmic_dissipation(model) == pytest.approx(-rate_of_change(model), rel=1e-5)


def test_the_budget_of_the_total_energy_closes_at_second_order():
    def imbalance(n):
        grid, slip = sc.Grid.ball(cells=(n, n, 2 * n)), {"outer": sc.StressFree()}
        model = sc.Model(grid, viscosity=0.05, boundaries=slip, magnetic=sc.Magnetic(0.05))
        model.set(magnetic=tangled)
        start, losses = field_energy(model), [sc.ohmic_dissipation(model)]
        for _ in range(2 * n):
            sc.step(model, 0.1 / n)
            losses.append(sc.ohmic_dissipation(model) + sc.dissipation(model))
        assert sc.kinetic_energy(model) > 0.02 * start
        lost = np.trapezoid(losses, dx=0.1 / n)
        return abs((start - field_energy(model) - sc.kinetic_energy(model)) / lost - 1)

    coarse, fine = imbalance(10), imbalance(20)
    assert fine < 0.003
    assert coarse / fine > 3.5


@pytest.mark.parametrize("part", [0, 1], ids=["poloidal", "toroidal"])
@pytest.mark.parametrize(("inner", "wall"), RATES)
def test_free_decay_converges_at_second_order(inner, wall, part):
    exact, field = dynamo.slowest_mode(inner, wall, part == 0)
    assert exact == pytest.approx(RATES[inner, wall][part], rel=2e-6)
    errors = []
    for n in (10, 20):
        model = dynamo.decaying(inner, wall, field, n)
        advance(model, 0.2 / exact, n // 2)
        errors.append(-dynamo.rate_of(sc.magnetic_energy, model, 1).real / 2 / exact - 1)
    assert abs(errors[1]) < 0.005
    assert errors[0] / errors[1] == pytest.approx(4, abs=0.5)


def test_two_rolls_are_a_dynamo():
    model = dynamo.rolls(2, 100.0, 16)
    sc.run(model, 0.3, progress=False)
    assert dynamo.rate_of(dynamo.sideways_field, model) == pytest.approx(9.337, rel=0.012)


def test_a_spinning_ball_expels_an_imposed_field():
    k = np.sqrt(10j)
    exact = (3 * spherical_jn(1, k) / (k * spherical_jn(0, k)) - 1) / 2

    def error(n):
        magnetic = sc.Magnetic(1.0, imposed=(0, 0, 1))
        model = sc.Model(sc.Grid.ball(cells=(n, n, 2 * n)), viscosity=0.0, flow="frozen", magnetic=magnetic)
        model.set(velocity=lambda p: (0, -10 * p.z, 10 * p.y))
        sc.run(model, 0.9, progress=False)
        g, h = sc.gauss_coefficients(model, 1)
        return abs(g[1, 0] - 1j * h[1, 1] - exact)

    coarse, fine = error(6), error(12)
    assert fine < 0.015 * abs(exact)
    assert coarse / fine > 3.4


def test_turning_conductors_carry_the_field_that_crosses_them():
    def turning(p):
        return 0, -p.z, p.y

    def error(n):
        grid = sc.Grid.shell(0.35, 1, cells=(n, n, 2 * n))
        magnetic = sc.Magnetic(0.1, boundaries=dict.fromkeys(grid.faces, WALLS[2]), imposed=(0, 0, 0.5))
        walls = dict.fromkeys(grid.faces, sc.Velocity(turning))
        model = sc.Model(grid, viscosity=0.1, boundaries=walls, magnetic=magnetic)
        model.set(velocity=turning)
        advance(model, 0.5, 2 * n)
        found = model.probe("magnetic", [0.3, 0, -0.6, 0], [0.4, 0, 0.8, 0.35], [0.5, 0.7, 0, 0])
        return np.abs(found.T - [0, -0.5 * math.sin(0.5), 0.5 * math.cos(0.5) - 0.5]).max()

    coarse, fine = error(8), error(16)
    assert fine < 0.01
    assert coarse / fine > 3


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
def test_the_coupled_step_is_second_order_in_time(scheme):
    def after(steps):
        numerics = sc.Numerics(scheme)
        model = sc.Model(GRIDS["ball"], viscosity=0.0, magnetic=sc.Magnetic(0.05), numerics=numerics)
        model.set(magnetic=tangled)
        advance(model, 0.1, steps)
        return model.field("b_lon")

    coarse, middle, fine = after(10), after(20), after(40)
    assert np.abs(coarse - middle).max() > 3.5 * np.abs(middle - fine).max()


@pytest.mark.parametrize("imposed", [(0, 0, 50), (50, 0, 0)])
@pytest.mark.parametrize("diffusivity", [1e-3, 3.0])
def test_the_automatic_step_keeps_alfven_waves_stable(imposed, diffusivity):
    magnetic, longest = sc.Magnetic(diffusivity, imposed=imposed), sc.Numerics(tolerance=1e3)
    grid = sc.Grid.ball(cells=(10, 10, 20))
    model = set_noise(sc.Model(grid, viscosity=1e-3, magnetic=magnetic, numerics=longest))
    model.set(magnetic=(0, 0, 0))
    start = sc.kinetic_energy(model)
    for _ in range(100):
        sc.step(model)
    assert sc.kinetic_energy(model) + field_energy(model) < start


def test_neither_the_axis_nor_the_centre_limits_the_step():
    def step(n):
        magnetic, numerics = sc.Magnetic(1e-3, imposed=(1, 0, 0)), sc.Numerics(tolerance=math.inf)
        grid = sc.Grid.ball(cells=(n, n, 2 * n))
        return sc.step(sc.Model(grid, viscosity=1e-3, magnetic=magnetic, numerics=numerics))

    assert step(12) / step(24) == pytest.approx(2, rel=0.1)


def test_single_precision_follows_double():
    def run(precision):
        numerics = sc.Numerics(precision=precision)
        grid = sc.Grid.ball(cells=(12, 32, 64))
        model = sc.Model(grid, viscosity=0.01, magnetic=sc.Magnetic(0.01), numerics=numerics)
        model.set(magnetic=tangled)
        advance(model, 0.02, 5)
        return model

    single, double = run("single"), run("double")
    assert net_flux(single) < 1e-5
    for name in (*NAMES, "u_r", "u_lon"):
        np.testing.assert_allclose(
            single.field(name), double.field(name), atol=2e-3 * double.field(name).max()
        )
