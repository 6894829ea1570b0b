"""Viscosities and diffusivities that vary, against exact solutions and conservation."""

import numpy as np
import pytest
import sphcore as sc
from manufactured import (
    COMPONENTS,
    advance,
    diffusivity,
    errors,
    forcing,
    gradient,
    model_on,
    of_points,
    scalar,
    velocity,
    velocity_errors,
    viscosity,
)

PI = np.pi
GRIDS = {
    "shell": lambda n: sc.Grid.shell(0.4, 1, cells=(n, 2 * n, 2 * n)),
    "ball": lambda n: sc.Grid.ball(
        cells=(n, 2 * n, 2 * n), r_spacing=sc.Nodes(np.sin(np.linspace(0, 1, n + 1)) / np.sin(1))
    ),
    "bowl": lambda n: sc.Grid.sector(r=(0, 1), colat=(0, PI / 2), lon=(0, 2 * PI), cells=(n, n, 4 * n)),
    "slice": lambda n: sc.Grid.sector(r=(0, 1), colat=(0, 2), lon=(0, 4.5), cells=(n, n, 2 * n)),
}
BAND = sc.Grid.sector(r=(0.4, 1), colat=(1, PI - 1), lon=(0, 1), cells=(6, 7, 5), periodic=("colat", "lon"))
BOX = sc.Grid.sector(r=(0.4, 1), colat=(0.6, 2), lon=(0.2, 1.7), cells=(5, 6, 7))


def blob(p):
    return np.where((p.x - 0.3) ** 2 + (p.y - 0.2) ** 2 + (p.z - 0.4) ** 2 < 0.3, 1, 1e-4)


def noise(grid):
    rng = np.random.default_rng(0)
    return sc.spherical(*(1e-6 * rng.normal(size=grid.points(name).r.shape) for name in COMPONENTS))


def total(model):
    return (model.field("c") * model.grid.volumes).sum()


@pytest.mark.parametrize(
    ("domain", "flow"), [*((domain, "inertial") for domain in GRIDS), ("ball", "frozen")]
)
def test_a_hundredfold_contrast_converges_at_second_order(domain, flow):
    coarse, fine = (errors(advance(model_on(GRIDS[domain](n), flow), 0.05)) for n in (5, 10))
    assert (fine < 0.02).all()
    assert (np.log2(coarse / fine)[flow == "frozen" :] > 1.75).all()


@pytest.mark.parametrize("uniform", [False, True])
def test_an_open_face_is_of_second_order(uniform):
    def flow(x):
        """A source, and a poloidal flow that has no shear on r = 1."""
        square, wave = (x * x).sum(axis=0), x[0] * (x[2] + x[1] / 2)
        slope = np.array([x[2] + x[1] / 2, x[0] / 2, x[0]])
        return 0.3 * x / square**1.5 + 0.2 * ((3 - 15 / 8 * square) * slope + 1.5 * wave * x)

    def law(x):
        return 1 + 0 * x[0] if uniform else 3 * viscosity(x)

    def pressure(x):
        return 2 * law(x) * np.einsum("i...,ij...,j...", x, gradient(flow)(x), x) / (x * x).sum(axis=0)

    found = []
    for n in (5, 10):
        model = sc.Model(
            sc.Grid.shell(0.5, 1, cells=(n, 2 * n, 2 * n)),
            viscosity=1.0 if uniform else of_points(law),
            boundaries={"inner": sc.Velocity(of_points(flow)), "outer": sc.Open()},
            forcing=of_points(lambda x: forcing(x, flow, law, pressure)),
        )
        model.set(velocity=of_points(flow))
        advance(model, 0.03)
        miss = model.field("p") - of_points(pressure)(model.grid.points("p"))
        squares = velocity_errors(model, flow), miss**2
        found.append(np.sqrt([np.average(each, weights=model.grid.volumes) for each in squares]))
    assert (np.log2(np.divide(*found)) > (1.5 if uniform else 1.8)).all()


@pytest.mark.parametrize(
    ("grid", "spin"),
    [
        (sc.Grid.ball(cells=(4, 6, 12)), (0.3, -0.5, 0.8)),
        (sc.Grid.shell(0.4, 1, cells=(4, 6, 12), r_spacing=sc.Tanh(1.5)), (0.3, -0.5, 0.8)),
        (sc.Grid.shell(0.4, 1, cells=(4, 7, 4), colat_spacing=sc.Tanh(1.2)), (0, 0, 1)),
        (sc.Grid.sector(r=(0, 1), colat=(0.3, 2), lon=(0, 1), cells=(4, 5, 3), periodic="lon"), (0, 0, 1)),
    ],
)
def test_a_rigid_rotation_feels_no_stress(grid, spin):
    model = sc.Model(grid, viscosity=blob, boundaries=dict.fromkeys(grid.faces, sc.StressFree()))
    model.set(velocity=lambda p: 1e-12 * np.cross(spin, [p.x, p.y, p.z], axis=0))  # too slow for advection
    before = [model.field(name) for name in COMPONENTS]
    advance(model, 0.1)
    for name, values in zip(COMPONENTS, before, strict=True):
        np.testing.assert_allclose(model.field(name), values, rtol=0, atol=1e-23)


@pytest.mark.parametrize("grid", [GRIDS["ball"](5), BAND, BOX], ids=["ball", "band", "box"])
def test_the_stress_takes_the_energy_that_it_dissipates(grid):
    model = sc.Model(grid, viscosity=of_points(viscosity), boundaries={"outer": sc.StressFree()})
    model.set(velocity=noise(grid))
    energy, dissipation = sc.kinetic_energy(model), model._solver.parts.varying.dissipation()
    sc.step(model, 1e-8)
    assert (energy - sc.kinetic_energy(model)) / 1e-8 == pytest.approx(dissipation, rel=0.02)


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
@pytest.mark.parametrize("wall", [sc.NoSlip(), sc.StressFree(), sc.Open()], ids=repr)
def test_a_jump_through_the_centre_is_stable_at_the_automatic_step(wall, scheme):
    grid = sc.Grid.ball(cells=(8, 10, 16))
    model = sc.Model(grid, viscosity=blob, boundaries={"outer": wall}, numerics=sc.Numerics(scheme))
    model.set(velocity=noise(grid))
    energies = []
    for _ in range(3):
        energies.append(sc.kinetic_energy(model))
        for _ in range(25):
            sc.step(model)
    assert energies[0] > energies[1] > energies[2] > sc.kinetic_energy(model)


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
def test_coefficients_that_change_keep_the_second_order_in_time(scheme):
    def fields_after(steps):
        walls = {
            "inner": sc.Flux(lambda p: np.sin(9 * p.t)),
            "north": sc.Value(lambda p: of_points(scalar)(p) + p.t**2),
        }
        model = sc.Model(
            BOX,
            viscosity=lambda p, f: 0.03 * np.exp(f["c"] + np.sin(8 * p.t)),
            boundaries={"outer": sc.Velocity(lambda p: sc.spherical(0, 0, np.sin(5 * p.t) ** 2))},
            scalars={"c": sc.Scalar(lambda p, f: 0.03 * (1 + f["c"] ** 2 + 5 * p.t), boundaries=walls)},
            numerics=sc.Numerics(scheme),
        )
        model.set(velocity=lambda p: 0.2 * of_points(velocity)(p), c=of_points(scalar))
        for _ in range(steps):
            sc.step(model, 0.3 / steps)
        return model.field("u_lon"), model.field("c")

    for coarse, middle, fine in zip(*map(fields_after, (20, 40, 80)), strict=True):
        assert np.linalg.norm(coarse - middle) > 3.5 * np.linalg.norm(middle - fine)


@pytest.mark.parametrize(
    ("grid", "flow"),
    [(GRIDS["ball"](4), "stokes"), (GRIDS["bowl"](4), "frozen"), (BAND, "inertial"), (BOX, "inertial")],
)
@pytest.mark.parametrize("law", [blob, lambda p, f: of_points(diffusivity)(p) * (p.z > 0) * f["c"] ** 2])
def test_only_the_fluxes_change_a_total(grid, flow, law):
    walls = dict.fromkeys(grid.faces, sc.Flux(lambda p: 0.2 + p.t))
    model = sc.Model(
        grid,
        flow=flow,
        viscosity=0.1,
        forcing=sc.spherical(lambda p: p.z**2, 0, 0),
        scalars={"c": sc.Scalar(law, boundaries=walls)},
    )
    model.set(c=of_points(scalar), **({} if flow == "stokes" else {"velocity": of_points(velocity)}))
    before, area = total(model), sum(grid._face_areas(face).sum() for face in grid.faces)
    for _ in range(8):
        sc.step(model)
    assert total(model) - before == pytest.approx(area * (0.2 + model.time / 2) * model.time, abs=1e-14)


def conductor(law, walls, layers):
    grid = sc.Grid.shell(1, 2, cells=(layers, 2, 2))
    return sc.Model(grid, flow="frozen", viscosity=0, scalars={"c": sc.Scalar(law, boundaries=walls)})


def test_two_layers_conduct_in_series():
    model = conductor(lambda p: np.where(p.r < 1.5, 1, 0.1), {"inner": sc.Flux(1), "outer": sc.Value(0)}, 12)
    r = model.grid.points("c").r
    exact = np.where(r < 1.5, 1 / r + 1, 10 / r - 5)
    model.set(c=exact)
    advance(model, 1)
    np.testing.assert_allclose(model.field("c"), exact, atol=4e-3)
    assert model.probe("c", 1, 0, 0) == pytest.approx(2, abs=4e-3)


def test_a_hot_wall_heats_what_conducts_only_once_hot():
    model = conductor(lambda p, f: f["c"] ** 2, {"inner": sc.Value(1), "outer": sc.Value(0.5)}, 16)
    advance(model, 2.5)
    r = model.grid.points("c").r
    np.testing.assert_allclose(model.field("c"), np.cbrt(1.75 / r - 0.75), atol=4e-3)


def test_open_faces_that_taper_to_a_pole_are_stable_at_the_automatic_step():
    grid = sc.Grid.sector(r=(0.4, 1), colat=(0, 1), lon=(0, 0.5), cells=(6, 4, 4))
    model = sc.Model(grid, viscosity=lambda p: 1, boundaries={"west": sc.Open(), "east": sc.Open()})
    model.set(velocity=noise(grid))
    energy = sc.kinetic_energy(model)
    for _ in range(60):
        sc.step(model)
    assert sc.kinetic_energy(model) < energy / 10


def test_a_diffusivity_that_rises_from_nothing_shortens_the_step_in_time():
    heat = sc.Scalar(lambda p: p.t, boundaries={"outer": sc.Value(0)})
    model = sc.Model(sc.Grid.ball(cells=(12, 2, 2)), flow="frozen", viscosity=0, scalars={"c": heat})
    model.set(c=lambda p: np.sinc(p.r))
    before = total(model)
    assert total(advance(model, 0.5)) == pytest.approx(before * np.exp(-(PI**2) / 8), rel=0.01)
