"""Stokes flow in time: its order, its automatic step, its checkpoints and its refusals."""

import numpy as np
import pytest
import sphcore as sc
from sphcore._validate.mantle import _between_mirrors, _measure
from sphcore.cases import mantle

FREE = {"inner": sc.StressFree(), "outer": sc.StressFree()}
SHELL = sc.Grid.shell(1, 2, cells=(6, 8, 12))


def advance(model, until):
    while model.time < until:
        sc.step(model)
    return model


def layered(buoyancy, viscosity=1.0, **options):
    """Between free walls, a scalar that does not diffuse and falls outward, with a small ripple."""
    model = sc.Model(
        sc.Grid.shell(1, 2, cells=(8, 12, 4)),
        flow="stokes",
        viscosity=viscosity,
        scalars={"c": sc.Scalar(0.0, buoyancy=buoyancy)},
        gravity=sc.spherical(-1, 0, 0),
        boundaries=FREE,
        **options,
    )
    model.set(c=lambda p: 2 - p.r + 1e-6 * np.sin(np.pi * p.r) * (5 * p.z**3 / p.r**3 - 3 * p.z / p.r))
    return model


def test_zhongs_case_a3_between_its_mirrors():
    found = _measure(advance(_between_mirrors(mantle(contrast=20, cells=(16, 24, 24), symmetry=2)), 0.5))
    assert found["T"] == pytest.approx(0.24155, rel=0.005)  # Euen et al. (2023)
    assert [found["outer"], found["inner"]] == pytest.approx([3.154] * 2, rel=0.02)


@pytest.mark.parametrize(
    ("cause", "options"),
    [
        ("symmetry must divide 2", {"symmetry": 4}),
        ("pattern", {"pattern": "cube"}),
        ("contrast", {"contrast": 0}),
    ],
)
def test_the_case_refuses_bad_arguments(cause, options):
    with pytest.raises(ValueError, match=cause):
        mantle(**options)


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
def test_second_order_in_time(scheme):
    def end(steps):
        model = mantle(contrast=20, cells=(8, 12, 8), symmetry=2, numerics=sc.Numerics(scheme=scheme))
        for n in range(steps):
            sc.step(model, (0.02 if n % 2 else 0.01) / steps)
        return model.field("T")

    a, b, c = map(end, (20, 40, 80))
    assert np.log2(np.abs(a - b).max() / np.abs(b - c).max()) > 1.85


@pytest.mark.parametrize("buoyancy", [100.0, -100.0])
def test_the_automatic_step_follows_growth_and_decay(buoyancy):
    chosen, short = layered(buoyancy), layered(buoyancy)
    start = sc.kinetic_energy(short)
    advance(chosen, 1.0)
    for _ in range(100):
        sc.step(short, chosen.time / 100)
    gains = [np.log(sc.kinetic_energy(model) / start) for model in (chosen, short)]
    assert gains[1] * np.sign(buoyancy) > 2
    assert gains[0] == pytest.approx(gains[1], rel=0.015)


def test_stable_layers_come_to_rest_with_the_longest_steps():
    model = layered(-100.0, numerics=sc.Numerics(tolerance=np.inf))
    start = sc.kinetic_energy(model)
    assert sc.kinetic_energy(advance(model, 20.0)) < 1e-4 * start


def test_round_off_does_not_shorten_the_step():
    model = mantle(rayleigh=100, cells=(6, 8, 12))
    model.set(T=0.0)
    assert advance(model, 1.0).steps < 100


def test_a_very_short_step_spoils_nothing():
    plain, broken = (advance(mantle(contrast=20, cells=(8, 12, 8), symmetry=2), 0.02) for _ in range(2))
    sc.step(broken, 1e-13)
    for model in (plain, broken):
        sc.step(model, 5e-4)
    np.testing.assert_allclose(broken.field("T"), plain.field("T"), atol=2e-4)


def test_a_scalar_is_conserved_and_the_flow_keeps_up_with_it():
    def make():
        return sc.Model(
            sc.Grid.ball(cells=(6, 8, 12)),
            flow="stokes",
            viscosity=lambda p, f: 100 ** -f["c"],
            scalars={"c": sc.Scalar(lambda p: 0.1 * 10**p.y, buoyancy=300.0)},
            gravity=(0, 0, -1),
        )

    model, fresh = make(), make()
    model.set(c=lambda p: 0.5 + 0.4 * np.sin(2 * p.x + p.y))
    before = (model.field("c") * model.grid.volumes).sum()
    for _ in range(30):
        sc.step(model)
    assert (model.field("c") * model.grid.volumes).sum() == pytest.approx(before, rel=1e-13)
    fresh.set(c=model.field("c"))
    for name in ("u_r", "u_lon", "p"):
        assert np.abs(model.field(name) - fresh.field(name)).max() < 3e-3 * np.abs(fresh.field(name)).max()


def test_walls_may_change_in_time():
    def make(phase):
        wall = sc.Velocity(lambda p: (np.sin(phase + p.t) * (1 + p.y), p.z, 0))
        return sc.Model(SHELL, flow="stokes", viscosity=2.0, boundaries={"outer": wall})

    model = advance(make(0.0), 0.5)
    for name in ("u_r", "u_colat", "u_lon", "p"):
        np.testing.assert_allclose(model.field(name), make(model.time).field(name), atol=1e-10)


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
def test_a_checkpoint_resumes_bit_for_bit(tmp_path, scheme):
    straight, resumed = (
        mantle(contrast=1e3, pattern="random", cells=(8, 8, 12), numerics=sc.Numerics(scheme=scheme))
        for _ in range(2)
    )
    advance(straight, 0.01).save(tmp_path / "half.h5")
    resumed.restore(tmp_path / "half.h5")
    for _ in range(6):
        resumed.field("p")
        assert sc.step(straight) == sc.step(resumed)
    for name in ("u_r", "u_colat", "u_lon", "T", "p"):
        np.testing.assert_array_equal(resumed.field(name), straight.field(name))


def test_a_solve_that_fails_stops_the_run_and_keeps_the_checkpoint(tmp_path):
    rough = 10 ** (20 * np.random.default_rng(0).random(SHELL.cells))

    def make():
        def viscosity(p):
            return rough if p.t > 0.25 else 1.0

        options = {"forcing": lambda p: (p.y * p.z, 0, 0), "numerics": sc.Numerics(max_dt=0.1)}
        return sc.Model(SHELL, flow="stokes", viscosity=viscosity, **options)

    with pytest.raises(sc.InstabilityError, match=r"not converged.* t = 0\.[23].* r = .*colat = .*lon = "):
        sc.run(make(), 1.0, output=tmp_path / "run", checkpoint_every=0.1)
    kept = make()
    kept.restore(tmp_path / "run")
    assert kept.time == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("cause", "options"),
    [
        ("rotation", {"rotation": (0, 0, 1)}),
        ("viscosity must be above zero", {"viscosity": 0}),
        ("viscosity is -1 at r", {"viscosity": lambda p: -1}),
        ("Open and Outflow", {"boundaries": {"outer": sc.Open()}}),
        ("magnetic", {"magnetic": sc.Magnetic(1.0)}),
        ("hold_angular_momentum", {"boundaries": FREE, "numerics": sc.Numerics(hold_angular_momentum=True)}),
        ("precision", {"numerics": sc.Numerics(precision="single")}),
        ("side walls", {"grid": sc.Grid.sector(r=(1, 2), colat=(1, 2), lon=(0, 1), cells=(4, 4, 4))}),
    ],
)
def test_what_has_no_meaning_is_refused(cause, options):
    with pytest.raises(ValueError, match=cause):
        sc.Model(**{"grid": SHELL, "flow": "stokes", "viscosity": 1.0} | options)
