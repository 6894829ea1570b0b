"""`converge`: runs one problem on several grids, with steps in proportion, and extrapolates."""

import math
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .._files.atomic import check_path
from .._input import checks
from .._input.checks import Array
from .._model import Model, flow_of
from .._solver.agreement import agree
from .._solver.world import world
from .averages import Averages
from .extrapolation import Convergences, extrapolate
from .loop import Plan
from .means import Mean
from .progress import Progress
from .records import Records, ask
from .run import carry_out


class Unfinished(RuntimeError):
    """A signal has stopped one of the runs, whose folder can resume."""


def converge(
    make: Callable[[int], Model],
    measure: Callable[[Model], Any],
    *,
    sizes: Iterable[int],
    until: float,
    settle: float | None = None,
    average_from: float | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Any:
    """Run `make(n)` for each of `sizes`, and extrapolate `measure(model)` to a spacing and a step of zero.

    It returns a `Convergence`, or a dictionary of them if `measure` gives a mapping or a named tuple.
    Either prints as a table. Grids that are too coarse to extrapolate cause a warning.

    Args:
        make: gives the model of size n, whose spacing must go as 1/n in every direction that matters
        measure: gives a number, or a mapping of numbers; at the end of a run it may step the model further
        sizes: two or more; it takes three to observe the order, and so to be sure of the error
        until: the model time to stop at
        settle: start each finer run from the end of the one before, and run it for this much longer
        average_from: measure at every record, and take the means from this time on
        output: a folder for the runs, from which the same call resumes
        progress: whether to show how the runs get on
    """
    for name, function, meaning in (("make", make, "the size"), ("measure", measure, "the model")):
        if not callable(function):
            raise TypeError(f"{name} must be a function of {meaning}, not {checks.describe(function)}")
        checks.takes_one_argument(name, function, meaning)
    sizes, until = check_sizes(sizes), checks.real("until", until)
    settle = None if settle is None else checks.positive("settle", settle)
    if average_from is not None and (average_from := checks.real("average_from", average_from)) >= until:
        raise ValueError(f"average_from ({average_from:g}) must lie before until ({until:g})")
    folder = None if output is None else check_path("output", output)
    agree(sizes=sizes, until=until, settle=settle, average_from=average_from, output=folder)
    with workplace(folder or (None if settle else Path())) as place:  # only a state to hand on needs one
        ladder = _Ladder(make, measure, until, settle, average_from, place, folder is not None, progress)
        found = [ladder.climb(sizes[: level + 1]) for level in range(len(sizes))]
    if any(each.keys() != found[0].keys() for each in found):
        raise ValueError("measure must give the same names on every grid")
    results = Convergences(
        {
            name: extrapolate(sizes, *zip(*(each[name] for each in found), strict=True), steady=ladder.steady)
            for name in found[0]
        }
    )
    for name, each in results.items():
        if each.problem and world().rank == 0:
            what = f" {name}" if name else ""
            warnings.warn(
                f"the sizes {sizes} are too coarse to extrapolate{what}: {each.problem}", stacklevel=2
            )
    return results[""] if list(results) == [""] else results


def check_sizes(sizes: Any) -> list[int]:
    """Return two or more different whole numbers, in rising order."""
    if not isinstance(sizes, Iterable) or isinstance(sizes, str):
        raise TypeError(f"sizes must be whole numbers, such as (12, 16, 24), not {checks.describe(sizes)}")
    rising = sorted(checks.whole("each of sizes", size, 1) for size in sizes)
    if len(rising) < 2 or any(a == b for a, b in pairwise(rising)):
        raise ValueError(f"sizes must be two or more different numbers, not {tuple(rising)}")
    return rising


@contextmanager
def workplace(output: Path | None) -> Iterator[Path]:
    """The folder asked for, or one that goes afterwards."""
    ranks = world()
    if output is not None:
        yield output
        return
    # Ranks on other machines see the working directory, but not this machine's temporary one.
    with tempfile.TemporaryDirectory(prefix="sphcore-", dir="." if ranks.size > 1 else None) as own:
        yield Path(ranks.gather(own)[0])


@dataclass
class _Ladder:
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
        self.first_span = self.first_span or self.until - model.time
        if (
            self.settle
            and self.state
            and not flow.world.gather(bool(folder and (folder / "checkpoint.h5").exists()))[0]
        ):
            model.restore(self.state)
        until = self.until + level * (self.settle or 0.0)
        ceiling = None if self.series is None else _ceiling(self.series, sizes[-2] / sizes[-1])
        records = {} if self.average_from is None else {"measured": self.measure}
        plan = Plan(
            until,
            None,
            None,
            None,
            (),
            self._start_of_means(level, until),
            Records(model, records, defaults=False),
            Averages(model, None, None),
            ceiling,
        )
        speaker = Progress(checks.flag("progress", self.progress), flow.world.rank == 0, until)
        speaker.say(f"n = {sizes[-1]}: {' x '.join(map(str, model.grid.cells))} cells")
        result = carry_out(model, plan, folder, None, self.progress, {})
        if not result.finished:
            raise (
                KeyboardInterrupt if result.reason == "SIGINT" else Unfinished(f"stopped by {result.reason}")
            )
        if model.time > until:
            raise ValueError(f"{folder} is at t = {model.time:g}, beyond {until:g}; choose another output")
        self.series, self.state = result.series, folder
        if self.settle and folder is None:
            model.save(state := self.place / "end.h5")
            self.state = state
        if records:
            return _measured(result.means)
        if ceiling is not None:  # for the steps that `measure` may take
            flow.shorten_steps(min(1.0, ceiling(until) / flow.safe_step(0.0)))
        return {key: Mean(value, 0.0) for key, value in ask(model, "measure", self.measure).items()}

    @property
    def steady(self) -> bool:
        """Whether the energy of the latest run stayed within a twentieth over its last quarter."""
        assert self.series is not None
        times, energy = self.series["time"], self.series["kinetic_energy"]
        late = energy[max(0, np.searchsorted(times, times[-1] - np.ptp(times) / 4) - 1) :]
        return bool(np.ptp(late) < late.max() / 20)

    def _start_of_means(self, level: int, until: float) -> float | None:
        """A settling run averages for as long as the first; if it is too short, for the same share of it."""
        if self.average_from is None or self.settle is None or level == 0:
            return self.average_from
        span = self.until - self.average_from
        return until - (span if span < self.settle else self.settle * min(1.0, span / self.first_span))


def _measured(means: Mapping[str, Mean]) -> dict[str, Mean]:
    return {name[len("measured_") :]: mean for name, mean in means.items() if name.startswith("measured")}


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
