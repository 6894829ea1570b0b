"""The file of a run's means over time. All lie at the cell centres."""

import json
import os
import weakref
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._input import checks
from .._input.checks import Array
from .._input.grid import AXES, Grid
from .._solver.flow import Flow
from . import hdf5

_COORDINATES = ("time", "component", *AXES, *(f"{axis}_face" for axis in AXES))


def check_name(name: str) -> str:
    """Return `name`, which must be fit for a dataset."""
    if not name.strip(".") or "/" in name or not name.isprintable() or name in _COORDINATES:
        raise ValueError(
            f"averages: {name!r} cannot name an average; use text without '/' that is none of "
            f"{checks.listing(_COORDINATES)}"
        )
    return name


def write_averages(
    flow: Flow, path: Path, settings: Mapping[str, Any], means: Iterable[tuple[str, float, Array]]
) -> None:
    """Write each name's mean since its time, from this rank's cells. Every rank must call it."""
    with hdf5.writing(path, hdf5.AVERAGES, flow.world) as writer:
        writer.note(time=flow.clock.time, steps=flow.clock.steps, settings=json.dumps(settings))
        writer.grid(Grid(flow.grid.edges, flow.grid.periodic))
        starts, vectors = {}, False
        for name, since, values in means:
            if values.ndim == 4:
                if not vectors:
                    writer.scale("component", np.arange(3, dtype=float), {"long_name": "x, y, z"})
                vectors, values = True, np.moveaxis(values, 0, -1)
            writer.stream(name, values, (*AXES, "component")[: values.ndim], long_name=f"mean of {name}")
            starts[name] = since
        writer.note(averaged_from=min(starts.values()), starts=json.dumps(starts))


def starts_of(file: Any) -> dict[str, float]:
    """The time at which each mean of an open file starts."""
    return dict(json.loads(file.attrs["starts"]))


def read_mean(file: Any, name: str) -> Array:
    """One mean of an open file. A vector's components come first."""
    values: Array = file[name][()]
    return np.moveaxis(values, -1, 0) if values.ndim == 4 else values


class MeansOnFile(Mapping[str, Array]):
    """Reads a mean when it is asked for, without any other rank. It holds on to the file as it is now."""

    def __init__(self, path: Path, names: Iterable[str]) -> None:
        self._names, self._descriptor = list(names), os.open(path, os.O_RDONLY)
        weakref.finalize(self, os.close, self._descriptor)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, name: str) -> Array:
        if name not in self._names:
            raise KeyError(name)
        with open(self._descriptor, "rb", closefd=False) as stream, h5py.File(stream, "r") as file:
            return read_mean(file, name)
