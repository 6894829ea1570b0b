"""Users' arrays: what counts as numbers, and on which points an array without names belongs."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import checks
from .checks import Array

_AXES = ("r", "colat", "lon")
_GAP_MARKS = ("_FillValue", "missing_value")  # of netCDF, in data that were read without decoding


def numbers(label: str, value: Any) -> Array:
    """`value` as an array of doubles. What lies under a mask is no data, so masks are refused."""
    attributes = getattr(value, "attrs", None)
    if hasattr(value, "dimensions") and hasattr(value, "__getitem__"):
        value = value[...]  # only so does a variable of a netCDF file show its mask
    has_gaps = _is_masked(value)
    if not has_gaps:
        try:
            values = np.asarray(value).astype(float, casting="same_kind", copy=False)
        except (TypeError, ValueError):
            raise TypeError(f"{label} must give real numbers, not {checks.describe(value)}") from None
        if isinstance(attributes, Mapping):
            has_gaps = any(np.isin(values, attributes[key]).any() for key in _GAP_MARKS if key in attributes)
    if has_gaps:
        raise ValueError(f"{label} has masked or missing values; fill them with the numbers that you mean")
    return values


def _is_masked(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(_is_masked(item) for item in value if not isinstance(item, float | int))
    return isinstance(value, np.ma.MaskedArray) and bool(np.ma.getmaskarray(value).any())


def broadcasts(shape: tuple[int, ...], onto: tuple[int, ...]) -> bool:
    """Whether NumPy would spread an array of `shape` over one of the shape `onto`."""
    return len(shape) <= len(onto) and all(n in (1, m) for n, m in zip(shape[::-1], onto[::-1], strict=False))


def varies(values: Array, axis: int) -> bool:
    """Whether the values change along an axis by more than rounding."""
    if values.shape[axis] == 1:
        return False
    with np.errstate(invalid="ignore"):
        return not np.ptp(values, axis=axis).max() <= 1e-14 * np.abs(values).max() < np.inf


def orient(label: str, values: Array, whole: tuple[int, ...], across: int | None) -> Array:
    """An array for all of a field's points, with three axes that broadcast to their shape, `whole`.

    Missing axes are the first ones, as in NumPy. On a face, which lies `across` a direction, that one may be
    missing instead.
    """
    if values.ndim > 3:
        raise ValueError(f"{label} has shape {values.shape}, which does not fit its points, {whole}")
    readings = [values[(None,) * (3 - values.ndim)]]
    if values.ndim == 2 and across in (1, 2):
        readings.append(np.expand_dims(values, across))
    fitting = [reading for reading in readings if broadcasts(reading.shape, whole)]
    if fitting:
        _warn_if_ambiguous(label, values, fitting, whole)
        return fitting[0]
    # Centres for faces, or the reverse, do no harm along a direction in which nothing changes.
    for reading in readings:
        for axis, count in enumerate(whole):
            if (
                count > 1
                and abs(reading.shape[axis] - count) in (1, 2)
                and reading.size
                and not varies(reading, axis)
            ):
                reading = reading.take([0], axis)
        if broadcasts(reading.shape, whole):
            return reading
    near = all(n == 1 or abs(n - m) <= 1 for n, m in zip(readings[-1].shape, whole, strict=True))
    advice = (
        "; a vector's components lie on the faces that they cross and all else at cell centres, so give "
        "a function, or compute each part of sphcore.spherical(...) on its own grid.points(name)"
    )
    raise ValueError(
        f"{label} has shape {values.shape}, which does not fit its points, {whole}{advice * near}"
    )


def _warn_if_ambiguous(label: str, values: Array, fitting: list[Array], whole: tuple[int, ...]) -> None:
    """With equal counts of cells, a profile along one direction fits another too."""
    rivals: list[tuple[int, ...]]
    if values.ndim == 1:
        rivals = [
            (n, 1, 1) if axis == 0 else (1, n, 1) for axis in (0, 1) if (n := len(values)) == whole[axis]
        ]
    elif values.ndim == 2 and values.shape == whole[:2] and min(values.shape) > 1:
        rivals = [(*values.shape, 1)]
    else:
        rivals = [reading.shape for reading in fitting[1:]]
    rivals = [shape for shape in rivals if shape != fitting[0].shape]
    if rivals and any(varies(values, axis) for axis in range(values.ndim)):
        taken, other = (
            " and ".join(axis for axis, n in zip(_AXES, shape, strict=True) if n > 1)
            for shape in (fitting[0].shape, rivals[0])
        )
        warnings.warn(
            f"{label} has shape {values.shape} and is taken to run along {taken}, but would fit {other} too; "
            f"say which by the shape {fitting[0].shape} or {rivals[0]}",
            stacklevel=2,
        )
