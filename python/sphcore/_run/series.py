"""The records of a run: what they hold, and their text in series.csv."""

import math
import os
from collections.abc import Iterable, Sequence

import numpy as np

from .._diagnostics.integrals import heated_scalars, nusselt
from .._files.atomic import check_path
from .._input.checks import Array
from .._model import Model, flow_of

CLOCK_COLUMNS = ("time", "step", "dt")
_MOTION_COLUMNS = ("kinetic_energy", "angular_momentum_x", "angular_momentum_y", "angular_momentum_z")


def measure(model: Model) -> dict[str, float]:
    """One record, without the quantities that do not apply."""
    flow, grid = flow_of(model), model.grid
    motion = flow.integrate("motion").sum(axis=0).tolist()
    clock = [model.time, model.steps, flow.clock.last_dt]
    record = dict(zip(CLOCK_COLUMNS + _MOTION_COLUMNS, clock + motion, strict=True))
    if heated_scalars(model):
        try:
            numbers = nusselt(model)._asdict()
            record |= {f"nusselt_{kind}": value for kind, value in numbers.items() if not math.isnan(value)}
        except ValueError:  # the two walls have the same value, perhaps only for now
            if flow.unsteady:
                record |= {"nusselt_inner": math.nan, "nusselt_outer": math.nan}
    if not callable(model.viscosity) and model.viscosity > 0:
        volume = grid.volumes[:, :, 0].sum() * grid.cells[2]
        depth = float(grid.edges[0][-1] - grid.edges[0][0])
        record["reynolds"] = math.sqrt(2 * motion[0] / volume) * depth / model.viscosity
    return record


def as_columns(columns: Sequence[str], rows: Sequence[Sequence[float]]) -> dict[str, Array]:
    """The rows of a series as one array for each column."""
    table = np.array(rows, dtype=float).reshape(len(rows), len(columns))
    return dict(zip(columns, table.T.copy(), strict=True))


def as_text(rows: Iterable[Sequence[float]]) -> str:
    """Lines of series.csv, with the digits that it takes to read each number back exactly."""
    return "".join(
        ",".join([repr(time), str(int(step)), *map(repr, rest)]) + "\n" for time, step, *rest in rows
    )


def read_series(path: str | os.PathLike[str]) -> dict[str, Array]:
    """The columns of a series.csv. A last line that is still being written is left out."""
    path = check_path("path", path)
    lines = path.read_text(encoding="utf-8-sig", errors="replace").split("\n")[:-1]
    columns = lines[0].split(",") if lines else []
    if columns[:1] != ["time"]:
        raise ValueError(f"{path} is not the series of a sphcore run: its first column is not 'time'")
    rows = []
    for number, line in enumerate(lines[1:], start=2):
        if line.strip():
            try:
                rows.append([float(word) for _, word in zip(columns, line.split(","), strict=True)])
            except ValueError:
                raise ValueError(f"{path}, line {number}: expected {len(columns)} numbers") from None
    return as_columns(columns, rows)
