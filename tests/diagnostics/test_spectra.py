"""Spectra and radial profiles."""

import numpy as np
import pytest
import sphcore as sc
from hypothesis import given, settings
from hypothesis import strategies as st
from known_flows import SPANS, SPIN, model_of, rotation
from scipy.special import lpmv
from sphcore._files.snapshot import Snapshot

FIELDS = ("u_r", "u_colat", "u_lon")


def wedge(fold, cells, inner=0.5, **spacing):
    spans = {"r": (inner, 1), "colat": (0, np.pi), "lon": (0.2, 0.2 + 2 * np.pi / fold)}
    return sc.Grid.sector(**spans, periodic="lon", cells=cells, **spacing)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    cells=st.tuples(st.integers(2, 5), st.integers(2, 20), st.integers(2, 15)),
    fold=st.integers(1, 5),
    inner=st.sampled_from([0, 0.4]),
    toward=st.sampled_from(["start", "end", "both"]),
)
def test_the_parts_of_white_noise_add_up(cells, fold, inner, toward):
    cells = (*cells[:2], cells[2] * (2 if fold == 1 else 1))
    grid = wedge(fold, cells, inner, colat_spacing=sc.Tanh(1.3, toward), r_spacing=sc.Tanh(1.0, toward))
    noise = np.random.default_rng(0).normal
    model = sc.Model(grid, viscosity=1, scalars={"c": sc.Scalar(1)})
    model.set(sc.spherical(*(noise(size=grid.points(name).r.shape) for name in FIELDS)), c=noise(size=cells))
    spectrum = sc.spectrum(model)
    assert spectrum.by_degree.sum() == pytest.approx(sc.kinetic_energy(model), rel=1e-12)
    assert not np.triu(spectrum.energy, 1).any()
    assert sc.spectrum(model, "c").by_order.sum() == pytest.approx(
        (grid.volumes * model.field("c") ** 2).sum() / 2
    )


@pytest.mark.parametrize("spacing", [None, sc.Tanh(1.2), sc.Tanh(1.0, "start")])
def test_rigid_rotation_is_of_degree_one(spacing):
    model = model_of(sc.Grid.ball(cells=(8, 24, 48), colat_spacing=spacing), rotation)
    shares = sc.spectrum(model).energy / sc.kinetic_energy(model)
    assert 1 - shares[1].sum() < 1e-6
    assert shares[1, 0] == pytest.approx(SPIN[2] ** 2 / (SPIN @ SPIN), rel=0.01)


def test_a_potential_flow_of_degree_three():
    """The gradient of xyz, sampled and not projected."""
    grid, fields = sc.Grid.shell(0.5, 1, cells=(16, 32, 64), colat_spacing=sc.Tanh(0.8)), {}
    for name in FIELDS:
        p = grid.points(name)
        sine, cosine = np.sin(p.colat), np.cos(p.colat)
        fields[name] = (
            p.r**2
            * {
                "u_r": 1.5 * sine**2 * cosine * np.sin(2 * p.lon),
                "u_colat": (sine * cosine**2 - sine**3 / 2) * np.sin(2 * p.lon),
                "u_lon": sine * cosine * np.cos(2 * p.lon),
            }[name]
        )
    energy = sc.spectrum(Snapshot(grid, 0.0, fields)).energy
    assert energy[3, 2] == pytest.approx(2 * np.pi / 35 * (1 - 0.5**7), rel=0.005)
    assert energy[4:].sum() < 1e-25


@pytest.mark.parametrize(
    ("degree", "order", "fold"), [(0, 0, 1), (5, 0, 1), (7, 3, 1), (7, 3, 3), (12, 8, 4)]
)
def test_a_scalar_harmonic(degree, order, fold):
    def harmonic(p):
        return lpmv(order, degree, np.cos(p.colat)) * np.cos(order * p.lon + 0.4)

    grid = wedge(fold, (3, 48, 24), colat_spacing=sc.Tanh(0.7))
    energy = sc.spectrum(model_of(grid, (0, 0, 0), c=harmonic), "c").energy
    assert energy[degree, order] / energy.sum() > 1 - 1e-4
    assert energy[degree + 1 :].sum() / energy.sum() < 1e-20


def test_the_resolved_degree_follows_the_coarser_angle():
    for cells, resolved in ((2, 8, 64), 7), ((2, 32, 12), 5):
        assert sc.spectrum(sc.Model(sc.Grid.ball(cells=cells), viscosity=1)).resolved == resolved


@pytest.mark.parametrize(
    "spans",
    [
        SPANS,
        {**SPANS, "colat": (0, np.pi / 2), "lon": (0, 2 * np.pi)},
        {**SPANS, "colat": (0, np.pi), "lon": (0, np.pi)},
        {**SPANS, "colat": (0, np.pi), "periodic": "lon"},
    ],
)
def test_a_grid_without_harmonics_is_refused(spans):
    with pytest.raises(ValueError, match="from pole to pole"):
        sc.spectrum(sc.Model(sc.Grid.sector(**spans, cells=(4, 4, 4)), viscosity=1))


@pytest.fixture(scope="module")
def shell():
    grid = sc.Grid.shell(1, 2, cells=(6, 48, 32), colat_spacing=sc.Tanh(1.0), r_spacing=sc.Tanh(1.0))
    return model_of(grid, rotation, T=lambda p: 1 / p.r + p.z)


def test_profile_of_a_scalar(shell):
    r, mean, deviation = sc.radial_profile(shell, "T")
    np.testing.assert_allclose(mean, 1 / r, rtol=1e-12)
    np.testing.assert_allclose(deviation, r / np.sqrt(3), rtol=1e-3)


def test_profile_of_a_function_an_array_and_a_vector(shell):
    r, mean, _ = sc.radial_profile(shell, lambda p, f: f["T"] * p.z)
    np.testing.assert_allclose(mean, r**2 / 3, rtol=2e-3)
    np.testing.assert_array_equal(sc.radial_profile(shell, shell.field("T")), sc.radial_profile(shell, "T"))
    speed = sc.radial_profile(shell, "velocity").mean
    np.testing.assert_allclose(speed, np.pi / 4 * np.linalg.norm(SPIN) * r, rtol=5e-3)
    np.testing.assert_allclose(sc.radial_profile(shell, lambda p, f: sc.spherical(3, 0, 4)).mean, 5)


@pytest.mark.parametrize(
    ("quantity", "error", "words"),
    [
        ("t", ValueError, "did you mean 'T'"),
        (lambda p, f: f["speeed"], ValueError, "did you mean 'speed'"),
        (lambda p: p.x, TypeError, "two arguments"),
        (lambda p, f: np.ones(7), ValueError, "one value a cell"),
        (lambda p, f: None, TypeError, "real numbers"),
        (lambda p, f: np.nan, ValueError, "not finite"),
        (np.ones((2, 2, 2)), ValueError, "must have the shape"),
        (3, TypeError, "a name, an array or a function"),
    ],
)
def test_a_wrong_quantity_is_refused(shell, quantity, error, words):
    with pytest.raises(error, match=words):
        sc.radial_profile(shell, quantity)
