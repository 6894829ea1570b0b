"""Stacks snapshots along time, as arrays that xarray indexes lazily."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray
from xarray.core import indexing

from .._input.checks import Array
from .._input.grid import AXES, Grid
from .._input.points import points_on
from . import hdf5
from .regrid import StoredField
from .snapshot import labels, stored_coefficients


class _Frame(NamedTuple):
    path: Path
    time: float
    grid: Grid | None  # only if it is not that of the last snapshot


class _Stack(xarray.backends.BackendArray):
    """One field at the cell centres of `grid`, in every frame."""

    def __init__(self, frames: list[_Frame], grid: Grid, name: str) -> None:
        self._frames, self._grid, self._name = frames, grid, name
        self.shape, self.dtype = (len(frames), *grid.cells), np.dtype(float)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def __dask_tokenize__(self) -> Any:
        return self._name, [(str(frame.path), frame.path.stat().st_mtime_ns) for frame in self._frames]

    def _read(self, key: tuple[Any, ...]) -> Array:
        wanted = [np.arange(count)[index] for count, index in zip(self.shape, key, strict=True)]
        times, layers, rings, meridians = map(np.atleast_1d, wanted)
        out = np.empty([len(each) for each in (times, layers, rings, meridians)])
        for number, time in enumerate(times if out.size else ()):
            centred = self._centred(self._frames[time], int(layers.min()), int(layers.max()) + 1)
            out[number] = centred[np.ix_(layers - layers.min(), rings, meridians)]
        return out.reshape([len(each) for each in wanted if np.ndim(each)])

    def _centred(self, frame: _Frame, first: int, stop: int) -> Array:
        grid, direction = self._grid, self._grid._normal(self._name)
        with hdf5.opened(frame.path) as file, hdf5.blaming(frame.path):
            if frame.grid is not None:
                r, colat, lon = grid.centres
                return StoredField(file[self._name], frame.grid, self._name)(
                    points_on([r[first:stop], colat, lon])
                )
            values: Array = np.asarray(file[self._name][first : stop + (direction == 0)], dtype=float)
        if direction is None:
            return values
        lower = np.arange(values.shape[direction] - (not grid._wraps(direction)))
        return (values.take(lower, direction) + values.take(lower + 1, direction, mode="wrap")) / 2


def stacked(paths: list[Path]) -> tuple[xarray.Dataset, int]:
    """The dataset of these snapshots, in the order of time and none twice; and how many are interpolated."""
    with hdf5.opened(paths[-1]) as file, hdf5.blaming(paths[-1]):
        grid, edges = hdf5.read_grid(file), _edges(file)
        stored, mark = file.attrs["fields"], file.attrs.get("grid_mark")  # far quicker to read than edges
        names = list(hdf5.read_fields(file, grid))
        names += [each for each in stored_coefficients(file).values() if isinstance(each, str)]
        attributes = {
            key: file.attrs[key] for key in ("viscosity", "settings", "periodic") if key in file.attrs
        }
    by_time = {}
    for path in paths:
        with hdf5.opened(path) as file, hdf5.blaming(path):
            if sorted(file.attrs["fields"].split()) != sorted(stored.split()):
                raise hdf5.BadFileError(
                    f"{path} holds other fields than {paths[-1]}, so it is of another run"
                )
            same = (mark and file.attrs.get("grid_mark") == mark) or _edges(file) == edges
            own = None if same else hdf5.read_grid(file)
            frame = _Frame(path, float(file.attrs["time"]), own)
            by_time[frame.time] = frame
    frames = [by_time[time] for time in sorted(by_time)]
    fields: dict[str, Any] = {
        name: (("time", *AXES), indexing.LazilyIndexedArray(_Stack(frames, grid, name)), labels(grid, name))
        for name in names
    }
    fields["cell_volume" if "volume" in fields else "volume"] = (
        AXES,
        grid.volumes,
        {"long_name": "volume of the cell"},
    )
    coordinates: dict[str, Any] = {axis: (axis, *hdf5.coordinates(grid)[axis]) for axis in AXES}
    coordinates["time"] = "time", [frame.time for frame in frames], hdf5.TIME_LABELS
    return xarray.Dataset(fields, coordinates, attributes), sum(frame.grid is not None for frame in frames)


def _edges(file: Any) -> list[bytes]:
    return [file[f"{axis}_face"][()].tobytes() for axis in AXES]
