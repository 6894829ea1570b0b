"""Evaluates the constants and functions that users give, on the points of a field."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import arrays, checks, labelled
from .checks import Array
from .grid import AXES, FACES, Grid
from .points import Points, Spherical, points_on, unit_vector

_CHUNK = 1 << 18  # points per call of a user's function, so that its temporaries stay small
_CHUNK_SHARE = 1 / 8  # they are kept smaller still where one call does not serve the whole grid
_VECTOR = "a vector: three Cartesian components, or sphcore.spherical(...)"


def check_field(label: str, field: Any, *, vector: bool) -> None:
    """Refuse at once what can be told to be wrong without a grid."""
    if callable(field) and not isinstance(field, type):
        checks.takes_one_argument(label, field, "the Points, as in lambda p: p.x")
        return
    for direction, part in enumerate(_components(label, field) if vector else [field]):
        if not callable(part) or isinstance(part, type):
            values = arrays.numbers(label, part)
            if isinstance(field, Spherical) and direction < 2 and values.ndim >= 3 - direction:
                values = np.moveaxis(values, direction - 3, 0)[1:-1]  # the ends may be the centre or a pole
            if not np.isfinite(values).all():
                raise ValueError(f"{label} must be finite")


def _components(label: str, vector: Any) -> Sequence[Any]:
    if isinstance(vector, np.ndarray) and vector.ndim == 3:
        raise TypeError(f"{label} must be {_VECTOR}, not one number at each point")
    return vector.components if isinstance(vector, Spherical) else checks.sequence(label, vector, 3, _VECTOR)


class _Term(NamedTuple):
    value: Any  # as the user gave it, or a function returned it
    weight: Array | None  # of a Cartesian component
    computed: bool


def _terms(label: str, field: Any, points: Points, direction: int | None) -> list[_Term]:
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
        return [_Term(value, None, callable(field))]
    parts = _components(label, value)
    if isinstance(value, Spherical):
        return [_Term(call(parts[direction]), None, callable(field) or callable(parts[direction]))]
    weights = unit_vector(direction, points._colat, points._lon)
    return [
        _Term(call(part), weight, callable(field) or callable(part))
        for part, weight in zip(parts, weights, strict=True)
    ]


def evaluate(label: str, field: Any, points: Points, direction: int | None) -> list[tuple[Array, Any]]:
    """The terms (values, weight) whose sum is a scalar field, or one component of a vector field."""
    terms = []
    for value, weight, _ in _terms(label, field, points, direction):
        values = arrays.numbers(label, value)
        if dimensions := labelled.dimensions_of(value):
            values = labelled.place(label, values, dimensions, points)
        terms.append((values, 1.0 if weight is None else weight))
    return terms


class _Block(NamedTuple):
    """The points of one call of a function."""

    points: Points
    distinct: list[NDArray[np.intp]]  # their indices among the field's own
    places: list[NDArray[np.intp]]  # where each stored point lies among them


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
        self._across = None if face is None else FACES[face][0]
        self._whole = labelled.Whole(self._coordinates, self._direction, tuple(map(grid._wraps, range(3))))
        self._indices = [_proper_indices(grid, name, d, stored[d]) for d in range(3)]
        if face is not None:
            direction, side = FACES[face]
            self._coordinates[direction] = grid.edges[direction][[-side]]
            self._indices[direction] = np.zeros(1, dtype=np.intp)
        self.shape = tuple(len(indices) for indices in self._indices)
        partial = len(stored[0]) < grid.cells[0] or math.prod(self.shape) > _CHUNK
        layers = max(1, int(_CHUNK * (_CHUNK_SHARE if partial else 1)) // (self.shape[1] * self.shape[2]))
        self._chunks = [slice(k, k + layers) for k in range(0, self.shape[0], layers)]
        self._kept: _Block | None = None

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

    def _block(self, chunk: slice) -> _Block:
        wanted = [self._indices[0][chunk], *self._indices[1:]]
        found = [np.unique(indices, return_inverse=True) for indices in wanted]
        distinct, places = [pair[0] for pair in found], [pair[1] for pair in found]
        d = self._direction
        if d is not None and not self._whole.wraps[d] and len(distinct[d]) == len(self._coordinates[d]) - 1:
            # All faces but one are as many as the centres. One is repeated, so that an array of the centres
            # that a function holds cannot pass for them.
            first_missing = int(distinct[d][0] > 0)
            distinct[d] = np.pad(distinct[d], (first_missing, 1 - first_missing), mode="edge")
            places[d] = places[d] + first_missing
        points = points_on([c[i] for c, i in zip(self._coordinates, distinct, strict=True)])
        return _Block(points, distinct, places)

    def _values(self, chunk: slice, time: float) -> Array:
        block = self._kept or self._block(chunk)
        points = block.points
        points._time = time
        total = np.zeros(points._shape)
        size = 0.0
        for term in _terms(self._label, self._field, points, self._direction):
            values = self._finite(self._fit(term, block), block)
            if term.weight is None:
                total += values
            else:
                total += values * term.weight
                size = max(size, np.abs(values).max())
        if size and np.abs(total).max() <= 1e-15 * size:  # the remains of a vector across this direction
            total[...] = 0
        self.unsteady |= points._time_was_read
        if self.unsteady and len(self._chunks) == 1:
            self._kept = block
        for axis, place in enumerate(block.places):
            if len(place) != total.shape[axis] or (np.diff(place) != 1).any():
                total = total.take(place, axis)
        return total

    def _fit(self, term: _Term, block: _Block) -> Array:
        """The values at the block's points. A function may give them for those, or for the whole field."""
        label, points = self._label, block.points
        values = arrays.numbers(label, term.value)
        if values.ndim == 0:
            return values
        if dimensions := labelled.dimensions_of(term.value):
            return labelled.place(label, values, dimensions, points, self._whole)
        whole = tuple(len(c) for c in self._coordinates)
        fits_block = term.computed and arrays.broadcasts(values.shape, points._shape)
        if not fits_block or (values.ndim < 3 and arrays.broadcasts(values.shape, whole)):
            values = arrays.orient(label, values, whole, self._across)
            for axis, indices in enumerate(block.distinct):
                values = values.take(indices, axis) if values.shape[axis] > 1 else values
        if term.weight is not None and not (term.computed and points._position_was_read):
            self._check_cartesian(values[(None,) * (3 - values.ndim)], term)
        return values

    def _check_cartesian(self, values: Array, term: _Term) -> None:
        """Along a periodic direction faces and centres are equally many, and one array would serve both."""
        d = self._direction
        assert d is not None
        if self._whole.wraps[d] and np.any(term.weight) and arrays.varies(values, d):
            problem = (
                f"{self._label} has an array as a Cartesian component, which is needed both at the centres "
                f"and on the faces along {AXES[d]}; compute it from the Points, or use sphcore.spherical(...)"
            )
            if not term.computed:
                raise ValueError(problem)
            warnings.warn(problem, stacklevel=2)

    def _finite(self, values: Array, block: _Block) -> Array:
        if np.isfinite(values).all():
            return values
        points, used = block.points, np.ix_(*block.places)
        bad = np.zeros(points._shape, dtype=bool)
        bad[used] = ~np.isfinite(np.broadcast_to(values, points._shape))[used]
        if not bad.any():
            return np.nan_to_num(values, posinf=0, neginf=0)
        at = np.unravel_index(bad.argmax(), points._shape)
        raise ValueError(
            f"{self._label} is not finite at r = {points.r[at]:.4g}, colat = {points.colat[at]:.4g}, "
            f"lon = {points.lon[at]:.4g}, t = {points._time:.6g}"
        )


def _proper_indices(grid: Grid, name: str, direction: int, stored: range) -> NDArray[np.intp]:
    """For each stored index, the index into the field's own coordinates of the point that stands for it."""
    cells, on_faces = grid.cells[direction], direction == grid._normal(name)
    indices: NDArray[np.intp] = np.array(stored) - (not on_faces)
    if grid._wraps(direction):
        return indices % cells
    if on_faces:
        return indices.clip(int(grid._is_singular(direction, 0)), cells - grid._is_singular(direction, 1))
    return indices.clip(0, cells - 1)
