"""Keeps a padded field as two things: its own points, which users read, and the ghosts round them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.checks import Array
from .._input.grid import Grid
from .._solver.flow import Flow
from .hdf5 import Writer


def own_points(grid: Grid, name: str) -> tuple[slice, ...]:
    """Where a field's own points lie in the padded field of the whole grid."""
    firsts = (int(direction != grid._normal(name)) for direction in range(3))
    return tuple(slice(k, k + len(own)) for k, own in zip(firsts, grid._coordinates(name), strict=True))


def _sides(grid: Grid, name: str) -> NDArray[np.bool_]:
    """Which points of a padded surface are not the field's own."""
    ghosts = np.ones((grid.cells[1] + 2, grid.cells[2] + 2), dtype=bool)
    ghosts[own_points(grid, name)[1:]] = False
    return ghosts


def _ends(flow: Flow) -> tuple[bool, bool]:
    return flow.layers.start == 0, flow.layers.stop == flow.grid.cells[0]


def write_ghosts(writer: Writer, flow: Flow, name: str, padded: Array) -> None:
    """Write all of a padded field but its own points."""
    first, last = _ends(flow)
    writer.stream(f"ghosts/{name}_ends", padded[[0] * first + [-1] * last])
    writer.stream(f"ghosts/{name}_sides", padded[1:-1, _sides(flow.grid, name)])


def write_layered(writer: Writer, flow: Flow, name: str, layered: Array) -> None:
    """Write an array over the stored layers: each once, from the rank that owns it."""
    first, last = _ends(flow)
    writer.stream(name, layered[0 if first else 1 : None if last else -1])


def padded_layers(file: Any, grid: Grid, name: str, layers: Sequence[int]) -> Iterator[Array]:
    """These layers of a padded field, put together again."""
    own, ends, sides = file[name], file[f"ghosts/{name}_ends"], file[f"ghosts/{name}_sides"][()]
    ghosts = _sides(grid, name)
    for k in layers:
        if k in (0, grid.cells[0] + 1):
            yield ends[min(k, 1)]
        else:
            values = np.empty(ghosts.shape)
            values[ghosts], values[~ghosts] = sides[k - 1], own[k - (grid._normal(name) != 0)].ravel()
            yield values


def read_padded(file: Any, grid: Grid, name: str) -> Array:
    """The whole of a padded field, in double precision."""
    padded = np.empty([count + 2 for count in grid.cells])
    padded[[0, -1]] = file[f"ghosts/{name}_ends"][()]
    padded[1:-1, _sides(grid, name)] = file[f"ghosts/{name}_sides"][()]
    padded[own_points(grid, name)] = file[name][()]
    return padded
