"""Thermal convection between a hot inner sphere and a cold outer one.

Lengths are in gaps, temperatures in their contrast, and times in free-fall times at the outer wall's gravity.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

import sphcore as sc

from .._input import checks
from .._input.problem import LIGHT_DAMPING
from ._numerics import prefer_wide, smooth_size

if TYPE_CHECKING:
    from .._input.points import VectorField
    from .._input.spacing import Spacing


def convection(
    *,
    rayleigh: float = 3e4,
    prandtl: float = 1.0,
    radius_ratio: float = 0.6,
    cells: Sequence[int] | None = None,
    r_spacing: Spacing | None = None,
    seed: int = 73,
    numerics: sc.Numerics | None = None,
) -> sc.Model:
    """Convection in a shell under central gravity that falls off as 1/r^2.

    Args:
        rayleigh: the Rayleigh number, from the gap and the gravity at the outer wall
        prandtl: the viscosity over the thermal diffusivity
        radius_ratio: the inner radius over the outer
        cells: cells along r, colat and lon; by default picked from the three numbers above
        r_spacing: the radial spacing; by default crowded toward both walls
        seed: picks the small disturbance of the conducting state, and so one of the patterns that coexist
            at a low rayleigh; the default leads to those of the published table
        numerics: the time scheme and its options; on the default grid the advection is wide, and damped
            in a turbulent flow, unless they say otherwise
    """
    rayleigh, prandtl, inner, outer = check_parameters(rayleigh, prandtl, radius_ratio)
    rng = np.random.default_rng(checks.whole("seed", seed))
    numerics = sc.Numerics() if numerics is None else checks.instance("numerics", numerics, sc.Numerics)
    if cells is None and r_spacing is None:
        numerics = prefer_wide(numerics)
    if cells is None:
        cells, spacing, damping = _resolution(rayleigh, prandtl, inner, numerics)
        r_spacing = spacing if r_spacing is None else r_spacing
        numerics = replace(numerics, damping=damping)
    grid = sc.Grid.shell(
        inner, outer, cells=cells, r_spacing=sc.Tanh(1.5) if r_spacing is None else r_spacing
    )
    model = _heated_shell(
        grid, rayleigh, prandtl, lambda p: sc.spherical(-((outer / p.r) ** 2), 0, 0), numerics
    )
    # Plane waves about two gaps long, the size of the cells that grow first: the same field on every grid.
    waves = rng.normal(scale=2.0, size=(12, 3))
    phases = rng.uniform(0, 2 * math.pi, size=12)

    def temperature(p: sc.Points) -> checks.Array:
        noise = sum(
            np.sin(a * p.x + b * p.y + c * p.z + phase)
            for (a, b, c), phase in zip(waves, phases, strict=True)
        )
        return inner * (outer / p.r - 1) + 0.005 * noise * np.sin(math.pi * (p.r - inner))

    model.set(T=temperature)
    return model


def vertical_gravity(
    *,
    rayleigh: float = 1e5,
    prandtl: float = 0.7,
    radius_ratio: float = 0.5,
    tilt: float = 0.0,
    cells: Sequence[int] = (48, 48, 64),
    r_spacing: Spacing | None = None,
    numerics: sc.Numerics | None = None,
) -> sc.Model:
    """Convection in a shell under uniform gravity: a steady plume rises from the inner sphere.

    Args:
        rayleigh: the Rayleigh number, from the gap
        prandtl: the viscosity over the thermal diffusivity
        radius_ratio: the inner radius over the outer
        tilt: the angle in radians from the z axis to "up", toward x; pi/2 puts gravity across the axis
        cells: cells along r, colat and lon
        r_spacing: the radial spacing; by default crowded toward both walls
        numerics: the time scheme and its options
    """
    rayleigh, prandtl, inner, outer = check_parameters(rayleigh, prandtl, radius_ratio)
    tilt = checks.real("tilt", tilt)
    grid = sc.Grid.shell(
        inner, outer, cells=cells, r_spacing=sc.Tanh(0.8) if r_spacing is None else r_spacing
    )
    model = _heated_shell(grid, rayleigh, prandtl, (-math.sin(tilt), 0, -math.cos(tilt)), numerics)
    # The mean of the two walls, by area, is close to the final mean: this start settles soonest.
    model.set(T=inner**2 / (inner**2 + outer**2))
    return model


def check_parameters(
    rayleigh: float, prandtl: float, radius_ratio: float
) -> tuple[float, float, float, float]:
    """The two numbers, and the radii of a shell whose gap is 1."""
    ratio = checks.positive("radius_ratio", radius_ratio)
    if ratio >= 1:
        raise ValueError(f"radius_ratio must be less than 1, not {ratio:g}")
    inner = ratio / (1 - ratio)
    return checks.positive("rayleigh", rayleigh), checks.positive("prandtl", prandtl), inner, inner + 1


def _resolution(
    rayleigh: float, prandtl: float, inner: float, numerics: sc.Numerics
) -> tuple[tuple[int, int, int], sc.Tanh, float | None]:
    """Cells, a spacing and a damping whose angular and radial errors, of opposite signs, are about equal.

    The rules and the range in which they have been checked are in docs/performance.md.
    """
    middle, wide = inner + 0.5, numerics.advection == "wide"
    # Eddies shrink with the viscosity, and with the gravity at mid-gap: 1.25^2 in the shell of the fit.
    # Rounded, so that this shell's mild flows keep the very grids that stored runs have.
    thickness = max(1, round((inner + 1) / middle / 1.25, 9))
    vigour = rayleigh / min(prandtl, 1) * thickness**2
    # A turbulent flow piles up the energy that the cells cannot pass on. Damped, it needs fewer of them;
    # but at a high Prandtl number, and in a thick shell, its finest features are those of the temperature.
    thinness = _ramp(5 * inner / (inner + 1) - 2)
    turbulence = round(_ramp(math.log10(vigour / 1e5)) * thinness / max(prandtl, 1) ** 2, 2)
    damping = numerics.damping
    if damping is None and wide and turbulence > LIGHT_DAMPING:
        damping = turbulence
    relief = _ramp((min(turbulence, damping or 0.0) - LIGHT_DAMPING) / (1 - LIGHT_DAMPING))
    angular, radial, fewest = (0.36 - 0.14 * relief, 0.445 - 0.09 * relief, 12) if wide else (0.53, 0.62, 16)
    # In a thicker shell the finest plumes leave the inner wall, where gravity is stronger still.
    rings = 4 * max(6, round(angular * middle * thickness * vigour**0.37 / 4))
    # The cells added for those eddies leave less angular error for the radial one to cancel.
    easing = 0.7 * math.log10(min(vigour / rayleigh, 3)) + 0.1 * relief
    strength = max(1.0, 1.3 + 0.22 * math.log10(rayleigh / 3e4) - easing) if wide else 1.5
    layers = max(fewest, round(radial * vigour**0.3))
    return (layers, rings, smooth_size(2 * rings, 4)), sc.Tanh(strength), damping


def _ramp(x: float) -> float:
    return min(1.0, max(0.0, x))


def _heated_shell(
    grid: sc.Grid, rayleigh: float, prandtl: float, gravity: VectorField, numerics: sc.Numerics | None
) -> sc.Model:
    walls = {"inner": sc.Value(1.0), "outer": sc.Value(0.0)}
    heat = sc.Scalar(1 / math.sqrt(rayleigh * prandtl), buoyancy=1.0, boundaries=walls)
    model = sc.Model(
        grid, viscosity=math.sqrt(prandtl / rayleigh), scalars={"T": heat}, gravity=gravity, numerics=numerics
    )
    model.records.update(power="power", energy_parts="energy_parts")
    return model
