"""Means over spherical surfaces."""

from typing import NamedTuple

import numpy as np

from .._input.checks import Array
from .lines import magnitude
from .quantities import Quantities, Quantity
from .share import Share, Source, share_of
from .tables import table


class Profile(NamedTuple):
    """At the radius of each layer of cells: the mean over its area, and the rms departure from that mean."""

    r: Array
    mean: Array
    deviation: Array

    def __repr__(self) -> str:
        return table(self)


def radial_profile(source: Source, quantity: Quantity) -> Profile:
    """The profile of a quantity, such as "T" or `lambda p, f: f["u_r"] * f["T"]`; of a vector, its length.

    `source` is a model, or the path of a snapshot, of a run or of its averages.h5.
    """
    share = share_of(source)
    return profile_of(share, Quantities(share).centred(quantity))


def profile_of(share: Share, values: Array) -> Profile:
    """That of values in this rank's cells. Collective."""
    angles = share.grid._solid_angles()
    if values.ndim == 4:
        values = magnitude(values)
    mean = np.average(values.mean(axis=2), 1, angles)
    variance = np.average(np.square(values - mean[:, None, None]).mean(axis=2), 1, angles)
    return Profile(share.grid.centres[0], share.world.join(mean), share.world.join(np.sqrt(variance)))
