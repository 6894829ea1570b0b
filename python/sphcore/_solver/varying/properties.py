"""The part of a solver that holds all functions of the fields, and all coefficients that vary."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from ..._input.checks import Array
from ..._input.coefficients import reads_fields
from ..._input.conditions import Open
from ..._input.grid import MAGNETIC, VELOCITY
from ..engine import Stage
from ..part import Fills, Memory, Part
from .coefficient import Coefficient
from .diffusion import Diffusion
from .limits import Limits, open_apex_area
from .push import Push
from .sampled import Sampled, Status

if TYPE_CHECKING:
    from ..solver import Solver


class Varying(Part):
    """Coefficients and pushes go by the name of a scalar, or by "velocity"."""

    def __init__(self, solver: Solver) -> None:
        self._solver, problem = solver, solver.problem
        self._status = status = Status({*problem.names, *(MAGNETIC if problem.magnetic else ())})
        self._being_set: set[str] = set()
        scalars = problem.scalars.items()
        coefficients = {"velocity": problem.viscosity} | {name: s.diffusivity for name, s in scalars}
        pushes = {"velocity": problem.forcing} | {name: s.source for name, s in scalars}
        self._reserve(coefficients, pushes)
        self._coefficients = {
            name: Coefficient(solver, status, name, given)
            for name, given in coefficients.items()
            if callable(given)
        }
        self._pushes = {
            name: Push(solver, status, name, given)
            for name, given in pushes.items()
            if callable(given) and reads_fields(given) and (name != "velocity" or problem.flow != "frozen")
        }
        self._inertia = problem.flow == "inertial"
        self._diffusing = {n: c for n, c in self._coefficients.items() if n != "velocity" or self._inertia}
        self._diffusion = Diffusion(solver, self._diffusing) if self._diffusing else None
        self._apex = open_apex_area(problem) if "velocity" in self._diffusing else math.inf
        self._open = any(isinstance(wall, Open) for wall in problem.boundaries.values())
        # Without inertia no stage needs the viscosity.
        self._sampled: list[Sampled] = [*self._diffusing.values(), *self._pushes.values()]
        self._limits = Limits(
            solver, {n: p for n, p in self._pushes.items() if n != "velocity" or self._inertia}
        )

    def _reserve(self, coefficients: dict[str, Any], pushes: dict[str, Any]) -> None:
        """Count the arrays of a field's size, with room for an envelope and for a function's own."""
        problem, engine = self._solver.problem, self._solver.engine
        stepping = 2 + (problem.numerics.scheme == "ab2")
        viscous = 3 + 3 * stepping if problem.flow == "inertial" else 1
        count = 2 + sum(
            callable(coefficients[name]) * (viscous if name == "velocity" else 2 + stepping)
            + reads_fields(pushes[name]) * (3 if name == "velocity" else 1)
            for name in coefficients
        )
        with engine.world.together():
            engine.reserve(count * engine.field_bytes)

    def coefficient(self, name: str) -> Array:
        """A coefficient that is a function, for the fields as they stand, at the indices `engine.stored`.

        Every rank must call it. The array is reused. It holds ones while the function has no value because
        it reads a field that is yet to be set.
        """
        coefficient = self._coefficients[name]
        coefficient.refresh()
        return coefficient.padded

    @property
    def reads_velocity(self) -> bool:
        """Whether the viscosity or the forcing has read the velocity."""
        sampled = (self._coefficients.get("velocity"), self._pushes.get("velocity"))
        return any(each is not None and not each.read.isdisjoint(VELOCITY) for each in sampled)

    def dissipation(self) -> float:
        """The viscous dissipation of the whole grid, in a flow with inertia whose viscosity is a function."""
        assert self._diffusion is not None
        self._diffusing["velocity"].refresh()
        return float(self._diffusion.dissipation().sum())

    def sample(self, fills: Fills) -> None:
        """Note which fields are being set."""
        self._being_set = set(fills)

    def assign(self) -> None:
        """Check every function on the new fields."""
        status = self._status
        status.assignments += 1
        status.stepping = False
        # The magnetic field takes its new values only after this call.
        late = self._being_set & set(MAGNETIC) if self._solver.problem.magnetic else set()
        status.unset = (status.unset - self._being_set) | late
        try:
            if self._open and "velocity" in self._diffusing:  # the ghosts of an open face need the viscosity
                self._diffusing["velocity"].refresh()
                self._solver.engine.close()
            self.prepare()
            for coefficient in self._coefficients.values():
                coefficient.refresh()
        finally:
            status.unset -= late

    def memory(self) -> Memory:
        """The fields one step ago, for AB2."""
        return Memory({key: past.copy() for key, past in self._pasts().items()})

    def _pasts(self) -> dict[str, Array]:
        pasts = {} if self._diffusion is None else self._diffusion.past
        width = len(self._solver.engine.stored[2])
        return {f"varying_past_{name}": past[:, :, :width] for name, past in pasts.items()}

    def resume(self, memory: Memory) -> None:
        """Forget the values of the fields that have been replaced."""
        self._status.assignments += 1
        self._status.unset = set()
        for key, past in self._pasts().items():
            past[...] = memory.layered[key]

    def prepare(self) -> None:
        """Evaluate what has changed."""
        for sampled in self._sampled:
            sampled.refresh()
        if self._diffusion is not None:
            self._diffusion.fluxes.sample("now", self._solver.clock.time)
            self._diffusion.fluxes.fill_ghosts()

    def begin_stage(self, stage: Stage) -> None:
        """Refuse to step with a stand-in."""
        for sampled in (*self._coefficients.values(), *self._pushes.values()):
            if sampled.waiting:
                sampled.require()
        self._status.stepping = True
        self._status.unset = set()
        if self._diffusion is not None:
            self._diffusion.fluxes.sample("then", self._solver.clock.time + stage.weights.alpha)

    def run_stage(self, stage: Stage) -> None:
        """Do the engine's share of a stage."""
        if self._diffusion is not None:
            self._diffusion.run_stage(stage, self._inertia)
        elif self._inertia:
            self._solver.engine.stage(stage)
        else:
            self._solver.engine.carry(stage)

    def end_step(self, dt: float) -> None:
        """A step that ends with a value of no use fails, so that no checkpoint holds it."""
        self.prepare()

    def diffusivity(self) -> float:
        """The largest coefficient of those that diffuse a field in time."""
        for coefficient in self._diffusing.values():
            coefficient.refresh()
        return max((coefficient.largest for coefficient in self._diffusing.values()), default=0.0)

    def weakest_diffusivity(self) -> float:
        """The smallest of them."""
        for coefficient in self._diffusing.values():
            coefficient.refresh()
        return min((coefficient.smallest for coefficient in self._diffusing.values()), default=math.inf)

    def longest_step(self) -> float:
        """What the functions of the fields allow."""
        solver = self._solver
        self.prepare()
        if any(sampled.waiting for sampled in self._sampled):
            return math.inf
        dt = self._limits.of_pushes() if self._pushes else math.inf
        if math.isfinite(self._apex) and (viscosity := self._diffusing["velocity"].largest):
            dt = min(dt, self._apex / viscosity)
        if self._diffusion is None or solver.clock.last_dt:
            return dt
        heating = {
            name: solver.engine.world.max(float(sizes.max())) + self._diffusion.fluxes.heating(name)
            for name, sizes in zip(solver.problem.scalars, solver.forces.forcing[3:], strict=True)
        }
        return min(dt, *(self._limits.of_first_step(each, heating) for each in self._diffusing.values()))

    def timed_inputs(self) -> list[Callable[[float], Array]]:
        """The functions that read the time, for the present fields."""
        self.prepare()
        pushes = [push.at_time for push in self._pushes.values() if push.reads_time]
        return [*pushes, *(partial(self._limits.ahead, c) for c in self._diffusing.values() if c.reads_time)]
