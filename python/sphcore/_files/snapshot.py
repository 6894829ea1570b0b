"""The fields at one time: in memory, in a file, and as an xarray dataset."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._input.checks import Array
from .._input.grid import AXES, Grid
from .._solver.flow import Flow
from . import hdf5
from .atomic import check_path
from .averages import read_mean, starts_of
from .description import grid_extent
from .heating import Heating, heating_text, read_heating
from .inputs import conditions
from .padding import own_points, read_padded, write_ghosts

_DIRECTIONS = {"r": "outward", "colat": "southward", "lon": "eastward"}
_VECTORS = {"u": "velocity", "b": "magnetic field"}


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The fields at one time, each on the points `grid.points(name)`.

    The rest is there as far as a file tells. `padded` and `coefficients` are what a `Flow` of one rank gives;
    the latter and `conditions` go by "velocity", "magnetic" and the scalars' names. If it is `averaged`, the
    fields are a run's means over time, all at the cell centres, and a vector is Cartesian, components first.
    """

    grid: Grid
    time: float
    fields: Mapping[str, Array]
    padded: Mapping[str, Array] = field(default_factory=dict)
    coefficients: Mapping[str, float | Array] = field(default_factory=dict)
    conditions: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    advection: str | None = None
    heating: Heating | None = None
    averaged_from: float | None = None
    damping: float | None = None

    @property
    def averaged(self) -> bool:
        """Whether the fields are means over time, up to `time`."""
        return self.averaged_from is not None

    @classmethod
    def of(cls, flow: Flow) -> Snapshot:
        """A copy of a model's fields. Under MPI every rank must call it, and gets them whole."""
        fields = {name: flow.world.join(flow.owned(name).astype(float)) for name in flow.names}
        return cls(flow.grid, flow.clock.time, fields)


def read_snapshot(path: str | os.PathLike[str]) -> Snapshot:
    """The fields in a snapshot, a checkpoint or a file of averages."""
    path = check_path("path", path)
    with hdf5.opened(path) as file, hdf5.blaming(path):
        grid, time = hdf5.read_grid(file), float(file.attrs["time"])
        if file.attrs["format"] == hdf5.AVERAGES:
            means = {name: read_mean(file, name) for name in starts_of(file)}
            return Snapshot(grid, time, means, averaged_from=float(file.attrs["averaged_from"]))
        datasets = hdf5.read_fields(file, grid)
        if "ghosts" in file:
            padded = {name: read_padded(file, grid, name) for name in datasets}
            fields = {name: values[own_points(grid, name)] for name, values in padded.items()}
        else:
            padded, fields = {}, {name: dataset[()] for name, dataset in datasets.items()}
        coefficients = {
            name: read_padded(file, grid, value) if isinstance(value, str) else value
            for name, value in stored_coefficients(file).items()
        }
        walls = json.loads(file.attrs.get("conditions", "{}"))
        return Snapshot(
            grid,
            time,
            fields,
            padded,
            coefficients,
            walls,
            file.attrs.get("advection"),
            read_heating(file, grid),
            damping=file.attrs.get("damping"),
        )


def stored_coefficients(file: Any) -> dict[str, float | str]:
    """The coefficients of an open file: each a number, or the name of its dataset."""
    if "coefficients" in file.attrs:
        return dict(json.loads(file.attrs["coefficients"]))
    physics, label = json.loads(file.attrs.get("physics", "{}")), "the diffusivity of "  # format version 1
    scalars = {key.removeprefix(label): value for key, value in physics.items() if key.startswith(label)}
    return {"velocity": float(file.attrs["viscosity"])} | scalars


def describe_file(path: str | os.PathLike[str]) -> dict[str, str]:
    """What a snapshot or a checkpoint holds, for people to read."""
    path = check_path("path", path)
    with hdf5.opened(path) as file, hdf5.blaming(path):
        grid, attributes = hdf5.read_grid(file), file.attrs
        if attributes["format"] == hdf5.AVERAGES:
            content = {
                "fields": ", ".join(starts_of(file)),
                "averaged from": f"{attributes['averaged_from']:.10g}",
            }
        else:
            viscosity = f"{attributes['viscosity']:.6g}" if "viscosity" in attributes else "varies"
            content = {"fields": ", ".join(attributes["fields"].split()), "viscosity": viscosity}
        return {
            "format": f"{attributes['format']}, version {attributes['format_version']}",
            "time": f"{attributes['time']:.10g}",
            "steps": str(attributes["steps"]),
            "cells": " x ".join(map(str, grid.cells)),
            "domain": grid_extent(grid),
            **content,
        } | {key: str(value) for key, value in json.loads(attributes.get("settings", "{}")).items()}


def attributes_of(flow: Flow) -> dict[str, Any]:
    """The time, the count of steps and, unless it varies, the viscosity."""
    viscosity = {} if callable(flow.problem.viscosity) else {"viscosity": flow.problem.viscosity}
    return {"time": flow.clock.time, "steps": flow.clock.steps} | viscosity


def labels(grid: Grid, name: str) -> dict[str, str]:
    """The attributes of a field."""
    if (direction := grid._normal(name)) is not None:
        return {"long_name": f"{_DIRECTIONS[AXES[direction]]} {_VECTORS[name[0]]}"}
    return {"long_name": "pressure over density" if name == "p" else name}


def _coefficients(flow: Flow) -> tuple[dict[str, float | str], dict[str, Array]]:
    """Each coefficient as a number or as the name of a dataset, and the padded values of those datasets."""
    table: dict[str, float | str] = {}
    varying = {}
    for name in ("velocity", *flow.problem.scalars):
        values = flow.coefficient(name)
        if isinstance(values, np.ndarray):
            dataset = "viscosity" if name == "velocity" else f"diffusivity_{name}"
            while dataset in flow.names:  # a scalar has the first claim to a name
                dataset += "_"
            table[name], varying[dataset] = dataset, values
        else:
            table[name] = values
    if flow.problem.magnetic is not None:
        table["magnetic"] = flow.problem.magnetic.diffusivity
    return table, varying


def write_fields(writer: hdf5.Writer, flow: Flow, settings: Mapping[str, Any]) -> None:
    """Write all that a snapshot holds."""
    grid, problem = flow.grid, flow.problem
    writer.note(**attributes_of(flow), fields=" ".join(flow.names), settings=json.dumps(settings))
    writer.note(advection=problem.numerics.advection or "narrow", conditions=json.dumps(conditions(problem)))
    writer.note(heating=heating_text(flow))
    if problem.damping:
        writer.note(damping=problem.damping)
    writer.grid(grid)
    writer.scale("time", np.array([flow.clock.time]), hdf5.TIME_LABELS)
    for name in flow.names:
        writer.stream(name, flow.owned(name), hdf5.dimensions(grid, name), **labels(grid, name))
        write_ghosts(writer, flow, name, flow.padded(name))
    table, varying = _coefficients(flow)
    writer.note(coefficients=json.dumps(table))
    for name, values in varying.items():
        writer.stream(name, values[1:-1, 1:-1, 1:-1], AXES, **labels(grid, name))
        write_ghosts(writer, flow, name, values)


def write_snapshot(flow: Flow, path: Path, settings: Mapping[str, Any]) -> None:
    """Write a snapshot file. Every rank must call it."""
    with hdf5.writing(path, hdf5.SNAPSHOT, flow.world) as writer:
        write_fields(writer, flow, settings)


def import_xarray(user: str) -> Any:
    """The module, which is optional."""
    try:
        import xarray
    except ImportError:
        raise ImportError(f"{user} needs xarray: pip install xarray h5netcdf") from None
    return xarray


def to_xarray(flow: Flow) -> Any:
    """The dataset that xarray would make of a snapshot of `flow`."""
    xarray, grid = import_xarray("to_xarray"), flow.grid
    fields = dict(Snapshot.of(flow).fields)
    for name, values in _coefficients(flow)[1].items():
        fields[name] = flow.world.join(values[1:-1, 1:-1, 1:-1].astype(float))
    coordinates = hdf5.coordinates(grid) | {"time": (np.array([flow.clock.time]), hdf5.TIME_LABELS)}
    return xarray.Dataset(
        {name: (hdf5.dimensions(grid, name), values, labels(grid, name)) for name, values in fields.items()},
        {name: (name, *coordinate) for name, coordinate in coordinates.items()},
        attributes_of(flow),
    )
