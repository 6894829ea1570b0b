"""Operations along one direction of an array that runs (..., r, colat, lon)."""

from collections.abc import Sequence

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
    index = np.clip(np.searchsorted(nodes, targets) - 1, 0, len(nodes) - 2)
    weight = along((targets - nodes[index]) / np.diff(nodes)[index], direction)
    before, after = (values.take(at, direction - 3) for at in (index, index + 1))
    return (1 - weight) * before + weight * after


def wrapped(values: Array, direction: int, before: int = 1) -> Array:
    """The values of a periodic direction, with the first repeated at the end and `before` at the start."""
    return values.take(np.arange(-before, values.shape[direction - 3] + 1), direction - 3, mode="wrap")
