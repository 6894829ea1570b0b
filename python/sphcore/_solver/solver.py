"""Advances a problem in time."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from .._input.checks import Array
from .._input.coefficients import uniform
from .._input.grid import VELOCITY
from .._input.problem import Problem
from .agreement import agree_on_problem
from .engine import AT_REST, Engine, Stage, Weights
from .errors import InstabilityError
from .extension import serial_blas
from .forces import Forces
from .hydrostatic import Hydrostatic
from .instant import instant_pressure, renew_pressure
from .part import Fills, Memory
from .parts import Parts
from .setting import project, project_frozen, replace_fields
from .spin_hold import SpinHold
from .step_size import StepSize
from .trouble import worst_point
from .walls import Walls

# gamma, rho, and the share of the step done at the end of each stage
_RK3 = ((8 / 15, 0.0, 8 / 15), (5 / 12, -17 / 60, 2 / 3), (3 / 4, -5 / 12, 1.0))
# A short step across a jump leaves its impulse in the pressure. A step this much longer must not start from
# it.
_LEAP = 4.0


@dataclass
class Clock:
    """All that the next step depends on, beside the engine's `fields` and, for AB2, its `history`."""

    time: float = 0.0
    steps: int = 0
    last_dt: float = 0.0  # zero when the fields were set rather than stepped
    held_momentum: Array = field(default_factory=lambda: np.zeros(3))


class Solver:
    """A problem, its fields and its clock. `revision` counts the changes of the fields, for caches."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        Parts.check(problem)
        self.engine = Engine(problem)
        self.walls = Walls(problem, self.engine)
        self.forces = Forces(problem, self.engine)
        self.clock = Clock()
        self.revision = 0
        self.step_share = 1.0
        self._rates: Array | None = None
        self._pressure: Array | None = None
        self._hydrostatic = Hydrostatic(problem, self.engine, self.forces)
        self._largest_rate = 1e-2 * float(np.finfo(self.engine.dtype).max) ** 0.5  # or its square overflows
        self._interrupted = self._busy = False
        self.parts = Parts()
        with serial_blas():
            self.parts.build(self)
        self._step_size = StepSize(problem, self.engine, self.walls, self.forces, self.parts)
        self._control = self._step_size.control
        self._hold = (
            SpinHold(problem, self.engine, self.forces) if problem.numerics.hold_angular_momentum else None
        )
        self.assign({})

    def _changed(self) -> None:
        self._rates = self._pressure = None
        self.revision += 1
        self._step_size.expire()

    def assign(self, fills: Fills) -> None:
        """Replace fields, project the velocity and find its pressure. If a fill raises, nothing changes."""
        self.clock.last_dt = 0.0  # the history serves as scratch, so AB2 starts afresh
        replace_fields(self, fills)
        if self._control is not None:
            self._control.forget()
        with self._working():
            if self.problem.flow != "frozen":
                project(self)
            elif VELOCITY[0] in fills or not self.revision:
                project_frozen(self)
            else:
                self.engine.close()
            self._interrupted = False
            self.forces.load(self.clock.time)
            self._hydrostatic.reset()
            for part in self.parts:
                self._changed()
                part.assign()
            self._changed()
            self._start_pressure()
        if self._hold is not None:
            self.clock.held_momentum = self._hold.measure(self.clock.time)
        for name in self.problem.scalars:
            if name in fills and self.clock.steps == 0:
                self._hydrostatic.warn_of_offset(name)

    def memory(self) -> Memory:
        """What the next step depends on, beside the fields, the clock and AB2's history."""
        whole = Memory() if self._control is None else self._control.memory()
        whole.numbers["reference"] = self.engine.reference.tolist()
        with serial_blas():
            for each in (part.memory() for part in self.parts):
                whole.layered |= each.layered
                whole.numbers |= each.numbers
        return whole

    def resume(self, memory: Memory) -> None:
        """Take the engine's fields and the clock as they now stand, ghosts and halos included."""
        self._interrupted = False
        if self._control is not None:
            self._control.resume(memory)
        self.engine.reference[...] = memory.numbers.get("reference", 0.0)
        with serial_blas():
            for part in self.parts:
                self._changed()
                part.resume(memory)
            self._changed()
            if "reference" not in memory.numbers and (
                self._hydrostatic.follows or self.problem.forcing is not None
            ):
                self._start_pressure()  # that of format version 1 has the hydrostatic part in it

    def prepare(self) -> None:
        """Put in place all forces and coefficients, for the fields as they stand."""
        self.forces.load(self.clock.time)
        self._hydrostatic.follow()
        for part in self.parts:
            part.prepare()

    def run_stage(self, stage: Stage) -> None:
        """Take the engine's fields through a stage."""
        if self.parts.varying is not None:
            self.parts.varying.run_stage(stage)
        elif self.problem.flow == "inertial":
            self.engine.stage(stage)
        else:
            self.engine.carry(stage)

    def pressure(self) -> Array:
        """The pressure at the clock's time, at the indices `engine.stored`.

        After a blow-up, and for a user's function that asks in the middle of the work, it is the last
        stage's.
        """
        if self._pressure is not None:
            return self._pressure
        if self.problem.flow == "frozen":
            return np.zeros_like(self.engine.padded("p"))
        if self._busy or self._interrupted:
            return self._hydrostatic.added_to(self.engine.padded("p").copy())
        try:
            self.finite_rates()
        except InstabilityError:
            return self.engine.padded("p")
        with self._working():
            self.prepare()
            values = (
                instant_pressure(self) if self.parts.stokes is None else self.parts.stokes.pressure().copy()
            )
        self._pressure = self._hydrostatic.added_to(values)
        return self._pressure

    @contextmanager
    def _working(self) -> Iterator[None]:
        before, self._busy = self._busy, True
        try:
            with serial_blas():
                yield
        finally:
            self._busy = before

    def _start_pressure(self) -> None:
        if self.problem.flow == "inertial":
            renew_pressure(self)
            self._changed()

    def safe_step(self, horizon: float = math.inf) -> float:
        """The largest safe step. Users' functions are not evaluated more than `horizon` ahead."""
        before, self._busy = self._busy, True
        try:
            dt = self.step_share * self._step_size.safe(self.finite_rates(), self.clock.time, horizon)
        finally:
            self._busy = before
        if self.problem.numerics.scheme == "ab2" and self.clock.last_dt:
            dt = min(dt, 2 * self.clock.last_dt)  # AB2 extrapolates from the step before
        if not dt > 1e-13 * abs(self.clock.time):
            raise InstabilityError(f"the time step has collapsed to {dt:.3g} {self.trouble_spot()}")
        return dt

    def step(self, dt: float, end: float | None = None) -> None:
        """Take one step. `end` is the time to arrive at exactly, if that matters."""
        self.finite_rates()
        clock, forces = self.clock, self.forces
        start, begun = clock.time, 0.0
        end = start + dt if end is None else end
        if self.problem.numerics.scheme == "rk3":
            stages: tuple[tuple[float, float, float], ...] = _RK3
        else:
            ratio = dt / clock.last_dt if clock.last_dt else 0.0
            stages = ((1 + ratio / 2, -ratio / 2, 1.0),)
        with self._working():
            if (self.walls.unsteady or forces.unsteady) and dt > _LEAP * clock.last_dt > 0:
                self._start_pressure()
            if self._control is not None and not self._control.started:
                self._control.start(start, self._watched())
            for gamma, rho, done in stages:
                alpha = (gamma + rho) * dt
                then = end if done == 1 else start + done * dt
                # If a user's function raises here, the model stands, whole, at the end of the stage before.
                self.prepare()
                spin = forces.spin(clock.time)
                spin_rate = (forces.spin(then) - spin) / alpha if forces.unsteady else AT_REST
                self.walls.load(then, alpha)
                weights = Weights(
                    gamma * dt, rho * dt, alpha, alpha / 2, remember=done < 1 or len(stages) == 1
                )
                stage = Stage(weights, self.walls.move, spin, spin_rate, dt, begun)
                self._interrupted = True
                for part in self.parts:
                    part.begin_stage(stage)
                self.run_stage(stage)
                clock.time, begun, self._interrupted = then, done, False
                self._changed()
            clock.steps += 1
            clock.last_dt = dt
            for part in self.parts:
                part.end_step(dt)
                self._changed()
            self.finite_rates()
            if self._hold is not None:
                clock.held_momentum = self._hold.restore(clock.held_momentum, end, dt)
                self._changed()
            if self._control is not None:
                self._step_size.learn(self.finite_rates(), end, self._watched(), self._decay_rate)
        if (self.walls.unsteady or forces.unsteady or self.problem.varying) and clock.steps.bit_count() == 1:
            agree_on_problem(self.problem, end)  # the inputs of different tasks may part only later

    def _watched(self) -> Array | None:
        return None if self.parts.magnetism is None else self.parts.magnetism.ring_sums()

    def dissipation(self) -> float:
        """The rate at which viscosity removes kinetic energy."""
        if self.parts.varying is not None and callable(self.problem.viscosity):
            return self.parts.varying.dissipation()
        return uniform(self.problem.viscosity) * float(self.engine.integrate("strain")[:, 0].sum())

    def kinetic_energy(self) -> float:
        """Half the integral of the squared speed."""
        return float(self.engine.integrate("motion")[:, 0].sum())

    def _decay_rate(self) -> float:
        energy = self.kinetic_energy()
        return self.dissipation() / energy if energy else 0.0

    def finite_rates(self) -> Array:
        """The engine's rates. Raises if the fields have blown up, or stand halfway through a stage."""
        if self._interrupted:
            raise RuntimeError(
                "the last step was interrupted halfway; call model.set() or model.restore(path) first"
            )
        if self._rates is None:
            rates = self.engine.rates()
            for part in self.parts:
                part.adjust_rates(rates)
            if not self.engine.world.max(float(rates.max())) < self._largest_rate:
                raise InstabilityError(
                    f"the flow has blown up {self.trouble_spot()}; use a smaller dt or cfl, or more cells"
                )
            self._rates = rates
        return self._rates

    def trouble_spot(self) -> str:
        """When it is, and where the velocity is largest or a field has stopped being finite."""
        return f"at t = {self.clock.time:.6g}, step {self.clock.steps}: {worst_point(self.engine)}"
