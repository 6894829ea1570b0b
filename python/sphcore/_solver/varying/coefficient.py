"""A viscosity or a diffusivity that is a function, as a padded field at the cell centres."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..exchange import Swap
from ..layout import aligned_zeros
from .fields import Site
from .function import Function
from .sampled import Sampled, Status

if TYPE_CHECKING:
    from ..solver import Solver


class Coefficient(Sampled):
    """`memory` is shaped like a field of the engine, and `padded` is its part at the indices `stored`.

    A ghost beyond a face, a pole or the centre repeats the cell next to it.
    """

    def __init__(self, solver: Solver, status: Status, name: str, function: Callable[..., Any]) -> None:
        label = "the viscosity" if name == "velocity" else f"the diffusivity of {name}"
        self._function = Function(label, function, Site(solver, None))
        super().__init__(solver, status, [self._function])
        engine, world = solver.engine, solver.engine.world
        self.memory = aligned_zeros(*engine.fields.shape[1:], lead=1, dtype=engine.dtype)
        self.padded = self.memory[:, :, : len(engine.stored[2])]
        self.largest = 0.0  # on any rank
        self.version = 0  # counts the changes of the values
        limits = np.finfo(engine.dtype)
        positive = name == "velocity" and solver.problem.flow == "stokes"
        self._bounds = float(limits.tiny) if positive else 0.0, float(limits.max)
        self.requirement = "finite and above zero" if positive else "finite, and zero or more"
        self._halos: Swap | None = None
        if world.size > 1:
            sides = [(world.rank - 1, 1, 0), (world.rank + 1, -2, -1)]
            sides = [side for side in sides if 0 <= side[0] < world.size]
            self._halos = Swap(
                world,
                [(rank, self.memory[edge]) for rank, edge, _ in sides],
                [(rank, self.memory[halo]) for rank, _, halo in sides],
            )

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
        engine, padded = self._solver.engine, self.padded
        padded[:, :, 0], padded[:, :, -1] = (padded[:, :, i] for i in _sources(engine.grid._wraps(2)))
        padded[:, 0], padded[:, -1] = (padded[:, j] for j in _sources(engine.grid._wraps(1)))
        padded[0], padded[-1] = padded[1], padded[-2]
        if self._halos is not None:
            self._halos()
        self.largest = engine.world.max(self.largest)


def _sources(periodic: bool) -> tuple[int, int]:
    """The cells that the first and the last ghost repeat."""
    return (-2, 1) if periodic else (1, -2)
