"""A surface through the flow, laid flat; and the values of a quantity on it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import RegularGridInterpolator

from .._diagnostics.quantities import Quantities, Quantity, closed_nodes
from .._input.checks import Array
from ._plane import Plane


@dataclass(frozen=True, eq=False)
class View:
    """The mesh `x`, `y` lies at `places`: r, colat and lon along a last axis, or NaN outside the domain.

    `frame` draws the edges and labels the axes. A `zonal` view shows means over longitude, at longitude 0.
    """

    name: str
    places: Array
    x: Array
    y: Array
    frame: Callable[[Axes], None]
    plane: Plane | None = None
    zonal: bool = False


class Field:
    """A quantity anywhere in the domain, or its mean over longitude. Every rank must make it."""

    def __init__(self, quantities: Quantities, quantity: Quantity, zonal: bool) -> None:
        join, nodes = quantities.share.world.join, closed_nodes(quantities.share)
        values = quantities.closed(quantity)
        self.vector = values.ndim == 4
        if zonal:
            values, nodes = _zonal_mean(values[..., 1:-1], nodes[2][1:-1]), nodes[:2]
        whole = join(np.moveaxis(values, 0, -1) if self.vector else values)
        self._between = RegularGridInterpolator([join(nodes[0]), *nodes[1:]], whole, bounds_error=False)
        self._directions, inside = len(nodes), whole[1:-1, 1:-1]
        self.least, self.most = (0.0, 1.0) if self.vector else (float(inside.min()), float(inside.max()))

    def at(self, places: Array) -> Array:
        """The values at (r, colat, lon), NaN where those are. A vector has its components first."""
        values = self._between(places[..., : self._directions])
        return np.moveaxis(values, -1, 0) if self.vector else np.asarray(values)


def _zonal_mean(values: Array, lon: Array) -> Array:
    """A vector is turned to longitude 0 first, so that its spherical components are averaged."""
    if values.ndim == 3:
        return np.asarray(values.mean(axis=-1))
    across = ((values[0] + 1j * values[1]) * np.exp(-1j * lon)).mean(axis=-1)
    return np.stack([across.real, across.imag, values[2].mean(axis=-1)])
