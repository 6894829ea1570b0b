"""A round jet that spreads along a sector, from r = 3 to r = 12.

Lengths are in diameters of the nozzle, and speeds in the mean speed through it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

import sphcore as sc

from .._input import checks
from .._input.checks import Array

NOZZLE, OUTLET = 3.0, 12.0
ANGLE = math.pi / 6  # between opposite sides
_EDGE = 0.04  # half the thickness of the shear layer: two or three cells of the paper's grid
_PATCHES = 96  # independent values of the noise along each side of the inner face
_NOISE_TIME = 0.1  # between independent values at one place


def jet(
    *,
    reynolds: float = 5000.0,
    sides: str = "periodic",
    noise: float = 0.02,
    seed: int = 0,
    cells: Sequence[int] = (256, 96, 96),
    numerics: sc.Numerics | None = None,
) -> sc.Model:
    """A round jet that issues from a wall into fluid at rest.

    Args:
        reynolds: the nozzle's diameter times the mean speed through it, over the viscosity
        sides: "periodic", with a convective outlet, as in the paper; or "open", which makes the sides and
            the outlet free of traction, so that the jet can draw in fluid
        noise: the largest disturbance of the inflow, as a share of its speed
        seed: picks the noise
        cells: cells along r, colat and lon
        numerics: the time scheme and its options
    """
    viscosity = 1 / checks.positive("reynolds", reynolds)
    periodic = checks.choice("sides", sides, ("periodic", "open")) == "periodic"
    noise, seed = checks.non_negative("noise", noise), checks.whole("seed", seed)
    grid = sc.Grid.sector(
        r=(NOZZLE, OUTLET),
        colat=((math.pi - ANGLE) / 2, (math.pi + ANGLE) / 2),
        lon=(0, ANGLE),
        cells=cells,
        periodic=("colat", "lon") if periodic else (),
    )

    def inflow(p: sc.Points) -> Array:
        return _profile(p) * (1 + noise * _white_noise(p, seed)) if noise else _profile(p)

    nozzle = sc.Velocity(sc.spherical(inflow, 0, 0))
    # A convective outlet does not feel the pressure, so between open sides it would hold the jet back.
    outlet = sc.Outflow() if periodic else sc.Open()
    boundaries = {face: nozzle if face == "inner" else outlet for face in grid.faces}
    return sc.Model(grid, viscosity=viscosity, boundaries=boundaries, numerics=numerics)


def _profile(p: sc.Points) -> Array:
    """A top hat with a smooth edge, which carries the volume of a sharp one."""
    from_axis = NOZZLE * np.hypot(p.colat - math.pi / 2, p.lon - ANGLE / 2)
    profile: Array = (1 - np.tanh((from_axis - 0.5) / _EDGE)) / 2 / (1 + (math.pi * _EDGE) ** 2 / 3)
    return profile


def _white_noise(p: sc.Points, seed: int) -> Array:
    """Values between -1 and 1 that follow from the place, the time and the seed alone.

    They are joined linearly in time, so that the inflow has a finite acceleration whatever the step.
    """
    frame, share = divmod(p.t / _NOISE_TIME, 1)
    before, after = (
        np.random.default_rng([seed, int(frame) + later]).uniform(-1, 1, (_PATCHES, _PATCHES))
        for later in (0, 1)
    )
    row, column = ((angle * (_PATCHES / ANGLE)).astype(int) % _PATCHES for angle in (p.colat, p.lon))
    values: Array = (before + share * (after - before))[row, column]
    return values
