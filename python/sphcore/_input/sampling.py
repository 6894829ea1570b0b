"""Evaluates the constants and functions that users give, on the points of a field."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import checks
from .checks import Array
from .grid import FACES, Grid
from .points import Points, Spherical, points_on, unit_vector

_CHUNK = 1 << 18  # points per call of a user's function, so that its temporaries stay small
_CHUNK_SHARE = 1 / 8  # under MPI they are kept smaller still, since every rank has its own
_VECTOR = "a vector: three Cartesian components, or sphcore.spherical(...)"


def check_field(label: str, field: Any, *, vector: bool) -> None:
    """Refuse at once what can be told to be wrong without a grid."""
    if callable(field) and not isinstance(field, type):
        checks.takes_one_argument(label, field, "the Points, as in lambda p: p.x")
        return
    for part in _components(label, field) if vector else [field]:
        if not callable(part) or isinstance(part, type):
            values = _numbers(label, part)
            if not np.isfinite(values).all():
                raise ValueError(f"{label} must be finite")


def _components(label: str, vector: Any) -> Sequence[Any]:
    if isinstance(vector, np.ndarray) and vector.ndim == 3:
        raise TypeError(f"{label} must be {_VECTOR}, not one number at each point")
    return vector.components if isinstance(vector, Spherical) else checks.sequence(label, vector, 3, _VECTOR)


def _numbers(label: str, value: Any) -> Array:
    try:
        return np.asarray(value).astype(float, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise TypeError(f"{label} must give real numbers, not {checks.describe(value)}") from None


def evaluate(label: str, field: Any, points: Points, direction: int | None) -> list[tuple[Array, Any]]:
    """The terms (values, weight) whose sum is a scalar field, or one component of a vector field."""

    def call(function: Any) -> Any:
        try:
            return function(points) if callable(function) else function
        except Exception as error:
            error.add_note(f"in the function for {label}, whose p.x, p.r and so on are arrays")
            raise

    value = call(field)
    if direction is None:
        if isinstance(value, tuple | Spherical):
            raise TypeError(f"{label} must give one number at each point, not a vector")
        return [(_numbers(label, value), 1.0)]
    parts = _components(label, value)
    if isinstance(value, Spherical):
        return [(_numbers(label, call(parts[direction])), 1.0)]
    weights = unit_vector(direction, points._colat, points._lon)
    return [(_numbers(label, call(part)), weight) for part, weight in zip(parts, weights, strict=True)]


class Sampler:
    """One field of a user on a block of stored points.

    `stored` gives their indices along each direction as the core counts them: cells from 1, faces from 0.
    Ghosts, poles and the centre take the value of the nearest proper point, so a function never sees them.
    On a `face`, the block is one point thick and lies on that face.
    """

    def __init__(
        self, label: str, field: Any, grid: Grid, name: str, stored: Sequence[range], face: str | None = None
    ) -> None:
        self.unsteady = False
        self._label, self._field = label, field
        self._direction = grid._normal(name)
        self._coordinates = grid._coordinates(name)
        self._indices = [_proper_indices(grid, name, d, stored[d]) for d in range(3)]
        if face is not None:
            direction, side = FACES[face]
            self._coordinates[direction] = grid.edges[direction][[-side]]
            self._indices[direction] = np.zeros(1, dtype=np.intp)
        self.shape = tuple(len(indices) for indices in self._indices)
        partial = len(stored[0]) < grid.cells[0]  # other ranks hold the rest
        layers = max(1, int(_CHUNK * (_CHUNK_SHARE if partial else 1)) // (self.shape[1] * self.shape[2]))
        self._chunks = [slice(k, k + layers) for k in range(0, self.shape[0], layers)]
        self._kept: tuple[Points, list[NDArray[np.intp]], list[NDArray[np.intp]]] | None = None

    def fill(self, out: Array, time: float) -> None:
        """Write the values at `time` into `out`, whose shape is `self.shape`."""
        for chunk in self._chunks:
            out[chunk] = self._values(chunk, time)

    def compact(self, time: float) -> Array:
        """The values at `time`, with a last axis of length 1 if they do not vary with longitude."""
        out = np.empty((*self.shape[:2], 1))
        for chunk in self._chunks:
            values = self._values(chunk, time)
            if out.shape[2] == 1 and np.ptp(values, axis=2).max() > 1e-15 * np.abs(values).max():
                out = np.repeat(out, self.shape[2], axis=2)
            out[chunk] = values[:, :, : out.shape[2]]
        return out

    def _values(self, chunk: slice, time: float) -> Array:
        if self._kept is None:
            wanted = [self._indices[0][chunk], *self._indices[1:]]
            found = [np.unique(indices, return_inverse=True) for indices in wanted]
            distinct, places = [pair[0] for pair in found], [pair[1] for pair in found]
            points = points_on([c[i] for c, i in zip(self._coordinates, distinct, strict=True)])
        else:
            points, distinct, places = self._kept
        points._time = time
        terms = evaluate(self._label, self._field, points, self._direction)
        total = np.zeros(points._shape)
        size = 0.0
        for values, weight in terms:
            values = self._fit(values, points, distinct)
            total += values * weight
            size = max(size, np.abs(values).max()) if len(terms) > 1 else 0.0
        if (
            np.abs(total).max() <= 1e-15 * size
        ):  # all that is left of a Cartesian vector across this direction
            total[...] = 0
        self.unsteady |= points._time_was_read
        if self.unsteady and len(self._chunks) == 1:
            self._kept = points, distinct, places
        for axis, place in enumerate(places):
            if len(place) > 1 and (np.diff(place) != 1).any():
                total = total.take(place, axis)
        return total

    def _fit(self, values: Array, points: Points, distinct: Sequence[NDArray[np.intp]]) -> Array:
        """Accept values for these points, or for the whole field, and check that they are finite."""
        whole = tuple(len(c) for c in self._coordinates)
        if not _broadcasts(values.shape, points._shape):
            if not _broadcasts(values.shape, whole):
                raise ValueError(
                    f"{self._label} has shape {values.shape}, which does not fit its points, {whole}"
                )
            values = np.broadcast_to(values, whole)[np.ix_(*distinct)]
        if not np.isfinite(values).all():
            at = np.unravel_index(
                np.argmin(np.isfinite(np.broadcast_to(values, points._shape))), points._shape
            )
            raise ValueError(
                f"{self._label} is not finite at r = {points.r[at]:.4g}, colat = {points.colat[at]:.4g}, "
                f"lon = {points.lon[at]:.4g}, t = {points._time:.6g}"
            )
        return values


def _broadcasts(shape: tuple[int, ...], onto: tuple[int, ...]) -> bool:
    return len(shape) <= len(onto) and all(n in (1, m) for n, m in zip(shape[::-1], onto[::-1], strict=False))


def _proper_indices(grid: Grid, name: str, direction: int, stored: range) -> NDArray[np.intp]:
    """For each stored index, the index into the field's own coordinates of the point that stands for it."""
    cells, on_faces = grid.cells[direction], direction == grid._normal(name)
    indices: NDArray[np.intp] = np.array(stored) - (not on_faces)
    if grid._wraps(direction):
        return indices % cells
    if on_faces:
        return indices.clip(int(grid._is_singular(direction, 0)), cells - grid._is_singular(direction, 1))
    return indices.clip(0, cells - 1)
