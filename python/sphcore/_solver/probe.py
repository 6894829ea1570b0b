"""Linear interpolation of the fields, anywhere in the domain."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input import arrays
from .._input.checks import Array
from .._input.grid import Grid
from .engine import Engine

_SLACK = 2e-7  # points that single-precision rounding has put just outside a face count as on it


def locate(grid: Grid, x: Any, y: Any, z: Any) -> tuple[Array, Array, Array]:
    """The r, colat and lon of Cartesian points, which must lie in the domain."""
    cartesian = []
    for name, value in zip("xyz", (x, y, z), strict=True):
        cartesian.append(arrays.numbers(name, value))
        if not np.isfinite(cartesian[-1]).all():
            raise ValueError(f"{name} must be finite")
    try:
        x, y, z = np.broadcast_arrays(*cartesian)
    except ValueError:
        raise ValueError(
            f"x, y and z have shapes {[a.shape for a in cartesian]}, which do not broadcast"
        ) from None
    r, colat, lon, moved = grid._nearest(x, y, z)
    if moved.max(initial=0) > _SLACK * grid.edges[0][-1]:
        at = np.unravel_index(np.argmax(moved), x.shape)
        raise ValueError(
            f"the point x, y, z = {x[at]:g}, {y[at]:g}, {z[at]:g} lies outside the domain, {grid}, "
            f"by about {moved[at]:.2g}"
        )
    return r, colat, lon


class Interpolator:
    """One field between its stored points.

    Next to a face, the ghost supplies the boundary condition. Across a pole or the centre, the mirror point
    serves. Where there is neither, as for the pressure, the last two points are extrapolated.
    """

    def __init__(self, engine: Engine, name: str, padded: Array) -> None:
        self._engine, self._name, self._grid = engine, name, engine.grid
        self._values = padded
        self._normal = engine.grid._normal(name)
        self._poles_mirror = self._grid._copies > 0
        whole_colat = self._grid._is_singular(1, 0) and self._grid._is_singular(1, 1)
        self._mirrors = (self._poles_mirror and whole_colat, self._poles_mirror, False)

    def __call__(self, r: Array, colat: Array, lon: Array) -> Array:
        """The values at points inside the domain, the same on every rank."""
        r, colat, lon = np.broadcast_arrays(r, colat, lon)
        layers = self._engine.layers
        k, weight = self._bracket(0, r)
        mine = (k >= layers.start) & ((k < layers.stop) | (layers.stop == self._grid.cells[0]))
        k, weight, colat, lon = k[mine] - layers.start, weight[mine], colat[mine], lon[mine]
        below = self._surface(k, colat, lon)
        if self._mirrored(0, 0) and layers.start == 0:
            first = k == 0
            below[first] = self._sign() * self._surface(
                k[first] + 1, math.pi - colat[first], lon[first] + math.pi
            )
        values = np.zeros(r.shape)
        values[mine] = below + weight * (self._surface(k + 1, colat, lon) - below)
        return self._engine.world.sum(values)

    def _sign(self) -> float:
        """East points the other way at a mirror point."""
        return -1.0 if self._normal == 2 else 1.0

    def _mirrored(self, direction: int, side: int) -> bool:
        on_faces = self._normal == direction
        return self._grid._is_singular(direction, side) and self._mirrors[direction] and not on_faces

    def _bracket(self, direction: int, position: Array) -> tuple[NDArray[np.intp], Array]:
        """The stored index of the point before `position`, and the weight of the point after it."""
        grid, edges = self._grid, self._grid.edges[direction]
        if self._normal == direction:
            nodes, ghosts = edges, [True, True]
        else:
            centres = grid.centres[direction]
            ends = [2 * edges[0] - centres[0], 2 * edges[-1] - centres[-1]]
            if grid._wraps(direction):
                ends = [centres[-1] - np.ptp(edges), centres[0] + np.ptp(edges)]
            nodes = np.concatenate([ends[:1], centres, ends[1:]])
            ghosts = [
                self._mirrored(direction, side)
                if grid._is_singular(direction, side)
                else grid._wraps(direction) or self._name != "p"
                for side in range(2)
            ]
        index = np.clip(np.searchsorted(nodes, position) - 1, 1 - ghosts[0], len(nodes) - 3 + ghosts[1])
        return index, (position - nodes[index]) / (nodes[index + 1] - nodes[index])

    def _surface(self, k: NDArray[np.intp], colat: Array, lon: Array) -> Array:
        j, weight = self._bracket(1, colat)
        rings = [self._ring(k, j, lon), self._ring(k, j + 1, lon)]
        for side, last in enumerate((0, self._grid.cells[1])):
            if self._mirrored(1, side):
                polar = j == last
                rings[side][polar] = self._sign() * self._ring(
                    k[polar], j[polar] + 1 - side, lon[polar] + math.pi
                )
        return rings[0] + weight * (rings[1] - rings[0])

    def _ring(self, k: NDArray[np.intp], j: NDArray[np.intp], lon: Array) -> Array:
        edges = self._grid.edges[2]
        if self._grid._wraps(2):
            lon = edges[0] + (lon - edges[0]) % np.ptp(edges)
        i, weight = self._bracket(2, lon)
        west: Array = self._values[k, j, i]
        return west + weight * (self._values[k, j, i + 1] - west)
