"""Chooses the time step."""

import math
from collections.abc import Callable

import numpy as np

from .._input.checks import Array
from .._input.coefficients import uniform
from .._input.problem import SAFE_CFL, Problem
from .engine import Engine
from .forces import Forces
from .lookahead import Lookahead
from .part import Part
from .rates import RateFinder, Rates
from .step_control import StepControl
from .walls import Walls

# A step beyond the safe CFL number needs diffusion to damp the shortest waves of every field. It is granted
# in full up to the first of these cell Péclet numbers, and not at all from the second on.
_PECLET = (2000.0, 6000.0)


class StepSize:
    """The CFL number over the fastest rate, within the limits that accuracy, diffusion and the user set.

    `control` follows the accuracy, in a flow with inertia and a finite tolerance.
    """

    def __init__(
        self, problem: Problem, engine: Engine, walls: Walls, forces: Forces, parts: list[Part]
    ) -> None:
        self._world, self._parts = engine.world, parts
        numerics, (r, colat, _) = problem.numerics, problem.grid.edges
        inertia = problem.flow == "inertial"
        self.control = StepControl(problem, engine) if inertia and numerics.tolerance != math.inf else None
        self._cfl = numerics.cfl or SAFE_CFL[numerics.scheme]
        self._longest = numerics.max_dt or math.inf
        spacing = np.minimum(np.diff(r), r[-1] * np.diff(colat).mean())
        self._finest = float(spacing.min())
        self._finder = RateFinder(problem, engine, walls, forces, spacing)
        self._present: tuple[Rates, float] | None = None
        diffusivities = [scalar.diffusivity for scalar in problem.scalars.values()]
        self._diffusivity = max(map(uniform, [problem.viscosity if inertia else 0.0, *diffusivities]))
        # Diffusion is stable beyond this, but its slowest modes lose accuracy and its fastest oscillate.
        depth = min(np.ptp(r), r[-1] * np.ptp(colat))
        share = 0.1 if r[0] > 0 else 0.035  # round the centre, splitting it by direction adds an error
        area = min(share * depth * spacing.mean(), 50 * self._finest**2)
        self._area = float(area * self._cfl / SAFE_CFL["rk3"])
        self._unsteady = walls.unsteady or forces.unsteady
        self._lookahead: Lookahead | None = None
        if self._unsteady or problem.varying:
            with engine.world.together():
                self._lookahead = Lookahead(problem, self._finest)

    def expire(self) -> None:
        """The fields or the time have changed."""
        self._present = None

    def safe(self, layer_rates: Array, time: float, horizon: float = math.inf) -> float:
        """The step from `time`, given the engine's rates. Nothing is evaluated beyond `time + horizon`."""
        rates, cap = self._now(layer_rates, time)
        dt = self._accurate(rates, cap)
        if math.isinf(dt):
            dt = 1.0  # nothing moves, diffuses or pushes
        # A slow flow says nothing of what a wall, a force or a source is about to do.
        if self._lookahead is None or horizon <= 0 or rates.crossing * dt >= self._cfl / 2:
            return dt
        timed = [each for part in self._parts for each in part.timed_inputs()]
        if not (self._unsteady or timed):
            return dt
        span, past = min(dt, horizon), min(dt - horizon, time)
        rates = self._finder.find(layer_rates, time, span)._replace(peclet=rates.peclet)
        dt = min(dt, self._accurate(rates, cap))
        span = min(dt, span)
        with self._world.together():
            resolved = self._lookahead.resolving(time, span, past, _over(self._finest, rates.gravity), timed)
        resolved = -self._world.max(-resolved)
        later = self._accurate(
            self._finder.find(layer_rates, time, resolved)._replace(peclet=rates.peclet), cap
        )
        return min(resolved if resolved < span else dt, later)

    def learn(
        self, layer_rates: Array, time: float, sums: Array | None, decay_rate: Callable[[], float]
    ) -> None:
        """Show the control the fields that a step has led to; see `StepControl.update`."""
        assert self.control is not None
        rates, cap = self._now(layer_rates, time)
        stable = self._stable(rates, cap)
        self.control.update(time, sums, rates, stable if math.isfinite(stable) else 1.0, decay_rate)

    def _now(self, layer_rates: Array, time: float) -> tuple[Rates, float]:
        """The rates, and the longest step that diffusion, the parts and the user allow."""
        if self._present is None:
            diffusivity = max([self._diffusivity, *(part.diffusivity() for part in self._parts)])
            cap = min(
                self._longest, _over(self._area, diffusivity), *(part.longest_step() for part in self._parts)
            )
            weakest = min((part.weakest_diffusivity() for part in self._parts), default=math.inf)
            self._present = self._finder.find(layer_rates, time, 0.0, weakest), cap
        return self._present

    def _stable(self, rates: Rates, cap: float) -> float:
        stretch = 1.0
        if self.control is not None:
            granted = (_PECLET[1] - rates.peclet) / (_PECLET[1] - _PECLET[0])
            stretch = min(self.control.stretch, 1 + max(granted, 0.0))
        return min(cap, _over(self._cfl, max(rates.fastest / stretch, rates.sharp)))

    def _accurate(self, rates: Rates, cap: float) -> float:
        stable, control = self._stable(rates, cap), self.control
        if control is None:
            return stable
        return min(
            stable,
            _over(control.phase, rates.wave) if control.accurate is None else control.accurate,
        )


def _over(amount: float, rate: float) -> float:
    return amount / rate if rate else math.inf
