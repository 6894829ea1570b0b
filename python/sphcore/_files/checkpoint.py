"""Checkpoints: a snapshot, and beside it all else that the next step depends on."""

import json
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._input import checks
from .._input.checks import Array
from .._input.grid import MAGNETIC, VELOCITY, Grid, MagneticGrid
from .._input.points import spherical
from .._input.sampling import Sampler
from .._solver.flow import Clock, Flow, Memory
from . import hdf5
from .description import grid_extent
from .fingerprint import physics_of
from .padding import padded_layers, write_layered
from .regrid import StoredField
from .snapshot import write_fields

_MEMORY = "solver-memory"  # no scalar can have this name


def save(
    flow: Flow,
    path: Path,
    settings: Mapping[str, Any],
    append: Callable[[hdf5.Writer], None] | None = None,
) -> str:
    """Write a checkpoint, with whatever `append` adds, and return the token that tells it from all others."""
    flow.require_finite()
    clock, physics = flow.clock, physics_of(flow)
    fingerprint = json.dumps(physics.fingerprint(physics.start, clock.time))
    token = flow.world.gather(uuid.uuid4().hex)[0]
    with hdf5.writing(path, hdf5.CHECKPOINT, flow.world) as writer:
        write_fields(writer, flow, settings)
        state = {"last_dt": clock.last_dt, "held_momentum": clock.held_momentum.tolist()}
        writer.note(token=token, stepping=json.dumps(_scheme(flow) | state))
        writer.note(physics=fingerprint, physics_from=physics.start)
        for name, values in _histories(flow).items():
            write_layered(writer, flow, f"history/{name}", values)
        memory = flow.memory()
        writer.note(memory=json.dumps(memory.numbers, default=lambda value: value.tolist()))
        for name, values in memory.layered.items():
            write_layered(writer, flow, f"{_MEMORY}/{name}", values)
        if append is not None:
            append(writer)
    return token


def _scheme(flow: Flow) -> dict[str, Any]:
    """The options that decide what a checkpoint must hold."""
    return {
        key: getattr(flow.problem.numerics, key) for key in ("scheme", "hold_angular_momentum", "precision")
    }


def _histories(flow: Flow) -> dict[str, Array]:
    """What the scheme keeps from the last step. Its pressure is not the one that users read."""
    return flow.histories() | {"p": flow.padded_for_stepping("p")}


@dataclass(frozen=True)
class Stored:
    """An open checkpoint or snapshot, and how it stands to a model."""

    path: Path
    file: Any
    grid: Grid
    clock: Clock
    token: str  # empty for a snapshot
    same_grid: bool
    same_scheme: bool
    misfits: list[str]  # why the model cannot take its fields
    changes: list[str]  # how the model's physics differs
    start: float  # since when its physics has held

    @property
    def exact(self) -> bool:
        """Whether the model can go on as the one that wrote the file would have."""
        return self.same_grid and self.same_scheme and not self.misfits and not self.changes


@contextmanager
def inspect(flow: Flow, path: Path) -> Iterator[Stored]:
    """Open a file and compare it with a model. Every rank must call it."""
    with ExitStack() as stack:
        with flow.world.together():
            file = stack.enter_context(hdf5.opened(path))
            with hdf5.blaming(path):
                grid, attributes = hdf5.read_grid(file), file.attrs
                if attributes["format"] == hdf5.AVERAGES:
                    raise hdf5.BadFileError(f"{path} holds means over time, not a state to go on from")
                misfits = _misfits(flow, grid, list(hdf5.read_fields(file, grid)))
                clock = Clock(checks.real("time", attributes["time"]), int(attributes["steps"]))
                token, physics, same_scheme, start = "", {}, False, clock.time
                if attributes["format"] == hdf5.CHECKPOINT:
                    token, physics = attributes["token"], json.loads(attributes["physics"])
                    start = float(attributes.get("physics_from", 0.0))
                    stepping = {"precision": "double"} | json.loads(attributes["stepping"])
                    clock.last_dt = stepping.pop("last_dt")
                    clock.held_momentum = np.array(stepping.pop("held_momentum"))
                    same_scheme = stepping == _scheme(flow)
        same_grid = grid.cells == flow.grid.cells and all(map(_coincide, grid.edges, flow.grid.edges))
        changes = []
        if physics and not misfits:
            changes = physics_of(flow).differences(physics, start, clock.time, same_grid)
        yield Stored(path, file, grid, clock, token, same_grid, same_scheme, misfits, changes, start)


def _coincide(these: Array, those: Array) -> bool:
    return bool(np.abs(these - those).max() <= 1e-12 * np.abs(these).max())


def _misfits(flow: Flow, grid: Grid, names: list[str]) -> list[str]:
    misfits = []
    if isinstance(grid, MagneticGrid):
        names = [name for name in names if name not in MAGNETIC]
        if flow.problem.magnetic is None:
            misfits.append("it holds a magnetic field, which the model lacks")
    if missing := [name for name in flow.stepped if name not in names]:
        misfits.append(f"it lacks the model's {checks.listing(missing)}")
    if unknown := [name for name in names if name not in flow.stepped]:
        misfits.append(f"it holds {checks.listing(unknown)}, which the model lacks")
    ends = [[edges[[0, -1]] for edges in each.edges] for each in (grid, flow.grid)]
    if grid.periodic != flow.grid.periodic or not all(map(_coincide, *ends)):
        misfits.append(f"its domain is {grid_extent(grid)}, but the model's is {grid_extent(flow.grid)}")
    return misfits


def load(flow: Flow, stored: Stored) -> None:
    """Give a model the stored state. A bad file leaves it as it was. Every rank must call it."""
    if stored.misfits:
        raise ValueError(f"cannot restore {stored.path}: {'; '.join(stored.misfits)}")
    # Two passes, the first only to check, take no second copy of the fields.
    with flow.world.together(), hdf5.blaming(stored.path):
        _check_values(flow, stored)
        memory = _memory(flow, stored.file) if stored.exact else Memory()
    if stored.exact:
        flow.resume(_layers(flow, stored.file), stored.clock, memory)
    else:
        _interpolate(flow, stored)
    physics_of(flow).start = stored.clock.time if stored.changes else stored.start


def _evolving(stored: Stored) -> list[str]:
    return [name for name in stored.file.attrs["fields"].split() if name != "p"]


def _check_values(flow: Flow, stored: Stored) -> None:
    """Read this rank's part of all that is needed, which also has HDF5 verify its checksums."""
    world = flow.world
    if stored.exact:
        pairs = _layers(flow, stored.file)
        sound = all(values.shape == target.shape and np.isfinite(values).all() for target, values in pairs)
    else:
        sound = all(
            np.isfinite(dataset[k]).all()
            for dataset in (stored.file[name] for name in _evolving(stored))
            for k in np.array_split(range(len(dataset)), world.size)[world.rank]
        )
    if not sound:
        raise ValueError("its values are not finite, or do not fit its grid")


def _layers(flow: Flow, file: Any) -> Iterator[tuple[Array, Array]]:
    """Each padded layer that this rank stores, halos included, with its values in the file."""
    names, histories = flow.stepped[:-1], _histories(flow)
    if file.attrs["format_version"] == 1:  # where "p" is the scheme's own
        names, histories = flow.stepped, flow.histories()
    for name in names:
        values = padded_layers(file, flow.grid, name, flow.stored[0])
        yield from zip(flow.padded_for_stepping(name), values, strict=True)
    for name, history in histories.items():
        dataset = file[f"history/{name}"]
        for k, target in zip(flow.stored[0], history, strict=True):
            yield target, dataset[k]


def _memory(flow: Flow, file: Any) -> Memory:
    layers = slice(flow.stored[0].start, flow.stored[0].stop)
    layered = {name: dataset[layers] for name, dataset in file.get(_MEMORY, {}).items()}
    return Memory(layered, json.loads(file.attrs.get("memory", "{}")))


def _interpolate(flow: Flow, stored: Stored) -> None:
    """Set the fields that the file has. Without a magnetic field there, the model keeps its own."""
    fields: dict[str, Any] = {
        name: StoredField(stored.file[name], stored.grid, name) for name in _evolving(stored)
    }
    for vector in (VELOCITY, MAGNETIC) if isinstance(stored.grid, MagneticGrid) else (VELOCITY,):
        fields |= dict.fromkeys(vector, spherical(*(fields[name] for name in vector)))

    def fill(name: str, out: Array) -> None:
        with hdf5.blaming(stored.path):
            Sampler(name, fields[name], flow.grid, name, flow.stored).fill(out, 0.0)

    clock = Clock(stored.clock.time, stored.clock.steps)
    flow.assign({name: partial(fill, name) for name in fields}, clock)
