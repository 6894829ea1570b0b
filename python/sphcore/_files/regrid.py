"""Interpolates a stored field onto another grid of the same domain, reading only the layers that it needs."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.checks import Array
from .._input.grid import Grid
from .._input.points import Points

_WIDTH = 4  # points in a stencil: cubic, so that the error is well below the scheme's own


class StoredField:
    """A function of position, for the blocks of points that a `Sampler` asks for."""

    def __init__(self, dataset: Any, grid: Grid, name: str) -> None:
        self._dataset, self._grid, self._name = dataset, grid, name

    def __call__(self, points: Points) -> Array:
        """The field at `points`, which are the product of their three coordinates."""
        (k, radial), (j, southward), (i, eastward) = (
            self._stencils(direction, along.ravel())
            for direction, along in enumerate((points._r, points._colat, points._lon))
        )

        @lru_cache(_WIDTH)
        def surface(layer: int) -> Array:
            rings = np.einsum("jsi,js->ji", self._dataset[layer][j], southward)
            values: Array = np.einsum("jis,is->ji", rings[:, i], eastward)
            return values

        return np.array(
            [
                sum(weight * surface(int(layer)) for layer, weight in zip(layers, weights, strict=True))
                for layers, weights in zip(k, radial, strict=True)
            ]
        )

    def _stencils(self, direction: int, targets: Array) -> tuple[NDArray[np.intp], Array]:
        """For each target, the indices of the stored points round it and their Lagrange weights."""
        nodes = self._grid._coordinates(self._name)[direction]
        count = len(nodes)
        if self._grid._wraps(direction):
            period = np.ptp(self._grid.edges[direction])
            nodes = np.concatenate([nodes - period, nodes, nodes + period])
        width = min(_WIDTH, len(nodes))
        first = np.clip(np.searchsorted(nodes, targets) - width // 2, 0, len(nodes) - width)
        indices = first[:, None] + np.arange(width)
        near, weights = nodes[indices], np.ones(indices.shape)
        for a in range(width):
            for b in set(range(width)) - {a}:
                weights[:, a] *= (targets - near[:, b]) / (near[:, a] - near[:, b])
        return indices % count, weights
