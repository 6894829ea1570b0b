"""The columns that every run records, and the text of series.csv."""

import math
import os
from collections.abc import Sequence

import numpy as np

from .._diagnostics.integrals import heated_scalars, nusselt
from .._files.atomic import check_path
from .._input.checks import Array
from .._input.grid import Grid
from .._model import Model, flow_of
from .._solver.flow import Flow

CLOCK_COLUMNS = ("time", "step", "dt")
MOTION_COLUMNS = ("kinetic_energy", "angular_momentum_x", "angular_momentum_y", "angular_momentum_z")


def measure(model: Model) -> dict[str, float]:
    """One record, without the quantities that do not apply."""
    flow, grid = flow_of(model), model.grid
    motion = flow.integrate("motion").sum(axis=0).tolist()
    clock = [model.time, model.steps, flow.clock.last_dt]
    record = dict(zip(CLOCK_COLUMNS + MOTION_COLUMNS, clock + motion, strict=True))
    numbers = {scalar: _nusselt_numbers(model, scalar) for scalar in heated_scalars(model)}
    record |= next(iter(numbers.values()), {})
    speed = math.sqrt(2 * motion[0] / volume_of(grid))
    if flow.problem.flow != "inertial":  # a Reynolds number would weigh an inertia that is not there
        record["rms_speed"] = speed
    elif (viscosity := _mean_viscosity(flow)) > 0:
        record["reynolds"] = speed * float(grid.edges[0][-1] - grid.edges[0][0]) / viscosity
    if len(flow.problem.scalars) > 1:
        record |= {f"{kind}_{scalar}": x for scalar, each in numbers.items() for kind, x in each.items()}
    if flow.magnetism is not None:
        from .._diagnostics.magnetic import magnetic_energy, ohmic_dissipation

        record |= {"magnetic_energy": magnetic_energy(model), "ohmic_dissipation": ohmic_dissipation(model)}
    return record


def _nusselt_numbers(model: Model, scalar: str) -> dict[str, float]:
    try:
        numbers = nusselt(model, scalar)._asdict()
    except ValueError:  # the two walls have the same value, perhaps only for now
        return {"nusselt_inner": math.nan, "nusselt_outer": math.nan} if flow_of(model).unsteady else {}
    return {f"nusselt_{kind}": value for kind, value in numbers.items() if not math.isnan(value)}


def volume_of(grid: Grid) -> float:
    """The volume of all the cells."""
    return float(grid.volumes[:, :, 0].sum() * grid.cells[2])


def volume_mean(flow: Flow, values: Array) -> float:
    """The mean over all cells, from the values in this rank's. Every rank must call it."""
    volumes = flow.grid.volumes[flow.layers.start : flow.layers.stop, :, 0]
    return float(flow.world.sum((volumes * values.sum(axis=2, dtype=float)).sum())) / volume_of(flow.grid)


def _mean_viscosity(flow: Flow) -> float:
    viscosity = flow.coefficient("velocity")
    return volume_mean(flow, viscosity[1:-1, 1:-1, 1:-1]) if isinstance(viscosity, np.ndarray) else viscosity


def as_columns(columns: Sequence[str], rows: Sequence[Sequence[float]]) -> dict[str, Array]:
    """The rows of a series as one array for each column. A row from before a column was added has NaN."""
    return dict(zip(columns, as_table(len(columns), rows).T.copy(), strict=True))


def as_table(width: int, rows: Sequence[Sequence[float]]) -> Array:
    """The rows, filled up to one width with NaN."""
    filled = [[*row, *[math.nan] * (width - len(row))] for row in rows]
    return np.array(filled, dtype=float).reshape(len(rows), width)


def as_text(width: int, rows: Sequence[Sequence[float]]) -> str:
    """Lines of series.csv, with the digits that it takes to read each number back exactly."""
    return "".join(
        ",".join([repr(time), str(int(step)), *map(repr, rest)]) + "," * (width - 2 - len(rest)) + "\n"
        for time, step, *rest in rows
    )


def read_series(path: str | os.PathLike[str]) -> dict[str, Array]:
    """The columns of a series.csv, with NaN for an empty cell. A line still being written is left out."""
    path = check_path("path", path)
    lines = path.read_text(encoding="utf-8-sig", errors="replace").split("\n")[:-1]
    columns = lines[0].split(",") if lines else []
    if columns[:1] != ["time"]:
        raise ValueError(f"{path} is not the series of a sphcore run: its first column is not 'time'")
    rows = []
    for number, line in enumerate(lines[1:], start=2):
        if line.strip():
            try:
                rows.append([float(word or "nan") for _, word in zip(columns, line.split(","), strict=True)])
            except ValueError:
                raise ValueError(f"{path}, line {number}: expected {len(columns)} numbers") from None
    return as_columns(columns, rows)
