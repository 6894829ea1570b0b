"""Holds the angular momentum at its exact value where no wall exerts a torque."""

import math

import numpy as np

from .._input.checks import Array
from .._input.conditions import StressFree
from .._input.problem import Problem
from .engine import Engine
from .forces import Forces


class SpinHold:
    """Tracks the absolute angular momentum, and adds the rigid rotation that restores it."""

    def __init__(self, problem: Problem, engine: Engine, forces: Forces) -> None:
        self._engine, self._forces = engine, forces
        grid = problem.grid
        gripping = [face for face, wall in problem.boundaries.items() if not isinstance(wall, StressFree)]
        buoyant = any(scalar.buoyancy for scalar in problem.scalars.values())
        spin = forces.spin(0.0)
        reasons = {
            "a frozen flow stays as it was set": problem.flow == "frozen",
            f"these faces are not stress-free: {', '.join(gripping)}": bool(gripping),
            "the pressure on the west and east faces exerts a torque": not grid._wraps(2),
            "periodic colatitudes do not conserve it": grid._wraps(1),
            "the forcing may exert a torque": problem.forcing is not None,
            "an imposed magnetic field exerts a torque": problem.magnetic is not None
            and problem.magnetic.imposed is not None,
            "gravity that is not steady and central exerts a torque": buoyant
            and forces.radial_gravity is None,
            "in a sector the rotation must be steady and along z": (
                not grid._is_sphere and (callable(problem.rotation) or bool(spin[:2].any()))
            ),
        }
        for reason, applies in reasons.items():
            if applies:
                raise ValueError(f"hold_angular_momentum cannot be used here: {reason}")
        self._held = np.array([1.0, 1.0, 1.0] if grid._is_sphere else [0.0, 0.0, 1.0])
        r, colat, _ = grid.centres
        self._inertia = float(
            ((r[:, None] * np.sin(colat)) ** 2 * grid.volumes[:, :, 0]).sum() * grid.cells[2]
        )

    def measure(self, time: float) -> Array:
        """The angular momentum of the fluid, that of the frame's rotation included."""
        absolute: Array = self._engine.integrate("motion")[:, 1:].sum(
            axis=0
        ) + self._inertia * self._forces.spin(time)
        return absolute

    def restore(self, target: Array, time: float, dt: float) -> Array:
        """Turn `target` with the frame over the `dt` before `time`, impose it, and return it."""
        early, late = (self._forces.spin(time - dt * (0.5 + side * 12**-0.5)) for side in (1, -1))
        turn = -dt * (early + late) / 2 - dt**2 * 3**0.5 / 12 * np.cross(early, late)  # Magnus, fourth order
        if (angle := math.hypot(*turn)) > 0:
            across = np.cross(turn / angle, target)
            target = (
                target + math.sin(angle) * across + (1 - math.cos(angle)) * np.cross(turn / angle, across)
            )
        self._engine.add_rotation(self._held * (target - self.measure(time)) / self._inertia)
        return target
