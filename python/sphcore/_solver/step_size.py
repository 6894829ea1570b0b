"""Chooses the largest safe time step."""

import math

import numpy as np

from .._input.checks import Array
from .._input.coefficients import uniform
from .._input.problem import SAFE_CFL, Problem
from .engine import Engine
from .forces import Forces
from .lookahead import Lookahead
from .part import Part
from .walls import Walls


class StepSize:
    """The CFL number over the fastest rate, within the limits that diffusion and the user set."""

    def __init__(
        self, problem: Problem, engine: Engine, walls: Walls, forces: Forces, parts: list[Part]
    ) -> None:
        self._engine, self._walls, self._forces, self._parts = engine, walls, forces, parts
        numerics, (r, colat, _) = problem.numerics, problem.grid.edges
        self._cfl = numerics.cfl or SAFE_CFL[numerics.scheme]
        self._buoyancy = np.abs([scalar.buoyancy for scalar in problem.scalars.values()])
        self._radius = r[-1]
        spacing = np.minimum(np.diff(r), r[-1] * np.diff(colat).mean())
        self._spacing = spacing[engine.layers.start : engine.layers.stop]
        # Diffusion is stable beyond this, but its slowest modes lose accuracy and its fastest oscillate.
        self._inertia = problem.flow == "inertial"
        diffusivities = [scalar.diffusivity for scalar in problem.scalars.values()]
        self._diffusivity = max(map(uniform, [problem.viscosity if self._inertia else 0, *diffusivities]))
        depth = min(np.ptp(r), r[-1] * np.ptp(colat))
        share = 0.1 if r[0] > 0 else 0.035  # round the centre, splitting it by direction adds an error
        self._area = (
            min(share * depth * spacing.mean(), 50 * spacing.min() ** 2) * self._cfl / SAFE_CFL["rk3"]
        )
        self._longest = numerics.max_dt or math.inf
        self._steady_part: Array | None = None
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

    def _limit(self, rates: Array, time: float, ahead: float) -> float:
        forces = self._forces
        forces.load(time + ahead)
        gravity = forces.gravity.sum(axis=0)
        if forces.unsteady or self._steady_part is None:
            spin = forces.spin(time + ahead)
            push = forces.forcing[:3].sum(axis=0)
            if ahead > 0:
                push = push + self._radius * math.dist(spin, forces.spin(time)) / ahead
            heating = gravity * (self._buoyancy @ forces.forcing[3:])
            # Inertial waves get twice their frequency: at the stability limit they would be damped away.
            self._steady_part = (
                16 * spin @ spin + 2 * push / self._spacing + (heating / self._spacing) ** (2 / 3)
            )
        crossing = np.maximum(rates[:, 0], self._walls.rate(time + ahead))
        fastest = float(
            np.hypot(crossing, self._inertia * np.sqrt(gravity * rates[:, 1] + self._steady_part)).max()
        )
        fastest = self._engine.world.max(fastest)
        diffusivity = max([self._diffusivity, *(part.diffusivity() for part in self._parts)])
        return min(
            self._longest,
            self._cfl / fastest if fastest else math.inf,
            self._area / diffusivity if diffusivity else math.inf,
            *(part.longest_step() for part in self._parts),
        )
