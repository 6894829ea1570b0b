"""The Hill vortex, the precessing sphere and the jet, on small grids."""

import inspect
import math

import numpy as np
import pytest
import sphcore as sc

HILL_RADIUS = 2 / 7


def through(model, layer):
    """The volume that crosses one radial face in a unit of time."""
    r, colat, lon = model.grid.edges
    areas = r[layer] ** 2 * np.outer(-np.diff(np.cos(colat)), np.diff(lon))
    return (areas * model.field("u_r")[layer]).sum()


@pytest.mark.parametrize("name", sc.cases.__all__)
def test_every_case_has_defaults_and_runs_on_a_tiny_grid(name):
    case = getattr(sc.cases, name)
    for parameter in inspect.signature(case).parameters.values():
        assert parameter.kind is parameter.KEYWORD_ONLY
        assert parameter.default is not parameter.empty
        assert f"{parameter.name}:" in case.__doc__
    model = case(cells=(6, 6, 8))
    for _ in range(3):
        sc.step(model)
    assert sc.cases._DURATIONS[name] > 0
    assert 0 < sc.kinetic_energy(model) < math.inf
    assert sc.max_divergence(model) < 1e-10


@pytest.mark.parametrize(
    ("keywords", "start", "heading"),
    [
        ({}, (-1, 0, 0), (1, 0, 0)),
        ({"variant": "refined"}, (-1, 0, 0), (1, 0, 0)),
        ({"variant": "axis"}, (-math.sin(2 * math.pi / 3), 0, math.cos(2 * math.pi / 3)), (1, 0, 0)),
        ({"direction": (0, -3, 4)}, (0, 0.6, -0.8), (0, -0.6, 0.8)),
    ],
)
def test_hill_vortex_starts_with_the_exact_energy_and_speed(keywords, start, heading):
    model = sc.cases.hill(cells=(48, 96, 96), **keywords)
    assert sc.kinetic_energy(model) == pytest.approx(10 * math.pi / 7 * HILL_RADIUS**3, rel=0.02)
    assert model.probe("velocity", *start) == pytest.approx(2.5 * np.array(heading), abs=0.15)


def test_hill_vortex_travels_at_unit_speed():
    model = sc.cases.hill(direction=(0, 0, 1), cells=(80, 80, 2))
    sc.run(model, 1.0, progress=False)
    z = np.linspace(-1, 1, 101)
    overtaking = np.maximum(model.probe("velocity", 0, 0, z)[2] - 1, 0)
    assert np.average(z, weights=overtaking) == pytest.approx(0, abs=0.05)


def test_hill_vortex_crosses_the_axis_without_gaining_speed():
    model = sc.cases.hill(variant="axis", cells=(48, 48, 48))
    while model.time < 1:
        sc.step(model)
        assert np.abs(model.field("u_r")).max() < 3


@pytest.mark.parametrize(
    ("name", "keywords", "cells", "advection", "cfl"),
    [
        ("hill", {"cells": (6, 6, 8), "numerics": sc.Numerics(cfl=1)}, (6, 6, 8), "wide", 1),
        ("hill", {"cells": (6, 6, 8), "numerics": sc.Numerics(slowing=False)}, (6, 6, 8), None, None),
        ("convection", {}, (12, 32, 64), "wide", None),
        ("convection", {"prandtl": 10}, (12, 32, 64), "wide", None),
        ("convection", {"numerics": sc.Numerics("ab2")}, (12, 32, 64), "wide", None),
        ("convection", {"numerics": sc.Numerics(advection="narrow")}, (16, 48, 96), "narrow", None),
        ("convection", {"r_spacing": sc.Nodes(np.linspace(1.5, 2.5, 17))}, (16, 48, 96), None, None),
        ("convection", {"cells": (6, 6, 8)}, (6, 6, 8), None, None),
    ],
)
def test_a_case_picks_only_the_numerics_that_are_left_open(name, keywords, cells, advection, cfl):
    model = getattr(sc.cases, name)(**keywords)
    numerics = model._solver.problem.numerics
    assert (model.grid.cells, numerics.advection, numerics.cfl) == (cells, advection, cfl)


@pytest.mark.parametrize(
    ("keywords", "damping"),
    [
        ({"rayleigh": 1e5}, None),
        ({"rayleigh": 2e5}, 0.3),
        ({"rayleigh": 1e5, "prandtl": 0.5}, 0.3),
        ({"rayleigh": 2e5, "prandtl": 7}, None),
        ({"rayleigh": 2e5, "radius_ratio": 0.35}, None),
        ({"rayleigh": 2e5, "numerics": sc.Numerics(damping=0)}, 0),
        ({"rayleigh": 2e5, "numerics": sc.Numerics(advection="narrow")}, None),
        ({"rayleigh": 2e5, "cells": (6, 6, 8), "numerics": sc.Numerics(advection="wide")}, None),
    ],
)
def test_convection_is_damped_only_if_turbulent_and_on_its_own_grid(keywords, damping):
    assert sc.cases.convection(**keywords)._solver.problem.numerics.damping == damping


def test_less_damping_brings_a_finer_default_grid():
    default, same, stronger, light = (
        sc.cases.convection(rayleigh=2e5, numerics=sc.Numerics(damping=damping)).grid.cells
        for damping in (None, 0.3, 1, 0.05)
    )
    assert default == same == stronger
    assert math.prod(light) > 1.1 * math.prod(default)


def test_default_convection_meets_the_spectral_means():
    """Gastine et al. 2015. A mean this short is good to about 0.6%."""
    means = sc.run(sc.cases.convection(), 400, average_from=100, progress=False).means
    for wall in ("inner", "outer", "viscous", "thermal"):
        assert means[f"nusselt_{wall}"].value == pytest.approx(3.40, rel=0.02)
    assert means["reynolds"].value == pytest.approx(44.0, rel=0.02)


def test_a_sphere_that_does_not_precess_keeps_turning_rigidly():
    model = sc.cases.precession(poincare=0, reynolds=50, cells=(12, 16, 32))
    sc.run(model, 3.0, progress=False)
    assert sc.angular_momentum(model) == pytest.approx([8 * math.pi / 15, 0, 0], abs=0.02)


def test_precession_first_turns_the_angular_momentum_against_the_frame():
    model = sc.cases.precession(cells=(12, 16, 32))
    sc.run(model, 1.0, progress=False)
    x, y, _ = sc.angular_momentum(model)
    assert math.atan2(y, x) == pytest.approx(-0.1, rel=0.2)


def test_jet_carries_the_volume_of_its_nozzle_to_the_outlet():
    model = sc.cases.jet(cells=(16, 48, 48))
    sc.run(model, 1.0, progress=False)
    assert through(model, 0) == pytest.approx(math.pi / 4, rel=0.01)
    assert through(model, -1) == pytest.approx(through(model, 0), rel=1e-12)


def test_jet_with_open_sides_draws_fluid_in():
    model = sc.cases.jet(sides="open", reynolds=500, cells=(32, 12, 12))
    sc.run(model, 60.0, progress=False)
    assert through(model, -1) > 1.3 * through(model, 0)


def test_jet_noise_depends_on_the_seed_and_the_time_but_not_on_the_steps():
    def inflow(steps, until=0.25, **keywords):
        model = sc.cases.jet(cells=(8, 24, 24), **keywords)
        for _ in range(steps):
            sc.step(model, until / steps)
        return model.field("u_r")[0, 9:15, 9:15]

    quiet = inflow(4, noise=0)
    noise = inflow(4) / quiet - 1
    assert 0.01 < np.abs(noise).max() <= 0.02
    assert inflow(8) / quiet - 1 == pytest.approx(noise, abs=1e-12)
    for other in (inflow(4, seed=1), inflow(8, until=0.5)):
        assert abs(np.corrcoef(noise.ravel(), (other / quiet).ravel())[0, 1]) < 0.5


@pytest.mark.parametrize(
    ("name", "keywords", "error", "words"),
    [
        ("hill", {"reynolds": 0}, ValueError, "reynolds must be positive"),
        ("hill", {"variant": "center"}, ValueError, "did you mean 'centre'"),
        ("hill", {"direction": (0, 0, 0)}, ValueError, "direction must not be zero"),
        ("hill", {"direction": (1, 0)}, ValueError, "direction must be three"),
        ("precession", {"poincare": math.nan}, ValueError, "poincare must be finite"),
        ("rotating_convection", {"ekman": 0}, ValueError, "ekman must be positive"),
        ("rotating_convection", {"symmetry": 0}, ValueError, "symmetry must be"),
        ("jet", {"sides": "walls"}, ValueError, "unknown sides"),
        ("jet", {"noise": -1}, ValueError, "noise must not be negative"),
        ("jet", {"seed": 0.5}, TypeError, "seed must be a whole number"),
    ],
)
def test_a_wrong_parameter_is_named(name, keywords, error, words):
    with pytest.raises(error, match=words):
        getattr(sc.cases, name)(**keywords)


@pytest.mark.parametrize(("rayleigh", "radius_ratio"), [(1e5, 0.6), (2e5, 0.35), (7e4, 0.8), (1e6, 0.6)])
def test_default_longitudes_suit_the_fft(rayleigh, radius_ratio):
    _, rings, longitudes = sc.cases.convection(rayleigh=rayleigh, radius_ratio=radius_ratio).grid.cells
    assert 30**10 % longitudes == 0
    assert longitudes == pytest.approx(2 * rings, rel=0.1)


def test_rotating_convection_tends_to_christensens_energy():
    """Christensen et al. 2001, case 0, on cells that are twice as wide as the default ones."""
    model = sc.cases.rotating_convection(symmetry=4, cells=(12, 24, 12))
    sc.run(model, 0.6, progress=False)
    assert sc.kinetic_energy(model) / model.grid.volumes.sum() == pytest.approx(58.348, rel=0.15)


def test_rotating_convection_has_its_prandtl_number_where_it_belongs():
    """In viscous times, heat diffuses at 1/Pr, and the buoyancy is Ra/Pr."""
    heat = sc.cases.rotating_convection(prandtl=4, cells=(4, 4, 8))._solver.problem.scalars["T"]
    assert (heat.diffusivity, heat.buoyancy) == (0.25, 25000)
