"""The fields at one time: in memory, in a file, and as an xarray dataset."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._input.checks import Array
from .._input.grid import Grid
from .._solver.flow import Flow
from . import hdf5
from .atomic import check_path

_LONG_NAMES = {
    "u_r": "outward velocity",
    "u_colat": "southward velocity",
    "u_lon": "eastward velocity",
    "p": "pressure over density",
}


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The fields at one time, each on the points `grid.points(name)`."""

    grid: Grid
    time: float
    fields: Mapping[str, Array]

    @classmethod
    def of(cls, flow: Flow) -> Snapshot:
        """A copy of a model's fields. Under MPI every rank must call it, and gets them whole."""
        fields = {name: flow.world.join(flow.owned(name).astype(float)) for name in flow.names}
        return cls(flow.grid, flow.clock.time, fields)


def read_snapshot(path: str | os.PathLike[str]) -> Snapshot:
    """The fields in a snapshot or a checkpoint."""
    path = check_path("path", path)
    with hdf5.opened(path) as file, hdf5.blaming(path):
        grid = hdf5.read_grid(file)
        fields = {name: dataset[()] for name, dataset in hdf5.read_fields(file, grid).items()}
        return Snapshot(grid, float(file.attrs["time"]), fields)


def describe_file(path: str | os.PathLike[str]) -> dict[str, str]:
    """What a snapshot or a checkpoint holds, for people to read."""
    path = check_path("path", path)
    with hdf5.opened(path) as file, hdf5.blaming(path):
        grid, attributes = hdf5.read_grid(file), file.attrs
        return {
            "format": f"{attributes['format']}, version {attributes['format_version']}",
            "time": f"{attributes['time']:.10g}",
            "steps": str(attributes["steps"]),
            "cells": " x ".join(map(str, grid.cells)),
            "domain": grid_extent(grid),
            "fields": ", ".join(hdf5.read_fields(file, grid)),
            "viscosity": f"{attributes['viscosity']:.6g}",
        } | {key: str(value) for key, value in json.loads(attributes.get("settings", "{}")).items()}


def grid_extent(grid: Grid) -> str:
    """Where a grid starts and ends."""
    return ", ".join(
        f"{axis} {edges[0]:.9g} to {edges[-1]:.9g}" + " (periodic)" * (axis in grid.periodic)
        for axis, edges in zip(hdf5.dimensions("p"), grid.edges, strict=True)
    )


def _attributes(flow: Flow) -> dict[str, Any]:
    return {"time": flow.clock.time, "steps": flow.clock.steps, "viscosity": flow.problem.viscosity}


def _labels(name: str) -> dict[str, str]:
    return {"long_name": _LONG_NAMES.get(name, name)}


def write_fields(writer: hdf5.Writer, flow: Flow, settings: Mapping[str, Any]) -> None:
    """Write all that a snapshot holds."""
    writer.note(**_attributes(flow), fields=" ".join(flow.names), settings=json.dumps(settings))
    writer.grid(flow.grid)
    for name in flow.names:
        writer.stream(name, flow.owned(name), hdf5.dimensions(name))
        if writer.file is not None:
            writer.file[name].attrs.update(_labels(name))


def write_snapshot(flow: Flow, path: Path, settings: Mapping[str, Any]) -> None:
    """Write a snapshot file. Every rank must call it."""
    with hdf5.writing(path, hdf5.SNAPSHOT, flow.world) as writer:
        write_fields(writer, flow, settings)


def to_xarray(flow: Flow) -> Any:
    """The dataset that xarray would make of a snapshot of `flow`."""
    try:
        import xarray
    except ImportError:
        raise ImportError("to_xarray needs xarray: pip install xarray h5netcdf") from None
    fields = Snapshot.of(flow).fields
    return xarray.Dataset(
        {name: (hdf5.dimensions(name), values, _labels(name)) for name, values in fields.items()},
        {name: (name, *coordinate) for name, coordinate in hdf5.coordinates(flow.grid).items()},
        _attributes(flow),
    )
