"""The layers of a flow that this rank holds, whether they come from a model or from a file."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from .._files.snapshot import Snapshot, read_snapshot
from .._input import checks
from .._input.checks import Array
from .._input.grid import VELOCITY, Grid
from .._model import Model
from .._solver.world import World
from .lines import wrapped

Source: TypeAlias = Model | Snapshot | str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Share:
    """Views of the fields in `layers`, and in one more layer wherever another rank's share adjoins.

    u_r has the faces of `layers` alone. A periodic direction omits its last face.
    """

    grid: Grid
    time: float
    world: World
    layers: range
    with_halos: dict[str, Array]

    @property
    def scalars(self) -> list[str]:
        """The names of the scalars."""
        return [name for name in self.with_halos if name not in (*VELOCITY, "p")]

    @property
    def edges(self) -> tuple[Array, Array, Array]:
        """The boundaries of this rank's cells."""
        r, colat, lon = self.grid.edges
        return r[self.layers.start : self.layers.stop + 1], colat, lon

    def field(self, name: str) -> Array:
        """A field without its halos."""
        if name == VELOCITY[0]:
            return self.with_halos[name]
        return self.with_halos[name][int(self.layers.start > 0) :][: len(self.layers)]

    def on_faces(self, direction: int) -> Array:
        """A component of the velocity on both faces of every cell."""
        values = self.field(VELOCITY[direction])
        return wrapped(values, direction, before=0) if self.grid._wraps(direction) else values


def share_of(source: Source) -> Share:
    """The share of a model; or all of a snapshot, a checkpoint, or the last snapshot in a run's folder."""
    if isinstance(source, str | os.PathLike):
        source = read_snapshot(saved_flows(Path(source))[-1])
    if isinstance(source, Snapshot):
        return Share(source.grid, source.time, World(), range(source.grid.cells[0]), dict(source.fields))
    if not isinstance(source, Model):
        raise TypeError(
            f"source must be a Model or the path of a snapshot or a run, not {checks.describe(source)}"
        )
    flow, grid = source._flow, source.grid
    cells = slice(int(flow.layers.start == 0), -1 if flow.layers.stop == grid.cells[0] else None)
    fields = {}
    for name in flow.names:
        index = [cells, slice(1, -1), slice(1, -1)]
        if name in VELOCITY:
            direction = VELOCITY.index(name)
            index[direction] = slice(0, -2 if grid._wraps(direction) else -1)
        fields[name] = flow.padded(name)[tuple(index)]
    return Share(grid, source.time, flow.world, flow.layers, fields)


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
