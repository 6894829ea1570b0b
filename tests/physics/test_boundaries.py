"""Sectors, open faces, and the balance of what enters and leaves."""

import math

import numpy as np
import pytest
import sphcore as sc
from exact_flows import (
    COMPONENTS,
    PI,
    SHELL,
    WHOLE,
    advance,
    grid_of,
    order,
    scalar_error,
    total,
    velocity_error,
)
from known_flows import position, rotation


def source_flow(p):
    return position(p) / p.r**3


def flow_through(model, index):
    r, colat, lon = model.grid.edges
    areas = r[index] ** 2 * -np.diff(np.cos(colat))[:, None] * (lon[1] - lon[0])
    return (model.field("u_r")[index] * areas).sum()


@pytest.mark.parametrize("span", [WHOLE, SHELL])
@pytest.mark.parametrize("folds", [3, 4])
def test_a_wedge_reproduces_the_whole(span, folds):
    def evolved(copies):
        lon, cells = (0, 2 * PI / copies), (8, 10, 24 // copies)
        grid = sc.Grid.sector(**span | {"lon": lon}, cells=cells, periodic=("lon",))
        heat = sc.Scalar(0.01, buoyancy=5.0, boundaries={"outer": sc.Value(0)})
        options = {"gravity": lambda p: -position(p), "rotation": (0, 0, 1)}
        model = sc.Model(grid, viscosity=0.01, scalars={"T": heat}, **options)
        model.set(T=lambda p: (1 - p.r) * (1 + p.z + np.sin(p.colat) ** 2 * np.sin(folds * p.lon + p.z)))
        for _ in range(20):
            sc.step(model, 0.05)
        return model

    whole, wedge = evolved(1), evolved(folds)
    assert sc.kinetic_energy(whole) == pytest.approx(folds * sc.kinetic_energy(wedge), rel=1e-11)
    for name in (*COMPONENTS, "T", "p"):
        np.testing.assert_allclose(np.tile(wedge.field(name), folds), whole.field(name), atol=1e-11)


def test_a_stress_free_equator_is_a_plane_of_symmetry():
    def evolved(colat, rings):
        grid = sc.Grid.sector(**SHELL | {"colat": colat}, cells=(6, rings, 24))
        model = sc.Model(grid, viscosity=0.02, boundaries=dict.fromkeys(grid.faces, sc.StressFree()))
        model.set(lambda p: (np.sin(2 * p.y) * np.cos(p.z), p.x * p.z**2, p.z * np.cos(3 * p.x)))
        for _ in range(10):
            sc.step(model, 0.03)
        return model

    half, whole = evolved((0, PI / 2), 6), evolved((0, PI), 12)
    np.testing.assert_allclose(half.field("u_lon"), whole.field("u_lon")[:, :6], atol=1e-12)


@pytest.mark.parametrize("domain", ["ball", "shell"])
def test_rigid_rotation_persists_between_stress_free_walls(domain):
    def error(n):
        grid = grid_of(domain, n)
        model = sc.Model(grid, viscosity=0.02, boundaries=dict.fromkeys(grid.faces, sc.StressFree()))
        model.set(rotation)
        return velocity_error(advance(model, 2.0), rotation)

    assert order([error(10), error(20)]) > 1.8


@pytest.mark.parametrize("outlet", [sc.Outflow(), sc.Open()])
def test_a_source_flow_leaves_undisturbed(outlet):
    """In a window that is periodic both ways. On an open face the pressure is 2 viscosity du/dr."""
    grid = sc.Grid.sector(
        r=(1, 2), colat=(1.2, PI - 1.2), lon=(0, 0.5), cells=(32, 5, 7), periodic=("lon", "colat")
    )
    model = sc.Model(grid, viscosity=0.05, boundaries={"inner": sc.Velocity(source_flow), "outer": outlet})
    advance(model, 3)
    assert velocity_error(model, source_flow) < 1e-9
    assert flow_through(model, -1) == pytest.approx(flow_through(model, 0), rel=1e-13)
    if outlet == sc.Open():
        exact = -4 * 0.05 / 2**3 + (2**-4 - grid.points("p").r ** -4) / 2
        np.testing.assert_allclose(model.field("p"), exact, atol=2e-3)


@pytest.mark.parametrize("face", ["inner", "outer", "north", "south", "west", "east"])
@pytest.mark.parametrize("outlet", [sc.Outflow(), sc.Open()])
def test_any_face_can_be_the_outlet(face, outlet):
    """A uniform stream must be found again after a disturbance has been washed out.

    Neither outlet is exact for it: along a side face its spherical components change by 1% over half a cell.
    """
    grid = sc.Grid.sector(r=(4, 5), colat=(1.45, 1.7), lon=(-0.12, 0.13), cells=(10, 10, 10))
    outward = {"outer": (1, 0, 0), "south": (0, 0, -1), "east": (0, 1, 0)}
    inward = dict(zip(("inner", "north", "west"), outward.values(), strict=True))
    stream = np.array(outward[face]) if face in outward else -np.array(inward[face])
    walls = dict.fromkeys(grid.faces, sc.Velocity(stream)) | {face: outlet}
    model = sc.Model(grid, viscosity=0.01, boundaries=walls)
    model.set(lambda p: stream[:, None, None, None] + 0.2 * np.sin(6 * position(p)[[1, 2, 0]]))
    assert velocity_error(model, lambda p: stream) > 0.1
    assert velocity_error(advance(model, 6), lambda p: stream) < 0.01
    assert sc.max_divergence(model) < 1e-12


@pytest.mark.parametrize("face", ["outer", "south", "east"])
def test_an_open_face_exerts_no_shear(face):
    """A slow rigid rotation has no stress, though it passes through the face and varies along it."""

    def slow(p):
        return 1e-5 * rotation(p)

    def error(n):
        grid = grid_of("sector", (n, n, n))
        model = sc.Model(
            grid, viscosity=1.0, boundaries=dict.fromkeys(grid.faces, sc.Velocity(slow)) | {face: sc.Open()}
        )
        model.set(slow)
        return velocity_error(advance(model, 0.3), slow) / 1e-5

    errors = [error(8), error(16)]
    assert errors[1] < 3e-4
    assert order(errors) > 1.5


def test_an_open_surface_carries_no_hydrostatic_pressure():
    grid = sc.Grid.shell(1, 2, cells=(8, 6, 8), r_spacing=sc.Tanh(1.0))
    model = sc.Model(grid, viscosity=0.1, boundaries={"outer": sc.Open()}, forcing=sc.spherical(-3, 0, 0))
    advance(model, 1)
    np.testing.assert_allclose(model.field("p"), 3 * (2 - grid.points("p").r), atol=1e-10)


def test_flux_and_source_change_the_total_exactly():
    grid = grid_of("sector", (6, 7, 9))
    walls = {"inner": sc.Flux(2.0), "south": sc.Flux(lambda p: 3 * p.t), "east": sc.Flux(-1.0)}
    model = sc.Model(grid, viscosity=0.1, scalars={"c": sc.Scalar(0.3, boundaries=walls, source=0.5)})
    ring = (1 - 0.4**2) / 2
    inner, south, east = 0.4**2 * (math.cos(0.5) - math.cos(2)) * 1.7, ring * math.sin(2) * 1.7, ring * 1.5
    expected = 2 * inner + 1.5 * south - east + 0.5 * grid.volumes.sum()
    assert total(advance(model, 1), "c") == pytest.approx(expected, rel=1e-10)


def test_conduction_has_nusselt_numbers_of_one():
    def model(n):
        heat = sc.Scalar(1.0, buoyancy=1.0, boundaries={"inner": sc.Value(3), "outer": sc.Value(1)})
        grid = sc.Grid.shell(1, 2, cells=(n, 4, 4))
        return advance(sc.Model(grid, viscosity=1.0, scalars={"T": heat}, gravity=sc.spherical(-1, 0, 0)), 2)

    models = [model(16), model(32)]
    assert order([scalar_error(m, "T", lambda p: 4 / p.r - 1) for m in models]) > 1.9
    np.testing.assert_allclose(sc.nusselt(models[1]), 1, atol=1e-3)


def test_a_discontinuous_but_balanced_flow_is_accepted():
    """The same volume enters through a cap of the inner wall and leaves through one of the outer."""
    grid = sc.Grid.shell(1, 2, cells=(6, 12, 8))
    inlet = sc.Velocity(lambda p: sc.spherical((p.colat < 0.7) / (1 - math.cos(0.7)), 0, 0))
    outlet = sc.Velocity(lambda p: sc.spherical((p.colat > 2.1) / (1 + math.cos(2.1)) / 4, 0, 0))
    model = sc.Model(grid, viscosity=0.1, boundaries={"inner": inlet, "outer": outlet})
    sc.step(model)
    assert sc.max_divergence(model) < 1e-12
    assert not model.field("u_r")[0, 4:].any()


def test_an_inflow_without_outlet_is_refused_whenever_it_starts():
    grid = sc.Grid.shell(1, 2, cells=(6, 6, 8))
    with pytest.raises(ValueError, match="net inflow"):
        sc.Model(grid, viscosity=0.1, boundaries={"inner": sc.Velocity(source_flow)})
    later = sc.Velocity(lambda p: sc.spherical(np.cos(p.colat) + max(p.t - 0.5, 0), 0, 0))
    model = sc.Model(grid, viscosity=0.1, boundaries={"inner": later})
    with pytest.raises(ValueError, match=r"net inflow .* at t = 0\.[5-9]"):
        advance(model, 2)


def test_a_nozzle_of_a_few_cells_without_outlet_is_refused():
    nozzle = sc.Velocity(lambda p: sc.spherical(np.hypot(p.colat - 1.5, p.lon - 0.5) < 0.2, 0, 0))
    with pytest.raises(ValueError, match="net inflow"):
        sc.Model(sc.Grid.shell(1, 2, cells=(4, 16, 32)), viscosity=0.1, boundaries={"inner": nozzle})


def test_an_outflow_that_nothing_feeds_is_no_pump():
    model = sc.Model(grid_of("hemisphere", 8), viscosity=0.01, boundaries={"south": sc.Outflow()})
    model.set(lambda p: (np.sin(p.z), np.cos(p.z), np.sin(2 * p.y) + np.cos(p.x)))
    before = sc.kinetic_energy(model)
    assert sc.kinetic_energy(advance(model, 10)) < before / 2
