"""The metrics of a surface, measured along chords, and the shapes that they give no strain."""

import math

import numpy as np

from ..._input.checks import Array
from ..._input.grid import Grid
from ..harmonics import Surface

_SAME_ANGLE = 1e-9


class Chords:
    """The rows run from 0 to nc + 1, as in sph_chords, and hold zero where there is no such row."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        (_, nc, nl), colat = grid.cells, grid.edges[1]
        width, span = np.diff(colat), float(np.ptp(grid.edges[2]))
        self.poles = [grid._is_singular(1, side) for side in range(2)]
        self.dlon = span / nl
        self.step = 2 * math.sin(self.dlon / 2)
        self.sine = np.append(np.sin(colat), 0)
        self.sine[nc] *= not self.poles[1]
        self.height = np.pad(np.sin(width), 1)
        self.radius = np.pad(np.sin(grid.centres[1]) / np.cos(width / 2), 1)
        self.area = self.height * (np.roll(self.sine, 1) + self.sine) / 2
        half_gap = np.pad(np.tan(width / 2), 1)
        self.gap = half_gap + np.roll(half_gap, -1)
        self.corner = self.gap * (self.radius + np.roll(self.radius, -1)) / 2
        self._period = nl if grid._wraps(2) else 2 * nl  # with the mirror image
        self.kappa2 = (2 * np.sin(math.pi * np.arange(nl) / self._period) / self.step) ** 2
        turns = span * self._period / nl / (2 * math.pi)
        equator = [abs(end - math.pi / 2) < _SAME_ANGLE for end in colat[[0, -1]]]
        mirrors = all(a or b for a, b in zip(self.poles, equator, strict=True))
        self.separable = mirrors and turns < 1 + _SAME_ANGLE
        # Which of cos(lon) and sin(lon), from the west end, fit in at the centres; at the corners they swap.
        self._sideways = (mirrors and abs(turns - 1) < _SAME_ANGLE) * (2 if grid._wraps(2) else 1)

    @property
    def rows(self) -> Array:
        """The table that the core takes."""
        return np.array([self.height, self.radius, self.area, self.gap, self.sine, self.corner])

    def surfaces(self) -> tuple[Surface, Surface]:
        """The operators whose harmonics the poloidal and the toroidal potential have."""
        link = _ratio(self.sine, self.gap)[:-1]
        link[[0, -1]] = 0
        corner = self.corner.copy()
        if not any(self.poles):
            # With a large area, the walls of a band carry the flow round it and resist it with no vorticity.
            corner[[0, -2]] = 100 * self.area.sum()
        return (
            Surface(False, link, _ratio(self.height, self.radius), self.area, self.kappa2),
            Surface(
                True, _ratio(self.radius, self.height)[1:], _ratio(self.gap, self.sine), corner, self.kappa2
            ),
        )

    def polar_filter(self) -> Array:
        """A matrix on a polar ring. Order 1 of a whole turn is a uniform flow, and order 0 has no tension."""
        nl, period = self._grid.cells[2], self._period
        kappa2 = (2 * np.sin(math.pi * np.arange(period // 2 + 1) / period) / self.step) ** 2
        gains = np.sqrt(1 - 1 / np.maximum(kappa2, 1)) * (kappa2 > 1 + _SAME_ANGLE)
        kernel, i = np.fft.irfft(gains, period), np.arange(nl)
        matrix: Array = kernel[i[:, None] - i]
        return matrix if period == nl else matrix + kernel[i[:, None] + i + 1]

    def uniform_flows(self) -> list[Array]:
        """The radial velocity [colat, lon] of each uniform flow that fits the domain, orthonormal in area."""
        lon = self.dlon * (np.arange(self._grid.cells[2]) + 0.5)
        flows = [self.radius[1:-1, None] * wave(lon) for wave in (np.cos, np.sin)[: self._sideways]]
        if all(self.poles) and self.separable:
            cosine = np.cos(self._grid.centres[1]) / np.cos(np.diff(self._grid.edges[1]) / 2)
            flows.append(np.outer(cosine, np.ones_like(lon)))
        norms = [math.sqrt(self.area[1:-1] @ (flow**2).sum(axis=1)) for flow in flows]
        return [flow / norm for flow, norm in zip(flows, norms, strict=True) if norm > _SAME_ANGLE]

    def rotations(self) -> list[tuple[Array, Array]]:
        """The axis of each rigid rotation that fits, and its toroidal potential [0..nc, 0..nl]."""
        grid = self._grid
        lon, west = self.dlon * np.arange(grid.cells[2] + 1), grid.edges[2][0]
        found = []
        if all(self.poles):
            for phase in (math.pi / 2, 0.0)[: self._sideways]:
                axis = np.array([math.cos(west + phase), math.sin(west + phase), 0])
                found.append((axis, np.outer(self.sine[:-1], np.cos(lon - phase).round(15))))
        if grid._wraps(2):
            cosine = np.cos(grid.edges[1])
            on_wall = cosine[-1 if self.poles[0] else 0] * (not all(self.poles))
            found.append((np.array([0.0, 0, 1]), np.outer(cosine - on_wall, np.ones_like(lon))))
        return [(axis, shape) for axis, shape in found if shape.any()]


def _ratio(a: Array, b: Array) -> Array:
    quotient: Array = np.divide(a, b, out=np.zeros_like(a), where=b > 0)
    return quotient
