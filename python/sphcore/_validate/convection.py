"""The paper's convection, under central and under vertical gravity."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

import sphcore as sc

from .._run.means import time_mean
from .._run.series import measure
from .study import Study
from .verdict import PAPER, Verdict, at_most, relative, shown

_NUSSELTS = [f"nusselt_{kind}" for kind in sc.Nusselt._fields]


class _Row(NamedTuple):
    rayleigh: float
    cells: tuple[int, int, int]
    nusselt: float
    reynolds: float
    spacing: sc.Widths | None = None
    until: float = 300.0


_TABLE = [
    _Row(1.5e3, (32, 48, 64), 1.327, 4.37),
    _Row(3e3, (32, 48, 64), 1.812, 9.70),
    _Row(1e4, (32, 48, 64), 2.527, 23.43, until=1000.0),  # its pattern wanders slowly
    _Row(1.5e4, (64, 64, 96), 2.828, 29.83, until=230.0),
    _Row(3e4, (48, 64, 96), 3.428, 43.95, sc.Widths(1 / 450, 1 / 45, 1 / 200), until=230.0),
    _Row(3e4, (64, 64, 96), 3.443, 43.94, until=230.0),
    _Row(3e4, (96, 96, 128), 3.412, 43.97, until=180.0),
    _Row(5e4, (64, 64, 96), 3.924, 57.24, until=230.0),
]
# In free-fall times: the end of the start-up on a coarse grid, and the start of the means.
_SPUN_UP, _SETTLED = 80.0, 100.0
_START_CELLS = (16, 48, 96)
_SMALL_ROWS = 3


def convection(study: Study) -> Iterator[Verdict]:
    """The paper's table for central gravity: the first three rows, or with --full all eight."""
    for number, row in enumerate(_TABLE if study.full else _TABLE[:_SMALL_ROWS], start=1):
        case, start = partial(sc.cases.convection, rayleigh=row.rayleigh), None
        if number > _SMALL_ROWS:  # not before, where a coarser start may settle into another pattern
            start = f"ra{row.rayleigh:g}-start"
            study.follow(start, partial(case, cells=_START_CELLS), _SPUN_UP, _record, every=10.0)
        make = partial(case, cells=row.cells, r_spacing=row.spacing)
        run = study.follow(f"row{number}", make, row.until, _record, every=1.0, after=start)
        means = {name: time_mean(run["time"], run[name], _SETTLED) for name in [*_NUSSELTS, "reynolds"]}
        four = np.array([means[name].value for name in _NUSSELTS])
        label = f"row {number}, Ra = {row.rayleigh:g}"
        yield relative(f"{label}, Nu", four[:2].mean(), row.nusselt, PAPER, 0.015)
        yield shown(f"{label}, standard error of Nu", means[_NUSSELTS[0]].error)
        yield relative(f"{label}, Re", means["reynolds"].value, row.reynolds, PAPER, 0.015)
        yield shown(f"{label}, standard error of Re", means["reynolds"].error)
        yield at_most(f"{label}, spread of the four Nu", float(np.ptp(four) / four.mean()), 0.01)


def vertical_gravity(study: Study) -> Iterator[Verdict]:
    """The paper's steady plume, with gravity along the polar axis and across it."""
    runs = []
    for label, tilt in {"along": 0.0, "across": math.pi / 2}.items():
        run = study.follow(label, partial(sc.cases.vertical_gravity, tilt=tilt), 80.0, _record, every=0.25)
        for face in ("inner", "outer"):
            yield relative(f"{label} the axis, {face} Nu", run[f"nusselt_{face}"][-1], 3.4105, PAPER, 0.01)
        runs.append(run)
    times = np.linspace(2, 80, 400)  # the first steps from rest are too long to interpolate between
    along, across = (np.interp(times, run["time"], run["nusselt_inner"]) for run in runs)
    yield shown("largest relative gap between the transients", np.abs(across / along - 1).max())


def _record(model: sc.Model) -> dict[str, float]:
    return {name: value for name, value in measure(model).items() if name in (*_NUSSELTS, "reynolds")}
