"""The curl of a staggered vector: the velocity, or the magnetic field.

Each component is the circulation round a cell edge, so the gradients that the projection adds have none.
Its errors are then divided by r or by sin(colat). To keep it of second order, the uniform flow through the
centre is taken out first, and the circulation that is left on a pole or at the centre is taken out after.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._input.checks import Array
from .._input.grid import Grid
from .._input.points import unit_vector
from .lines import along, means, resample, wrapped
from .share import Share

# Of the radius. Any fixed share keeps the order; a small one keeps a poorly resolved centre to itself.
_REACH = 0.25


class Curl:
    """The curl in one rank's share. All ranks must make theirs together; `centred` needs no other rank."""

    def __init__(self, share: Share, vector: str) -> None:
        self._share, self._grid, self._names = share, share.grid, share.components(vector)
        self._fields = [share.with_halos(name) for name in self._names]
        self._uniform, self._left = np.zeros(3), [np.zeros(1)] * 2
        if self._grid._is_singular(0, 0):
            self._uniform = share.world.sum(
                _uniform_flow(self._grid, self._fields[0][1]) if share.layers.start == 0 else self._uniform
            )
            self._left = share.world.gather(self._left_at_centre() if share.layers.start == 0 else [])[0]

    def centred(self, component: int) -> Array:
        """The component along r, colat or lon, at the cell centres."""
        edges = self._edges
        nodes = [edges.centres[d] if d == component else edges.faces[d] for d in range(3)]
        r = along(nodes[0], 0)
        values = edges.tangential(component) if component else edges.radial()
        if component and self._grid._is_singular(0, 0):
            values -= np.exp(-((r / (_REACH * self._grid.edges[0][-1])) ** 2)) * self._left[component - 1]
        values *= 1 / r
        for d, own in enumerate(self._share.edges):
            values = resample(values, nodes[d], means(own), d)
        return values

    @cached_property
    def _edges(self) -> "_Edges":
        return _Edges(self._grid, self._share.layers, self._names, self._fields, self._uniform)

    def _left_at_centre(self) -> list[Array]:
        """What r times the tangential components tends to at the centre, where it should vanish."""
        grid = self._grid
        if not (_has_opposites(grid) and np.allclose(grid.edges[1], np.pi - grid.edges[1][::-1])):
            return self._left
        edges = _Edges(grid, range(2), self._names, [field[:3] for field in self._fields], self._uniform)
        limits = [_even_limit(part, edges.faces[0], 0) for part in map(edges.tangential, (1, 2))]
        # Seen from the opposite point, south is the same direction and east is the other.
        return [
            (part + sign * _opposite(grid, part[:, ::-1])) / 2
            for sign, part in zip((-1, 1), limits, strict=True)
        ]


class _Edges:
    """r times the curl, on the cell edges that have cells all round them."""

    def __init__(
        self, grid: Grid, layers: range, names: Sequence[str], fields: Sequence[Array], uniform: Array
    ) -> None:
        self._grid = grid
        self.centres = [grid.centres[0][max(layers.start - 1, 0) : layers.stop + 1], *grid.centres[1:]]
        self._nodes = list(self.centres)
        self._velocity, self.faces = [], []
        for d, name in enumerate(names):
            points = grid.points(name)
            edges = grid.edges[d] if d else grid.edges[0][layers.start : layers.stop + 1]
            values = np.asarray(fields[d], dtype=float)
            if uniform.any():
                unit = unit_vector(d, points._colat, points._lon)
                values = values - sum(part * axis for part, axis in zip(uniform, unit, strict=True))
            if grid._wraps(d):
                line = self.centres[d]
                self._nodes[d] = np.concatenate([line[-1:] - np.ptp(edges), line, line[:1] + np.ptp(edges)])
                values = wrapped(values, d, before=0)
            else:
                inner = np.flatnonzero((edges > grid.edges[d][0]) & (edges < grid.edges[d][-1]))
                values, edges = values[(slice(None),) * d + (slice(inner[0], inner[-1] + 1),)], edges[inner]
            self._velocity.append(values)
            self.faces.append(edges)
        self._sine = along(np.sin(self.centres[1]), 1)
        # On a stretched grid a difference belongs midway between two centres, which is not on their face.
        middles = means(self._nodes[1])
        self._velocity[1] = resample(self._velocity[1], self.faces[1], middles, 1)
        self.faces[1] = middles

    def _slope(self, values: Array, d: int, factor: Array | float = 1.0) -> Array:
        steps = np.diff(wrapped(values, d) if self._grid._wraps(d) else values, axis=d)
        steps *= factor / along(np.diff(self._nodes[d]), d)
        return steps

    def _growth(self, values: Array) -> Array:
        """The slope along r of r times the values, on the radial faces."""
        centres, faces = self.centres[0], self.faces[0]
        below, above = (
            along((2 * faces - side) / np.diff(centres), 0) for side in (centres[1:], centres[:-1])
        )
        growth: Array = values[1:] * above
        growth -= values[:-1] * below
        return growth

    def tangential(self, component: int) -> Array:
        """The component along colat or lon."""
        u_r, u_colat, u_lon = self._velocity
        if component == 1:
            turning = self._slope(u_r, 2, 1 / self._sine)
            turning -= self._growth(u_lon)
        else:
            turning = self._growth(u_colat)
            turning -= self._slope(u_r, 1)
        return turning

    def radial(self) -> Array:
        """The component along r."""
        grid, colat, (_, u_colat, u_lon) = self._grid, self.faces[1], self._velocity
        ring = self._slope(self._sine * u_lon, 1) - self._slope(u_colat, 2)
        left = []
        for side, inward in enumerate((1, -1)):
            if grid._is_singular(1, side) and _has_opposites(grid) and len(colat) >= 6:
                distance = np.abs(colat - grid.edges[1][-side])
                limit = _even_limit(ring[:, ::inward], distance[::inward][:3], 1)
                left.append((limit - _opposite(grid, limit)) / 2 * along(np.cos(distance / 2) ** 2, 1))
        for part in left:
            ring -= part
        ring /= along(np.sin(colat), 1)
        return ring


def _uniform_flow(grid: Grid, radial: Array) -> Array:
    """The Cartesian velocity that best fits u_r next to the centre, among those that the periods allow."""
    fit = np.zeros(3)
    if grid._wraps(1):
        return fit
    _, colat, lon = np.ix_(*grid.centres)
    weights = np.sqrt(grid._solid_angles())[:, None]
    first = 2 if grid._wraps(2) and grid._copies != 1 else 0
    rays = np.stack(np.broadcast_arrays(*unit_vector(0, colat, lon)))[first:] * weights
    flow = radial * weights
    fit[first:] = np.linalg.lstsq(rays.reshape(3 - first, -1).T, flow.ravel())[0]
    return fit


def _even_limit(values: Array, distances: Array, direction: int) -> Array:
    """Extrapolate the first points of a direction to distance 0, as a polynomial in its square."""
    weights = np.linalg.inv(np.vander((distances / distances[0]) ** 2))[-1]
    terms = along(weights, direction) * values.take(range(len(weights)), direction)
    limit: Array = terms.sum(axis=direction, keepdims=True)
    return limit


def _has_opposites(grid: Grid) -> bool:
    """Whether every point has one half a turn away, in the grid or in one of its periodic copies."""
    return grid._copies > 0 and grid._copies * grid.cells[2] % 2 == 0 and not grid._wraps(1)


def _opposite(grid: Grid, values: Array) -> Array:
    count = grid.cells[2]
    return values[..., (np.arange(values.shape[-1]) + grid._copies * count // 2) % count]
