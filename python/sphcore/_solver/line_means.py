"""The means of a vector's components along the lines that join the centres of cells."""

from functools import lru_cache
from typing import Any

import numpy as np

from .._input.checks import Array
from .._input.grid import Grid
from .._input.points import points_on
from .._input.sampling import evaluate

WIDTH = 8  # points of the polynomial that is integrated
_CHUNK = 1 << 18  # points in one call of a function


def of_function(vector: Any, grid: Grid, layers: range, time: float, order: int) -> list[Array] | None:
    """By Gauss's rule of that order. None if the vector holds arrays, and so has no values off the faces."""
    shares, weights = np.polynomial.legendre.leggauss(order)
    count = max(1, _CHUNK // (order * grid.cells[1] * grid.cells[2]))
    parts = []
    for direction, (edges, centres) in enumerate(zip(grid.edges, grid.centres, strict=True)):
        starts, ends = centres, np.append(centres[1:], centres[0] + np.ptp(edges))
        if not grid._wraps(direction):
            ends[-1] = starts[-1]  # the last face joins no two centres
        lines = starts[:, None] + (ends - starts)[:, None] * (1 + shares) / 2
        lines = np.where(lines > edges[-1], lines - np.ptp(edges), lines)
        chunks = []
        for first in range(layers.start, layers.stop, count):
            own = slice(first, min(first + count, layers.stop))
            coordinates = [grid.centres[0][own], *grid.centres[1:]]
            coordinates[direction] = (lines[own] if direction == 0 else lines).ravel()
            points = points_on(coordinates, time)
            try:
                terms = evaluate("a force", vector, points, direction)
                values = np.broadcast_to(sum(part * weight for part, weight in terms), points._shape)
            except Exception:
                return None
            along = np.moveaxis(values, direction, -1)
            chunks.append(
                np.moveaxis(along.reshape(*along.shape[:2], -1, order) @ weights / 2, -1, direction)
            )
        parts.append(np.concatenate(chunks))
    size = max(np.abs(part).max() for part in parts)
    if not np.isfinite(size):
        return None
    return [part[:, :, :1].copy() if np.ptp(part, axis=2).max() <= 1e-15 * size else part for part in parts]


def of_samples(samples: list[Array], grid: Grid, reach: range, layers: range, lower: int) -> list[Array]:
    """From the values on the faces of the layers `reach`, which extend `WIDTH` beyond `layers`."""
    radial, colat, lon = (_mean_weights(grid, direction, lower) for direction in range(3))
    within = slice(layers.start - reach.start, layers.stop - reach.start)
    eastward = samples[2][within]
    return [
        np.tensordot(radial[layers.start : layers.stop, reach.start : reach.stop], samples[0], 1),
        colat @ samples[1][within],
        eastward if eastward.shape[2] == 1 else eastward @ lon.T,
    ]


@lru_cache(12)
def _mean_weights(grid: Grid, direction: int, lower: int) -> Array:
    """A matrix from the values on faces 1 to n to their means, with `lower` points fewer in each polynomial.

    Without a seam, face n is a wall or a pole: it keeps its value, and lends it to no other.
    """
    edges, cells = grid.edges[direction], grid.cells[direction]
    wraps, period = grid._wraps(direction), np.ptp(edges)
    faces = np.arange(cells if wraps else cells - 1)
    width = max(1, (WIDTH if wraps else min(WIDTH, len(faces))) - lower)
    first = faces - width // 2 if wraps else np.clip(faces - width // 2, 0, len(faces) - width)
    turns, used = np.divmod(first[:, None] + np.arange(width), cells)
    nodes = edges[1:][used] + turns * period
    centres = np.append(grid.centres[direction], grid.centres[direction][0] + period)
    shares, weights = np.polynomial.legendre.leggauss(WIDTH // 2)
    targets = centres[faces, None] + np.diff(centres)[faces, None] * (1 + shares) / 2
    matrix = np.eye(cells)
    matrix[faces] = 0
    for a in range(width):
        others = np.delete(nodes, a, axis=1)[:, None]
        lagrange = ((targets[..., None] - others) / (nodes[:, a, None, None] - others)).prod(axis=2)
        np.add.at(matrix, (faces, used[:, a]), lagrange @ weights / 2)
    return matrix
