"""Convection in a rotating shell, under a gravity that grows with the radius as in a uniform planet.

Lengths are in gaps, temperatures in their contrast, and times in viscous times.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import sphcore as sc

from .._input import checks
from ._convection import check_parameters
from ._numerics import prefer_wide, smooth_size

if TYPE_CHECKING:
    from .._input.magnetic import Magnetic
    from .._input.spacing import Spacing

_COLUMNS = 21 / math.sqrt(17920 * math.pi)  # the amplitude of Christensen et al. 2001
_NOISE = 1e-5  # too weak to show in their steady flow


def rotating_convection(
    *,
    ekman: float = 1e-3,
    rayleigh: float = 1e5,
    prandtl: float = 1.0,
    radius_ratio: float = 0.35,
    symmetry: int = 1,
    cells: Sequence[int] | None = None,
    r_spacing: Spacing | None = None,
    seed: int = 0,
    numerics: sc.Numerics | None = None,
) -> sc.Model:
    """Convection in a rotating shell with no-slip walls; the defaults are Christensen's case 0.

    Args:
        ekman: the viscosity over the rate of rotation and the squared gap
        rayleigh: the Rayleigh number, from the gap and the gravity at the outer wall
        prandtl: the viscosity over the thermal diffusivity
        radius_ratio: the inner radius over the outer
        symmetry: how many times the flow repeats round the axis; only one such wedge is computed
        cells: cells along r, colat and lon, in that wedge; by default picked from the numbers above
        r_spacing: the radial spacing; by default crowded into the Ekman layers
        seed: picks the faint noise that lets the flow leave the symmetries of its start
        numerics: the time scheme and its options; the advection is wide unless they say otherwise
    """
    return rotating_shell(ekman, rayleigh, prandtl, radius_ratio, symmetry, cells, r_spacing, seed, numerics)


def rotating_shell(
    ekman: float,
    rayleigh: float,
    prandtl: float,
    radius_ratio: float,
    symmetry: int,
    cells: Sequence[int] | None,
    r_spacing: Spacing | None,
    seed: int,
    numerics: sc.Numerics | None,
    *,
    magnetic: Magnetic | None = None,
) -> sc.Model:
    """The model of `rotating_convection`, at rest."""
    rayleigh, prandtl, inner, outer = check_parameters(rayleigh, prandtl, radius_ratio)
    ekman, symmetry = checks.positive("ekman", ekman), checks.whole("symmetry", symmetry, 1)
    rng = np.random.default_rng(checks.whole("seed", seed))
    picked, spacing = _default_grid(ekman, rayleigh, prandtl, inner, symmetry, magnetic is not None)
    grid = sc.Grid.sector(
        r=(inner, outer),
        colat=(0, math.pi),
        lon=(0, 2 * math.pi / symmetry),
        cells=picked if cells is None else cells,
        periodic=("lon",),
        r_spacing=spacing if r_spacing is None else r_spacing,
    )
    walls = {"inner": sc.Value(1.0), "outer": sc.Value(0.0)}
    model = sc.Model(
        grid,
        viscosity=1.0,
        scalars={"T": sc.Scalar(1 / prandtl, buoyancy=rayleigh / prandtl, boundaries=walls)},
        gravity=lambda p: sc.spherical(-p.r / outer, 0, 0),
        rotation=(0, 0, 1 / ekman),
        magnetic=magnetic,
        numerics=prefer_wide(numerics),
    )
    model.records.update(power="power", energy_parts="energy_parts")
    # About as many columns as grow first, which is four in the benchmark.
    order = symmetry * max(1, round(0.39 * (inner + 0.5) * max(ekman ** (-1 / 3), 8) / symmetry))
    phases = rng.uniform(0, 2 * math.pi, size=4)

    def temperature(p: sc.Points) -> checks.Array:
        across, sine = 1 - (2 * (p.r - inner) - 1) ** 2, np.sin(p.colat)
        columns = _COLUMNS * sine**4 * np.cos(order * p.lon)
        noise = sum(np.cos((order + n * symmetry) * p.lon + phase) for n, phase in enumerate(phases, -1))
        lopsided = sine**4 * (1 + np.cos(p.colat))
        disturbance: checks.Array = across**3 * (columns + _NOISE * lopsided * noise)
        return inner * (outer / p.r - 1) + disturbance

    model.set(T=temperature)
    return model


def _default_grid(
    ekman: float, rayleigh: float, prandtl: float, inner: float, symmetry: int, magnetic: bool
) -> tuple[tuple[int, int, int], sc.Tanh]:
    """Cells for the columns and the Ekman layers, or for the plumes where those are finer.

    The columns are narrowest in longitude, and most of the error comes from there. A magnetic field also
    needs colatitudes, for the patches of flux that the columns gather.
    """
    columns = ekman ** (-1 / 3)
    vigour = rayleigh / min(prandtl, 1)
    # Rotation holds the plumes back until the convective Rossby number nears one.
    plumes = vigour * min(1.0, ekman * math.sqrt(rayleigh / prandtl)) ** 1.5
    turn = (inner + 0.5) * max(9.6 * columns, 1.35 * plumes**0.37, 48)
    rings = 4 * round((0.5 if magnetic else 0.41) * turn / 4)
    layers = round(max(1.67 * columns, 0.6 * plumes**0.3, 24))
    strength = max(1.3, 1.4 + 0.3 * math.log10(1e-3 / ekman), 1.3 + 0.22 * math.log10(plumes / 3e4))
    return (layers, rings, smooth_size(max(turn / symmetry, 8), 4)), sc.Tanh(strength)
