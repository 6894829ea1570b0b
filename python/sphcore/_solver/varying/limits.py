"""How long a step may be for sources, forcing and coefficients that respond to the fields."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..._input.checks import Array
from ..._input.conditions import Open
from ..._input.grid import VELOCITY
from ..._input.problem import SAFE_CFL, Problem
from .coefficient import Coefficient
from .push import Push

if TYPE_CHECKING:
    from ..solver import Solver

_PER_CFL = 1 / 6  # rate times dt: a decay is then right to 0.1% for each factor e
_CYCLE = 5 / 3  # scalars that drive each other may oscillate, and should lose under 1% in ten periods
_NUDGE = 1e-4  # of a field's range
_SLANT = (1.0, -0.85, 0.7)  # one nudge for all components, which neither a drag nor a rotation can miss
_HALVINGS = 40
_SHORTEST = 1e-3  # of the time so far, for a term that jumps: no step resolves that


class Limits:
    """The terms are explicit, so the step must resolve them. Every rank must make each call."""

    def __init__(self, solver: Solver, pushes: dict[str, Push]) -> None:
        self._solver, self._pushes, self._world = solver, pushes, solver.engine.world
        numerics = solver.problem.numerics
        self._cfl = numerics.cfl or SAFE_CFL[numerics.scheme]
        widths = np.diff(solver.problem.grid.edges[0])
        # About the most that a diffusivity times the step may be.
        self._area = float(0.1 * widths.sum() * widths.mean())

    def of_pushes(self) -> float:
        """From how each source and the forcing respond to each field. They must be up to date."""
        solver, scalars = self._solver, self._solver.problem.scalars
        response = {
            (driven, name): self._response(push, name)
            for driven, push in self._pushes.items()
            for name in ("velocity", *scalars)
            if not push.read.isdisjoint(VELOCITY if name == "velocity" else [name])
        }
        reactions = [
            [response.get((a, b), 0.0) * (1 if a == b else _CYCLE) for b in scalars] for a in scalars
        ]
        rate = float(np.abs(np.linalg.eigvals(reactions)).max()) if np.any(reactions) else 0.0
        rate = max(rate, response.get(("velocity", "velocity"), 0.0))
        dt = _PER_CFL * self._cfl / rate if rate else math.inf
        for push in self._pushes.values():
            dt = self._while_smooth(push, dt)
        if solver.problem.flow != "inertial":
            return dt
        # A forcing that reads a scalar, or a source that reads the velocity, makes waves as buoyancy does.
        waves = 0.0
        for name, scalar in scalars.items():
            lift, stirring = response.get(("velocity", name), 0.0), response.get((name, "velocity"), 0.0)
            if lift or stirring:
                gravity = self._world.max(float(solver.forces.gravity.sum(axis=0).max()))
                waves += lift * self._steepness(name) + (lift + abs(scalar.buoyancy) * gravity) * stirring
        return min(dt, self._cfl / math.sqrt(waves) / 2) if waves else dt

    def _response(self, push: Push, name: str) -> float:
        """The largest derivative. Of the two one-sided ones the lesser counts, so that a jump does not."""
        engine, clock = self._solver.engine, self._solver.clock
        shares = dict(zip(VELOCITY, _SLANT, strict=True)) if name == "velocity" else {name: 1.0}
        low = -self._world.max(max(-float(engine.owned(each).min()) for each in shares))
        high = self._world.max(max(float(engine.owned(each).max()) for each in shares))
        nudge = _NUDGE * (max(high - low, 1e-2 * max(high, -low)) or 1.0)
        changes: list[Array] = []
        for sign in (1, -1):
            with self._world.together():
                found = push.changes({each: sign * share * nudge for each, share in shares.items()})
            changes = [np.fmin(a, b) for a, b in zip(found, changes or found, strict=True)]
            largest = self._world.max(max(float(np.max(each)) for each in changes)) / nudge
            if 0 < 4 * clock.last_dt * largest < _PER_CFL * self._cfl:
                return largest  # too slow to matter, jump or not
        if math.isfinite(largest):
            return largest
        return (
            self._world.max(max(float(np.max(c, where=np.isfinite(c), initial=0)) for c in changes)) / nudge
        )

    def _while_smooth(self, push: Push, longest: float) -> float:
        """Halve the step until a term, acting alone, changes little by that: its slope may grow."""
        if push.read.isdisjoint(push.driven):
            return longest
        dt = longest if math.isfinite(longest) else 1.0
        size = float(self._world.sum(push.size()))
        for halvings in range(_HALVINGS):
            if dt < _SHORTEST * self._solver.clock.time:
                return dt if halvings else longest
            with self._world.together():
                change = sum(float(each.sum()) for each in push.changes(push.own_shifts(dt)))
            if self._world.sum(change) <= 1.1 * _PER_CFL * self._cfl * size:
                return dt if halvings else longest
            dt /= 2
        return dt

    def _steepness(self, name: str) -> float:
        """The largest gradient of a scalar, along r or colat."""
        engine = self._solver.engine
        (r, colat, _), values = engine.grid.edges, engine.padded(name)[:, :, 1:-1]
        own = slice(engine.layers.start, engine.layers.stop)
        radial = np.abs(values[2:, 1:-1] - values[1:-1, 1:-1]).max(axis=(1, 2)) / np.diff(r)[own]
        across = np.abs(np.diff(values[1:-1, 1:-1], axis=1)).max(axis=(1, 2)) / engine.grid.centres[0][own]
        return self._world.max(float(np.maximum(radial, across / np.diff(colat).mean()).max()))

    def of_first_step(self, coefficient: Coefficient, heating: dict[str, float]) -> float:
        """A coefficient may start far below what `heating`, the rates of the scalars, will soon make it."""
        heating = {name: rate for name, rate in heating.items() if rate and name in coefficient.read}
        if not heating:
            return math.inf
        area = self._area
        dt = area / coefficient.largest if coefficient.largest else 1.0
        for halvings in range(_HALVINGS):
            with self._world.together():
                soon = max(
                    coefficient.largest_with({name: sign * rate * dt for name, rate in heating.items()})
                    for sign in (1, -1)
                )
            if dt * self._world.max(soon) <= area or self._world.max(soon) <= 2 * coefficient.largest:
                return dt if halvings else math.inf
            dt /= 2
        return dt

    def ahead(self, coefficient: Coefficient, time: float) -> Array:
        """A coefficient at a later time, and a mark that jumps where it outgrows a step as long as that.

        Whoever halves the step until these run straight thus also allows for a coefficient that rises. Local.
        """
        values = coefficient.at_time(time)
        largest = float(values.max())
        outgrown = (
            largest > 2 * coefficient.largest and largest * (time - self._solver.clock.time) > self._area
        )
        return np.append(values, largest * outgrown)


def open_apex_area(problem: Problem) -> float:
    """The most that the viscosity times the step may be where open faces taper to the axis or the centre.

    The flow through them follows the stress explicitly. The factor is from trials on narrow wedges and cones.
    """
    grid = problem.grid
    opened = {face for face, wall in problem.boundaries.items() if isinstance(wall, Open)}
    (r, colat, _), spans = grid.centres, [float(np.ptp(edges)) for edges in grid.edges]
    centre, pole = grid._is_singular(0, 0), grid._is_singular(1, 0) or grid._is_singular(1, 1)
    widths = [math.inf]
    if opened and "west" in grid.faces and (centre or pole):
        widths.append(r[0] * np.sin(colat).min() * spans[2])
    if centre and opened & {"north", "south"}:
        widths.append(r[0] * spans[1])
    return float(0.3 * min(widths) * (grid.edges[0][1] - grid.edges[0][0]))
