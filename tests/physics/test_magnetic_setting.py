"""Setting a magnetic field, reading it, and what is refused."""

import numpy as np
import pytest
import sphcore as sc
from magnetic_fields import NAMES, set_noise, tangled, wedge

BALL, SHELL = sc.Grid.ball(cells=(6, 8, 12)), sc.Grid.shell(0.5, 1, cells=(6, 8, 12))
CONDUCTOR = {"outer": sc.PerfectConductor()}


def build(grid=BALL, *, walls=None, imposed=None, **options):
    return sc.Model(
        grid, viscosity=0.1, magnetic=sc.Magnetic(0.1, boundaries=walls, imposed=imposed), **options
    )


def sector(colat, lon, periodic=()):
    return sc.Grid.sector(r=(1, 2), colat=colat, lon=lon, cells=(4, 4, 4), periodic=periodic)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("both poles", {"grid": sector((0, np.pi / 2), (0, 2 * np.pi))}),
        ("side walls", {"grid": sector((0, np.pi), (0, np.pi))}),
        ("whole number", {"grid": sector((0, np.pi), (0, 1), "lon")}),
        ("is open", {"boundaries": {"outer": sc.Open()}}),
        ("crosses that face", {"boundaries": {"outer": sc.Velocity((0, 0, 1))}}),
        ("stokes", {"flow": "stokes"}),
        ("no face 'inner'", {"walls": {"inner": sc.Insulating()}}),
        ("must be one of Insulating", {"walls": {"outer": sc.NoSlip()}}),
        ("cannot slip", {"walls": CONDUCTOR, "imposed": (0, 0, 1), "boundaries": {"outer": sc.StressFree()}}),
        ("must be steady", {"imposed": lambda p: (0, 0, 1 + p.t)}),
        ("neither curl nor divergence", {"imposed": lambda p: (-p.y, p.x, 0)}),
        ("neither curl nor divergence", {"imposed": lambda p: (p.x, p.y, p.z)}),
        ("does not repeat", {"grid": wedge(0.5, 2, (4, 4, 4)), "imposed": (1, 0, 0)}),
    ],
)
def test_refusals(words, options):
    with pytest.raises((ValueError, TypeError), match=words):
        build(**options)


@pytest.mark.parametrize("grid", [SHELL, sc.Grid.shell(0.2, 1, cells=(4, 4, 8)), wedge(0.35, 4, (8, 8, 2))])
def test_potential_fields_can_be_imposed(grid):
    def dipole(p):
        return sc.spherical(2 * np.cos(p.colat) / p.r**3, np.sin(p.colat) / p.r**3, 0)

    for imposed in ((0, 0, 1), dipole, lambda p: sc.spherical(p.r**-2, 0, 0), lambda p: (p.x, p.y, -2 * p.z)):
        model = build(grid, imposed=imposed)
        sc.step(model)
        assert sc.kinetic_energy(model) == sc.magnetic_energy(model) == 0


def test_probes_see_the_field_on_the_wall_the_axis_and_the_centre():
    points = np.array([[0, 0, 0], [0, 0, 0.6], [0, 0, -1], [0.6, 0, 0.8], [0.3, -0.4, 0.2]]).T
    r = np.linalg.norm(points, axis=0)
    exact = tangled(
        sc.Points(r, np.arctan2(np.hypot(*points[:2]), points[2]), np.arctan2(points[1], points[0]))
    )
    model = build(sc.Grid.ball(cells=(24, 24, 48)))
    model.set(magnetic=tangled)
    np.testing.assert_allclose(model.probe("magnetic", *points), exact, atol=0.02)


def test_setting_a_field_twice_changes_nothing_and_a_failure_leaves_it_alone():
    model = set_noise(build(SHELL, walls=CONDUCTOR))
    before = [model.field(name) for name in NAMES]
    model.set(magnetic=sc.spherical(*before))
    with pytest.raises(ValueError, match="not finite"):
        model.set(magnetic=lambda p: sc.spherical(1, 1, np.nan * p.r))
    model.set(velocity=(0, 0, 0))
    for name, values in zip(NAMES, before, strict=True):
        np.testing.assert_allclose(model.field(name), values, atol=1e-12)


def test_a_conductor_sheds_the_potential_field_that_crosses_it():
    model = build(sc.Grid.ball(cells=(12, 16, 32)), walls=CONDUCTOR)
    with pytest.warns(UserWarning, match="changed by"):
        model.set(magnetic=lambda p: (-p.y, p.x, 1))
    assert not model.field("b_r")[-1].any()
    np.testing.assert_allclose(model.probe("magnetic", 0.5, 0, 0.3), [0, 0.5, 0], atol=0.01)


def test_a_blown_up_field_must_be_set_again():
    model = set_noise(sc.Model(BALL, viscosity=0.0, flow="frozen", magnetic=sc.Magnetic(0.0)))
    with pytest.raises(sc.InstabilityError):
        [sc.step(model, 1e3) for _ in range(100)]
    with pytest.raises(ValueError, match="set it too"):
        model.set(velocity=(0, 0, 0))
    model.set(magnetic=tangled)
    sc.step(model)
    assert 0 < sc.magnetic_energy(model) < 10


@pytest.mark.parametrize("copies", [1, 2])
def test_gauss_coefficients_of_a_known_surface_field(copies, tmp_path):
    def field(p):
        sine, cosine = np.sin(p.colat), np.cos(p.colat)
        octupole = np.sqrt(15) / 2 * cosine * sine**2 * (3 * np.cos(2 * p.lon) - 2 * np.sin(2 * p.lon))
        return sc.spherical((2 * 0.7 * cosine + 4 * octupole) * p.r**2, 0, 0)

    model = build(wedge(0.5, copies, (4, 48, 16)))
    with pytest.warns(UserWarning, match="changed by"):
        model.set(magnetic=field)
    g, h = np.zeros((2, 5, 5))
    g[1, 0], g[3, 2], h[3, 2] = 0.7, 3, -2
    model.save(tmp_path / "saved.h5")
    for source in (model, tmp_path / "saved.h5"):
        np.testing.assert_allclose(sc.gauss_coefficients(source, 4), [g, h], atol=0.003)
        assert sc.magnetic_energy(source) == pytest.approx(sc.magnetic_energy(model), rel=1e-12)


def test_measures_that_do_not_apply_are_refused(tmp_path):
    for measure in (sc.magnetic_energy, sc.ohmic_dissipation, lambda model: sc.gauss_coefficients(model, 1)):
        with pytest.raises(ValueError, match="no magnetic field"):
            measure(sc.Model(BALL, viscosity=1.0))
    build(walls=CONDUCTOR).save(tmp_path / "saved.h5")
    for source in (build(walls=CONDUCTOR), tmp_path / "saved.h5"):
        with pytest.raises(ValueError, match="insulating outer wall"):
            sc.gauss_coefficients(source, 1)


def test_the_dynamo_starts_with_the_published_energy():
    model = sc.cases.dynamo(symmetry=4, cells=(16, 32, 4))
    volume = model.grid.volumes.sum()
    assert sc.magnetic_energy(model) / volume == pytest.approx(1215.0, rel=0.01)
