"""Operations along one direction of an array that runs (..., r, colat, lon)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._input.checks import Array


def along(values: Array, direction: int) -> Array:
    """One number for each point of a direction, shaped to broadcast."""
    return values.reshape([-1 if d == direction else 1 for d in range(3)])


def means(values: Array, axis: int = 0) -> Array:
    """The mean of each two neighbours."""
    lines = np.moveaxis(values, axis, 0)
    total = lines[:-1] + lines[1:]
    total *= 0.5
    return np.moveaxis(total, 0, axis)


def magnitude(components: Array | Sequence[Array]) -> Array:
    """The length of vectors whose components come first."""
    length: Array = np.sqrt(sum(np.square(part) for part in components))
    return length


def face_widths(edges: Array) -> Array:
    """The length that belongs to each cell face: half of each cell next to it."""
    return means(np.pad(np.diff(edges), 1))


def resample(values: Array, nodes: Array, targets: Array, direction: int) -> Array:
    """Interpolate linearly from `nodes` to `targets`, and extrapolate beyond the last ones."""
    if len(nodes) == 1:
        return values.repeat(len(targets), direction - 3)
    if np.array_equal(nodes, targets):
        return values
    index = np.clip(np.searchsorted(nodes, targets) - 1, 0, len(nodes) - 2)
    weights, axis = (targets - nodes[index]) / np.diff(nodes)[index], direction - 3
    out = np.empty([len(targets) if d == axis else values.shape[d] for d in range(-values.ndim, 0)])
    # Runs of neighbours are slices, which are several times faster than `take`.
    starts = [0, *np.flatnonzero(np.diff(index) != 1) + 1, len(index)]
    for start, stop in pairwise(starts):
        weight, run = along(weights[start:stop], direction), _cut(out, start, stop - start, axis)
        np.multiply(_cut(values, index[start], stop - start, axis), 1 - weight, out=run)
        run += _cut(values, index[start] + 1, stop - start, axis) * weight
    return out


def _cut(values: Array, start: int, count: int, axis: int) -> Array:
    return values[(slice(None),) * (values.ndim + axis) + (slice(start, start + count),)]


def wrapped(values: Array, direction: int, before: int = 1) -> Array:
    """The values of a periodic direction, with the first repeated at the end and `before` at the start."""
    axis = direction - 3
    last = _cut(values, values.shape[axis] - before, before, axis)
    return np.concatenate([last, values, _cut(values, 0, 1, axis)], axis)
