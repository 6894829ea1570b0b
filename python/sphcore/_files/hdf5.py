"""What all our HDF5 files share: a format and its version, the grid, and arrays streamed through rank 0."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._input.checks import Array
from .._input.grid import AXES, VELOCITY, Grid, MagneticGrid
from .._solver.world import World
from .atomic import Draft
from .marks import mark

FORMAT_VERSION = 2
SNAPSHOT, CHECKPOINT, AVERAGES = "sphcore snapshot", "sphcore checkpoint", "sphcore averages"
_BLOCK = 1 << 16  # numbers in one message and one chunk, unless a single layer has more
_LONG_NAMES = {"r": "radius", "colat": "colatitude", "lon": "longitude"}
OWN_UNITS = "1"  # lengths and times are in whatever units the model was stated in
TIME_LABELS = {"long_name": "time", "units": OWN_UNITS}


def dimensions(grid: Grid, name: str) -> list[str]:
    """The names of the coordinates of a field."""
    return [f"{axis}_face" if d == grid._normal(name) else axis for d, axis in enumerate(AXES)]


def coordinates(grid: Grid) -> dict[str, tuple[Array, dict[str, str]]]:
    """The values and the attributes of each coordinate."""
    found = {}
    for direction, axis in enumerate(AXES):
        for name, place in (("p", "centres"), (VELOCITY[direction], "faces")):
            labels = {
                "long_name": f"{_LONG_NAMES[axis]} of cell {place}",
                "units": "radian" if direction else OWN_UNITS,
            }
            found[dimensions(grid, name)[direction]] = grid._coordinates(name)[direction], labels
    return found


class Writer:
    """A file being written. Every rank makes the same calls; `file` is None on all but rank 0."""

    def __init__(self, file: Any, world: World) -> None:
        self.file, self._world = file, world

    def note(self, **attributes: Any) -> None:
        """Set attributes of the file."""
        if self.file is not None:
            self.file.attrs.update(attributes)

    def grid(self, grid: Grid) -> None:
        """Write the coordinates as dimension scales, and what else it takes to rebuild the grid."""
        self.note(periodic=" ".join(grid.periodic) or "none", ends=[edges[-1] for edges in grid.edges])
        self.note(magnetic=int(isinstance(grid, MagneticGrid)), grid_mark=mark(grid.edges))
        for name, (values, labels) in coordinates(grid).items():
            self.scale(name, values, labels)

    def scale(self, name: str, values: Array, labels: Mapping[str, str]) -> None:
        """Write a coordinate."""
        if self.file is not None:
            scale = self.file.create_dataset(name, data=values, fletcher32=True)
            scale.make_scale(name)
            scale.attrs.update(labels)

    def stream(self, name: str, part: Array, scales: Sequence[str] = (), **labels: str) -> None:
        """Write the parts of all ranks, joined along their first axis, a few layers at a time."""
        world, surface = self._world, part.shape[1:]
        counts = world.gather(len(part))
        layers = max(1, min(_BLOCK // max(math.prod(surface), 1), max(counts)))
        if self.file is None:
            for k in range(0, len(part), layers):
                world.comm.Ssend(np.ascontiguousarray(part[k : k + layers]), 0)
            return
        layout = {"chunks": (layers, *surface), "fletcher32": True} if sum(counts) and all(surface) else {}
        dataset = self.file.create_dataset(name, (sum(counts), *surface), part.dtype, **layout)
        dataset.attrs.update(labels)
        for rank, count in enumerate(counts):
            for k in range(0, count, layers):
                block = part[k : k + layers]
                if rank:
                    block = np.empty((min(layers, count - k), *surface), part.dtype)
                    world.comm.Recv(block, rank)
                first = sum(counts[:rank]) + k
                dataset[first : first + len(block)] = block
        for dimension, scale in zip(dataset.dims, scales, strict=False):
            dimension.attach_scale(self.file[scale])


@contextmanager
def writing(path: Path, kind: str, world: World) -> Iterator[Writer]:
    """Write a file of the format `kind`. It appears whole or not at all, and an error reaches every rank."""
    with ExitStack() as stack:
        file = None
        with world.together():
            if world.rank == 0:
                draft = stack.enter_context(Draft(path))
                # The 1.8 layout has checksums on its metadata, and every netCDF-4 reader knows it.
                file = stack.enter_context(h5py.File(draft, "w", libver=("v108", "v108"), track_order=True))
        writer = Writer(file, world)
        writer.note(format=kind, format_version=FORMAT_VERSION)
        yield writer
        with world.together():
            if file is not None:
                file.close()
                draft.publish()


class BadFileError(ValueError):
    """A file is not one of ours, or not whole."""


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn what HDF5 raises on a damaged file into an error that names the file."""
    try:
        yield
    except BadFileError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, IndexError, OverflowError) as error:
        raise BadFileError(f"{path} is truncated or damaged ({error})") from None


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Open a snapshot or a checkpoint. Going through Python's own file object, HDF5 takes no lock."""
    with path.open("rb") as stream:
        if stream.read(8) != b"\x89HDF\r\n\x1a\n":
            what = "not an HDF5 file" if stream.tell() else "empty"
            raise BadFileError(f"{path} is not a sphcore snapshot or checkpoint: it is {what}")
        with blaming(path):
            file = h5py.File(stream, "r")
        with file:
            with blaming(path):
                if str(file.attrs.get("format")) not in (SNAPSHOT, CHECKPOINT, AVERAGES):
                    raise BadFileError(
                        f"{path} is not a sphcore snapshot or checkpoint: another program wrote it"
                    )
                if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                    raise BadFileError(
                        f"{path} has format version {version}, but this sphcore reads versions up to "
                        f"{FORMAT_VERSION}; upgrade it"
                    )
            yield file


def read_grid(file: Any) -> Grid:
    """The grid of an open file."""
    periodic = tuple(axis for axis in file.attrs["periodic"].split() if axis in AXES)
    r, colat, lon = (
        np.append(file[f"{axis}_face"][()], [end] * (axis in periodic))
        for axis, end in zip(AXES, file.attrs["ends"], strict=True)
    )
    return (MagneticGrid if file.attrs.get("magnetic") else Grid)((r, colat, lon), periodic)


def read_fields(file: Any, grid: Grid) -> dict[str, Any]:
    """The datasets of the fields of an open file, checked against its grid."""
    fields = {name: file[name] for name in file.attrs["fields"].split()}
    for name, dataset in fields.items():
        if dataset.shape != tuple(len(values) for values in grid._coordinates(name)):
            raise ValueError(f"{name} does not fit the grid")
    return fields
