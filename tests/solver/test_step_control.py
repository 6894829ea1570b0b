"""The automatic step resolves waves, and is as long as the flow allows."""

import math

import numpy as np
import pytest
import sphcore as sc
from exact_flows import PI, grid_of, tangle
from known_flows import rotation

FREE = {"outer": sc.StressFree()}


def ran(model, until):
    sc.run(model, until, progress=False)
    return model


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
@pytest.mark.parametrize(("spin", "amplitude"), [(1.0, 1e-3), (7e-5, 1e-13)])
def test_an_inertial_wave_keeps_its_energy(scheme, spin, amplitude):
    grid, numerics = sc.Grid.ball(cells=(6, 8, 12)), sc.Numerics(scheme=scheme)
    model = sc.Model(grid, viscosity=0, rotation=(0, 0, spin), boundaries=FREE, numerics=numerics)
    model.set(lambda p: (0, -amplitude * spin * p.z, amplitude * spin * p.y))
    start = sc.kinetic_energy(model)
    assert sc.kinetic_energy(ran(model, 20 * PI / spin)) / start == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
@pytest.mark.parametrize("spin", [0.0, 0.3])
def test_a_gravity_wave_keeps_its_energy(scheme, spin):
    grid = sc.Grid.shell(0.5, 1, cells=(6, 10, 16))
    model = sc.Model(
        grid,
        viscosity=0,
        scalars={"b": sc.Scalar(0, buoyancy=1)},
        gravity=sc.spherical(-1, 0, 0),
        rotation=(0, 0, spin),
        numerics=sc.Numerics(scheme=scheme),
    )
    model.set(b=lambda p: 290 + p.r + 1e-5 * np.sin(2 * PI * p.r) * np.sin(p.colat) ** 4 * np.cos(4 * p.lon))

    def energy():
        return (
            sc.kinetic_energy(model)
            + (grid.volumes * (model.field("b") - 290 - grid.points("b").r) ** 2).sum() / 2
        )

    start = energy()
    ran(model, 90)
    assert energy() / start == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
def test_the_spin_over_mode_decays_as_with_tiny_steps(scheme):
    def rate(**numerics):
        grid = sc.Grid.shell(0.35, 1, cells=(16, 8, 8), r_spacing=sc.Tanh(1.5))
        model = sc.Model(grid, viscosity=1e-3, rotation=(0, 0, 1), numerics=sc.Numerics(**numerics))
        model.set(lambda p: (0, -1e-6 * p.z, 1e-6 * p.y))
        return math.log(sc.kinetic_energy(ran(model, 8)) / sc.kinetic_energy(ran(model, 20)))

    assert rate(scheme=scheme) == pytest.approx(rate(max_dt=0.03), rel=0.01)


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
def test_an_alfven_wave_keeps_its_energy(scheme):
    grid = sc.Grid.shell(0.5, 1, cells=(8, 6, 4))
    walls, radial = dict.fromkeys(grid.faces, sc.PseudoVacuum()), lambda p: sc.spherical(1 / p.r**2, 0, 0)
    model = sc.Model(
        grid,
        viscosity=0,
        boundaries=dict.fromkeys(grid.faces, sc.StressFree()),
        magnetic=sc.Magnetic(0, imposed=radial, boundaries=walls),
        numerics=sc.Numerics(scheme=scheme),
    )
    model.set(lambda p: sc.spherical(0, 0, 1e-5 * np.sin(p.colat) * np.cos(2 * PI * p.r)))
    start = sc.kinetic_energy(model)
    ran(model, 2.9)  # five periods
    assert sc.kinetic_energy(model) + sc.magnetic_energy(model) == pytest.approx(start, rel=0.015)


def test_a_tighter_tolerance_damps_less():
    def loss(tolerance):
        numerics = sc.Numerics(tolerance=tolerance)
        model = sc.Model(sc.Grid.ball(cells=(4, 6, 8)), viscosity=0, rotation=(0, 0, 1), numerics=numerics)
        model.set(lambda p: (0, -1e-4 * p.z, 1e-4 * p.y))
        return 1 - sc.kinetic_energy(model) ** -1 * sc.kinetic_energy(ran(model, 30))

    assert loss(5e-4) == pytest.approx(loss(None) / 10, rel=0.3)
    assert loss(math.inf) > 10 * loss(None)


def convecting(**numerics):
    heat = sc.Scalar(0.004, buoyancy=1, boundaries={"inner": sc.Value(1), "outer": sc.Value(0)})
    model = sc.Model(
        sc.Grid.shell(0.8, 1.8, cells=(10, 20, 40), r_spacing=sc.Tanh(1.0)),
        viscosity=0.002,
        scalars={"T": heat},
        gravity=sc.spherical(-1, 0, 0),
        numerics=sc.Numerics(**numerics),
    )
    model.set(lambda p: 0.3 * tangle(2)(p), T=lambda p: 1.44 / p.r - 0.8)
    return model


def test_convection_takes_far_longer_steps_unless_cfl_is_given():
    free, given, plain = (
        sc.run(convecting(**each), 60, progress=False) for each in ({}, {"cfl": 1.5}, {"tolerance": math.inf})
    )
    assert free.series["step"][-1] < 0.65 * plain.series["step"][-1]
    assert given.series["step"][-1] == pytest.approx(plain.series["step"][-1], rel=0.08)
    assert free.means["nusselt_outer"].value == pytest.approx(plain.means["nusselt_outer"].value, rel=0.03)


@pytest.mark.parametrize("diffusivity", [0, 1e-5, 1e-3])
@pytest.mark.parametrize("domain", ["ball", "shell"])
def test_a_dye_in_a_smooth_flow_stays_bounded(domain, diffusivity):
    """The velocity is steady, so only the dye can tell that the step is too long."""
    grid = grid_of(domain, 8)
    walls = dict.fromkeys(grid.faces, sc.Velocity(rotation))
    model = sc.Model(grid, viscosity=0.002, boundaries=walls, scalars={"dye": sc.Scalar(diffusivity)})
    model.set(rotation, dye=lambda p: np.tanh(4 * p.x))
    start = (grid.volumes * model.field("dye") ** 2).sum()
    assert (grid.volumes * ran(model, 40).field("dye") ** 2).sum() < 1.01 * start
    assert np.abs(model.field("dye")).max() < 3


def test_a_steady_flow_does_not_depend_on_the_long_step():
    energies = [
        sc.kinetic_energy(ran(sc.cases.precession(reynolds=100, cells=(8, 8, 16), numerics=numerics), 100))
        for numerics in (None, sc.Numerics(cfl=1))
    ]
    assert energies[0] == pytest.approx(energies[1], rel=1e-6)


@pytest.mark.parametrize("outlet", [sc.Outflow(), sc.Open()])
@pytest.mark.parametrize("switch", [0.0, 0.6, 0.73, 0.81, 1.0])
def test_an_inflow_may_start_at_once(outlet, switch):
    """Wherever in a step the jump falls, the flow after it is the same."""
    duct = sc.Grid.sector(r=(1, 1.5), colat=(1.3, 1.8), lon=(0, 2), cells=(4, 4, 8))

    def energy(speed, until):
        inlet = sc.Velocity(lambda p: sc.spherical(0, 0, speed(p)))
        model = sc.Model(duct, viscosity=0.01, boundaries={"west": inlet, "east": outlet})
        sc.run(model, until, record_every=0.5, progress=False)
        assert model.steps < 60
        return sc.kinetic_energy(model)

    assert energy(lambda p: 1.0 * (p.t > switch), switch + 0.5) == pytest.approx(
        energy(lambda p: 1.0, 0.5), rel=0.01
    )


def test_a_fluid_at_rest_is_not_slowed_by_its_rounding_errors():
    heat = sc.Scalar(0, buoyancy=1)
    model = sc.Model(grid_of("shell", 6), viscosity=0, scalars={"T": heat}, gravity=sc.spherical(-1, 0, 0))
    model.set(T=lambda p: 300 + p.r)
    assert ran(model, 300).steps < 220


@pytest.mark.parametrize("tolerance", [0, -1, math.nan, "small"])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises((ValueError, TypeError), match="tolerance"):
        sc.Numerics(tolerance=tolerance)


def test_an_oscillating_source_leaves_no_drift():
    swinging = sc.Scalar(0, source=lambda p: 10 * np.cos(10 * p.t) + 0 * p.x)
    model = sc.Model(sc.Grid.shell(1, 2, cells=(2, 4, 4)), viscosity=0.01, scalars={"c": swinging})
    assert ran(model, 10).field("c") == pytest.approx(math.sin(100), abs=0.005)
