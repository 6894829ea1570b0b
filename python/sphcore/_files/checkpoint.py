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
from numpy.typing import NDArray

from .._input import checks
from .._input.checks import Array
from .._input.grid import VELOCITY, Grid
from .._input.points import spherical
from .._input.sampling import Sampler
from .._solver.flow import Clock, Flow, Memory
from . import hdf5
from .fingerprint import differences, fingerprint
from .regrid import StoredField
from .snapshot import grid_extent, write_fields


def save(
    flow: Flow,
    path: Path,
    settings: Mapping[str, Any],
    append: Callable[[hdf5.Writer], None] | None = None,
) -> str:
    """Write a checkpoint, with whatever `append` adds, and return the token that tells it from all others."""
    flow.require_finite()
    clock = flow.clock
    physics = fingerprint(flow, clock.time)
    token = flow.world.gather(uuid.uuid4().hex)[0]
    first, last = flow.layers.start == 0, flow.layers.stop == flow.grid.cells[0]
    with hdf5.writing(path, hdf5.CHECKPOINT, flow.world) as writer:
        write_fields(writer, flow, settings)
        state = {"last_dt": clock.last_dt, "held_momentum": clock.held_momentum.tolist()}
        writer.note(token=token, physics=json.dumps(physics), stepping=json.dumps(_scheme(flow) | state))
        for name in flow.stepped:
            values = flow.padded_for_stepping(name)
            writer.stream(f"ghosts/{name}_ends", values[[0] * first + [-1] * last])
            writer.stream(f"ghosts/{name}_sides", values[1:-1, _sides(flow, name)])
        for name, values in flow.histories().items():
            writer.stream(f"history/{name}", values[0 if first else 1 : None if last else -1])
        if append is not None:
            append(writer)
    return token


def _scheme(flow: Flow) -> dict[str, Any]:
    """The options that decide what a checkpoint must hold."""
    numerics = flow.problem.numerics
    return {"scheme": numerics.scheme, "hold_angular_momentum": numerics.hold_angular_momentum}


def _sides(flow: Flow, name: str) -> NDArray[np.bool_]:
    """Which points of a padded surface are not the field's own."""
    _, nc, nl = flow.owned(name).shape
    j, i = (int(name != normal) for normal in VELOCITY[1:])
    ghosts = np.ones(flow.padded_for_stepping(name).shape[1:], dtype=bool)
    ghosts[j : j + nc, i : i + nl] = False
    return ghosts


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
                misfits = _misfits(flow, grid, list(hdf5.read_fields(file, grid)))
                clock = Clock(checks.real("time", attributes["time"]), int(attributes["steps"]))
                token, physics, same_scheme = "", {}, False
                if attributes["format"] == hdf5.CHECKPOINT:
                    token, physics = attributes["token"], json.loads(attributes["physics"])
                    stepping = json.loads(attributes["stepping"])
                    clock.last_dt = stepping.pop("last_dt")
                    clock.held_momentum = np.array(stepping.pop("held_momentum"))
                    same_scheme = stepping == _scheme(flow)
        same_grid = grid.cells == flow.grid.cells and all(map(_coincide, grid.edges, flow.grid.edges))
        present = fingerprint(flow, clock.time) if physics and not misfits else physics
        changes = differences(physics, present, same_grid)
        yield Stored(path, file, grid, clock, token, same_grid, same_scheme, misfits, changes)


def _coincide(these: Array, those: Array) -> bool:
    return bool(np.abs(these - those).max() <= 1e-12 * np.abs(these).max())


def _misfits(flow: Flow, grid: Grid, names: list[str]) -> list[str]:
    misfits = []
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
    if not stored.exact:
        _interpolate(flow, stored)
        return
    flow.resume(_layers(flow, stored.file), stored.clock, Memory())


def _check_values(flow: Flow, stored: Stored) -> None:
    """Read this rank's part of all that is needed, which also has HDF5 verify its checksums."""
    world = flow.world
    if stored.exact:
        pairs = _layers(flow, stored.file)
        sound = all(values.shape == target.shape and np.isfinite(values).all() for target, values in pairs)
    else:
        sound = all(
            np.isfinite(dataset[k]).all()
            for dataset in (stored.file[name] for name in flow.stepped[:-1])
            for k in np.array_split(range(len(dataset)), world.size)[world.rank]
        )
    if not sound:
        raise ValueError("its values are not finite, or do not fit its grid")


def _layers(flow: Flow, file: Any) -> Iterator[tuple[Array, Array]]:
    """Each padded layer that this rank stores, halos included, with its values in the file."""
    for name in flow.stepped:
        own, ends, sides = file[name], file[f"ghosts/{name}_ends"], file[f"ghosts/{name}_sides"]
        ghosts = _sides(flow, name)
        for k, target in zip(flow.stored[0], flow.padded_for_stepping(name), strict=True):
            if k in (0, flow.grid.cells[0] + 1):
                values = ends[min(k, 1)]
            else:
                values = np.empty(ghosts.shape)
                values[ghosts], values[~ghosts] = sides[k - 1], own[k - (name != VELOCITY[0])].ravel()
            yield target, values
    for name, history in flow.histories().items():
        dataset = file[f"history/{name}"]
        for k, target in zip(flow.stored[0], history, strict=True):
            yield target, dataset[k]


def _interpolate(flow: Flow, stored: Stored) -> None:
    fields = {name: StoredField(stored.file[name], stored.grid, name) for name in flow.stepped[:-1]}
    velocity = spherical(*(fields[name] for name in VELOCITY))

    def fill(name: str, out: Array) -> None:
        field = velocity if name in VELOCITY else fields[name]
        with hdf5.blaming(stored.path):
            Sampler(name, field, flow.grid, name, flow.stored).fill(out, 0.0)

    clock = Clock(stored.clock.time, stored.clock.steps)
    flow.assign({name: partial(fill, name) for name in fields}, clock)
