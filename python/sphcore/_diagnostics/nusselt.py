"""The heat flow through a shell, over that of conduction alone."""

import math
from typing import NamedTuple

import numpy as np

from .._files.heating import held_scalars
from .._input import checks
from .._input.checks import Array
from .._model import Model, flow_of
from .flux import through_faces
from .lines import face_widths
from .share import Share, Source, share_of


class Nusselt(NamedTuple):
    """The heat flow over that of conduction alone, found in four ways. One that does not apply is NaN."""

    inner: float
    outer: float
    viscous: float
    thermal: float


def heated_scalars(model: Model) -> list[str]:
    """The diffusing scalars that have a `Value` on both the inner and the outer face, buoyant ones first."""
    return held_scalars(flow_of(model))


def nusselt(model: Source, scalar: str | None = None) -> Nusselt:
    """The Nusselt numbers of a scalar held at different values on the inner and the outer face.

    `inner` and `outer` come from the fluxes through those walls, and `thermal` from the scalar's dissipation.
    `viscous` comes from the viscous dissipation, and applies when this scalar's buoyancy under central
    gravity alone drives the flow. They agree in the mean over time. The default scalar is the first buoyant
    one. If its diffusivity varies, conduction is that through the mean diffusivity of each sphere.
    `model` may be the path of a saved flow.
    """
    share = share_of(model, "model")
    share.require_walls("nusselt")
    heating, grid = share.heating(), share.grid
    if scalar is not None:
        checks.choice("scalar", scalar, share.scalars)
    if not heating.held or scalar not in (None, *heating.held):
        which = "a scalar" if scalar is None else f"the scalar {scalar!r}"
        raise ValueError(
            f"nusselt needs {which} that diffuses and has a Value on the inner and the outer face"
        )
    name = scalar or heating.held[0]
    values, ranges = _on_walls(share, name)
    contrast, rounding = values[0] - values[1], np.finfo(share.padded(name).dtype).eps * np.abs(values).max()
    if abs(contrast) <= 45 * rounding:
        raise ValueError(f"nusselt needs different values of {name} on the inner and the outer face")
    harmonic = name not in heating.nonlinear
    _, diffused, diffusivity = through_faces(share, name, harmonic)
    if not diffusivity.all():
        raise ValueError(f"nusselt needs {name} to diffuse through every sphere")
    r, drop = grid.edges[0], contrast * grid._solid_angles().sum() * grid.cells[2]
    conduction = drop / (-np.diff(1 / np.r_[r[0], grid.centres[0], r[-1]]) / diffusivity).sum()
    thermal = viscous = math.nan
    # A stored flow of single precision has the rounding of one.
    if name in heating.sealed and ranges.max() <= max(1e-9 * abs(contrast), 1e-6 * np.abs(values).max()):
        uniform, varying = share.factors(name)
        layers = share.measure("gradient", scalar=share.padded(name), coefficient=varying, harmonic=harmonic)
        thermal = uniform * layers[:, 0].sum() / (conduction * contrast)
        alone = [other for other, buoyancy in heating.buoyancy.items() if buoyancy] == [name]
        if alone and heating.gravity is not None:
            lifts = -heating.buoyancy[name] * np.array(heating.gravity) * face_widths(r)
            # What is carried does the work of buoyancy. What diffuses does none, and only under a gravity
            # that falls off as 1/r^2 does it weigh the same as at rest.
            at_rest = drop / (face_widths(r) / (diffusivity * r**2)).sum()
            if work := lifts.sum() * conduction:
                viscous = 1 + (share.dissipation() + lifts @ (diffused - at_rest)) / work
    return Nusselt(*(float(x) for x in (*diffused[[0, -1]] / conduction, viscous, thermal)))


def _on_walls(share: Share, name: str) -> Array:
    """The mean of a scalar on the inner and on the outer wall, and its range on each."""
    local = np.zeros((2, 2))
    for side, face in enumerate(("inner", "outer")):
        if share.touches(face):
            ghost, inside = (share.plane(share.padded(name), face, depth)[0, 1:-1, 1:-1] for depth in (0, 1))
            wall = (ghost + inside) / 2
            local[:, side] = np.average(wall.mean(axis=1), weights=share.grid._solid_angles()), np.ptp(wall)
    return share.world.sum(local)
