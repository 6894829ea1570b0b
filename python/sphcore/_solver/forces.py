"""Keeps gravity, forcing, scalar sources and the frame's rotation up to date."""

from typing import Any

import numpy as np

from .._input.checks import Array
from .._input.coefficients import reads_fields
from .._input.grid import VELOCITY
from .._input.problem import Problem, check_spin
from .._input.sampling import Sampler
from .engine import AT_REST, Engine


class Forces:
    """The body forces of one model. After `load`, the engine holds those of the time asked for."""

    def __init__(self, problem: Problem, engine: Engine) -> None:
        self._problem, self._engine = problem, engine
        grid = problem.grid
        inner = [stored[1:-1] for stored in engine.stored]
        given: list[tuple[bool, str, str, Any]] = [
            (True, name, "gravity", problem.gravity) for name in VELOCITY
        ]
        given += [(False, name, "forcing", problem.forcing) for name in VELOCITY]
        given += [(False, name, f"the source of {name}", s.source) for name, s in problem.scalars.items()]
        self._samplers = {
            (gravity, engine.names.index(name)): Sampler(label, field, grid, name, inner)
            for gravity, name, label, field in given
            if field is not None and not reads_fields(field)
        }
        # The largest size in each of this rank's layers, by component or by field.
        self.gravity = np.zeros((3, len(engine.layers)))
        self.forcing = np.zeros((len(engine.names) - 1, len(engine.layers)))
        self.radial_gravity: Array | None = np.zeros(
            len(engine.layers)
        )  # on radial faces, if it is that simple
        self._time: float | None = None
        self._fields_change = True
        self.load(0.0)
        self._samplers = {key: sampler for key, sampler in self._samplers.items() if sampler.unsteady}
        self._fields_change = bool(engine.world.max(float(bool(self._samplers))))
        if engine.world.max(
            float(self.radial_gravity is None or any(gravity for gravity, _ in self._samplers))
        ):
            self.radial_gravity = None
        self.unsteady = self._fields_change or callable(problem.rotation)
        self._axial_only = grid._wraps(2) and grid._copies != 1
        self._steady_spin: Array | None = None
        spin = self.spin(0.0)
        if not callable(problem.rotation):
            self._steady_spin = spin

    def load(self, time: float) -> None:
        """Put in place gravity, forcing and sources for `time`."""
        if not self._fields_change or time == self._time:
            return
        self._time = None
        with self._engine.world.together():
            for (gravity, field), sampler in self._samplers.items():
                values = sampler.compact(time)
                sizes = np.maximum(values.max(axis=(1, 2)), -values.min(axis=(1, 2)))
                (self.gravity if gravity else self.forcing)[field] = sizes
                self._engine.lend_body_field(
                    "gravity" if gravity else "forcing", field, values if sizes.any() else None
                )
                if gravity and self.radial_gravity is not None:
                    if field == 0 and np.ptp(values, axis=(1, 2)).max() <= 1e-13 * sizes.max():
                        self.radial_gravity = values[:, 0, 0].copy()
                    elif sizes.any():
                        self.radial_gravity = None
        self._time = time

    def spin(self, time: float) -> Array:
        """The angular velocity of the frame."""
        if self._steady_spin is not None:
            return self._steady_spin
        rotation = self._problem.rotation
        if rotation is None:
            return AT_REST
        with self._engine.world.together():
            spin = check_spin(rotation(time) if callable(rotation) else rotation)
        if self._axial_only and np.hypot(*spin[:2]) > 1e-12 * abs(spin[2]):
            raise ValueError(
                f"rotation {tuple(spin.tolist())} is not along the z axis, so the flow cannot repeat "
                "in longitude as this periodic wedge requires"
            )
        return spin
