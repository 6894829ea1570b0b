"""Forcing, sources and coefficients that read the fields; what they refuse; and frozen flow."""

import numpy as np
import pytest
import sphcore as sc
from manufactured import COMPONENTS, advance, of_points, scalar, unit_vectors, velocity

SHELL = sc.Grid.shell(0.5, 1, cells=(4, 4, 8))
FREE = dict.fromkeys(SHELL.faces, sc.StressFree())


def still(**scalars):
    return sc.Model(SHELL, flow="frozen", viscosity=0, scalars=scalars)


def test_each_component_of_a_forcing_reads_the_fields_on_its_own_points():
    misses = []

    def forcing(p, f):
        exact = of_points(velocity)(p)
        misses.append(np.abs(f["velocity"] - exact).max())
        misses.append(np.abs(f["u_colat"] - (unit_vectors(p)[1] * exact).sum(axis=0)).max())
        misses.append(np.abs(f["u_z"] - exact[2]).max() + np.abs(f["c"] - of_points(scalar)(p)).max())
        return 0, 0, 0

    grid = sc.Grid.ball(cells=(16, 32, 64))
    walls = {"outer": sc.Velocity(of_points(velocity))}
    model = sc.Model(grid, viscosity=1, boundaries=walls, scalars={"c": sc.Scalar(1)}, forcing=forcing)
    misses.clear()
    model.set(velocity=of_points(velocity), c=of_points(scalar))
    assert 0 < max(misses[:9]) < 0.02


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
def test_a_stiff_drag_sets_the_step(scheme):
    model = sc.Model(
        SHELL,
        viscosity=0,
        boundaries=FREE,
        forcing=lambda p, f: -1e3 * f["velocity"],
        numerics=sc.Numerics(scheme, tolerance=np.inf),
    )
    model.set(velocity=lambda p: (-1e-3 * p.y, 1e-3 * p.x, 0))
    start = model.field("u_lon")
    np.testing.assert_allclose(advance(model, 3e-3).field("u_lon"), start * np.exp(-3), rtol=0.01)


def test_a_reaction_sets_the_step_whatever_the_units():
    model = still(
        a=sc.Scalar(0, source=lambda p, f: 1e8 * f["b"]), b=sc.Scalar(0, source=lambda p, f: -1e-4 * f["a"])
    )
    model.set(a=1)
    np.testing.assert_allclose(advance(model, 0.1).field("a"), np.cos(10), atol=0.01)
    assert model.steps < 80


def test_a_source_whose_slope_starts_at_zero_is_resolved():
    model = advance(still(c=sc.Scalar(0, source=lambda p, f: 100 * (1 - f["c"] ** 2))), 0.01)
    np.testing.assert_allclose(model.field("c"), np.tanh(1), rtol=0.01)


def test_a_forcing_that_reads_a_scalar_is_a_buoyancy():
    def after(**options):
        buoyancy = options.pop("buoyancy", 0)
        model = sc.Model(SHELL, viscosity=0.02, scalars={"T": sc.Scalar(0.02, buoyancy=buoyancy)}, **options)
        model.set(T=lambda p: p.r + 0.01 * p.x)
        return advance(model, 0.5).field("u_r")

    expected = after(buoyancy=100, gravity=sc.spherical(-1, 0, 0))
    found = after(forcing=lambda p, f: sc.spherical(100 * f["T"], 0, 0))
    np.testing.assert_allclose(found, expected, atol=0.03 * np.abs(expected).max())


def test_a_steady_function_is_not_called_again():
    calls = []
    model = sc.Model(SHELL, viscosity=lambda p, k=0.1: calls.append(1) or k * p.r)
    calls.clear()
    model.set(velocity=of_points(velocity))
    sc.step(model)
    assert not calls


@pytest.mark.parametrize("flow", ["inertial", "stokes"])
def test_a_law_may_have_no_value_until_its_scalar_is_set(flow):
    model = sc.Model(SHELL, flow=flow, viscosity=lambda p, f: np.exp(1 / f["T"]), scalars={"T": sc.Scalar(1)})
    with pytest.raises(ValueError, match=r"viscosity is inf at r = .* reads T"):
        sc.step(model)
    with pytest.raises(ValueError, match="viscosity is inf at r = "):
        model.set(T=0)
    model.set(T=1)
    assert sc.step(model) > 0


def test_a_negative_coefficient_is_refused_at_once():
    with pytest.raises(ValueError, match=r"diffusivity of c is -0\.\d+ at r = 0.5625, colat = .*, t = 0"):
        still(c=sc.Scalar(lambda p: p.z))


@pytest.mark.parametrize(
    ("message", "options"),
    [
        ("the viscosity is -", {"viscosity": lambda p, f: 0.01 * (1 - f["T"])}),
        ("forcing is nan", {"viscosity": 0.01, "forcing": lambda p, f: (0, 0, 0 * np.sqrt(1 - f["T"]))}),
    ],
)
def test_a_bad_value_stops_a_run_and_leaves_the_checkpoint(tmp_path, message, options):
    def make():
        return sc.Model(
            SHELL, scalars={"T": sc.Scalar(0.01, source=1)}, numerics=sc.Numerics(max_dt=0.1), **options
        )

    sc.run(make(), 0.55, output=tmp_path, progress=False)
    with pytest.raises(sc.InstabilityError, match=message + r".* at r = .*, t = 1"):
        sc.run(make(), 2, output=tmp_path, progress=False)
    (model := make()).restore(tmp_path)
    assert 0.55 <= model.time < 1
    np.testing.assert_allclose(model.field("T"), model.time)


@pytest.mark.parametrize("outlet", [sc.Open(), sc.Outflow()], ids=repr)
def test_a_frozen_flow_carries_a_scalar_through_open_faces(outlet):
    grid = sc.Grid.sector(r=(1, 2), colat=(0, 1), lon=(0, 1), cells=(24, 3, 3))
    walls = dict.fromkeys(grid.faces, sc.StressFree()) | {
        "inner": sc.Velocity(sc.spherical(1, 0, 0)),
        "outer": outlet,
    }
    dye = sc.Scalar(lambda p: 0.5, boundaries={"inner": sc.Value(1), "outer": sc.Value(0)})
    model = sc.Model(grid, flow="frozen", viscosity=1, boundaries=walls, scalars={"c": dye})
    model.set(velocity=lambda p: sc.spherical(p.r**-2, 0, 0))
    before = [model.field(name) for name in COMPONENTS]
    advance(model, 2)
    exact = (np.exp(-2 / grid.points("c").r) - np.exp(-1)) / (np.exp(-2) - np.exp(-1))
    np.testing.assert_allclose(model.field("c"), exact, atol=1e-3)
    for name, values in zip(COMPONENTS, before, strict=True):
        np.testing.assert_array_equal(model.field(name), values)


def test_a_coefficient_may_be_an_array():
    def after(diffusivity):
        model = still(c=sc.Scalar(diffusivity))
        model.set(c=of_points(scalar))
        return advance(model, 0.01).field("c")

    np.testing.assert_array_equal(after(2 + SHELL.points("c").x), after(lambda p: 2 + p.x))
