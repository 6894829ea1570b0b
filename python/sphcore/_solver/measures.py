"""The door to the core's measures. They need no state, so they serve a saved flow as they do a model."""

from collections.abc import Sequence

import numpy as np

from .._input.checks import Array
from .._input.grid import Grid
from .engine import _end
from .extension import binding


def measure_layers(
    measure: str,
    grid: Grid,
    layers: range,
    threads: int,
    *,
    vector: Sequence[Array | None] = (None,) * 3,
    scalar: Array | None = None,
    coefficient: Array | None = None,
    force: Sequence[Array | None] = (None,) * 3,
    harmonic: bool = True,
) -> Array:
    """Six numbers for each of `layers`: see sph_layer_measures. Local.

    The fields are shaped as `Flow.padded` gives them, and the force as `Flow.body_field` does.
    """
    given = [*vector, scalar, coefficient]
    model = next(field for field in given if field is not None)
    shape = (len(layers) + 2, grid.cells[1] + 2, grid.cells[2] + 2)
    assert all(field is None or field.shape == shape for field in given)
    ld = max(model.strides[1] // model.itemsize, shape[2])
    arrays = [None if field is None else _laid_out(field, model, ld) for field in given]
    for part in force:
        assert part is None or part.shape in ((len(layers), grid.cells[1], n) for n in (1, grid.cells[2]))
        arrays.append(None if part is None else np.ascontiguousarray(part, model.dtype))
    counts = [shape[0] * shape[1] * ld] * len(given) + [0 if part is None else part.size for part in force]
    blocks = [(0, 0) if a is None else (a.ctypes.data, n) for a, n in zip(arrays, counts, strict=True)]
    core = binding("single" if model.itemsize == 4 else "double")
    ends = [[core.core.code_of(_end(grid, direction, side)) for direction in range(3)] for side in range(2)]
    mesh = (*grid.edges[:2], grid.edges[2][[0, -1]], grid.cells[2], ends, layers.start + 1, len(layers), ld)
    results: Array = core.diagnostics.measure(measure, *mesh, threads, np.transpose(blocks), harmonic).T
    return results


def _laid_out(field: Array, model: Array, ld: int) -> Array:
    """The field, or a copy, in the precision of `model` and with its rings `ld` values apart."""
    size = model.itemsize
    if field.dtype == model.dtype and field.strides == (field.shape[1] * ld * size, ld * size, size):
        return field
    copy = np.zeros((*field.shape[:2], ld), model.dtype)
    copy[..., : field.shape[2]] = field
    return copy
