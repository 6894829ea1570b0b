"""Integrals of fields over time: of the straight lines through samples, in each rank's own cells."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._files.hdf5 import Writer
from .._input.checks import Array


@dataclass
class Tally:
    """One quantity's integral from `since`. The `last` sample, of `time`, has yet to be added in."""

    source: str  # the quantity's name, if it has one
    since: float
    time: float
    total: Array
    last: Array
    owed: float = 0.0  # the weight that `last` has earned so far
    earlier_time: float | None = None  # of the sample before it

    def _weights(self, time: float) -> tuple[float, float]:
        """Those of the last sample and of one at `time`. The span may start between the two."""
        start = max(self.time, self.since)
        if time <= start:
            return self.owed, 0.0
        new = (time - start) * ((start + time) / 2 - self.time) / (time - self.time)
        return self.owed + time - start - new, new

    def add(self, time: float, values: Array) -> None:
        """Take a sample."""
        weight, self.owed = self._weights(time)
        self.last *= weight
        self.total += self.last
        self.last[...], self.earlier_time, self.time = values, self.time, time

    def mean(self, time: float, values: Array) -> Array:
        """The mean up to `time`, when the quantity has these values. The tally stays as it is."""
        if time <= self.since:
            return np.array(values, dtype=float)
        old, new = self._weights(time)
        return (self.total + old * self.last + new * values) / (time - self.since)


@dataclass
class Sums:
    """All that a checkpoint keeps of a run's averages."""

    start: float | None = None  # `average_from`
    stride: float = 1.0
    next_step: int = 0
    curvature: float = 0.0  # in time, of the order that changes most, as a share of a field's spread
    tallies: dict[str, Tally] = field(default_factory=dict)
    patches: dict[str, list[Array]] = field(default_factory=dict)  # a few rings of the last two samples

    def write(self, writer: Writer) -> None:
        """Add them to a checkpoint. Layers come first there, so a vector's components come second."""
        plain = {}
        for number, (name, tally) in enumerate(self.tallies.items()):
            plain[name] = {key: x for key, x in vars(tally).items() if not isinstance(x, np.ndarray)}
            arrays = {"total": tally.total, "last": tally.last, "patches": np.stack(self.patches[name])}
            for key, values in arrays.items():
                writer.stream(f"run/averages/{number}_{key}", np.moveaxis(values, -3, 0))
        timing = {key: x for key, x in vars(self).items() if not isinstance(x, dict)}
        writer.note(averages=json.dumps(timing | {"tallies": plain}))

    @classmethod
    def read(cls, file: Any, layers: range) -> "Sums":
        """This rank's part of what `write` added."""
        plain = json.loads(file.attrs["averages"])
        tallies = plain.pop("tallies")
        sums = cls(**plain)
        for number, (name, numbers) in enumerate(tallies.items()):
            total, last, patches = (
                np.moveaxis(file[f"run/averages/{number}_{key}"][layers.start : layers.stop], 0, -3).copy()
                for key in ("total", "last", "patches")
            )
            sums.tallies[name], sums.patches[name] = Tally(total=total, last=last, **numbers), list(patches)
        return sums
