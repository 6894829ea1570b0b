"""Samples the quantities whose means over time a run has been asked for."""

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

_LONGEST = 20  # steps between samples, on average
_BEND = 0.02  # of a field's spread: how far its large scales may stray from a line through two neighbours
_GROWTH = 1.5  # of the gap, from one sample to the next
_PATCHES = 4  # along each angle, whose means stand for the large scales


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
        self._rings, self._meridians = (_patch_weights(count) for count in model.grid.cells[1:])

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
            sums.patches[name] = [self._patches(values)] * 2
        sums.stride, sums.next_step = 1.0, 0

    def after_step(self) -> None:
        """Take a sample if one is due. The gaps are uneven, and short while the large scales change fast."""
        sums, time, steps = self.sums, self._model.time, self._model.steps
        if not sums.tallies or steps < sums.next_step:
            return
        squares = []
        for name, values in self._sample(list(sums.tallies)):
            squares.append(self._bend(name, time, values))
            sums.tallies[name].add(time, values)
        bends, sizes, means, counts = self._flow.world.sum(squares).T
        spreads = sizes / counts - (1 - 1e-12) * (means / counts) ** 2
        bend = float(np.sqrt(np.max(bends / counts / np.maximum(spreads, 1e-300))))
        change = min(_GROWTH, max(0.5, (_BEND / bend) ** 0.5)) if bend else _GROWTH
        sums.stride = min(_LONGEST, max(1.0, round(sums.stride * change, 1)))
        sums.next_step = steps + uneven(sums.stride, steps)

    def _bend(self, name: str, time: float, values: Array) -> list[float]:
        """Sums over this rank's cells: of the squared bend, of squares, of values and of ones."""
        tally, (first, middle), new = self.sums.tallies[name], self.sums.patches[name], self._patches(values)
        self.sums.patches[name] = [middle, new]
        few, bend = values[..., ::3, ::3], 0.0
        if tally.earlier_time is not None:
            share = (tally.time - tally.earlier_time) / (time - tally.earlier_time)
            bend = float(np.mean(np.square(middle - first - share * (new - first))))
        return [bend * few.size, float(np.square(few).sum()), float(few.sum()), few.size]

    def _patches(self, values: Array) -> Array:
        patches: Array = self._rings.T @ values @ self._meridians
        return patches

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


def _patch_weights(count: int) -> Array:
    """The matrix that takes the mean of each of a few stretches of a line."""
    members = np.arange(count)[:, None] * min(_PATCHES, count) // count == np.arange(min(_PATCHES, count))
    weights: Array = members / members.sum(axis=0)
    return weights
