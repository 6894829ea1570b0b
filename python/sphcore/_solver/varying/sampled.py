"""What coefficients, forcing and sources share: when to call the function again, and what if it fails."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input.checks import Array
from ..errors import InstabilityError
from .function import Function

if TYPE_CHECKING:
    from ..solver import Solver


@dataclass
class Status:
    """Where a model stands. `unset` names the stored fields that are still the zeros of a new model."""

    unset: set[str] = field(default_factory=set)
    assignments: int = 0
    stepping: bool = False


class Sampled:
    """Values that follow from some functions. Every rank must make each call.

    While a function reads a field that has not been set, values of no use are no error yet: a stand-in
    takes their place, and `waiting` holds the complaint.
    """

    requirement = "finite"

    def __init__(self, solver: Solver, status: Status, functions: list[Function]) -> None:
        self._solver, self._status, self._functions = solver, status, functions
        self._key: tuple[Any, ...] | None = None
        self.read: set[str] = set()  # the stored fields that it has read, on any rank
        self.reads_time = False
        self.waiting = ""

    def _evaluate(self, time: float) -> str:
        """Find this rank's values, and return the complaint about them, if any. Local."""
        raise NotImplementedError

    def _publish(self, usable: bool) -> None:
        """Put those values in place, or their stand-in."""
        raise NotImplementedError

    def _moment(self) -> tuple[Any, ...]:
        """All that the values depend on. Scalars change only with the time, or when they are set."""
        solver = self._solver
        if not self.read:
            return (solver.clock.time,) if self.reads_time else ()
        vectors = not self.read <= solver.problem.scalars.keys()
        return solver.clock.time, self._status.assignments, solver.revision if vectors else None

    def refresh(self) -> None:
        """Bring the values up to date with the fields and the clock."""
        if self._key == self._moment():
            return
        world, self._key = self._solver.engine.world, None
        with world.together():
            complaint = self._evaluate(self._solver.clock.time)
        read = set[str]().union(*(function.read for function in self._functions))
        reports = world.gather((complaint, read, any(function.reads_time for function in self._functions)))
        self.read = set[str]().union(*(report[1] for report in reports))
        self.reads_time = any(report[2] for report in reports)
        self.waiting = next((report[0] for report in reports if report[0]), "")
        if self.waiting and not self.read & self._status.unset:
            kind = InstabilityError if self._status.stepping else ValueError
            raise kind(f"{self.waiting}; it must be {self.requirement}")
        self._publish(not self.waiting)
        self._key = self._moment()

    def at_time(self, time: float) -> Array:
        """Some of the values at another time, for the present fields. Local."""
        values = [np.broadcast_to(f(time, f.site.normal), f.site.shape) for f in self._functions]
        some = np.concatenate([each[:, ::3, ::3].ravel() for each in values])
        return np.where(np.isfinite(some), some, 0.0)

    def require(self) -> None:
        """Refresh the values, and refuse a stand-in."""
        self.refresh()
        if self.waiting:
            unset = ", ".join(sorted(self.read & self._status.unset))
            raise ValueError(
                f"{self.waiting}; it must be {self.requirement}. It reads {unset}: call model.set first"
            )
