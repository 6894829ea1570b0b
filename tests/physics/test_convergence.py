"""Orders of accuracy in space and time, against exact solutions."""

import math

import numpy as np
import pytest
import sphcore as sc
from exact_flows import (
    COMPONENTS,
    DOMAINS,
    abc_model,
    advance,
    decaying_abc,
    grid_of,
    order,
    rms,
    scalar_error,
    tangle,
    velocity_error,
)
from known_flows import position

FLOW = decaying_abc(0.1)


def abc_pressure(p):
    return -(FLOW(p) ** 2).sum(axis=0) / 2


@pytest.mark.parametrize("domain", DOMAINS)
def test_abc_flow_is_second_order(domain):
    models = [advance(abc_model(grid_of(domain, n)), 0.2) for n in (12, 24)]
    assert order([velocity_error(model, FLOW) for model in models]) > 1.8
    assert order([scalar_error(model, "p", abc_pressure) for model in models]) > 1.7


@pytest.mark.parametrize("cells", [(7, 9, 14), (9, 7, 22), (8, 11, 30)])
def test_any_even_number_of_longitudes(cells):
    models = [advance(abc_model(grid_of("ball", [k * n for n in cells])), 0.1) for k in (1, 2)]
    assert order([velocity_error(model, FLOW) for model in models]) > 1.8


@pytest.mark.parametrize("domain", ["ball", "shell", "cone"])
def test_set_finds_the_pressure(domain):
    models = [abc_model(grid_of(domain, n), 1e-3) for n in (12, 24)]
    assert order([scalar_error(model, "p", abc_pressure) for model in models]) > 1.6


@pytest.mark.parametrize(("domain", "viscosity"), [("ball", 0.1), ("ball", 0.3), ("shell", 0.1)])
def test_slowing_costs_no_accuracy(domain, viscosity):
    slowed, plain = (
        advance(abc_model(grid_of(domain, 16), viscosity, slowing=s, tolerance=math.inf), 0.2)
        for s in (True, False)
    )
    flow = decaying_abc(viscosity)
    assert velocity_error(slowed, flow) < 1.1 * velocity_error(plain, flow)
    assert slowed.steps < plain.steps / 2.5


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
@pytest.mark.parametrize("domain", ["ball", "shell", "sector"])
def test_second_order_in_time(domain, scheme):
    """The steps alternate in length, which AB2's weights must follow."""

    def fields(pairs):
        model = abc_model(grid_of(domain, 8), viscosity=0.02, scheme=scheme)
        for _ in range(pairs):
            sc.step(model, 0.08 / pairs)
            sc.step(model, 0.12 / pairs)
        return {name: model.field(name) for name in COMPONENTS}

    points, finest = grid_of(domain, 8).points, fields(200)
    errors = [
        math.hypot(*(rms(f - finest[name], points(name)) for name, f in fields(n).items())) for n in (20, 40)
    ]
    assert order(errors) > 1.9


@pytest.mark.parametrize("domain", ["ball", "sector"])
def test_scalar_with_source_values_and_fluxes(domain):
    """A manufactured wave in a uniform stream, with Flux on every second face and Value on the others."""
    stream, k, diffusivity = np.array([0.3, -0.5, 0.4]), np.array([1.5, 1.0, -2.0]), 0.1

    def phase(p):
        return np.tensordot(k, position(p), 1) - 2 * p.t

    def inward_flux(face):
        def flux(p):
            s, c, x, y = np.sin(p.colat), np.cos(p.colat), np.cos(p.lon), np.sin(p.lon)
            normal = {"inner": -position(p) / p.r, "outer": position(p) / p.r, "north": (-c * x, -c * y, s)}
            outward = normal.get(face, (y, -x, 0 * x))
            return diffusivity * np.cos(phase(p)) * np.tensordot(k, np.array(outward), 1)

        return sc.Flux(flux)

    def error(n):
        grid = grid_of(domain, n)
        walls = {
            face: sc.Value(lambda p: np.sin(phase(p))) if index % 2 else inward_flux(face)
            for index, face in enumerate(grid.faces)
        }
        scalar = sc.Scalar(
            diffusivity,
            boundaries=walls,
            source=lambda p: (stream @ k - 2) * np.cos(phase(p)) + diffusivity * k @ k * np.sin(phase(p)),
        )
        through = dict.fromkeys(grid.faces, sc.Velocity(stream))
        model = sc.Model(grid, viscosity=0.1, boundaries=through, scalars={"c": scalar})
        model.set(stream, c=lambda p: np.sin(phase(p)))
        return scalar_error(advance(model, 0.3), "c", lambda p: np.sin(phase(p)))

    assert order([error(12), error(24)]) > 1.8


@pytest.mark.parametrize("driver", ["forcing", "buoyancy"])
def test_a_force_that_grows_in_time_drives_the_flow(driver):
    """u = sin(t) times an ABC flow needs the force (cos t + viscosity k^2 sin t) times the same."""
    shape = decaying_abc(0)

    def flow(p):
        return math.sin(p.t) * shape(p)

    def force(p):
        return (math.cos(p.t) + 0.1 * 1.5**2 * math.sin(p.t)) * shape(p)

    def error(n):
        grid = grid_of("shell", n)
        scalars = {"a": sc.Scalar(0.1, buoyancy=2.0), "b": sc.Scalar(0.1, buoyancy=-1.0)}
        options = {"forcing": force} if driver == "forcing" else {"gravity": force}
        walls = dict.fromkeys(grid.faces, sc.Velocity(flow))
        model = sc.Model(grid, viscosity=0.1, boundaries=walls, scalars=scalars, **options)
        model.set(a=1.0, b=3.0)
        return velocity_error(advance(model, 0.5), flow)

    assert order([error(10), error(20)]) > 1.8


@pytest.mark.parametrize("domain", DOMAINS)
def test_divergence_stays_at_round_off(domain):
    model = sc.Model(grid_of(domain, (24, 32, 48)), viscosity=1e-3)
    model.set(tangle(1))
    (r, colat, lon), speed = model.grid.edges, np.abs(model.field("u_r")).max()
    p = model.grid.points("p")
    widths = (
        np.diff(r)[:, None, None],
        p.r * np.diff(colat)[:, None],
        p.r * np.sin(p.colat) * (lon[1] - lon[0]),
    )
    narrowest = np.minimum.reduce(np.broadcast_arrays(*widths))
    for _ in range(3):
        flux = (
            model.field("u_r") * r[:, None, None] ** 2 * -np.diff(np.cos(colat))[:, None] * (lon[1] - lon[0])
        )
        rings = np.diff(r**2)[:, None, None] / 2
        south = model.field("u_colat") * rings * np.sin(colat)[:, None] * (lon[1] - lon[0])
        east = model.field("u_lon") * rings * np.diff(colat)[:, None]
        east = np.concatenate([east, east[:, :, :1]], axis=2) if model.grid.periodic else east
        divergence = (
            np.diff(flux, axis=0) + np.diff(south, axis=1) + np.diff(east, axis=2)
        ) / model.grid.volumes
        assert np.abs(divergence * narrowest).max() / speed < 1e-12
        assert sc.max_divergence(model) * narrowest.min() / speed < 1e-12
        sc.step(model)
