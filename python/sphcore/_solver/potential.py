"""Finds whether gravity or a forcing is a gradient, and makes it one on the grid too.

Sampled on the faces, a gradient keeps a curl of second order, which would stir the fluid in proportion to the
whole force. Its means along the lines between centres keep none, but for the error of their own rule.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._input.checks import Array
from .._input.grid import Grid
from . import line_means
from .world import World

_ROUNDING = 1e-13
_SWIRLING = 0.5  # curl times radius over size, at which a force is plainly no gradient
_SPURIOUS = 0.1  # the share of its curl that sampling may add to any other


class Force(NamedTuple):
    """The components on a rank's faces. If they are the gradient of something, `fall` is that at the centres.

    Those are (layers, colat, lon or 1), and `fall` has a halo on either side. Its mean is zero.
    """

    components: list[Array]
    fall: Array | None


class Potentials:
    """Arrays here cover `block`: this rank's layers, and those that adjoin."""

    def __init__(self, grid: Grid, layers: range, world: World) -> None:
        self._grid, self._layers, self._world = grid, layers, world
        nr, _, nl = grid.cells
        self._block = range(max(layers.start - 1, 0), min(layers.stop + 1, nr))
        self._own = slice(layers.start - self._block.start, layers.stop - self._block.start)
        r, colat, _ = grid.centres
        steps = np.diff(colat, append=colat[0] + np.ptp(grid.edges[1]))[:, None]
        self._radial_gaps = np.diff(r, append=r[-1])
        self._gaps = [
            np.broadcast_to(self._radial_gaps[:, None, None], (nr, len(colat), 1)),
            r[:, None, None] * steps,
            r[:, None, None] * np.sin(colat)[:, None] * np.ptp(grid.edges[2]) / nl,
        ]
        self._longest = [float(gap.max()) for gap in self._gaps]

    def straighten(self, vector: Any, time: float, sample: Callable[[range], list[Array]]) -> Force:
        """The force of a user's `vector`. `sample` gives its values on the faces of some layers."""
        world, layers = self._world, self._layers
        with world.together():
            samples = sample(layers)
        sizes = [float(np.abs(part).max()) for part in samples]
        size = world.max(max(sizes))
        unevenness = max(*sizes[1:], float(np.ptp(samples[0], axis=(1, 2)).max()))
        if world.max(unevenness) <= _ROUNDING * size:
            return Force(samples, self._centred(self._column(samples[0])))
        middle = slice(max(len(layers) // 2 - 1, 0), len(layers) // 2 + 1)
        curl = self._circulation([part[middle] for part in samples], layers[middle])
        if world.max(curl) * self._grid.edges[0][-1] > _SWIRLING * size:
            return Force(samples, None)
        with world.together():
            raw = samples if self._block == layers else sample(self._block)
        rounding = _ROUNDING * size / min(self._longest)
        if (sampled := self._curl(raw)) <= rounding:
            return self._gradient(raw, samples)
        fine, coarse = self._means(vector, time, sample)
        left = self._curl(fine)
        if left <= rounding or left <= min(3 * self._curl(fine, coarse()), sampled / 2):
            return self._gradient(fine, samples)
        if left < sampled and self._curl(fine, raw) > _SPURIOUS * left:
            return Force(self._with_ends(fine, samples), None)
        return Force(samples, None)

    def _means(
        self, vector: Any, time: float, sample: Callable[[range], list[Array]]
    ) -> tuple[list[Array], Callable[[], list[Array]]]:
        """The line means, and a way to get those of a lower order."""
        grid, block = self._grid, self._block
        fine = line_means.of_function(vector, grid, block, time, 4)
        if not self._world.max(float(fine is None)) and fine is not None:
            return fine, lambda: line_means.of_function(vector, grid, block, time, 3) or fine
        reach = range(
            max(block.start - line_means.WIDTH, 0), min(block.stop + line_means.WIDTH, grid.cells[0])
        )
        with self._world.together():
            means = partial(line_means.of_samples, sample(reach), grid, reach, block)
        return means(0), partial(means, 2)

    def _curl(self, these: list[Array], those: list[Array] | None = None) -> float:
        parts = these if those is None else [a - b for a, b in zip(these, those, strict=True)]
        return self._world.max(self._circulation(parts, self._block))

    def _with_ends(self, parts: list[Array], samples: list[Array]) -> list[Array]:
        """Own layers of `parts`, but with the samples on each last face, which joins no two centres."""
        joined = []
        for d, (part, sampled) in enumerate(zip(parts, samples, strict=True)):
            own = np.array(np.broadcast_arrays(part[self._own], sampled)[0], order="C")
            if not self._grid._wraps(d) and (d > 0 or self._layers.stop == self._grid.cells[0]):
                last = (slice(None),) * d + (slice(-1, None),)
                own[last] = sampled[last]
            joined.append(own)
        return joined

    def _circulation(self, parts: list[Array], layers: range) -> float:
        """The largest work round a loop of centres in these layers, or round a seam, per largest area.

        Per their own area, the errors along the long sides of the narrow loops at the axis and the centre
        would dominate.
        """
        grid, radius = self._grid, self._grid.edges[0][-1]
        gaps = [gap[layers.start : layers.stop] for gap in self._gaps]
        works = np.broadcast_arrays(*(part * gap for part, gap in zip(parts, gaps, strict=True)))
        largest = 0.0
        for a, b in ((0, 1), (1, 2), (2, 0)):
            loop = (np.roll(works[b], -1, a) - works[b]) - (np.roll(works[a], -1, b) - works[a])
            ends = [d in (a, b) and not grid._wraps(d) and (d == 0 or loop.shape[d] > 1) for d in range(3)]
            loop = loop[tuple(slice(-1 if end else None) for end in ends)]
            largest = max(largest, float(np.abs(loop).max(initial=0)) / (self._longest[a] * self._longest[b]))
        for d in (1, 2):
            if grid._wraps(d):
                seam = np.abs(works[d].mean(axis=d)).max() * grid.cells[d]
                largest = max(largest, float(seam / (math.pi * radius**2)))
        return largest

    def _column(self, radial: Array) -> Array:
        """The work done along the first ray of centres, in each layer of the block."""
        work = self._world.join(radial[:, 0, 0].copy()) * self._radial_gaps
        column: Array = (np.cumsum(work) - work)[self._block.start : self._block.stop, None, None]
        return column

    def _gradient(self, parts: list[Array], samples: list[Array]) -> Force:
        """Add up the work along one path to each centre, and take its differences."""
        gaps = [gap[self._block.start : self._block.stop] for gap in self._gaps]
        fall = self._column(parts[0][self._own])
        for d, work in ((1, (parts[1] * gaps[1])[:, :, :1]), (2, parts[2] * gaps[2])):
            if d == 2 and not self._grid._wraps(2):
                work = np.broadcast_to(work, (*work.shape[:2], self._grid.cells[2]))
            elif self._grid._wraps(d):
                work = work - work.mean(axis=d, keepdims=True)
            fall = fall + (np.cumsum(work, axis=d) - work)
        slopes = [(np.roll(fall, -1, d) - fall) / np.where(gap > 0, gap, 1) for d, gap in enumerate(gaps)]
        return Force(self._with_ends(slopes, samples), self._centred(fall))

    def _centred(self, fall: Array) -> Array:
        layers, grid = self._layers, self._grid
        rings = grid.volumes[:, :, 0]
        mean = (
            self._world.sum((fall[self._own].mean(axis=2) * rings[layers.start : layers.stop]).sum())
            / rings.sum()
        )
        halos = (int(layers.start == 0), int(layers.stop == grid.cells[0]))
        return np.pad(fall - mean, (halos, (0, 0), (0, 0)), mode="edge")
