"""The fastest rates of change anywhere in a model, from which its step follows."""

import math
from typing import NamedTuple

import numpy as np

from .._input.checks import Array
from .._input.problem import Problem
from .engine import Engine
from .forces import Forces
from .walls import Walls

_RESOLVED = 5.0  # a resolved wave turns at least this much more slowly than the flow crosses cells


class Rates(NamedTuple):
    """Each is the largest of any layer, on any rank."""

    fastest: float  # of all causes together
    sharp: float  # of waves at rest and of a start from rest, which leave no margin to stretch the step by
    wave: float  # the frequency of any wave that the grid resolves
    crossing: float  # of cells, by the flow
    peclet: float  # that rate, times the time in which the weakest diffusion crosses a cell
    gravity: float
    forcing: float


class RateFinder:
    """Joins the engine's rates to those of the walls and the forces."""

    def __init__(
        self, problem: Problem, engine: Engine, walls: Walls, forces: Forces, spacing: Array
    ) -> None:
        self._world, self._walls, self._forces = engine.world, walls, forces
        grid, own = problem.grid, slice(engine.layers.start, engine.layers.stop)
        self._spacing, self._radius = spacing[own], grid.edges[0][-1]
        self._buoyancy = np.abs([scalar.buoyancy for scalar in problem.scalars.values()])
        self._inertia = float(problem.flow == "inertial")
        self._resolved = _RESOLVED if problem.magnetic is None else 1.0  # Alfvén waves count in full
        self._changing = forces.unsteady or problem.varying
        given = [problem.viscosity, *(scalar.diffusivity for scalar in problem.scalars.values())]
        given += [] if problem.magnetic is None else [problem.magnetic.diffusivity]
        self._weakest = min((each for each in given if not callable(each)), default=math.inf)
        widest = np.maximum(np.diff(grid.edges[0]), grid.centres[0] * np.diff(grid.edges[1]).mean())
        self._widest = widest[own]
        self._terms: tuple[Array, Array, Array] | None = None

    def find(self, layer_rates: Array, time: float, ahead: float = 0.0, weakest: float = math.inf) -> Rates:
        """From `engine.rates()` at `time`, with the walls and the forces of a time `ahead` of that.

        `weakest` is the least of the diffusivities that vary.
        """
        if self._terms is None or self._changing:
            self._terms = self._find_terms(time, ahead)
        flowing, stratified, forced = self._terms
        wall = self._walls.rate(time + ahead)
        crossing = np.maximum(layer_rates[:, 0], wall) if wall else layer_rates[:, 0]
        squares = flowing * crossing**2 + stratified * layer_rates[:, 1] + forced
        squares[3] = layer_rates[:, 0] ** 2  # of the flow itself, which says nothing of a wall
        largest = squares.max(axis=1)
        if self._world.size > 1:
            largest = self._world.join(largest[None]).max(axis=0)
        rates = Rates(*np.sqrt(largest).tolist())
        weakest = min(weakest, self._weakest)
        return rates._replace(peclet=rates.peclet / weakest if weakest else math.inf)

    def _find_terms(self, time: float, ahead: float) -> tuple[Array, Array, Array]:
        """What the squared flow, the gradient of buoyancy and all else add to each squared rate, by layer."""
        forces = self._forces
        forces.load(time + ahead)
        gravity, spin = forces.gravity.sum(axis=0), forces.spin(time + ahead)
        push = forcing = forces.forcing[:3].sum(axis=0)
        if ahead > 0:
            push = push + self._radius * math.dist(spin, forces.spin(time)) / ahead
        heating = gravity * (self._buoyancy @ forces.forcing[3:])
        start = 2 * push / self._spacing + (heating / self._spacing) ** (2 / 3)
        flowing, stratified, forced = np.zeros((3, len(Rates._fields), len(gravity)))
        flowing[:3] = np.array([[1.0], [0.0], [self._resolved**-2]])
        flowing[4] = self._widest**4
        stratified[:3] = self._inertia * gravity
        # In the first, inertial waves get twice their frequency: a margin for the flow that carries them.
        inertial = 4 * spin @ spin
        forced[:3] = (
            self._inertia * (start + 4 * inertial),
            self._inertia * (start + inertial),
            np.full_like(start, inertial),
        )
        forced[5:] = gravity**2, forcing**2
        return flowing, stratified, forced
