"""A viscosity or a diffusivity that is a function, as a padded field at the cell centres."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .fields import Site
from .function import Function
from .padding import Padded
from .sampled import Sampled, Status

if TYPE_CHECKING:
    from ..solver import Solver


class Coefficient(Sampled):
    """`memory` is shaped like a field of the engine, and `padded` is its part at the indices `stored`."""

    def __init__(self, solver: Solver, status: Status, name: str, function: Callable[..., Any]) -> None:
        label = "the viscosity" if name == "velocity" else f"the diffusivity of {name}"
        self._function = Function(label, function, Site(solver, None))
        super().__init__(solver, status, [self._function])
        engine = solver.engine
        self._values = Padded(engine)
        self.memory, self.padded = self._values.memory, self._values.stored
        self.largest = 0.0  # on any rank
        self.version = 0  # counts the changes of the values
        limits = np.finfo(engine.dtype)
        positive = name == "velocity" and solver.problem.flow == "stokes"
        self._bounds = float(limits.tiny) if positive else 0.0, float(limits.max)
        self.requirement = "finite and above zero" if positive else "finite, and zero or more"

    def _evaluate(self, time: float) -> str:
        values = self._function(time)
        self.largest = float(values.max())
        if not (self._bounds[0] <= values.min() and self.largest <= self._bounds[1]):
            return self._function.complaint(values, *self._bounds)
        self.padded[1:-1, 1:-1, 1:-1] = values
        return ""

    def _publish(self, usable: bool) -> None:
        self.version += 1
        if not usable:
            self.memory[...] = self.largest = 1.0
            return
        self._values.close()
        self.largest = self._solver.engine.world.max(self.largest)
