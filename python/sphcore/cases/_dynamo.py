"""A dynamo: convection in a rotating shell that sustains a magnetic field.

The units are those of `rotating_convection`, and the field is an Alfvén speed in them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import sphcore as sc

from .._input import checks
from ._rotating import rotating_shell

if TYPE_CHECKING:
    from .._input.spacing import Spacing


def dynamo(
    *,
    magnetic_prandtl: float = 5.0,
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
    """A convective dynamo in a rotating shell between insulators; the defaults are Christensen's case 1.

    Args:
        magnetic_prandtl: the viscosity over the magnetic diffusivity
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
    diffusivity = 1 / checks.positive("magnetic_prandtl", magnetic_prandtl)
    model = rotating_shell(
        *(ekman, rayleigh, prandtl, radius_ratio, symmetry, cells, r_spacing, seed, numerics),
        magnetic=sc.Magnetic(diffusivity),
    )
    inner, outer = model.grid.edges[0][[0, -1]]
    unit = math.sqrt(diffusivity / ekman)  # the field whose Elsasser number is 1

    def field(p: sc.Points) -> object:
        """That of Christensen et al. 2001: a strong dipole, and a ring of field in each hemisphere."""
        core = inner**4 / p.r**3
        return sc.spherical(
            unit * 5 / 8 * (8 * outer - 6 * p.r - 2 * core) * np.cos(p.colat),
            unit * 5 / 8 * (9 * p.r - 8 * outer - core) * np.sin(p.colat),
            unit * 5 * np.sin(math.pi * (p.r - inner)) * np.sin(2 * p.colat),
        )

    model.set(magnetic=field)
    model.records.update(magnetic_energy_parts="magnetic_energy_parts")
    return model
