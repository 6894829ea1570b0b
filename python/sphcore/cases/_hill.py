"""Hill's spherical vortex in a ball of radius 2.

The vortex has radius 2/7 and speed 1, and starts one unit from the centre.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

import sphcore as sc

from .._input import checks
from .._input.checks import Array
from ._numerics import prefer_wide

RADIUS = 2 / 7


def hill(
    *,
    reynolds: float = 2500.0,
    variant: str = "centre",
    direction: Sequence[float] = (1.0, 0.0, 0.0),
    cells: Sequence[int] = (128, 128, 128),
    numerics: sc.Numerics | None = None,
) -> sc.Model:
    """Hill's vortex, which crosses the centre of a stress-free ball at t = 1.

    Args:
        reynolds: the vortex's diameter times its speed, over the viscosity
        variant: "centre"; "axis", which passes half a unit south of the centre; or "refined", which is
            "centre" on a grid crowded toward the centre and the poles
        direction: the direction of travel, Cartesian
        cells: cells along r, colat and lon
        numerics: the time scheme and its options; the advection is wide unless they say otherwise
    """
    viscosity = 2 * RADIUS / checks.positive("reynolds", reynolds)
    start, heading = path(variant, direction)
    refined = variant == "refined"
    grid = sc.Grid.ball(
        7 * RADIUS,
        cells=cells,
        r_spacing=sc.Tanh(1.5, "start") if refined else None,
        colat_spacing=sc.Tanh(1.5) if refined else None,
    )

    def velocity(p: sc.Points) -> list[Array]:
        offset = [(x - x0) / RADIUS for x, x0 in zip((p.x, p.y, p.z), start, strict=True)]
        square = sum(x**2 for x in offset)
        ahead = sum(x * e for x, e in zip(offset, heading, strict=True))
        outside = np.maximum(square, 1)  # beyond its surface the vortex is a potential dipole
        forward = np.where(square < 1, 2.5 - 3 * square, -0.5 / outside**1.5)
        outward = 1.5 * ahead / outside**2.5
        return [forward * e + outward * x for x, e in zip(offset, heading, strict=True)]

    model = sc.Model(
        grid, viscosity=viscosity, boundaries={"outer": sc.StressFree()}, numerics=prefer_wide(numerics)
    )
    model.set(velocity=velocity)
    return model


def path(variant: str, direction: Sequence[float]) -> tuple[Array, Array]:
    """Where the vortex starts, and the unit vector along which it travels."""
    checks.choice("variant", variant, ("centre", "axis", "refined"))
    parts = checks.sequence("direction", direction, 3, "three Cartesian components")
    x, y, z = (checks.real("direction", part) for part in parts)
    if not (length := math.hypot(x, y, z)):
        raise ValueError("direction must not be zero")
    heading = np.array([x, y, z]) / length
    if variant != "axis":
        return -heading, heading
    lon = math.atan2(y, x)
    south = np.array([heading[2] * math.cos(lon), heading[2] * math.sin(lon), -math.hypot(*heading[:2])])
    return (south - math.sqrt(3) * heading) / 2, heading
