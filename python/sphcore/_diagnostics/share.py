"""The layers of a flow that this rank holds, whether they come from a model or from a file."""

import os
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._files.heating import Heating, heating_of
from .._files.snapshot import Snapshot, read_snapshot
from .._input import checks
from .._input.checks import Array
from .._input.grid import FACES, MAGNETIC, VELOCITY, Grid, MagneticGrid
from .._model import Model, flow_of
from .._solver.flow import Flow
from .._solver.measures import measure_layers
from .._solver.world import World
from .lines import wrapped

Source: TypeAlias = Model | Snapshot | str | os.PathLike[str]


class Share(ABC):
    """The fields `names` in the cells `layers`. Every rank must ask for "p" or a coefficient together.

    If `averaged_from` is a time, they are means from then to `time`, and all lie at the cell centres.
    """

    averaged_from: float | None = None
    damping: float | None = None  # as `Problem` has it
    has_walls = True  # whether the ghosts are known
    threads = 1

    def __init__(self, grid: Grid, time: float, world: World, layers: range, names: tuple[str, ...]) -> None:
        self.grid, self.time, self.world, self.layers, self.names = grid, time, world, layers, names

    @abstractmethod
    def with_halos(self, name: str) -> Array:
        """A field in `layers`, and in one more wherever another rank's share adjoins; in its own precision.

        A radial component has the faces of `layers` alone. A periodic direction omits its last face.
        """

    @abstractmethod
    def padded(self, name: str) -> Array:
        """A field as `Flow.padded` gives it."""

    @abstractmethod
    def coefficient(self, name: str) -> float | Array:
        """As `Flow.coefficient`."""

    @abstractmethod
    def heating(self) -> Heating:
        """How the scalars drive the flow. Collective."""

    @property
    def vectors(self) -> dict[str, tuple[str, ...]]:
        """The vectors that lie on the faces, and the names of their components."""
        if self.averaged_from is not None:
            return {}
        return {"velocity": VELOCITY} | (
            {"magnetic": MAGNETIC} if isinstance(self.grid, MagneticGrid) else {}
        )

    @property
    def scalars(self) -> list[str]:
        """The names of the scalars; or of all the means."""
        if self.averaged_from is not None:
            return list(self.names)
        return [name for name in self.names if name != "p" and self.grid._normal(name) is None]

    @property
    def edges(self) -> tuple[Array, Array, Array]:
        """The boundaries of this rank's cells."""
        r, colat, lon = self.grid.edges
        return r[self.layers.start : self.layers.stop + 1], colat, lon

    def components(self, vector: str) -> tuple[str, ...]:
        """The names of the components of "velocity" or "magnetic"."""
        if vector in self.vectors:
            return self.vectors[vector]
        if self.averaged_from is not None:
            raise ValueError("this needs a flow at one time, but the source holds means over time")
        if vector == "magnetic":
            raise ValueError("the source has no magnetic field")
        raise ValueError(f"unknown vector {vector!r}{checks.suggestion(vector, self.vectors)}")

    def field(self, name: str) -> Array:
        """A field without its halos, in doubles. It may be a view of the model's own."""
        values = self.with_halos(name)
        if self.averaged_from is None and self.grid._normal(name) != 0:
            values = values[int(self.layers.start > 0) :][: len(self.layers)]
        return np.asarray(values, dtype=float)

    def on_faces(self, name: str) -> Array:
        """A component of a vector on both faces of every cell."""
        values, direction = self.field(name), self.grid._normal(name)
        assert direction is not None
        return wrapped(values, direction, before=0) if self.grid._wraps(direction) else values

    def require_walls(self, what: str) -> None:
        """Refuse a source that lacks the ghosts."""
        self.components("velocity")
        if not self.has_walls:
            raise ValueError(
                f"{what} needs the values on the walls, which a snapshot of format version 1 lacks; use the "
                "run's checkpoint.h5, or restore the snapshot into its model"
            )

    def touches(self, face: str) -> bool:
        """Whether this rank holds a part of a face."""
        direction, side = FACES[face]
        return direction > 0 or (self.layers.stop == self.grid.cells[0] if side else self.layers.start == 0)

    def plane(self, padded: Array, face: str, depth: int, normal: int | None = None) -> Array:
        """One point thick, `depth` points inside the ghost; or inside the face, if along `normal`."""
        direction, side = FACES[face]
        at = padded.shape[direction] - 1 - (direction == normal) - depth if side else depth
        return padded[(slice(None),) * direction + (slice(at, at + 1),)].astype(float)

    def measure(self, measure: str, name: str | None = None, **operands: Any) -> Array:
        """What `measure_layers` finds in each layer of the whole grid, of the vector `name`. Collective."""
        if name is not None:
            operands["vector"] = [self.padded(part) for part in self.components(name)]
        return self.world.join(measure_layers(measure, self.grid, self.layers, self.threads, **operands))

    def factors(self, name: str) -> tuple[float, Array | None]:
        """A coefficient as a number times, if it varies, a padded field."""
        coefficient = self.coefficient(name)
        return (1.0, coefficient) if isinstance(coefficient, np.ndarray) else (coefficient, None)

    def dissipation(self) -> float:
        """The integral of 2 viscosity S:S, and what a damping that was asked for takes. Collective."""
        uniform, varying = self.factors("velocity")
        total = uniform * float(self.measure("strain", "velocity", coefficient=varying)[:, 0].sum())
        if self.damping:
            total += self.damping * float(self.measure("damping", "velocity")[:, 0].sum())
        return total


class _OfModel(Share):
    def __init__(self, flow: Flow) -> None:
        super().__init__(flow.grid, flow.clock.time, flow.world, flow.layers, flow.names)
        self._flow, self._padded = flow, dict[str, Array]()
        self.threads, self.damping = flow.threads, flow.problem.damping

    def padded(self, name: str) -> Array:
        if name not in self._padded:
            self._padded[name] = self._flow.padded(name)
        return self._padded[name]

    def with_halos(self, name: str) -> Array:
        cells = slice(int(self.layers.start == 0), -1 if self.layers.stop == self.grid.cells[0] else None)
        index = [cells, slice(1, -1), slice(1, -1)]
        if (direction := self.grid._normal(name)) is not None:
            index[direction] = slice(0, -2 if self.grid._wraps(direction) else -1)
        return self.padded(name)[tuple(index)]

    def coefficient(self, name: str) -> float | Array:
        return self._flow.coefficient(name)

    def heating(self) -> Heating:
        return heating_of(self._flow)


class _OfFile(Share):
    def __init__(self, saved: Snapshot) -> None:
        super().__init__(saved.grid, saved.time, World(), range(saved.grid.cells[0]), tuple(saved.fields))
        self._saved, self._padded = saved, dict(saved.padded)
        self.averaged_from, self.damping = saved.averaged_from, saved.damping
        self.has_walls = bool(saved.padded)

    def with_halos(self, name: str) -> Array:
        return self._saved.fields[name]

    def padded(self, name: str) -> Array:
        if name not in self._padded:  # only the periodic ghosts are known
            grid, values = self.grid, self.field(name)
            for d, count in enumerate(grid.cells):
                indices = np.arange(count + 2) - (d != grid._normal(name))
                values = values.take(indices, d, mode="wrap" if grid._wraps(d) else "clip")
            self._padded[name] = values
        return self._padded[name]

    def coefficient(self, name: str) -> float | Array:
        return self._saved.coefficients[name]

    def heating(self) -> Heating:
        assert self._saved.heating is not None
        return self._saved.heating


def share_of(source: Source, label: str = "source") -> Share:
    """The share of a model; or all of a file, or of the last snapshot in a run's folder."""
    if isinstance(source, str | os.PathLike):
        source = _last_flow(Path(source))
    if isinstance(source, Snapshot):
        return _OfFile(source)
    if not isinstance(source, Model):
        raise TypeError(
            f"{label} must be a Model or the path of a snapshot or a run, not {checks.describe(source)}"
        )
    return _OfModel(flow_of(source))


def _last_flow(path: Path) -> Snapshot:
    """A checkpoint of format version 1 tells more than the snapshot of the same time."""
    last = read_snapshot(saved_flows(path)[-1])
    if not last.padded and (path / "checkpoint.h5").is_file():
        with suppress(ValueError):  # the snapshot serves beside a damaged one
            if (checkpoint := read_snapshot(path / "checkpoint.h5")).time == last.time:
                return checkpoint
    return last


def saved_flows(path: Path) -> list[Path]:
    """A file itself; or the snapshots in a run's folder, oldest first, and without any its checkpoint."""
    if not path.exists():
        raise FileNotFoundError(f"there is no file or folder {path}")
    if not path.is_dir():
        return [path]
    snapshots = sorted(path.glob("snapshots/[!.]*.h5"), key=lambda file: (len(file.name), file.name))
    if files := snapshots or list(path.glob("checkpoint.h5")):
        return files
    raise ValueError(f"{path} is not the output of a run: it holds neither snapshots/*.h5 nor checkpoint.h5")
