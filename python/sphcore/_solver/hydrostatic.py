"""Keeps the weight of each scalar's mean out of the momentum equation, and gives it back to the pressure."""

import warnings

import numpy as np

from .._input.checks import Array
from .._input.grid import FACES
from .._input.problem import Problem
from .engine import Engine
from .forces import Forces


class Hydrostatic:
    """Sets `engine.reference`. A mean that pushed would pass through the implicit split, and leave a flow."""

    def __init__(self, problem: Problem, engine: Engine, forces: Forces) -> None:
        self._engine, self._forces, self._grid = engine, forces, problem.grid
        self._buoyancy = np.array([0.0] * 3 + [scalar.buoyancy for scalar in problem.scalars.values()])
        self._active = problem.gravity is not None and problem.flow != "frozen" and self._buoyancy.any()
        # Central gravity moves no fluid with a mean that drifts, unless side faces hold it back.
        self.follows = forces.radial_gravity is None or not set(problem.grid.faces) <= {"inner", "outer"}
        rings = problem.grid.volumes[:, :, 0]
        self._shares = rings[engine.layers.start : engine.layers.stop] / rings.sum()

    def _mean(self, field: int) -> float:
        rings = self._engine.owned(self._engine.names[field]).mean(axis=2, dtype=float)
        return float(self._engine.world.sum((rings * self._shares).sum()))

    def reset(self) -> None:
        """Take the means of the fields as they stand. The forces must be loaded."""
        if self._active:
            absorbed = self._forces.closed and self._forces.vectors["gravity"].fall is not None
            for field in np.flatnonzero(self._buoyancy).tolist():
                self._engine.reference[field] = self._mean(field) if absorbed else 0.0

    def follow(self) -> None:
        """Do so again, if a drift of the means would matter."""
        if self.follows:
            self.reset()

    def warn_of_offset(self, name: str) -> None:
        """Warn of a scalar that lies far from zero, where that matters."""
        engine, world = self._engine, self._engine.world
        floats = self._active and self._buoyancy[engine.names.index(name)] and not self._forces.closed
        if not (floats or engine.dtype == np.float32):
            return
        planes = [
            engine.owned(name),
            *(engine.plane(name, face)[_inside(face)] for face in engine.boundary_data),
        ]
        low = -world.max(-min(float(values.min()) for values in planes))
        high = world.max(max(float(values.max()) for values in planes))
        offset, contrast = min(abs(low), abs(high)), high - low
        if floats and offset > 3 * contrast:
            trouble = f"beyond an Open face the fluid is at rest with {name} = 0, so all of that is buoyant"
        elif engine.dtype == np.float32 and offset > 300 * contrast > 0:
            trouble = "single precision loses its small changes"
        else:
            return
        if world.rank == 0:
            warnings.warn(
                f"{name} lies between {low:.7g} and {high:.7g}, but {trouble}; subtract a typical value",
                stacklevel=5,
            )

    def added_to(self, pressure: Array) -> Array:
        """Add to a padded pressure, in place, that of the forces which the engine never saw."""
        amounts = {
            "gravity": -float(self._buoyancy @ self._engine.reference),
            "forcing": float(self._forces.closed),
        }
        falls = [
            amounts[role] * force.fall
            for role, force in self._forces.vectors.items()
            if force.fall is not None and amounts[role]
        ]
        if not falls:
            return pressure
        total = np.asarray(sum(falls))
        for d in (1, 2):
            if total.shape[d] > 1:
                total = np.pad(
                    total, [(int(d == e),) * 2 for e in range(3)], "wrap" if self._grid._wraps(d) else "edge"
                )
        pressure += total
        return pressure


def _inside(face: str) -> tuple[slice, ...]:
    """The ghosts that lie beyond a face, without those beyond its edges."""
    return tuple(slice(None) if d == FACES[face][0] else slice(1, -1) for d in range(3))
