"""The damping of the wide stencil: its strength, its stability, and its place in the energy budget."""

import math

import numpy as np
import pytest
import sphcore as sc
from exact_flows import advance, grid_of, tangle

WINDOW = sc.Grid.sector(
    r=(1, 2), colat=(1, math.pi - 1), lon=(0, 1), cells=(6, 18, 10), periodic=("colat", "lon")
)


def free_model(grid, damping, viscosity=0, scalars=None, flow="inertial", **options):
    numerics = sc.Numerics(advection="wide", damping=damping, **options)
    walls = dict.fromkeys(grid.faces, sc.StressFree())
    return sc.Model(
        grid, viscosity=viscosity, boundaries=walls, scalars=scalars, flow=flow, numerics=numerics
    )


@pytest.mark.parametrize(("damping", "share"), [(None, 0.05), (0, 0), (0.6, 0.6), (1, 1)])
def test_a_carried_wave_decays_at_a_share_of_the_rate_of_third_order_upwinding(damping, share):
    """That rate is (1 - cos kh)^2 speed / 3h. A scalar keeps the light damping."""
    grid = sc.Grid.sector(
        r=(1000, 1001),
        colat=(1.5703, math.pi - 1.5703),
        lon=(0, 0.006),
        cells=(2, 2, 6),
        periodic=("colat", "lon"),
    )
    model = free_model(grid, damping, scalars={"c": sc.Scalar(0)})

    def wave(p):
        return 1e-6 * np.sin(p.lon * 2 * math.pi / 0.006)

    model.set(lambda p: sc.spherical(0, wave(p), p.r / 1000), c=wave)
    before = np.array([model.field(name).std() for name in ("u_colat", "c")])
    for _ in range(50):
        sc.step(model, 0.02)
    rates = np.log(before / [model.field(name).std() for name in ("u_colat", "c")])
    upwinding = (1 - math.cos(math.pi / 3)) ** 2 / 3
    assert rates / upwinding == pytest.approx([share, 0.05], abs=1e-3)


@pytest.mark.parametrize(
    "grid", [*(grid_of(d, (6, 18, 14)) for d in ("sector", "shell", "lopsided ball")), WINDOW]
)
def test_the_dissipation_counts_what_it_takes(grid):
    damped, undamped = (free_model(grid, damping, slowing=False) for damping in (0.7, 0))
    for model in (damped, undamped):
        model.set(tangle(2, k=20))
        sc.step(model, 1e-6)
    lost = (sc.kinetic_energy(undamped) - sc.kinetic_energy(damped)) / 1e-6
    assert sc.dissipation(damped) == pytest.approx(lost, rel=1e-3)
    assert sc.power(damped).viscous == pytest.approx(-lost, rel=1e-3)


def test_a_saved_flow_has_the_same_dissipation(tmp_path):
    model = free_model(grid_of("shell", 6), 0.7, viscosity=1e-4)
    model.set(tangle(2, k=20))
    model.save(tmp_path / "flow.h5")
    assert sc.dissipation(tmp_path / "flow.h5") == pytest.approx(sc.dissipation(model), rel=1e-12)


@pytest.mark.parametrize(("damping", "flow"), [(None, "inertial"), (0.7, "frozen")])
def test_it_is_not_counted_unless_it_was_asked_for_and_acts(damping, flow):
    model = free_model(grid_of("shell", 6), damping, flow=flow)
    model.set(tangle(2, k=20))
    assert sc.dissipation(model) == 0


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
@pytest.mark.parametrize("domain", ["ball", "shell", "sector"])
def test_the_strongest_is_stable_at_the_automatic_step(domain, scheme):
    model = free_model(grid_of(domain, (8, 10, 20)), 1, viscosity=1e-3, scheme=scheme)
    model.set(tangle(3))
    history = [sc.kinetic_energy(advance(model, time)) for time in range(1, 9)]
    assert (np.diff(history) < 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"advection": "wide", "damping": -0.1}, "damping must"),
        ({"advection": "wide", "damping": math.nan}, "damping must"),
        ({"advection": "wide", "damping": 60}, "at most 1"),
        ({"advection": "narrow", "damping": 0.5}, "needs advection"),
        ({"damping": 0.5}, "needs advection"),
    ],
)
def test_a_bad_one_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sc.Model(grid_of("shell", 4), viscosity=1, numerics=sc.Numerics(**options))
