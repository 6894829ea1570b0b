"""Keeps the core's boundary data up to date, and the volume that crosses the faces in balance."""

import numpy as np

from .._input.checks import Array
from .._input.coefficients import uniform
from .._input.conditions import Flux, Open, Outflow, Velocity
from .._input.face_flow import sampling_error
from .._input.grid import FACES, VELOCITY
from .._input.problem import Problem
from .._input.sampling import Sampler
from .engine import Engine

_MOST_FORGIVEN = 0.25  # of the flow through the faces; a nozzle of one cell is all error, but is meant


class Walls:
    """The faces of one model. After `load`, the engine's boundary data are those of the time asked for."""

    def __init__(self, problem: Problem, engine: Engine) -> None:
        self._problem, self._engine = problem, engine
        conditions = problem.boundaries
        self._open = any(isinstance(condition, Open) for condition in conditions.values())
        self._outflows = [face for face, condition in conditions.items() if isinstance(condition, Outflow)]
        self._prescribed = [face for face, condition in conditions.items() if isinstance(condition, Velocity)]
        # Signed areas, so that area times normal velocity is what leaves; zero on ghosts.
        self._areas = {face: _padded_areas(engine, face) for face in engine.boundary_data}
        self._outflow_area = sum(problem.grid._face_areas(face).sum() for face in self._outflows)
        self._as_given = {face: np.zeros(self._areas[face].shape) for face in self._held(self._prescribed)}
        self._forgiven = (
            0.0  # the share of the flow through the faces that is known to be discretisation error
        )
        self._samplers = self._make_samplers()
        self._time: float | None = None
        self.unsteady = True
        self._sample(0.0)
        self._samplers = [entry for entry in self._samplers if entry[0].unsteady]
        self.unsteady = bool(engine.world.max(float(bool(self._samplers))))
        self.move = self.unsteady or self._open or bool(self._outflows)
        self._balance(0.0)
        self._rate = engine.world.max(engine.wall_rate())

    def _held(self, faces: list[str]) -> list[str]:
        return [face for face in faces if face in self._engine.boundary_data]

    def _make_samplers(self) -> list[tuple[Sampler, Array, Array | None]]:
        """Each with the array that it fills, and for a flux the factor that turns it into boundary data."""
        problem, engine = self._problem, self._engine
        samplers: list[tuple[Sampler, Array, Array | None]] = []
        for face, data in engine.boundary_data.items():
            if isinstance(wall := problem.boundaries[face], Velocity):
                for field, name in enumerate(VELOCITY):
                    sampler = Sampler(
                        f"the velocity on {face!r}", wall.vector, problem.grid, name, engine.stored, face
                    )
                    samplers.append(
                        (sampler, self._as_given[face] if field == FACES[face][0] else data[field], None)
                    )
            for field, (name, scalar) in enumerate(problem.scalars.items(), start=3):
                condition = problem.scalar_boundaries[name][face]
                label = f"the {type(condition).__name__} of {name} on {face!r}"
                sampler = Sampler(label, condition.f, problem.grid, name, engine.stored, face)
                if not isinstance(condition, Flux):
                    samplers.append((sampler, data[field], None))
                elif (diffusivity := uniform(scalar.diffusivity)) > 0:
                    samplers.append((sampler, data[field], padded_widths(engine, face) / diffusivity))
                elif callable(scalar.diffusivity):
                    # The varying part lets this flux in. Here it only tells whether it is steady.
                    samplers.append((sampler, np.empty(sampler.shape), None))
        return samplers

    def _sample(self, time: float) -> None:
        if not self.unsteady or time == self._time:
            return
        self._time = None
        with self._engine.world.together():
            for sampler, out, factor in self._samplers:
                sampler.fill(out, time)
                if factor is not None:
                    out *= factor
        self._time = time

    def load(self, time: float, dt: float = 0.0) -> None:
        """Put in place the data for `time`, which lies `dt` ahead of the fields."""
        if not self.move:
            return
        self._sample(time)
        if self._outflows:
            normal = {
                face: self._engine.plane(VELOCITY[FACES[face][0]], face)
                for face in self._held(self._outflows)
            }
            leaving = self._engine.world.sum(sum((self._areas[face] * u).sum() for face, u in normal.items()))
            self._engine.convect_outflows(dt, float(leaving / self._outflow_area))
        self._balance(time)

    def rate(self, time: float) -> float:
        """The rate at which the prescribed velocities at `time` cross the cells next to them."""
        if not self.unsteady:
            return self._rate
        self.load(time)
        return self._engine.world.max(self._engine.wall_rate())

    def load_acceleration(self, time: float, dt: float, span: float) -> None:
        """Put in place the normal velocities after `span`, at the acceleration that they have over `dt`."""
        self.load(time + dt, dt)
        if self.move:
            for face in self._held(self._prescribed + self._outflows):
                now, data = self._engine.plane(VELOCITY[FACES[face][0]], face), self._normal_data(face)
                data[...] = now + (data - now) * (span / dt)

    def start_outflows(self) -> None:
        """Give the outflow faces the tangential velocity of the fluid next to them."""
        for face in self._held(self._outflows):
            for field, name in enumerate(VELOCITY):
                if field != FACES[face][0]:
                    self._engine.plane(name, face)[...] = self._engine.plane(name, face, 1)

    def _normal_data(self, face: str) -> Array:
        data: Array = self._engine.boundary_data[face][FACES[face][0]]
        return data

    def _balance(self, time: float) -> None:
        """Make as much leave as enters, unless an open face sees to that."""
        for face, given in self._as_given.items():
            self._normal_data(face)[...] = given
        if self._open or not (self._prescribed or self._outflows):
            return
        flows = [
            self._areas[face] * self._normal_data(face)
            for face in self._held(self._prescribed + self._outflows)
        ]
        net, gross = self._engine.world.sum(
            [sum(f.sum() for f in flows), sum(np.abs(f).sum() for f in flows)]
        )
        if self._outflows:
            for face in self._held(self._outflows):
                self._normal_data(face)[...] -= (2 * FACES[face][1] - 1) * net / self._outflow_area
        elif gross > 0:
            if abs(net) > self._forgiven * gross:
                self._check_imbalance(time, net, gross)
            # In proportion to the local flow, so that what is closed stays closed.
            for face, given in self._as_given.items():
                self._normal_data(face)[...] -= (2 * FACES[face][1] - 1) * (net / gross) * np.abs(given)

    def _check_imbalance(self, time: float, net: float, gross: float) -> None:
        """Refuse a net flow that the midpoint rule's own error, judged by a finer rule, cannot explain."""
        noise = max(1e-12, 4 * float(np.finfo(self._engine.dtype).eps))
        grid, error, rounding = self._problem.grid, 0.0, max(1e-9, noise) * gross
        for face in self._prescribed:
            wall = self._problem.boundaries[face]
            assert isinstance(wall, Velocity)
            bound, speed = sampling_error(grid, face, wall.vector, time, grid._face_areas(face))
            error += bound
            rounding += noise * speed * grid._face_areas(face).sum()
        error = min(error, _MOST_FORGIVEN * gross) + rounding
        if abs(net) > error:
            raise ValueError(
                f"boundaries: the prescribed velocities give a net {'outflow' if net > 0 else 'inflow'} of "
                f"{abs(net):.4g} at t = {time:g}, but the fluid is incompressible and has no outlet; "
                "balance them, or make a face Outflow() or Open()"
            )
        self._forgiven = min(error, 2 * abs(net)) / gross


def _padded_areas(engine: Engine, face: str) -> Array:
    direction, side = FACES[face]
    areas = engine.grid._face_areas(face)
    if direction > 0:
        areas = areas[engine.layers.start : engine.layers.stop]
    return np.pad((2 * side - 1) * areas, [(0, 0) if d == direction else (1, 1) for d in range(3)])


def padded_widths(engine: Engine, face: str) -> Array:
    """The thickness of the cells next to a face, at the stored points of that face."""
    direction, side = FACES[face]
    grid = engine.grid
    width = np.diff(grid.edges[direction])[-side]
    if direction == 0:
        return np.array(width)
    r = np.pad(grid.centres[0], 1, mode="edge")[engine.stored[0], None, None]
    sine = np.sin(np.pad(grid.centres[1], 1, mode="wrap" if grid._wraps(1) else "edge"))[:, None]
    widths: Array = r * width * (sine if direction == 2 else 1)
    return widths
