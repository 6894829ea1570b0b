"""Advances a problem in time."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from .._input.checks import Array
from .._input.grid import VELOCITY
from .._input.problem import Problem
from .engine import AT_REST, Engine, Weights
from .extension import serial_blas
from .forces import Forces
from .spin_hold import SpinHold
from .step_size import StepSize
from .walls import Walls

# gamma, rho, and the share of the step done at the end of each stage
_RK3 = ((8 / 15, 0.0, 8 / 15), (5 / 12, -17 / 60, 2 / 3), (3 / 4, -5 / 12, 1.0))


class InstabilityError(RuntimeError):
    """The run has blown up: a field is no longer finite, or the time step has collapsed."""


@dataclass
class Clock:
    """All that the next step depends on, beside the engine's `fields` and, for AB2, its `history`."""

    time: float = 0.0
    steps: int = 0
    last_dt: float = 0.0  # zero when the fields were set rather than stepped
    held_momentum: Array = field(default_factory=lambda: np.zeros(3))


class Solver:
    """A problem, its fields and its clock."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.engine = Engine(problem)
        self.walls = Walls(problem, self.engine)
        self.forces = Forces(problem, self.engine)
        self.clock = Clock()
        self._step_size = StepSize(problem, self.engine, self.walls, self.forces)
        self._hold = (
            SpinHold(problem, self.engine, self.forces) if problem.numerics.hold_angular_momentum else None
        )
        self._rates: Array | None = None
        self._interrupted = False
        self.assign({})

    def assign(self, fills: Mapping[str, Callable[[Array], None]]) -> None:
        """Replace fields, project the velocity and find its pressure.

        Each fill writes a field at the indices `engine.stored`. If one raises, the fields stay as they were.
        """
        engine = self.engine
        spare = {
            name: engine.history[engine.names.index(name), :, :, : len(engine.stored[2])] for name in fills
        }
        self.clock.last_dt = 0.0  # the history serves as scratch, so AB2 starts afresh
        try:
            with engine.world.together():
                for name, fill in fills.items():
                    fill(spare[name])
                for name in engine.names[:-1]:
                    if name not in fills and not math.isfinite(engine.padded(name).sum()):
                        raise ValueError(f"{name} is not finite since the blow-up; set it too")
            self.walls.load(self.clock.time)
            for name, values in spare.items():
                engine.fields[engine.names.index(name)] = 0
                engine.padded(name)[...] = values
        finally:
            engine.history[...] = 0
        engine.fields[-1] = 0
        if VELOCITY[0] in fills:
            self.walls.start_outflows()
        with serial_blas():
            # The second projection removes the rounding errors of the first, whose potential may be large.
            for _ in range(2):
                self.walls.load(self.clock.time)
                engine.stage(Weights(), self.walls.move)
            self.resume()
            self._find_pressure()
        if self._hold is not None:
            self.clock.held_momentum = self._hold.measure(self.clock.time)

    def resume(self) -> None:
        """Take the engine's fields and the clock as they now stand, ghosts and halos included."""
        self._rates = None
        self._interrupted = False

    def _find_pressure(self) -> None:
        """One explicit stage leaves the pressure of the flow, which is then put back."""
        engine, time = self.engine, self.clock.time
        span = self.safe_step(0.0)  # any length gives the same pressure; this one loses the fewest digits
        # Short enough for a difference quotient, and exact when added to the time.
        instant = (time + 1e-4 * span + 1e-10 * abs(time)) - time
        self.forces.load(time)
        spin = self.forces.spin(time)
        spin_rate = (self.forces.spin(time + instant) - spin) / instant
        self.walls.load_acceleration(time, instant, span)
        engine.history[...] = engine.fields[:-1]
        engine.stage(Weights(gamma=span, alpha=span), self.walls.move, spin, spin_rate)
        engine.fields[:-1] = engine.history
        engine.history[...] = 0
        self._rates = None

    def safe_step(self, horizon: float = math.inf) -> float:
        """The largest safe step. Users' functions are not evaluated more than `horizon` ahead."""
        dt = self._step_size.safe(self.finite_rates(), self.clock.time, horizon)
        if self.problem.numerics.scheme == "ab2" and self.clock.last_dt:
            dt = min(dt, 2 * self.clock.last_dt)  # AB2 extrapolates from the step before
        if not dt > 1e-13 * abs(self.clock.time):
            raise InstabilityError(f"the time step has collapsed to {dt:.3g} {self.trouble_spot()}")
        return dt

    def step(self, dt: float, end: float | None = None) -> None:
        """Take one step. `end` is the time to arrive at exactly, if that matters."""
        self.finite_rates()
        clock, engine, forces = self.clock, self.engine, self.forces
        start = clock.time
        end = start + dt if end is None else end
        if self.problem.numerics.scheme == "rk3":
            stages: tuple[tuple[float, float, float], ...] = _RK3
        else:
            ratio = dt / clock.last_dt if clock.last_dt else 0.0
            stages = ((1 + ratio / 2, -ratio / 2, 1.0),)
        with serial_blas():
            for gamma, rho, done in stages:
                alpha = (gamma + rho) * dt
                then = end if done == 1 else start + done * dt
                # If a user's function raises here, the model stands, whole, at the end of the stage before.
                forces.load(clock.time)
                spin = forces.spin(clock.time)
                spin_rate = (forces.spin(then) - spin) / alpha if forces.unsteady else AT_REST
                self.walls.load(then, alpha)
                weights = Weights(
                    gamma * dt, rho * dt, alpha, alpha / 2, remember=done < 1 or len(stages) == 1
                )
                self._rates, self._interrupted = None, True
                engine.stage(weights, self.walls.move, spin, spin_rate)
                clock.time, self._interrupted = then, False
            clock.steps += 1
            clock.last_dt = dt
            self.finite_rates()
            if self._hold is not None:
                clock.held_momentum = self._hold.restore(clock.held_momentum, end, dt)
                self._rates = None

    def finite_rates(self) -> Array:
        """The engine's rates. Raises if the fields have blown up, or stand halfway through a stage."""
        if self._interrupted:
            raise RuntimeError(
                "the last step was interrupted halfway; call model.set() or model.restore(path) first"
            )
        if self._rates is None:
            rates = self.engine.rates()
            # Beyond this, the squares in the next step overflow.
            if not self.engine.world.max(float(rates.max())) < 1e150:
                raise InstabilityError(
                    f"the flow has blown up {self.trouble_spot()}; use a smaller dt or cfl, or more cells"
                )
            self._rates = rates
        return self._rates

    def trouble_spot(self) -> str:
        """When it is, and where the velocity is largest or a field has stopped being finite."""
        engine = self.engine
        worst = (-1.0, "")
        for name in engine.names[:-1]:
            values = engine.owned(name)
            r, colat, lon = engine.grid._coordinates(name)
            first = engine.layers.start + (name == VELOCITY[0] and engine.layers.start > 0)
            for k, layer in enumerate(values):
                sizes = np.nan_to_num(np.abs(layer), nan=math.inf, posinf=math.inf)
                j, i = np.unravel_index(sizes.argmax(), sizes.shape)
                if sizes[j, i] > worst[0] and (name in VELOCITY or math.isinf(sizes[j, i])):
                    place = f"r = {r[first + k]:.4g}, colat = {colat[j]:.4g}, lon = {lon[i]:.4g}"
                    worst = (float(sizes[j, i]), f"{name} is {layer[j, i]:.3g} at {place}")
        return f"at t = {self.clock.time:.6g}, step {self.clock.steps}: {max(engine.world.gather(worst))[1]}"
