"""Checkpoints: a snapshot, and beside it all else that the next step depends on."""

import json
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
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
from .._solver.engine import Engine
from .._solver.solver import Clock, InstabilityError, Solver
from . import hdf5
from .fingerprint import differences, fingerprint
from .regrid import StoredField
from .snapshot import grid_extent, write_fields


def require_finite(solver: Solver) -> None:
    """Raise unless the model stands at the end of a step with every value finite. Every rank must call it."""
    engine = solver.engine
    solver.finite_rates()
    if not np.isfinite(engine.world.sum([engine.owned(name).sum() for name in engine.names])).all():
        raise InstabilityError(f"a field has blown up {solver.trouble_spot()}")


def save(
    solver: Solver,
    path: Path,
    settings: Mapping[str, Any],
    append: Callable[[hdf5.Writer], None] | None = None,
) -> str:
    """Write a checkpoint, with whatever `append` adds, and return the token that tells it from all others."""
    require_finite(solver)
    engine, clock = solver.engine, solver.clock
    physics = fingerprint(solver, clock.time)
    token = engine.world.gather(uuid.uuid4().hex)[0]
    first, last = engine.layers.start == 0, engine.layers.stop == engine.grid.cells[0]
    with hdf5.writing(path, hdf5.CHECKPOINT, engine.world) as writer:
        write_fields(writer, solver, settings)
        state = {"last_dt": clock.last_dt, "held_momentum": clock.held_momentum.tolist()}
        writer.note(token=token, physics=json.dumps(physics), stepping=json.dumps(_scheme(solver) | state))
        for name in engine.names:
            values = engine.padded(name)
            writer.stream(f"ghosts/{name}_ends", values[[0] * first + [-1] * last])
            writer.stream(f"ghosts/{name}_sides", values[1:-1, _sides(engine, name)])
        for name, values in _histories(solver).items():
            writer.stream(f"history/{name}", values[0 if first else 1 : None if last else -1])
        if append is not None:
            append(writer)
    return token


def _scheme(solver: Solver) -> dict[str, Any]:
    """The options that decide what a checkpoint must hold."""
    numerics = solver.problem.numerics
    return {"scheme": numerics.scheme, "hold_angular_momentum": numerics.hold_angular_momentum}


def _histories(solver: Solver) -> dict[str, Array]:
    """Views of the explicit terms of the step before, which AB2 alone needs."""
    engine = solver.engine
    if solver.problem.numerics.scheme != "ab2":
        return {}
    return dict(zip(engine.names[:-1], engine.history[..., : len(engine.stored[2])], strict=True))


def _sides(engine: Engine, name: str) -> NDArray[np.bool_]:
    """Which points of a padded surface are not the field's own."""
    _, nc, nl = engine.owned(name).shape
    j, i = (int(name != normal) for normal in VELOCITY[1:])
    ghosts = np.ones(engine.padded(name).shape[1:], dtype=bool)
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
def inspect(solver: Solver, path: Path) -> Iterator[Stored]:
    """Open a file and compare it with a model. Every rank must call it."""
    engine = solver.engine
    with ExitStack() as stack:
        with engine.world.together():
            file = stack.enter_context(hdf5.opened(path))
            with hdf5.blaming(path):
                grid, attributes = hdf5.read_grid(file), file.attrs
                misfits = _misfits(engine, grid, list(hdf5.read_fields(file, grid)))
                clock = Clock(checks.real("time", attributes["time"]), int(attributes["steps"]))
                token, physics, same_scheme = "", {}, False
                if attributes["format"] == hdf5.CHECKPOINT:
                    token, physics = attributes["token"], json.loads(attributes["physics"])
                    stepping = json.loads(attributes["stepping"])
                    clock.last_dt = stepping.pop("last_dt")
                    clock.held_momentum = np.array(stepping.pop("held_momentum"))
                    same_scheme = stepping == _scheme(solver)
        same_grid = grid.cells == engine.grid.cells and all(map(_coincide, grid.edges, engine.grid.edges))
        present = fingerprint(solver, clock.time) if physics and not misfits else physics
        changes = differences(physics, present, same_grid)
        yield Stored(path, file, grid, clock, token, same_grid, same_scheme, misfits, changes)


def _coincide(these: Array, those: Array) -> bool:
    return bool(np.abs(these - those).max() <= 1e-12 * np.abs(these).max())


def _misfits(engine: Engine, grid: Grid, names: list[str]) -> list[str]:
    misfits = []
    if missing := [name for name in engine.names if name not in names]:
        misfits.append(f"it lacks the model's {checks.listing(missing)}")
    if unknown := [name for name in names if name not in engine.names]:
        misfits.append(f"it holds {checks.listing(unknown)}, which the model lacks")
    ends = [[edges[[0, -1]] for edges in each.edges] for each in (grid, engine.grid)]
    if grid.periodic != engine.grid.periodic or not all(map(_coincide, *ends)):
        misfits.append(f"its domain is {grid_extent(grid)}, but the model's is {grid_extent(engine.grid)}")
    return misfits


def load(solver: Solver, stored: Stored) -> None:
    """Give a model the stored state. A bad file leaves it as it was. Every rank must call it."""
    if stored.misfits:
        raise ValueError(f"cannot restore {stored.path}: {'; '.join(stored.misfits)}")
    # Two passes, the first only to check, take no second copy of the fields.
    with solver.engine.world.together(), hdf5.blaming(stored.path):
        _check_values(solver, stored)
    if not stored.exact:
        _interpolate(solver, stored)
        return
    with solver.engine.world.together():
        solver.engine.fields[...] = solver.engine.history[...] = 0
        for target, values in _layers(solver, stored.file):
            target[...] = values
    solver.clock = replace(stored.clock)
    solver.resume()


def _check_values(solver: Solver, stored: Stored) -> None:
    """Read this rank's part of all that is needed, which also has HDF5 verify its checksums."""
    world = solver.engine.world
    if stored.exact:
        pairs = _layers(solver, stored.file)
        sound = all(values.shape == target.shape and np.isfinite(values).all() for target, values in pairs)
    else:
        sound = all(
            np.isfinite(dataset[k]).all()
            for dataset in (stored.file[name] for name in solver.engine.names[:-1])
            for k in np.array_split(range(len(dataset)), world.size)[world.rank]
        )
    if not sound:
        raise ValueError("its values are not finite, or do not fit its grid")


def _layers(solver: Solver, file: Any) -> Iterator[tuple[Array, Array]]:
    """Each padded layer that this rank stores, halos included, with its values in the file."""
    engine = solver.engine
    for name in engine.names:
        own, ends, sides = file[name], file[f"ghosts/{name}_ends"], file[f"ghosts/{name}_sides"]
        ghosts = _sides(engine, name)
        for k, target in zip(engine.stored[0], engine.padded(name), strict=True):
            if k in (0, engine.grid.cells[0] + 1):
                values = ends[min(k, 1)]
            else:
                values = np.empty(ghosts.shape)
                values[ghosts], values[~ghosts] = sides[k - 1], own[k - (name != VELOCITY[0])].ravel()
            yield target, values
    for name, history in _histories(solver).items():
        dataset = file[f"history/{name}"]
        for k, target in zip(engine.stored[0], history, strict=True):
            yield target, dataset[k]


def _interpolate(solver: Solver, stored: Stored) -> None:
    engine = solver.engine
    fields = {name: StoredField(stored.file[name], stored.grid, name) for name in engine.names[:-1]}
    velocity = spherical(*(fields[name] for name in VELOCITY))

    def fill(name: str, out: Array) -> None:
        field = velocity if name in VELOCITY else fields[name]
        with hdf5.blaming(stored.path):
            Sampler(name, field, engine.grid, name, engine.stored).fill(out, 0.0)

    before, solver.clock = solver.clock, Clock(stored.clock.time, stored.clock.steps)
    try:
        solver.assign({name: partial(fill, name) for name in fields})
    except BaseException:
        solver.clock = replace(before, last_dt=0.0)  # AB2's history has served as scratch
        raise
