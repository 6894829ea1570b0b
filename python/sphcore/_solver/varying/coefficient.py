"""A viscosity or a diffusivity that is a function, as a padded field at the cell centres."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input.checks import Array
from ..._input.conditions import Value
from ..._input.grid import FACES
from .fields import Shifts, Site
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
        self.smallest = self.largest = 0.0  # on any rank
        self._name = name
        self._on_walls = {
            face: Function(label, function, Site(solver, None, face))
            for face, condition in solver.problem.scalar_boundaries.get(name, {}).items()
            if isinstance(condition, Value) and face in engine.boundary_data
        }
        self.walls: list[tuple[tuple[slice, ...], Array]] = []  # the ghosts that hold a wall's own value
        self.version = 0  # counts the changes of the values
        limits = np.finfo(engine.dtype)
        positive = name == "velocity" and solver.problem.flow == "stokes"
        self._bounds = float(limits.tiny) if positive else 0.0, float(limits.max)
        self.requirement = "finite and above zero" if positive else "finite, and zero or more"

    def _evaluate(self, time: float) -> str:
        values = self._function(time)
        self.smallest, self.largest = float(values.min()), float(values.max())
        if not (self._bounds[0] <= self.smallest and self.largest <= self._bounds[1]):
            return self._function.complaint(values, *self._bounds)
        self.padded[1:-1, 1:-1, 1:-1] = values
        reads_itself = self._name in self._function.read
        self.walls = [self._on_wall(face, time) for face in self._on_walls] if reads_itself else []
        return ""

    def _on_wall(self, face: str, time: float) -> tuple[tuple[slice, ...], Array]:
        """The diffusivity for the value on a wall, so that it can heat what conducts only once hot."""
        engine, direction = self._solver.engine, FACES[face][0]
        inner = tuple(slice(None) if d == direction else slice(1, -1) for d in range(3))
        ghost, inside = (engine.plane(self._name, face, depth)[inner] for depth in (0, 1))
        at_cells = self.padded[engine.plane_points(self._name, face, 1)][inner]
        values = self._on_walls[face](time, shifts={self._name: (ghost - inside) / 2})
        values = np.where((values >= 0) & (values <= self._bounds[1]), values, at_cells)
        self.largest = max(self.largest, float((values + at_cells).max()) / 2)
        place = engine.plane_points(self._name, face, 0)[direction]
        return (*inner[:direction], place, *inner[direction + 1 :]), values

    def largest_with(self, shifts: Shifts) -> float:
        """The largest finite value if the fields were shifted. Local."""
        values = self._function(self._solver.clock.time, shifts=shifts)
        return float(np.max(values, where=np.isfinite(values), initial=0))

    def _publish(self, usable: bool) -> None:
        self.version += 1
        if not usable:
            self.memory[...] = self.smallest = self.largest = 1.0
            self.walls = []
            return
        self._values.close()
        for ghosts, values in self.walls:
            self.padded[ghosts] = values
        world = self._solver.engine.world
        self.smallest, self.largest = -world.max(-self.smallest), world.max(self.largest)
