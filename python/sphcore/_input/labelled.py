"""Places arrays whose dimensions have names, such as xarray's, by those names and by their coordinates."""

import math
import re
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import varies
from .checks import Array
from .grid import AXES
from .points import Points

_LATITUDES = ("lat", "latitude")
_DIRECTIONS = {
    name: direction
    for direction, names in enumerate(
        [
            ("r", "r_face", "radius"),
            ("colat", "colat_face", "colatitude", *_LATITUDES),
            ("lon", "lon_face", "longitude"),
        ]
    )
    for name in names
}
_NAMELESS = re.compile(r"(phony_)?dim_\d+|None")  # what libraries call a dimension that was given no name
_SLACK = 0.01  # of a cell: what coordinates that were rounded, or stored in single precision, may be off by


class Dimension(NamedTuple):
    """A name, and the coordinates if there are any."""

    name: str
    coordinates: Array | None


class Whole(NamedTuple):
    """All the points of a field, for arrays that lack coordinates."""

    coordinates: list[Array]
    normal: int | None  # the direction along which they lie on faces
    wraps: tuple[bool, ...]


def dimensions_of(value: Any) -> list[Dimension]:
    """Those of an array of xarray, pandas or netCDF. Nothing, if none has a name."""
    if isinstance(value, np.ndarray | float | int):
        return []
    if isinstance(axes := getattr(value, "axes", None), list):
        given = [(axis.name, axis) for axis in axes]
    else:
        names, known = getattr(value, "dimensions", getattr(value, "dims", ())), getattr(value, "coords", {})
        names = names if isinstance(names, tuple) else ()
        given = [(name, known[name] if name in known else None) for name in names]  # noqa: SIM401
    if all(_NAMELESS.fullmatch(str(name)) for name, _ in given):
        return []
    return [Dimension(str(name), _positions(coordinates)) for name, coordinates in given]


def _positions(coordinates: Any) -> Array | None:
    """Coordinates that only count the points are none."""
    if coordinates is None:
        return None
    values = np.asarray(coordinates)
    if values.dtype.kind in "iu" and any(np.array_equal(values, np.arange(len(values)) + n) for n in (0, 1)):
        return None
    return values.astype(float) if values.dtype.kind in "iuf" else np.full(len(values), math.nan)


def place(
    label: str, values: Array, dimensions: list[Dimension], points: Points, whole: Whole | None = None
) -> Array:
    """The values at `points`. Nothing is interpolated: an array that lacks one of them is refused."""
    targets = (points._r, points._colat, points._lon)
    index: list[Any] = []
    taken = set()
    for axis, (name, coordinates) in enumerate(dimensions):
        if values.shape[axis] == 1:
            index.append(0)
            continue
        direction = _DIRECTIONS.get(name.lower(), axis + 3 - values.ndim)
        if direction < 0 or direction in taken:
            names = ", ".join(dimension.name for dimension in dimensions)
            raise ValueError(f"{label} has the dimensions {names}, which are not r, colat and lon")
        taken.add(direction)
        if whole is not None and values.size and not varies(values, axis):
            index.append(0)
        elif coordinates is not None:
            index.append(_look_up(label, name, coordinates, direction, targets[direction]))
        else:
            index.append(_count_off(label, name, values.shape[axis], direction, targets[direction], whole))
    return np.asarray(values[tuple(index)])


def _look_up(label: str, name: str, coordinates: Array, direction: int, targets: Array) -> NDArray[np.intp]:
    """Angles may be in radians or in degrees: no set of points matches in both."""
    for given in (coordinates, np.radians(coordinates)) if direction else (coordinates,):
        found = _matches(math.pi / 2 - given if name.lower() in _LATITUDES else given, direction, targets)
        if found is not None:
            return found
    shown = [", ".join(f"{x:.5g}" for x in np.unique(each)[:3]) for each in (coordinates, targets)]
    raise ValueError(
        f"{label} is given at {name} = {shown[0]}... but is needed at {AXES[direction]} = {shown[1]}...; "
        "interpolate it onto the field's own grid.points(name), or give a function"
    )


def _matches(given: Array, direction: int, targets: Array) -> NDArray[np.intp] | None:
    """Where each target lies among the given coordinates, which may be in any order."""
    if not given.size or not np.isfinite(given).all():
        return None
    nodes, first = np.unique(given, return_index=True)
    if len(nodes) < len(given):
        return None
    gaps = np.diff(nodes)
    slack = _SLACK * np.minimum(np.append(gaps, gaps[-1]), np.insert(gaps, 0, gaps[0]))
    if direction == 2:
        start = nodes[0] - slack[0]
        targets = start + (targets - start) % (2 * math.pi)
    nearest = np.searchsorted(nodes[:-1] + gaps / 2, targets)
    return first[nearest] if (np.abs(nodes[nearest] - targets) <= slack[nearest]).all() else None


def _count_off(
    label: str, name: str, count: int, direction: int, targets: Array, whole: Whole | None
) -> NDArray[np.intp]:
    """A dimension without coordinates must have one value for each of the field's points, or of these."""
    axis = AXES[direction]
    if (name.lower() not in _DIRECTIONS and not _NAMELESS.fullmatch(name)) or name.lower() in _LATITUDES:
        warnings.warn(
            f"{label}: its dimension {name!r} is taken for {axis}, rising; name it so, or add coordinates",
            stacklevel=2,
        )
    if whole is not None:
        own = axis + "_face" * (direction == whole.normal)
        # Elsewhere the count tells faces from centres.
        if whole.wraps[direction] and name in (axis, f"{axis}_face") and name != own:
            raise ValueError(f"{label} has the dimension {name}, but is needed half a cell away, on {own}")
        if count == len(whole.coordinates[direction]):
            return np.searchsorted(whole.coordinates[direction], targets)
    if count != targets.size:
        raise ValueError(
            f"{label} has {count} values along {name}, which does not fit its points along {axis}"
        )
    return np.arange(count).reshape(targets.shape)
