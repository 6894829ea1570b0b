"""The part of a solver that finds the velocity from the balance of forces, once a step."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from ..._input.checks import Array
from ..._input.coefficients import uniform
from ..._input.conditions import Velocity
from ..engine import Stage
from ..errors import InstabilityError
from ..part import Memory, Part
from .inflow import admit_inflow
from .iteration import Outcome, Pairs, improve, start_from_walls
from .kernels import Kernels, Loads
from .pace import Pace
from .pressure import find_pressure
from .refusals import check_stokes
from .rotations import FreeRotations

if TYPE_CHECKING:
    from ..solver import Solver

_COLD, _WARM = 1e-8, 1e-3  # the tolerance of a solve after `set`, and after a step
_MOST_ROUNDS = 300
# Beyond either, round-off may have spoilt a solve, and another must confirm it.
_TRUSTED_ITERATIONS, _TRUSTED_CONTRAST = 200, 1e8
_FARTHEST = 100.0  # no extrapolation reaches more spans ahead
_REMEMBERED = ("poloidal", "toroidal", "past_poloidal", "past_toroidal")


class StokesFlow(Part):
    """A stage carries the scalars with the velocity extrapolated from the last two solves."""

    def __init__(self, solver: Solver) -> None:
        check_stokes(solver.problem)
        self._solver, self._engine = solver, solver.engine
        self._kernels, self._pairs, self._pace = Kernels(solver.problem, solver.engine), Pairs(), Pace()
        self._rotations = FreeRotations(self._kernels, self._pairs.spare)
        self._walls_move = any(isinstance(wall, Velocity) for wall in solver.problem.boundaries.values())
        self._through = self._past_through = 0.0  # the mean flow through every sphere
        self._given = True  # whether the engine's velocity is that of the last solve
        self._pressure: tuple[int, Array] | None = None
        self.iterations = 0  # since the fields were last set

    def assign(self) -> None:
        """Solve from nothing."""
        kernels, pairs = self._kernels, self._pairs
        kernels.clear()
        self._pace, self.iterations, self._through = Pace(), 0, 0.0
        self._give_velocity()
        if self._walls_move:
            self._through = admit_inflow(kernels, pairs.now, pairs.spare)
            self._prepare()
            start_from_walls(kernels, pairs, self._through)
            kernels.share(pairs.now, pairs.now + 1)
            self._give_velocity()
        self._solve(_COLD)

    def begin_stage(self, stage: Stage) -> None:
        """Extrapolate the velocity to the start of the stage."""
        if stage.begun > 0 and self._pace.span > 0:
            self._given = False
            through = self._extrapolate(stage.begun * stage.dt, self._pairs.spare)
            self._kernels.give_velocity(self._pairs.spare, through)
        elif not self._given:  # the last step was broken off
            self._give_velocity()

    def end_step(self, dt: float) -> None:
        """Solve, from the extrapolation."""
        pairs, span = self._pairs, self._pace.next_span(dt)
        through = self._extrapolate(dt, pairs.spare)
        if span == dt:
            pairs.past, pairs.now, self._past_through = pairs.now, pairs.past, self._through
        else:
            self._past_through = self._extrapolate(dt - span, pairs.past)
        pairs.now, pairs.spare, self._through = pairs.spare, pairs.now, through
        self._given, miss = False, 0.0
        try:
            if self._walls_move and self._solver.walls.unsteady:
                self._through = admit_inflow(self._kernels, pairs.now, pairs.spare)
                self._kernels.share(pairs.now)
            if self._reads_velocity:
                self._give_velocity()
            miss = self._solve(_WARM)
        finally:
            self._pace.note_step(dt, miss)

    def _extrapolate(self, ahead: float, out: int) -> float:
        """Fill a pair, and return the flow through the spheres that goes with it."""
        reach = min(ahead / self._pace.span, _FARTHEST) if self._pace.span else 0.0
        self._kernels.blend(1 + reach, self._pairs.now, -reach, self._pairs.past, out)
        return (1 + reach) * self._through - reach * self._past_through

    def _solve(self, tolerance: float) -> float:
        """Solve until the viscosity and the forcing agree with the flow. Returns the first `change`."""
        kernels, pairs, changes = self._kernels, self._pairs, []
        for _ in range(_MOST_ROUNDS):
            outcome = improve(kernels, pairs, self._prepare(), self._through, tolerance)
            self.iterations += outcome.iterations
            if not outcome.converged:
                self._fail(outcome)
            changes.append(outcome.change)
            kernels.share(pairs.now, pairs.now + 1)
            self._give_velocity()
            trusted = (
                outcome.iterations <= _TRUSTED_ITERATIONS
                and kernels.typical.max() <= _TRUSTED_CONTRAST * kernels.softest.min()
            )
            if self._reads_velocity:
                if outcome.change <= max(tolerance, 1e-6):
                    break
            elif trusted or (len(changes) > 1 and outcome.change <= _WARM):
                break
            elif len(changes) > 2:
                self._fail(outcome)
            else:
                tolerance = _WARM
        else:
            raise InstabilityError(
                f"the Stokes solve has not converged {self._solver.trouble_spot()}; the viscosity or the "
                f"forcing depends so strongly on the velocity that {_MOST_ROUNDS} rounds did not settle it"
            )
        self._pace.note_fields(self._solver, kernels)
        return changes[0]

    @property
    def _reads_velocity(self) -> bool:
        varying = self._solver.parts.varying
        return varying is not None and varying.reads_velocity

    def _prepare(self) -> Loads:
        """Give the kernels the viscosity and the load of the fields as they stand."""
        solver, engine, kernels = self._solver, self._engine, self._kernels
        solver.prepare()
        kernels.set_viscosity(self._viscosity())
        buoyant = any(scalar.buoyancy for scalar in solver.problem.scalars.values())
        roles = ("forcing", "gravity")[: 1 + buoyant]
        lateral = any(engine.body_field(role, field) is not None for role in roles for field in (1, 2))
        slots = self._pairs.loads[: 3 if engine.world.max(float(lateral)) else 1]
        for direction, slot in enumerate(slots):
            kernels.find_load(direction, slot)
        if len(slots) == 3:
            self._rotations.remove_torque((slots[1], slots[2]))
        kernels.share(*slots)
        return (*slots, None, None)[:3]

    def _viscosity(self) -> float | Array:
        varying, given = self._solver.parts.varying, self._solver.problem.viscosity
        return varying.coefficient("velocity") if varying is not None and callable(given) else uniform(given)

    def _give_velocity(self) -> None:
        self._rotations.give_velocity(self._pairs.now, self._through)
        self._engine.close()
        self._given = True
        self._solver._changed()

    def _fail(self, outcome: Outcome) -> NoReturn:
        """Name the field that has blown up, or else the place where the viscosity changes most sharply."""
        solver, engine, viscosity = self._solver, self._engine, self._viscosity()
        finite = math.isfinite(
            engine.world.sum(sum(engine.owned(name).sum() for name in solver.problem.scalars))
        )
        if not (finite and isinstance(viscosity, np.ndarray)):
            raise InstabilityError(f"the Stokes solve has not converged {solver.trouble_spot()}")
        logs = np.log10(viscosity)
        inside = logs[1:-1, 1:-1, 1:-1]
        jumps = np.max([np.abs(np.roll(logs, 1, d)[1:-1, 1:-1, 1:-1] - inside) for d in range(3)], axis=0)
        k, j, i = np.unravel_index(jumps.argmax(), jumps.shape)
        r, colat, lon = engine.grid.centres
        place = f"r = {r[engine.layers[k]]:.4g}, colat = {colat[j]:.4g}, lon = {lon[i]:.4g}"
        jump, place = max(engine.world.gather((float(jumps.max()), place)))
        raise InstabilityError(
            f"the Stokes solve has not converged in {outcome.iterations} iterations at t = "
            f"{solver.clock.time:.6g}, step {solver.clock.steps}: the viscosity changes by {jump:.3g} powers "
            f"of ten between two cells at {place}; smooth it or bound its contrast, or shorten the step if "
            "a scalar has overshot"
        )

    def longest_step(self) -> float:
        """See `Pace`."""
        return self._pace.longest_step(self._solver)

    def pressure(self) -> Array:
        """At the indices `engine.stored`, with a mean of zero."""
        solver = self._solver
        if self._pressure is None or self._pressure[0] != solver.revision:
            self._pressure = None
            solver.walls.load(solver.clock.time)
            loads = self._prepare()
            self._pressure = solver.revision, find_pressure(self._kernels, self._pairs, loads, self._through)
        return self._pressure[1]

    def _remembered(self) -> dict[str, Array]:
        slots = (pair + n for pair in (self._pairs.now, self._pairs.past) for n in range(2))
        return {
            f"stokes_{name}": self._kernels.field(slot)[..., : len(self._engine.stored[2])]
            for name, slot in zip(_REMEMBERED, slots, strict=True)
        }

    def memory(self) -> Memory:
        """The last two solves."""
        numbers = {"stokes_pace": asdict(self._pace), "stokes_through": [self._through, self._past_through]}
        return Memory(self._remembered(), numbers)

    def resume(self, memory: Memory) -> None:
        """Take them back."""
        self._kernels.clear()
        for name, values in self._remembered().items():
            values[...] = memory.layered[name]
        self._kernels.share(*(pair + n for pair in (self._pairs.now, self._pairs.past) for n in range(2)))
        self._pace = Pace(**memory.numbers["stokes_pace"])
        self._through, self._past_through = memory.numbers["stokes_through"]
        self._given = True
