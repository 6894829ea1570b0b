"""Limits the step, over which the velocity is extrapolated from the last two solves."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .kernels import Kernels

if TYPE_CHECKING:
    from ..solver import Solver

_MISS = 0.02  # the share of the flow by which the extrapolation may miss the next solve
_DRIFT = 0.05  # and the share of a cell by which that may displace the fluid
_SOLVER_NOISE = 2e-3  # of that miss, what the tolerance of the two solves explains
_FIRST_CROSSING = 0.2  # of a cell in the first step, which has nothing to extrapolate from
# A jump in buoyancy moves at most at this rate, in units of jump x gravity x depth / viscosity.
_JUMP_RATE = 0.06
_ROUND_OFF = 1e-12  # of that rate
_RESOLVED, _STABLE = 0.1, 0.8  # a rate times the step


@dataclass
class Pace:
    """All of it is plain numbers, the same on every rank."""

    span: float = 0.0  # between the last two solves; zero if there was only one
    bend: float = 0.0  # the second derivative of the flow in time, over the flow
    softest: float = 1.0  # the least viscosity
    restoring: float = 0.0  # the rate at which stable layers settle

    def next_span(self, dt: float) -> float:
        """Over a very short step the change is all noise, so the slope stays mostly what it was."""
        return max(dt, self.span / 4)

    def note_step(self, dt: float, miss: float) -> None:
        """The solve at the end of a step has differed from its extrapolation by the share `miss`."""
        miss = max(0.0, miss - _SOLVER_NOISE)
        if self.span == 0:
            self.bend = (miss / dt) ** 2
        elif self.next_span(dt) == dt:
            self.bend = 2 * miss / (dt * (dt + self.span))
        self.span = self.next_span(dt)

    def note_fields(self, solver: Solver, kernels: Kernels) -> None:
        """Judge the viscosity that the kernels hold, and the mean buoyancy of the layers."""
        engine, grid, gravity = solver.engine, solver.problem.grid, solver.forces.radial_gravity
        self.softest, self.restoring = float(kernels.softest.min()), 0.0
        if gravity is None:
            return
        lift = np.zeros(grid.cells[0])
        for field, scalar in enumerate(solver.problem.scalars.values(), start=3):
            if scalar.buoyancy:
                lift += scalar.buoyancy * kernels.products(engine.fields[field], kernels.mean)
        jumps = np.maximum(0, -engine.world.join(gravity)[:-1] * np.diff(lift))
        jumps /= np.sqrt(kernels.typical[1:] * kernels.typical[:-1])
        depth = np.ptp(grid.edges[0])
        gradual = (jumps / np.diff(grid.centres[0])).max() * (depth / (2 * math.pi)) ** 2
        self.restoring = float(min(gradual, _JUMP_RATE * depth * jumps.sum()))

    def longest_step(self, solver: Solver) -> float:
        """Stability needs the first two limits; the others keep the extrapolation accurate."""
        longest = min(_over(_STABLE, self.restoring), 2 * self.span / solver.step_share or math.inf)
        crossing = solver.engine.world.max(float(solver.finite_rates()[:, 0].max()))
        if self.span == 0:
            return min(longest, _over(_FIRST_CROSSING, crossing), _over(_RESOLVED, self._fastest(solver)))
        if solver.problem.numerics.tolerance == math.inf or self.bend == 0:
            return longest
        longest = min(longest, float(_over(_DRIFT, self.bend * crossing) ** (1 / 3)))
        accurate = math.sqrt(_MISS / self.bend)
        # A flow that is mere round-off, or passes through zero, always misses.
        if accurate < longest and crossing > _ROUND_OFF * (fastest := self._fastest(solver)):
            longest = min(longest, max(accurate, _over(_RESOLVED, fastest)))
        return longest

    def _fastest(self, solver: Solver) -> float:
        """A bound on the rate at which buoyancy can change the flow."""
        engine, world, contrast = solver.engine, solver.engine.world, 0.0
        for name, scalar in solver.problem.scalars.items():
            if scalar.buoyancy:
                values = engine.padded(name)[:, 1:-1, 1:-1]  # the ghosts tell of the walls
                values = values[int(engine.layers.start == 0 and "inner" not in engine.grid.faces) :]
                contrast += abs(scalar.buoyancy) * (world.max(values.max()) + world.max(-values.min()))
        gravity = world.max(float(solver.forces.gravity.sum(axis=0).max()))
        return float(_JUMP_RATE * contrast * gravity * np.ptp(engine.grid.edges[0]) / self.softest)


def _over(amount: float, rate: float) -> float:
    return amount / rate if rate > 0 else math.inf
