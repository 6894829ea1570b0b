"""How far the flow through a face, summed over its cells, may be from that of the velocity that was meant."""

from contextlib import suppress

import numpy as np

from .checks import Array
from .grid import FACES, VELOCITY, Grid
from .points import VectorField, points_on
from .sampling import Sampler, evaluate

_GAUSS = (-(12**-0.5), 12**-0.5)  # in cells, from the middle


def sampling_error(
    grid: Grid, face: str, vector: VectorField, time: float, areas: Array
) -> tuple[float, float]:
    """A bound on the midpoint rule's error in the flow through a face whose cells have `areas`; and a speed.

    A function is asked for more points. An array has none, so the differences of its values must tell.
    """
    direction, side = FACES[face]
    label = f"the velocity on {face!r}"
    normal = np.empty(areas.shape)
    Sampler(label, vector, grid, VELOCITY[direction], [range(1, n + 1) for n in grid.cells], face).fill(
        normal, time
    )
    r, colat, _ = np.ix_(*grid.centres)
    metric = np.sin(colat) if direction == 0 else r
    middle, speeds = normal * metric, [float(np.abs(normal).max())]

    def flows(*offsets: float) -> Array:
        shifts = iter(offsets)
        coordinates = [
            edges[[-side]] if d == direction else centres + next(shifts) * np.diff(edges)
            for d, (edges, centres) in enumerate(zip(grid.edges, grid.centres, strict=True))
        ]
        points = points_on(coordinates, time)
        terms = evaluate(label, vector, points, direction)
        speeds.extend(float(np.abs(values).max()) for values, _ in terms)
        total = sum(np.broadcast_to(values, areas.shape) * weight for values, weight in terms)
        return np.asarray(total * (np.sin(points.colat) if direction == 0 else points.r))

    errors = [sum(_from_differences(middle, grid, d) for d in range(3) if d != direction)]
    with suppress(ValueError):  # from an array that fits the middles alone
        errors.append(np.abs(sum(flows(a, b) for a in _GAUSS for b in _GAUSS) / 4 - middle))
    return max(2 * float((areas / metric * error).sum()) for error in errors), max(speeds)


def _from_differences(values: Array, grid: Grid, direction: int) -> Array:
    """For each cell, how far its mean along one direction may be from its middle value."""
    lines, centres = np.moveaxis(values, direction, -1), grid.centres[direction]
    if len(centres) < 3:
        return np.abs(np.diff(values, axis=direction)) / 4
    ends = [(0, 0), (0, 0), (1, 1)]
    slopes = np.diff(lines) / np.diff(centres)
    bends = np.pad(2 * np.diff(slopes) / (centres[2:] - centres[:-2]), ends, mode="edge")
    bends *= np.diff(grid.edges[direction]) ** 2
    # A smooth flow errs by a 24th of its second difference. A jump may lie anywhere between two middles, and
    # err by half its height: it alone shows in the fourth differences, which add up to eight heights.
    jumps = np.abs(np.diff(np.pad(bends, ends, mode="edge"), 2))
    errors: Array = np.moveaxis((np.abs(bends) + jumps) / 16, -1, direction)
    return errors
