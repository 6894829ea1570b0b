"""All of a solver that files, diagnostics and runs may use."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._input.checks import Array
from .._input.coefficients import uniform
from .._input.grid import VELOCITY
from .engine import Phase
from .errors import InstabilityError
from .instant import spin_now
from .part import Fills, Memory
from .probe import Interpolator
from .solver import Clock, Solver

if TYPE_CHECKING:
    from .magnetic import Magnetism

__all__ = ["Clock", "Flow", "InstabilityError", "Magnetism", "Memory"]


class Flow:
    """One rank's view of a model. Every rank must make each call, unless its text says "local".

    `layers` are this rank's cells along r. `stored` gives the indices of a padded field along each direction:
    cells count from 1 and faces from 0. `names` are the fields that users can read, and `stepped` those that
    `padded_for_stepping` gives. Arrays are in the model's precision.
    """

    def __init__(self, solver: Solver) -> None:
        self._solver, self._engine = solver, solver.engine
        self.problem, self.grid, self.world = solver.problem, solver.problem.grid, solver.engine.world
        self.layers, self.stored = solver.engine.layers, solver.engine.stored
        self.threads = solver.engine.layout.threads
        self.stepped = solver.engine.names
        self._added = {name: part for part in solver.parts for name in part.names}
        self.names = (*self.stepped[:-1], *self._added, "p")

    @property
    def clock(self) -> Clock:
        """The time, the count of steps and the last step."""
        return self._solver.clock

    @property
    def unsteady(self) -> bool:
        """Whether any input reads the time."""
        solver = self._solver
        return (
            solver.walls.unsteady
            or solver.forces.unsteady
            or any(part.timed_inputs() for part in solver.parts)
        )

    # Reading

    def padded(self, name: str) -> Array:
        """A view of a field at the indices `stored`. Local, but for "p", which costs a third of a step."""
        if name in self._added:
            return self._added[name].padded(name)
        return self._solver.pressure() if name == "p" else self._engine.padded(name)

    def owned(self, name: str) -> Array:
        """The part of `padded` that is this rank's share of the field's own points. Shares do not overlap."""
        return self.padded(name)[self._engine.own_points(name)]

    def plane(self, name: str, face: str, depth: int = 0) -> Array:
        """The part of `padded`, one point thick, `depth` points inside the ghost or the boundary face."""
        return self.padded(name)[self._engine.plane_points(name, face, depth)]

    def touches(self, face: str) -> bool:
        """Whether this rank holds a part of a face. Local."""
        return face in self._engine.boundary_data

    def probe(self, name: str, r: Array, colat: Array, lon: Array) -> Array:
        """A field between its points."""
        return Interpolator(self._engine, name, self.padded(name))(r, colat, lon)

    def integrate(self, quantity: str) -> Array:
        """Four numbers for each layer of the whole grid, of "motion", "divergence" or "strain"."""
        return self._engine.integrate(quantity)

    def squared_gradient(self, scalar: str) -> Array:
        """The integral of a scalar's squared gradient over each layer of the whole grid."""
        return self._engine.squared_gradient(scalar)

    def coefficient(self, name: str) -> float | Array:
        """The viscosity, for "velocity", or a scalar's diffusivity: a number, or a padded field."""
        given = self.problem.viscosity if name == "velocity" else self.problem.scalars[name].diffusivity
        varying = self._solver.parts.varying
        return varying.coefficient(name) if varying is not None and callable(given) else uniform(given)

    def body_field(self, role: str, name: str) -> Array | None:
        """The "gravity", "forcing" or "applied" (Lorentz) force on the points of a field, now; None if zero.

        It is (layers, colat, lon or 1), at the indices `stored` without the first and the last.
        """
        self._solver.prepare()
        if role == "forcing" and name in VELOCITY and role in self._solver.forces.vectors:
            return self._solver.forces.vectors[role].components[VELOCITY.index(name)]
        return self._engine.body_field(role, self.stepped.index(name))

    def spin(self) -> tuple[Array, Array]:
        """The angular velocity of the frame, and its rate of change."""
        return spin_now(self._solver)

    @property
    def radial_gravity(self) -> Array | None:
        """Gravity on this rank's radial faces, if it is steady and central. Local."""
        return self._solver.forces.radial_gravity

    @property
    def magnetism(self) -> Magnetism | None:
        """The magnetic field, with its own measures."""
        return self._solver.parts.magnetism

    # Stepping

    def safe_step(self, horizon: float = math.inf) -> float:
        """The automatic step. Users' functions are not evaluated more than `horizon` ahead."""
        return self._solver.safe_step(horizon)

    def step(self, dt: float, end: float | None = None) -> None:
        """Take one step. `end` is the time to arrive at exactly, if that matters."""
        self._solver.step(dt, end)

    def shorten_steps(self, share: float) -> None:
        """Make every automatic step this share of what it would be."""
        self._solver.step_share = share

    def trouble_spot(self) -> str:
        """When it is, and where the velocity is largest or a field has stopped being finite."""
        return self._solver.trouble_spot()

    def require_finite(self) -> None:
        """Raise unless the model stands at the end of a step with every value finite."""
        self._solver.finite_rates()
        if not np.isfinite(
            self.world.sum([self._engine.owned(name).sum(dtype=float) for name in self.stepped])
        ).all():
            raise InstabilityError(f"a field has blown up {self.trouble_spot()}")

    @property
    def phases(self) -> list[Phase]:
        """The named phases of a stage, which the benchmark may wrap in place."""
        return self._engine.phases

    @property
    def message_sizes(self) -> list[int]:
        """The bytes of each message that this rank sends in a stage. Local."""
        return [] if self._engine.exchange is None else self._engine.exchange.sent

    # Saving and restoring

    def padded_for_stepping(self, name: str) -> Array:
        """A writable view of one of `stepped`. Its "p" is the scheme's own, not the one that users read."""
        return self._engine.padded(name)

    def histories(self) -> dict[str, Array]:
        """Writable views of the explicit terms of the step before, which AB2 alone needs. Local."""
        if self.problem.numerics.scheme != "ab2":
            return {}
        return dict(zip(self.stepped[:-1], self._engine.history[..., : len(self.stored[2])], strict=True))

    def memory(self) -> Memory:
        """All else that the next step depends on."""
        return self._solver.memory()

    def resume(self, layers: Iterable[tuple[Array, Array]], clock: Clock, memory: Memory) -> None:
        """Go on from a checkpoint. `layers` pairs each layer of those writable views with its new values."""
        with self.world.together():
            self._engine.fields[...] = self._engine.history[...] = 0
            for target, values in layers:
                target[...] = values
        self._solver.clock = replace(clock)
        self._solver.resume(memory)

    def assign(self, fills: Fills, clock: Clock | None = None) -> None:
        """Set fields, and with them the clock. Each fill writes one at the indices `stored`."""
        solver, before = self._solver, self._solver.clock
        solver.clock = clock or before
        try:
            solver.assign(fills)
        except BaseException:
            solver.clock = replace(before, last_dt=0.0)  # AB2's history has served as scratch
            raise
