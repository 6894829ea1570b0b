"""What a run hands back."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

from .._files.averages import MeansOnFile
from .._input.checks import Array
from .._model import flow_of
from .loop import Loop
from .means import Mean, start_of_means, time_means, unresolved_means
from .pace import least_sizes


@dataclass(frozen=True, eq=False)
class RunResult:
    """What `run` returns.

    `series` maps each column of series.csv to an array, and `means` each quantity to its `Mean` over time.
    `finished` is False if the run stopped short of `until`. `reason` is "finished", "wall time" or the name
    of a signal, such as "SIGTERM". `averages` maps each name that was asked for to its mean over time at the
    cell centres; a vector is Cartesian, components first.
    """

    series: dict[str, Array]
    means: dict[str, Mean]
    finished: bool
    reason: str
    averages: Mapping[str, Array] = field(default_factory=dict)
    average_from: float = math.nan  # where the means start

    def __repr__(self) -> str:
        times, width = self.series["time"], max(map(len, self.means), default=0)
        lines = [f"RunResult({self.reason}: {len(times)} records from t = {times[0]:g} to {times[-1]:g})"]
        lines.append(f"  means from t = {self.average_from:g}, with their standard errors:")
        for name, (value, error) in self.means.items():
            lines.append(f"    {name:{width}}  {value:12.6g}" + f" +/- {error:.2g}" * (not math.isnan(error)))
        if self.averages:
            lines.append(f"  averages: {', '.join(self.averages)}")
        return "\n".join(lines)


def result_of(loop: Loop, stop: str) -> RunResult:
    """The result of a loop that has ended. Every rank must call it."""
    flow, series = flow_of(loop.model), loop.ledger.series.arrays()
    start = start_of_means(series["time"], loop.plan.average_from)
    least = least_sizes(flow, {name: values[-1] for name, values in series.items()})
    mended = unresolved_means(series, loop.ledger.checks.arrays(), start, least)
    if mended and flow.world.rank == 0:
        warnings.warn(
            f"the records are too far apart to resolve {', '.join(mended)}: the series aliases a faster "
            "oscillation. Their means and errors allow for that, by spot checks between the records, but "
            "those of any further records cannot. Give a shorter record_every",
            stacklevel=4,
        )
    means = time_means(series, start) | mended
    return RunResult(series, means, not stop, stop or "finished", _averages(loop), start)


def _averages(loop: Loop) -> Mapping[str, Array]:
    """Under MPI they stay in the folder until they are asked for, so that no rank need hold a whole one."""
    world, averages = flow_of(loop.model).world, loop.plan.averages
    if world.size > 1 and loop.folder is not None and averages.begun:
        with world.together():
            return MeansOnFile(loop.folder.averages, averages.quantities)
    return {name: world.join(x.swapaxes(0, -3)).swapaxes(0, -3) for name, _, x in averages.means()}
