"""The heated shell and the heated ball of the benchmarks, in units of the depth and the viscous time."""

import math
from collections.abc import Callable

import numpy as np

import sphcore as sc

from .._input.checks import Array


def wedge(r: tuple[float, float], fold: int, cells: tuple[int, int, int], spacing: sc.Tanh | None) -> sc.Grid:
    """All that a flow needs if it repeats `fold` times round the axis and is mirrored in the equator."""
    return sc.Grid.sector(
        r=r,
        colat=(0, math.pi / 2),
        lon=(0, 2 * math.pi / fold),
        cells=cells,
        periodic=("lon",),
        r_spacing=spacing,
    )


def heated(
    grid: sc.Grid,
    rayleigh: float,
    disturbance: Callable[[sc.Points], Array],
    *,
    slip: bool = False,
    gravity_power: int = 1,
    spin: float = 0.0,
) -> sc.Model:
    """A fluid at rest with Pr = 1, conducting but for a disturbance. Gravity is 1 at the outer wall.

    A shell is hotter by 1 at its inner wall; a ball has a uniform source of 3.
    """
    inner, outer = grid.edges[0][[0, -1]]
    if inner:
        heat = sc.Scalar(1.0, buoyancy=rayleigh, boundaries={"inner": sc.Value(1), "outer": sc.Value(0)})
    else:
        heat = sc.Scalar(1.0, buoyancy=rayleigh, boundaries={"outer": sc.Value(0)}, source=3.0)
    model = sc.Model(
        grid,
        viscosity=1.0,
        # The south face of a wedge is the equator, and a stress-free wall is a mirror.
        boundaries={face: sc.StressFree() for face in grid.faces if slip or face == "south"},
        scalars={"T": heat},
        gravity=lambda p: sc.spherical(-((p.r / outer) ** gravity_power), 0, 0),
        rotation=(0, 0, spin) if spin else None,
        numerics=sc.Numerics(hold_angular_momentum=slip and bool(spin)),
    )
    model.set(T=lambda p: (inner * (outer / p.r - 1) if inner else (1 - p.r**2) / 2) + disturbance(p))
    return model


def columns(inner: float, p: sc.Points) -> Array:
    """The fourfold disturbance of Christensen et al., in a shell of unit gap."""
    across = 2 * (p.r - inner) - 1
    shape: Array = (1 - across**2) ** 3 * np.sin(p.colat) ** 4 * np.cos(4 * p.lon)
    return 21 / math.sqrt(17920 * math.pi) * shape
