"""The runs of one problem on ever finer grids, with steps in proportion to the spacing."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from .._input import checks
from .._input.checks import Array
from .._input.conditions import StressFree
from .._input.grid import VELOCITY
from .._input.points import spherical
from .._input.problem import Problem
from .._model import Model, flow_of
from .averages import Averages
from .extrapolation import extrapolate
from .loop import Plan
from .means import Mean
from .progress import Progress
from .records import Records, ask, numbers_in
from .run import carry_out

_ENERGIES = ("kinetic_energy", "magnetic_energy")


class Unfinished(RuntimeError):
    """A signal has stopped one of the runs, whose folder can resume."""


@dataclass
class Ladder:
    """The runs, from coarse to fine, and what each hands on to the next."""

    make: Callable[[int], Model]
    measure: Callable[[Model], Any]
    until: float
    settle: float | None
    average_from: float | None
    place: Path
    kept: bool  # whether `place` is the user's
    progress: bool
    series: dict[str, Array] | None = None
    state: Path | None = None
    cells: int = 0
    first_span: float = 0.0
    regular: bool = True
    energies: list[float] = field(default_factory=list)  # kinetic, at the end of each run

    def climb(self, sizes: list[int]) -> dict[str, Mean]:
        """Run the last of these sizes, after the others, and return what was measured."""
        model, level = checks.instance(f"make({sizes[-1]})", self.make(sizes[-1]), Model), len(sizes) - 1
        flow, coarser, self.cells = flow_of(model), self.cells, math.prod(model.grid.cells)
        if self.cells <= coarser:
            raise ValueError(
                f"make({sizes[-1]}) has no more cells than make({sizes[-2]}); its grid must follow n"
            )
        # A run depends on those before it, by its steps, so its folder is named after them too.
        name = "-after-".join(f"n{size}" for size in sizes[::-1])
        folder = self.place / name if self.kept else None
        self.regular &= _is_regular(flow.problem)
        self.first_span = self.first_span or self.until - model.time
        begun = flow.world.gather(folder is not None and (folder / "checkpoint.h5").exists())[0]
        if self.settle and self.state and not begun:
            _take_over(model, self.state)
        until = self.until + level * (self.settle or 0.0)
        ceiling = None if self.series is None else _ceiling(self.series, sizes[-2] / sizes[-1])
        start = self._start_of_means(level, until)
        records = Records(model, {} if start is None else {"measured": self._columns}, defaults=False)
        plan = Plan(until, records, Averages(model, None, None), start, ceiling=ceiling)
        speaker = Progress(checks.flag("progress", self.progress), flow.world.rank == 0, until)
        speaker.say(f"n = {sizes[-1]}: {' x '.join(map(str, model.grid.cells))} cells")
        result = carry_out(model, plan, folder, None, self.progress, {})
        if result.reason == "SIGINT":
            raise KeyboardInterrupt
        if not result.finished:
            raise Unfinished(f"stopped by {result.reason}")
        if model.time > until:
            raise ValueError(f"{folder} is at t = {model.time:g}, beyond {until:g}; choose another output")
        self.series, self.state = result.series, folder
        self.energies.append(float(result.series["kinetic_energy"][-1]))
        if self.settle and folder is None:
            model.save(state := self.place / "end.h5")
            self.state = state
        if start is not None:
            return _measured(result.means)
        if ceiling is not None:  # for the steps that `measure` may take
            flow.shorten_steps(min(1.0, ceiling(until) / flow.safe_step(0.0)))
        return {key: Mean(value, 0.0) for key, value in ask(model, "measure", self.measure).items()}

    def _columns(self, model: Model) -> dict[str, float]:
        """What is measured, under names that are fit for series.csv."""
        return {quote(key): x for key, x in numbers_in("measure", self.measure(model)).items()}

    def steady(self, sizes: list[int]) -> bool:
        """Whether the energies of the latest run have settled, and those of all runs show second order."""
        assert self.series is not None
        times = self.series["time"]
        first = max(0, int(np.searchsorted(times, times[-1] - np.ptp(times) / 4)) - 1)
        late = [self.series[name][first:] for name in _ENERGIES if name in self.series]
        settled = all(np.ptp(energy) < energy.max() / 20 for energy in late)
        return settled and not extrapolate(sizes, self.energies).problem

    def _start_of_means(self, level: int, until: float) -> float | None:
        """A settling run averages for as long as the first; if it is too short, for the same share of it."""
        if self.average_from is None or self.settle is None or level == 0:
            return self.average_from
        span = self.until - self.average_from
        return until - (span if span < self.settle else self.settle * min(1.0, span / self.first_span))


def _take_over(model: Model, state: Path) -> None:
    """Go on from a coarser run. A frozen flow is an input, and must not inherit that grid's errors."""
    given = None
    if flow_of(model).problem.flow == "frozen":
        given = spherical(*(model.field(name) for name in VELOCITY))
    model.restore(state)
    if given is not None:
        model.set(velocity=given)


def _is_regular(problem: Problem) -> bool:
    """Whether the grid cannot hold a wave of order 1, and has no side faces but mirrors."""
    grid = problem.grid
    sides = [wall for face, wall in problem.boundaries.items() if face not in ("inner", "outer")]
    return (grid._copies > 1 or grid.cells[2] <= 2) and all(isinstance(wall, StressFree) for wall in sides)


def _measured(means: Mapping[str, Mean]) -> dict[str, Mean]:
    return {
        unquote(name[len("measured_") :]): mean for name, mean in means.items() if name.startswith("measured")
    }


def _ceiling(series: Mapping[str, Array], share: float) -> Callable[[float], float] | None:
    """That share of a run's steps, at each time. By itself, a wave's step would not shrink with the grid."""
    times, steps = series["time"], series["step"]
    if len(times) < 2:
        return None
    lengths = np.diff(times) / np.diff(steps)
    # The last few steps were cut to land, so from there on the mean of the last quarter stands for them.
    first = min(
        int(np.searchsorted(times, times[-1] - np.ptp(times) / 4, "right")) - 1, max(len(times) - 3, 0)
    )
    late = (times[-1] - times[first]) / (steps[-1] - steps[first])
    lengths[-1] = max(lengths[-1], late)
    return partial(_at, times[1:], share * np.append(lengths, late))


def _at(ends: Array, lengths: Array, time: float) -> float:
    return float(lengths[np.searchsorted(ends, time, "right")])
