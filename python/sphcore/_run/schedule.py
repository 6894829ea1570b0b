"""When things happen in a run, and the steps that land on those times."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from .._input import checks
from .._model import Model
from .._solver.flow import Flow

_ROUNDING = 1e-9  # of an interval or a step
_SLIVER = 1e-3  # of a step: times closer than this are served together, at the later one
_LANDING_STEPS = 3  # the last steps of a run share what is left


@dataclass(frozen=True)
class Every:
    """A callback for `run`: `function(model)` is called at each multiple of `interval` in model time."""

    interval: float
    function: Callable[[Model], object]

    def __post_init__(self) -> None:
        object.__setattr__(self, "interval", checks.positive("interval", self.interval))
        if not callable(self.function):
            raise TypeError(f"function must be a function of the model, not {checks.describe(self.function)}")


def _multiples(interval: float, time: float) -> int:
    return math.floor(time / interval * (1 + 1e-15) + _ROUNDING)


def passed(interval: float | None, before: float, now: float) -> bool:
    """Whether a step from `before` to `now` has reached a multiple of `interval`."""
    return interval is not None and _multiples(interval, now) > _multiples(interval, before)


class Step(NamedTuple):
    """The next step."""

    dt: float
    end: float | None  # where it lands, if it does
    safe: float  # the longest that it could have been
    landing: bool  # whether a run to a later time would take another step


class Schedule:
    """Picks steps from the model's state and the intervals alone, until the end of the run is in reach."""

    def __init__(
        self, intervals: Iterable[float], until: float, ceiling: Callable[[float], float] | None = None
    ) -> None:
        self._intervals = {interval: Decimal(repr(interval)) for interval in intervals}
        self._until, self._ceiling = until, ceiling

    def next_step(self, flow: Flow) -> Step:
        """The largest safe step that goes a whole number of times into the way to the next appointment."""
        time, until = flow.clock.time, self._until
        most = math.inf if self._ceiling is None else self._ceiling(time)
        safe = min(most, flow.safe_step(0.0))
        goal, slack = self._next_appointment(time, safe) if self._intervals else (math.inf, 0.0)
        landing = goal != until and goal > until - slack and until - time <= _LANDING_STEPS * safe
        goal = until if landing else goal
        if flow.unsteady:
            safe = min(most, flow.safe_step(min(safe, goal - time)))
        if math.isinf(goal):
            return Step(safe, None, safe, landing)
        steps = max(1, math.ceil((goal - time) / safe - _ROUNDING))
        return Step((goal - time) / steps, goal if steps == 1 else None, safe, landing)

    def _next_appointment(self, time: float, safe: float) -> tuple[float, float]:
        """When it is, and how close another time must be to share it."""
        # In decimal, three times 0.1 is the 0.3 that a user would type.
        times = [float(exact * (_multiples(each, time) + 1)) for each, exact in self._intervals.items()]
        slack = _SLIVER * min(safe, *self._intervals)
        return max(each for each in times if each <= min(times) + slack), slack
