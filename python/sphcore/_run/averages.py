"""Samples the quantities whose means over time a run has been asked for."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .._diagnostics.quantities import Quantities, Quantity
from .._diagnostics.share import share_of
from .._files.averages import check_name
from .._input import checks
from .._input.checks import Array
from .._model import Model, flow_of
from .pace import uneven
from .records import by_name
from .tally import Sums, Tally

_LONGEST = 24  # steps between samples, on average
# How far any one order in longitude may stray from the line through two neighbouring samples, as a share of
# the field's spread; and how far if that saves gaps of fewer steps than a flow needs to cross a good part of
# the grid. A wave has all its change in one order, where turbulence shares it among many.
_BEND, _MOST_BEND = 0.02, 0.3
_FADING = 0.8  # of the curvature that has been seen, at each sample
_RINGS = (0.13, 0.34, 0.47, 0.58, 0.77)  # the shares of the colatitudes at which the change is watched


class Averages:
    """The averages that one call of `run` asks for. Every rank makes each call."""

    def __init__(self, model: Model, given: Any, start: float | None) -> None:
        self._model, self._flow = model, flow_of(model)
        self.quantities: dict[str, Quantity] = by_name("averages", given, "quantities")
        self._start, self.sums = start, Sums()
        if self.quantities and start is None:
            raise ValueError("averages need average_from, the model time at which they start")
        for name, quantity in self.quantities.items():
            self._check(check_name(name), quantity)
        self._cheap_gap = math.prod(model.grid.cells) ** (1 / 3) / 2.5

    def _check(self, name: str, quantity: Any) -> None:
        """Try a quantity now, not hours later. A flow that has yet to start may give it no finite value."""
        if not (isinstance(quantity, str) or callable(quantity)):
            raise TypeError(
                f"averages[{name!r}] must be the name of a quantity or a function of the points and the "
                f"fields, not {checks.describe(quantity)}"
            )
        try:
            with np.errstate(all="ignore"), suppress(ArithmeticError):
                Quantities(share_of(self._model)).centred(quantity)
        except Exception as error:
            if "not finite" not in str(error):
                error.add_note(f"in averages[{name!r}]")
                raise

    def adopt(self, sums: Sums) -> None:
        """Go on with those of the sums that are still wanted."""
        self.sums = sums
        for name, tally in list(sums.tallies.items()):
            if sums.start != self._start or _source(self.quantities.get(name)) != tally.source:
                del sums.tallies[name], sums.patches[name]
            elif sums.patches[name][0].shape != (rings := _watched(tally.last)).shape:
                sums.patches[name], tally.earlier_time = [rings] * 2, None  # the file watched other points
        sums.start = self._start

    @property
    def late(self) -> list[str]:
        """The names whose means cannot start as early as was asked."""
        missed = self._start is not None and self._model.time > self._start
        return [name for name in self.quantities if missed and name not in self.sums.tallies]

    def before_step(self, end: float) -> None:
        """Start each tally just before the step that reaches into the span. No step is cut for it."""
        sums, time = self.sums, self._model.time
        if len(sums.tallies) == len(self.quantities) or self._start is None or end <= self._start:
            return
        for name, values in self._sample([name for name in self.quantities if name not in sums.tallies]):
            source, since = _source(self.quantities[name]), max(self._start, time)
            sums.tallies[name] = Tally(source, since, time, np.zeros(values.shape), np.array(values, float))
            sums.patches[name] = [_watched(sums.tallies[name].last)] * 2
        sums.stride, sums.next_step = 1.0, 0

    def after_step(self) -> None:
        """Take a sample if one is due. The gaps are uneven, and short while any wave changes fast."""
        sums, time, steps = self.sums, self._model.time, self._model.steps
        if not sums.tallies or steps < sums.next_step:
            return
        squares = [self._add(name, time, values) for name, values in self._sample(list(sums.tallies))]
        sizes, means, counts, *bends = self._flow.world.sum(squares).T
        spreads = sizes / counts - (1 - 1e-12) * (means / counts) ** 2
        curvature = float(np.sqrt(np.max(bends / counts / np.maximum(spreads, 1e-200))))
        sums.curvature = max(curvature, _FADING * sums.curvature)
        unit = 1 / max(math.sqrt(sums.curvature) * self._flow.clock.last_dt, 1e-9)  # steps that bend by 1
        wanted = max(unit * math.sqrt(_BEND), min(self._cheap_gap, unit * math.sqrt(_MOST_BEND)))
        sums.stride = max(1.0, min(_LONGEST, 2 * sums.stride, wanted))
        sums.next_step = steps + uneven(sums.stride, steps)

    def _add(self, name: str, time: float, values: Array) -> Array:
        """Take a sample. Return sums over the watched rings.

        They are of the squares, of the values, of ones, and then of the squared curvature in each order.
        """
        tally, (first, middle) = self.sums.tallies[name], self.sums.patches[name]
        earlier, last = tally.earlier_time, tally.time
        tally.add(time, values)
        new = _watched(tally.last)
        bend, count = np.zeros(new.shape), new.shape[-1]
        self.sums.patches[name] = [middle, new]
        if earlier is not None:
            bend = ((new - middle) / (time - last) - (middle - first) / (last - earlier)) / (time - earlier)
        orders = np.square(np.abs(np.fft.rfft(bend.reshape(-1, count)))).sum(axis=0) / count
        orders[1:] *= 2
        return np.concatenate([[np.square(new).sum(), new.sum(), new.size], orders])

    def _sample(self, names: list[str]) -> Iterator[tuple[str, Array]]:
        quantities = Quantities(share_of(self._model))
        for name in names:
            try:
                values = quantities.centred(self.quantities[name])
            except Exception as error:
                error.add_note(f"in averages[{name!r}], at t = {self._model.time:.6g}")
                raise
            yield name, values

    @property
    def begun(self) -> bool:
        """Whether there are any means yet."""
        return bool(self.quantities) and self._start is not None and self._start <= self._model.time

    def means(self) -> Iterator[tuple[str, float, Array]]:
        """Each name, the start of its span, and its mean up to now in this rank's cells."""
        time = self._model.time
        if self.begun:
            for name, values in self._sample(list(self.quantities)):
                if tally := self.sums.tallies.get(name):
                    yield name, tally.since, tally.mean(time, values)
                else:
                    yield name, time, np.array(values, dtype=float)


def _source(quantity: Quantity | None) -> str:
    return quantity if isinstance(quantity, str) else "nothing" if quantity is None else "a function"


def _watched(values: Array) -> Array:
    """A few rings of every layer."""
    return values.take([int(share * values.shape[-2]) for share in _RINGS], axis=-2)
