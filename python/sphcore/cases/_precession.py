"""A sphere that spins about x while that axis turns about z, in the frame that turns with the axis.

Lengths are in radii, and times in the inverse of the rate of spin.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import sphcore as sc

from .._input import checks

if TYPE_CHECKING:
    from .._input.spacing import Spacing


def precession(
    *,
    reynolds: float = 500.0,
    poincare: float = 0.1,
    cells: Sequence[int] = (32, 32, 64),
    r_spacing: Spacing | None = None,
    numerics: sc.Numerics | None = None,
) -> sc.Model:
    """The flow in a spinning, precessing sphere, which starts in rigid rotation with the wall.

    Args:
        reynolds: the rate of spin times the squared radius, over the viscosity
        poincare: the rate of precession over the rate of spin
        cells: cells along r, colat and lon
        r_spacing: the radial spacing; by default crowded toward the wall
        numerics: the time scheme and its options
    """
    model = sc.Model(
        sc.Grid.ball(cells=cells, r_spacing=sc.Tanh(1.5, "end") if r_spacing is None else r_spacing),
        viscosity=1 / checks.positive("reynolds", reynolds),
        boundaries={"outer": sc.Velocity(_spin)},
        rotation=(0, 0, checks.real("poincare", poincare)),
        numerics=numerics,
    )
    model.set(velocity=_spin)
    return model


def _spin(p: sc.Points) -> tuple[float, checks.Array, checks.Array]:
    return 0.0, -p.z, p.y
