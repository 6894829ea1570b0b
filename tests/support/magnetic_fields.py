"""Models with a magnetic field, and what the tests measure of it."""

import warnings

import numpy as np
import sphcore as sc
from sphcore._model import flow_of

NAMES = ("b_r", "b_colat", "b_lon")
WALLS = [sc.Insulating(), sc.PseudoVacuum(), sc.PerfectConductor()]


def wedge(inner, copies, cells, **spacings):
    span = (0, 2 * np.pi / copies)
    return sc.Grid.sector(r=(inner, 1), colat=(0, np.pi), lon=span, cells=cells, periodic="lon", **spacings)


def set_noise(model, seed=0):
    """A random flow and a random field, at every scale of the grid."""
    rng = np.random.default_rng(seed)
    velocity, field = (
        sc.spherical(*(rng.normal(size=model.grid.points(name).r.shape) for name in NAMES)) for _ in range(2)
    )
    with warnings.catch_warnings(action="ignore"):
        model.set(velocity=velocity, magnetic=field)
    return model


def tangled(p):
    """It has no symmetry, and meets an insulating unit sphere smoothly."""
    swirl = (1 - p.r**2) * np.array(
        [p.y * (1 + 3 * p.x) - p.z, -p.x * (1 + 3 * p.x) + 3 * p.z**2, p.x - 3 * p.y * p.z]
    )
    dipole = np.array([5 - 6 * p.r**2 + 3 * p.x**2, 3 * p.x * p.y, 3 * p.x * p.z])
    return swirl + dipole / 3


def net_flux(model):
    """The largest of any cell, over the largest flux through a face."""
    (r, colat, lon), (br, bt, bl) = model.grid.edges, map(model.field, NAMES)
    rings, dlon = np.diff(r**2)[:, None, None] / 2, lon[1] - lon[0]
    outward = br * r[:, None, None] ** 2 * -np.diff(np.cos(colat))[:, None] * dlon
    southward, eastward = bt * rings * np.sin(colat)[:, None] * dlon, bl * rings * np.diff(colat)[:, None]
    net = np.diff(outward, axis=0) + np.diff(southward, axis=1) + np.roll(eastward, -1, axis=2) - eastward
    return np.abs(net).max() / np.abs(outward).max()


def field_energy(model):
    """With that in the insulators."""
    return sc.magnetic_energy(model) + flow_of(model).magnetism.energy_outside()
