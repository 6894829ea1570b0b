"""Chooses the time step."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.checks import Array
from .._input.coefficients import uniform
from .._input.problem import SAFE_CFL, Problem
from .engine import Engine
from .forces import Forces
from .lookahead import Lookahead
from .part import Part
from .step_control import StepControl
from .walls import Walls

# A step beyond the safe CFL number needs diffusion to damp the shortest waves of every field. It is granted
# in full up to the first of these cell Péclet numbers, and not at all from the second on.
_PECLET = (2000.0, 6000.0)
_START = 5.0  # resolved waves turn at least this much more slowly than the flow crosses cells


class _Limits(NamedTuple):
    stable: float
    shortest: float  # that any wave could need
    cautious: float  # while the error is unknown


class StepSize:
    """The CFL number over the fastest rate, within the limits that accuracy, diffusion and the user set."""

    def __init__(
        self,
        problem: Problem,
        engine: Engine,
        walls: Walls,
        forces: Forces,
        parts: list[Part],
        control: StepControl | None,
    ) -> None:
        self._engine, self._walls, self._forces = engine, walls, forces
        self._parts, self._control = parts, control
        numerics, (r, colat, _) = problem.numerics, problem.grid.edges
        self._cfl = numerics.cfl or SAFE_CFL[numerics.scheme]
        self._buoyancy = np.abs([scalar.buoyancy for scalar in problem.scalars.values()])
        self._radius = r[-1]
        own = slice(engine.layers.start, engine.layers.stop)
        spacing = np.minimum(np.diff(r), r[-1] * np.diff(colat).mean())
        self._spacing = spacing[own]
        self._inertia = problem.flow == "inertial"
        diffusivities = [uniform(scalar.diffusivity) for scalar in problem.scalars.values()]
        diffusivities.append(uniform(problem.viscosity) if self._inertia else 0.0)
        self._diffusivity = max(diffusivities)
        if problem.magnetic is not None:
            diffusivities.append(problem.magnetic.diffusivity)
        widest = np.maximum(np.diff(r), problem.grid.centres[0] * np.diff(colat).mean())
        self._damping_time = widest[own] ** 2 / min(diffusivities) if min(diffusivities) else None
        # Diffusion is stable beyond this, but its slowest modes lose accuracy and its fastest oscillate.
        depth = min(np.ptp(r), r[-1] * np.ptp(colat))
        share = 0.1 if r[0] > 0 else 0.035  # round the centre, splitting it by direction adds an error
        area = min(share * depth * spacing.mean(), 50 * spacing.min() ** 2)
        self._area = float(area * self._cfl / SAFE_CFL["rk3"])
        self._longest = numerics.max_dt or math.inf
        self._finest = float(spacing.min())
        self._lookahead: Lookahead | None = None
        if walls.unsteady or forces.unsteady:
            with engine.world.together():
                self._lookahead = Lookahead(problem, self._finest)

    def safe(self, rates: Array, time: float, horizon: float = math.inf) -> float:
        """The step from `time`, given the engine's `rates`. Nothing is evaluated beyond `time + horizon`."""
        dt = self._limit(rates, time, 0.0)
        if math.isinf(dt):
            dt = 1.0  # nothing moves, diffuses or pushes
        world = self._engine.world
        # A slow flow says nothing of what a wall, a force or a source is about to do.
        if (
            self._lookahead is None
            or horizon <= 0
            or world.max(float(rates[:, 0].max())) * dt >= self._cfl / 2
        ):
            return dt
        span = min(dt, horizon)
        dt = min(dt, self._limit(rates, time, span))
        span, gravity = min(dt, span), world.max(float(self._forces.gravity.sum(axis=0).max()))
        with world.together():
            resolved = self._lookahead.resolving(time, span, self._finest / gravity if gravity else math.inf)
        resolved = -world.max(-resolved)
        dt = min(resolved if resolved < span else dt, self._limit(rates, time, resolved))
        return dt

    def learn(self, rates: Array, time: float, sums: Array | None, decay_rate: Callable[[], float]) -> None:
        """Show the control the fields that a step has led to."""
        assert self._control is not None
        limits = self._limits(rates, time, 0.0)
        stable = limits.stable if math.isfinite(limits.stable) else 1.0
        sizes = [self._forces.gravity.sum(axis=0).max(), self._forces.forcing[:3].sum(axis=0).max()]
        gravity, forcing = self._engine.world.join(np.array([sizes])).max(axis=0).tolist()
        self._control.update(
            time, sums, (min(limits.shortest, stable), stable), (gravity, forcing), decay_rate
        )

    def _limit(self, rates: Array, time: float, ahead: float) -> float:
        limits, control = self._limits(rates, time, ahead), self._control
        if control is None:
            return limits.stable
        return min(limits.stable, limits.cautious if control.accurate is None else control.accurate)

    def _limits(self, rates: Array, time: float, ahead: float) -> _Limits:
        forces, control = self._forces, self._control
        forces.load(time + ahead)
        crossing = np.maximum(rates[:, 0], self._walls.rate(time + ahead))
        gravity, spin = forces.gravity.sum(axis=0), forces.spin(time + ahead)
        push = forces.forcing[:3].sum(axis=0)
        if ahead > 0:
            push = push + self._radius * math.dist(spin, forces.spin(time)) / ahead
        heating = gravity * (self._buoyancy @ forces.forcing[3:])
        # Squared rates; those that are `fixed` are sharp, and never stretched. Inertial waves get twice their
        # frequency, as a margin for the flow that carries them.
        waves = (gravity * rates[:, 1] + 4 * spin @ spin) * self._inertia
        starts = (2 * push / self._spacing + (heating / self._spacing) ** (2 / 3)) * self._inertia
        carried = crossing**2 + 16 * spin @ spin * self._inertia
        fixed = gravity * rates[:, 1] * self._inertia + starts
        peclet = math.inf if self._damping_time is None else (crossing * self._damping_time).max()
        world = self._engine.world
        stretch = 1.0
        if control is not None and control.stretch > 1:
            share = (_PECLET[1] - world.max(float(peclet))) / (_PECLET[1] - _PECLET[0])
            stretch = min(control.stretch, 1 + max(share, 0.0))
        squares = [
            np.maximum((carried + fixed) / stretch**2, fixed),
            crossing**2 + waves,
            (crossing / _START) ** 2 + waves,
        ]
        fastest, any_wave, resolved_wave = np.sqrt(
            world.join(np.max(squares, axis=1)[None]).max(axis=0)
        ).tolist()
        diffusivity = max([self._diffusivity, *(part.diffusivity() for part in self._parts)])
        stable = min(
            self._longest,
            _over(self._cfl, fastest),
            _over(self._area, diffusivity),
            *(part.longest_step() for part in self._parts),
        )
        phase = math.inf if control is None else control.phase
        return _Limits(stable, _over(phase, any_wave), _over(phase, resolved_wave))


def _over(amount: float, rate: float) -> float:
    return amount / rate if rate else math.inf
