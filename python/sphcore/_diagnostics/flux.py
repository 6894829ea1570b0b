"""What a scalar's fluxes carry through each sphere."""

from typing import NamedTuple

import numpy as np

from .._input import checks
from .._input.checks import Array
from .._input.grid import VELOCITY
from .share import Share, Source, share_of
from .tables import table


class RadialFlux(NamedTuple):
    """What crosses the sphere of cell faces at each radius `r` in unit time, outward."""

    r: Array
    advective: Array
    diffusive: Array
    total: Array

    def __repr__(self) -> str:
        return table(self)


def flux(source: Source, scalar: str | None = None) -> RadialFlux:
    """The flow of a scalar through each sphere of cell faces, in the scheme's own fluxes.

    `source` is a model, or the path of a snapshot or of a run. The default scalar is the first buoyant one,
    or else the first. In a sector or a wedge, the flow is that through its own part of each sphere.
    """
    share = share_of(source)
    share.require_walls("flux")
    heating = share.heating()
    if scalar is None:
        if not share.scalars:
            raise ValueError("flux needs a scalar, and the source has none")
        scalar = min(share.scalars, key=lambda name: not heating.buoyancy[name])
    checks.choice("scalar", scalar, share.scalars)
    advective, diffusive, _ = through_faces(share, scalar, scalar not in heating.nonlinear)
    return RadialFlux(share.grid.edges[0].copy(), advective, diffusive, advective + diffusive)


def through_faces(share: Share, scalar: str, harmonic: bool) -> Array:
    """On each sphere of faces: the advective flow, the diffusive one, and the mean diffusivity."""
    uniform, varying = share.factors(scalar)
    vector = [share.padded(VELOCITY[0]), None, None]
    layers = share.measure(
        "flux", vector=vector, scalar=share.padded(scalar), coefficient=varying, harmonic=harmonic
    )
    return np.vstack([layers[0, 3:], layers[:, :3]]).T * [[1], [uniform], [uniform]]
