"""Energy by spherical-harmonic degree and order.

The harmonics of each order are sampled on the field's own points and made orthonormal there, lowest degree
first, under the weights of the scheme's energy. So the parts add up exactly on any spacing, and a field of
one degree puts nothing into higher ones.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._input import checks
from .._input.checks import Array
from .._input.grid import Grid
from .lines import along, face_widths, means
from .share import Share, Source, share_of


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`energy[l, m]` is the energy of degree l and of the orders m and -m together.

    Degrees above `resolved` have under two cells a wavelength somewhere, so their split is arbitrary.
    """

    energy: Array
    resolved: int

    @property
    def by_degree(self) -> Array:
        """The energy of each degree, from 0."""
        total: Array = self.energy.sum(axis=1)
        return total

    @property
    def by_order(self) -> Array:
        """The energy of each order, from 0."""
        total: Array = self.energy.sum(axis=0)
        return total

    def __repr__(self) -> str:
        return (
            f"Spectrum(energy {self.energy.sum():.6g}, most at degree {self.by_degree.argmax()} and at order "
            f"{self.by_order.argmax()}, resolved up to degree {self.resolved})"
        )


def spectrum(source: Source, name: str = "velocity") -> Spectrum:
    """Split the energy of "velocity" or "magnetic", or half the integral of the square of a scalar or "p".

    `source` is a model, or the path of a snapshot or of a run. Its grid must be a ball, a shell, or a
    periodic 1/k turn of one.
    """
    return split(share_of(source), name)


def has_harmonics(grid: Grid) -> bool:
    """Whether the grid, repeated round the axis, covers the sphere."""
    return bool(grid._copies) and grid._is_singular(1, 0) and grid._is_singular(1, 1)


def split(share: Share, name: str) -> Spectrum:
    """The spectrum of a share's field, the same on every rank."""
    grid = share.grid
    checks.choice("field", name, [*share.vectors, *share.scalars, *{"p"} & {*share.names}])
    if not has_harmonics(grid):
        raise ValueError(
            "spherical harmonics need a grid from pole to pole that is periodic in lon over a whole turn "
            f"or 1/k of one, not {grid}"
        )
    (_, nc, nl), fold = grid.cells, grid._copies
    r, colat = share.edges[0], grid.centres[1]
    rings = np.sqrt(grid._solid_angles())
    if name in share.vectors:
        radial = _orders(share.field(share.vectors[name][0]), r**2 * face_widths(r), rings)
        tangential = _Tangential(share, share.vectors[name])
    elif share.field(name).ndim == 4:
        raise ValueError(f"{name} is the mean of a vector, which has no spectrum; average its components")
    else:
        radial = _orders(share.field(name), np.diff(r**3) / 3, rings)
    energy = np.zeros((fold * (nl // 2) + nc + 1, fold * (nl // 2) + 1))
    for index in range(nl // 2 + 1):
        m = fold * index
        energy[m : m + nc, m] = _energies(rings * _legendre(m, nc, colat)[0], radial[..., index])
        if name in share.vectors:
            energy[max(m, 1) :][:nc, m] += tangential.energies(m, index)
    resolved = min(int(math.pi / np.diff(grid.edges[1]).max() + 1e-9) - 1, fold * ((nl - 1) // 2))
    return Spectrum(share.world.sum(energy), resolved)


class _Tangential:
    """Two components, as toroidal and spheroidal vector harmonics. The poles carry no energy."""

    def __init__(self, share: Share, names: tuple[str, ...]) -> None:
        grid, r = share.grid, share.edges[0]
        self._faces, self._centres = grid.edges[1][1:-1], grid.centres[1]
        self._dlon = float(np.ptp(grid.edges[2])) / grid.cells[2]
        south = np.sqrt(np.sin(self._faces) * face_widths(grid.edges[1])[1:-1] * self._dlon)
        east = np.sqrt(np.sin(self._centres) * np.diff(grid.edges[1]) * self._dlon)
        layers = means(r) ** 2 * np.diff(r)
        self._weights = np.concatenate([south, east])
        self._south = _orders(share.field(names[1])[:, 1:-1], layers, south)
        self._east = _orders(share.field(names[2]), layers, east)

    def energies(self, m: int, index: int) -> Array:
        """The energy of order m in each degree from max(m, 1)."""
        count, skip = len(self._centres), int(m == 0)
        # u_lon lies half a cell to the west; a further quarter period makes the basis real.
        east = -1j * np.exp(0.5j * m * self._dlon) * self._east[..., index]
        south_parts, east_parts = (
            (m * values[skip:] / np.sin(colat), slopes[skip:])
            for colat in (self._faces, self._centres)
            for values, slopes in [_legendre(m, count + skip, colat)]
        )
        toroidal = np.hstack([south_parts[0], east_parts[1]])
        spheroidal = np.hstack([south_parts[1], east_parts[0]])
        basis = np.stack([toroidal, spheroidal], axis=1).reshape(2 * count, -1)[:-1]
        parts = _energies(self._weights * basis, np.hstack([self._south[..., index], east]))
        pairs: Array = np.append(parts, 0).reshape(count, 2).sum(axis=1)
        return pairs


def _orders(values: Array, layers: Array, rings: Array) -> NDArray[np.complex128]:
    """The Fourier modes in lon, scaled so that their squares add up to the energy."""
    count = values.shape[2]
    index = np.arange(count // 2 + 1)
    modes = np.fft.rfft(values, norm="ortho")
    modes *= along(np.sqrt(layers), 0) * along(rings, 1)
    modes[..., (index == 0) | (2 * index == count)] /= math.sqrt(2)
    return modes


def _energies(basis: Array, lines: NDArray[np.complex128]) -> Array:
    """The squared part of `lines` along each row of `basis` that the rows before it leave."""
    orthonormal = np.linalg.qr(basis.T)[0]
    total: Array = np.square(np.vstack([lines.real, lines.imag]) @ orthonormal).sum(axis=0)
    return total


def _legendre(m: int, count: int, colat: Array) -> tuple[Array, Array]:
    """Legendre functions of order m and `count` degrees from m, of equal norm, and their slopes in colat."""
    cosine, sine = np.cos(colat), np.sin(colat)
    degrees = np.arange(m, m + count)[:, None]
    links = np.sqrt((degrees**2 - m**2) / np.abs(4 * degrees**2 - 1))
    values = np.zeros((count + 1, len(colat)))  # row 0 is degree m - 1
    values[1] = sine**m
    for n in range(1, count):
        values[n + 1] = (cosine * values[n] - links[n - 1] * values[n - 1]) / links[n]
    return values[1:], (degrees * cosine * values[1:] - (2 * degrees + 1) * links * values[:-1]) / sine
