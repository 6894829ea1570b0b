"""What a user's function of position is given, and what it may return."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array


class Points:
    """Positions in space at one time: `x, y, z, r, colat, lon` are read-only arrays of one shape.

    A function that never reads `t` is taken to be steady, and is not called again.
    """

    def __init__(self, r: ArrayLike, colat: ArrayLike, lon: ArrayLike, t: float = 0.0) -> None:
        self._r, self._colat, self._lon = (np.asarray(a, dtype=float) for a in (r, colat, lon))
        self._shape = np.broadcast_shapes(self._r.shape, self._colat.shape, self._lon.shape)
        self._time = t
        self._time_was_read = self._position_was_read = False

    def _spread(self, values: Array) -> Array:
        self._position_was_read = True
        return np.broadcast_to(values, self._shape)

    @property
    def t(self) -> float:
        """The time."""
        self._time_was_read = True
        return self._time

    @cached_property
    def r(self) -> Array:
        """The distance from the centre."""
        return self._spread(self._r)

    @cached_property
    def colat(self) -> Array:
        """The angle from the z axis, in radians."""
        return self._spread(self._colat)

    @cached_property
    def lon(self) -> Array:
        """The angle round the z axis, from the x axis, in radians."""
        return self._spread(self._lon)

    @cached_property
    def x(self) -> Array:
        """The Cartesian coordinate toward longitude 0."""
        return self._spread(self._r * np.sin(self._colat) * np.cos(self._lon))

    @cached_property
    def y(self) -> Array:
        """The Cartesian coordinate toward longitude pi/2."""
        return self._spread(self._r * np.sin(self._colat) * np.sin(self._lon))

    @cached_property
    def z(self) -> Array:
        """The Cartesian coordinate along the polar axis."""
        return self._spread(self._r * np.cos(self._colat))


def points_on(coordinates: Sequence[Array], time: float = 0.0) -> Points:
    """All combinations of some values of r, colat and lon."""
    r, colat, lon = np.ix_(*coordinates)
    return Points(r, colat, lon, time)


@dataclass(frozen=True)
class Spherical:
    """A vector given by its components along r, colat and lon."""

    components: tuple[Any, Any, Any]


def spherical(v_r: Any, v_colat: Any, v_lon: Any) -> Spherical:
    """A vector with these components outward, southward and eastward. A plain tuple is Cartesian."""
    return Spherical((v_r, v_colat, v_lon))


ScalarField: TypeAlias = ArrayLike | Callable[[Points], Any]
VectorField: TypeAlias = Sequence[Any] | Array | Spherical | Callable[[Points], Any]


def unit_vector(direction: int, colat: Array, lon: Array) -> tuple[Array, Array, Array]:
    """The Cartesian components of the unit vector along r (0), colat (1) or lon (2)."""
    if direction == 2:
        return -np.sin(lon), np.cos(lon), np.zeros_like(lon)
    across, along = (np.sin(colat), np.cos(colat)) if direction == 0 else (np.cos(colat), -np.sin(colat))
    return across * np.cos(lon), across * np.sin(lon), along


def to_cartesian(components: Sequence[Array], colat: Array, lon: Array) -> Array:
    """Turn components along r, colat and lon into Cartesian ones, stacked along a new first axis."""
    units = [unit_vector(direction, colat, lon) for direction in range(3)]
    return np.stack(
        np.broadcast_arrays(
            *(sum(c * e[axis] for c, e in zip(components, units, strict=True)) for axis in range(3))
        )
    )
