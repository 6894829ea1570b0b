"""Convection without inertia in a shell between stress-free walls: the benchmark of Zhong et al. (2008).

Lengths are in gaps, temperatures in their contrast, and times in thermal diffusion times across the gap.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import lpmv

import sphcore as sc

from .._input import checks
from ._convection import check_parameters
from ._numerics import prefer_wide, smooth_size

if TYPE_CHECKING:
    from .._input.spacing import Spacing

# Each term is a degree, an order, and the amounts of its cosine and its sine.
_Pattern = Sequence[tuple[int, int, float, float]]
_PATTERNS: dict[str, _Pattern] = {
    "tetrahedral": [(3, 2, 1.0, 1.0)],
    "cubic": [(4, 0, 1.0, 0.0), (4, 4, 5 / 7, 0.0)],
}
_RANDOM_DEGREES = range(1, 9)


def mantle(
    *,
    rayleigh: float = 7e3,
    contrast: float = 1.0,
    radius_ratio: float = 0.55,
    heating: float = 0.0,
    pattern: str = "tetrahedral",
    cells: Sequence[int] | None = None,
    r_spacing: Spacing | None = None,
    symmetry: int = 1,
    seed: int = 0,
    numerics: sc.Numerics | None = None,
) -> sc.Model:
    """Mantle convection: Stokes flow in a shell, with a viscosity that falls as the temperature rises.

    Args:
        rayleigh: the Rayleigh number, from the gap and the viscosity at a temperature of one half
        contrast: the viscosity at the cold outer wall over that at the hot inner one
        radius_ratio: the inner radius over the outer
        heating: a uniform source of heat
        pattern: of the small disturbance of the conducting state: tetrahedral, cubic or random
        cells: cells along r, colat and lon; by default picked from the other arguments
        r_spacing: the radial spacing; by default crowded toward both walls
        symmetry: compute one of this many equal wedges; cells then counts the longitudes of one
        seed: picks the random pattern
        numerics: the time scheme and its options; the advection is wide, unless they say otherwise
    """
    rayleigh, _, inner, outer = check_parameters(rayleigh, 1.0, radius_ratio)
    stiffening, heating = math.log(checks.positive("contrast", contrast)), checks.real("heating", heating)
    symmetry = checks.whole("symmetry", symmetry, 1)
    terms = _terms(pattern, symmetry, checks.whole("seed", seed))
    fineness = _fineness(rayleigh, stiffening, heating)
    grid = sc.Grid.sector(
        r=(inner, outer),
        colat=(0, math.pi),
        lon=(0, 2 * math.pi / symmetry),
        periodic="lon",
        cells=_default_cells(fineness, inner, symmetry) if cells is None else cells,
        r_spacing=sc.Tanh(0.8 + 0.45 * math.log(fineness)) if r_spacing is None else r_spacing,
    )

    def viscosity(p: sc.Points, f: Mapping[str, checks.Array]) -> checks.Array:
        values = 0.5 - f["T"]
        values *= stiffening  # in place: each new array costs about as much as the exponential
        return np.exp(values, out=values)

    walls = {"inner": sc.Value(1.0), "outer": sc.Value(0.0)}
    model = sc.Model(
        grid,
        flow="stokes",
        viscosity=viscosity if stiffening else 1.0,
        scalars={"T": sc.Scalar(1.0, buoyancy=rayleigh, boundaries=walls, source=heating or None)},
        gravity=sc.spherical(-1, 0, 0),
        boundaries={"inner": sc.StressFree(), "outer": sc.StressFree()},
        numerics=prefer_wide(numerics),
    )

    def temperature(p: sc.Points) -> checks.Array:
        shape = sum(
            _legendre(degree, order, p.colat) * (a * np.cos(order * p.lon) + b * np.sin(order * p.lon))
            for degree, order, a, b in terms
        )
        return inner * (outer / p.r - 1) + 0.01 * shape * np.sin(math.pi * (p.r - inner))

    model.set(T=temperature)
    model.records.update(mean_T="mean_T", power="power", energy_parts="energy_parts")
    return model


def _terms(pattern: str, symmetry: int, seed: int) -> _Pattern:
    if checks.choice("pattern", pattern, (*_PATTERNS, "random")) == "random":
        degrees = sorted({*_RANDOM_DEGREES, symmetry})
        modes = [(degree, order) for degree in degrees for order in range(0, degree + 1, symmetry)]
        amounts = np.random.default_rng(seed).normal(scale=len(modes) ** -0.5, size=(len(modes), 2))
        return [(degree, order, a, b) for (degree, order), (a, b) in zip(modes, amounts, strict=True)]
    repeats = math.gcd(*(order for _, order, _, _ in _PATTERNS[pattern]))
    if repeats % symmetry:
        raise ValueError(f"symmetry must divide {repeats} for the {pattern} pattern, not be {symmetry}")
    return _PATTERNS[pattern]


def _legendre(degree: int, order: int, colat: checks.Array) -> checks.Array:
    """Times the cosine or the sine of the order, its square integrates to one over the sphere."""
    norm = (2 * degree + 1) / math.perm(degree + order, 2 * order) / (2 * math.pi * (1 + (order == 0)))
    values: checks.Array = math.sqrt(norm) * lpmv(order, degree, np.cos(colat))
    return values


def _fineness(rayleigh: float, stiffening: float, heating: float) -> float:
    """How much thinner than in case A1 the boundary layers are. Under a stiff lid the interior is softer."""
    vigour = rayleigh / 7e3 * max(1.0, abs(heating) / 5) * math.exp(0.15 * max(0.0, abs(stiffening) - 3.5))
    return math.cbrt(max(1.0, vigour))


def _default_cells(fineness: float, inner: float, symmetry: int) -> tuple[int, int, int]:
    """The crowding of the layers does half of the work along r. Along the angles, the plumes need it all."""
    rings = 2 * max(12, round(8.7 * (inner + 0.5) * fineness))
    return round(28 * math.sqrt(fineness)), rings, smooth_size(max(2 * rings / symmetry, 2), 2)
