"""Keeps gravity, forcing, scalar sources and the frame's rotation up to date."""

from typing import Any

import numpy as np

from .._input.checks import Array
from .._input.coefficients import reads_fields
from .._input.conditions import Open
from .._input.grid import VELOCITY
from .._input.problem import Problem, check_spin
from .._input.sampling import Sampler
from .._input.symmetry import warn_if_asymmetric
from .engine import AT_REST, Engine
from .potential import Force, Potentials


class Forces:
    """The body forces of one model. After `load`, the engine holds those of the time asked for.

    `vectors` has "gravity" and "forcing" as they were last loaded. In a `closed` domain a forcing that is a
    gradient changes the pressure alone, so the engine never sees it.
    """

    def __init__(self, problem: Problem, engine: Engine) -> None:
        self._problem, self._engine = problem, engine
        grid, world = problem.grid, engine.world
        self.closed = not any(isinstance(wall, Open) for wall in problem.boundaries.values())
        self._potentials = Potentials(grid, engine.layers, world)
        self._given = {
            role: vector
            for role, vector in (("gravity", problem.gravity), ("forcing", problem.forcing))
            if vector is not None and not reads_fields(vector)
        }
        self._vectors = {role: self._samplers(role, engine.layers) for role in self._given}
        inner = [stored[1:-1] for stored in engine.stored]
        self._sources = {
            engine.names.index(name): Sampler(f"the source of {name}", scalar.source, grid, name, inner)
            for name, scalar in problem.scalars.items()
            if scalar.source is not None and not reads_fields(scalar.source)
        }
        self.vectors: dict[str, Force] = {}
        self._unchecked = set(self._given)  # for the symmetry of a wedge
        # The largest size in each of this rank's layers, by component or by field.
        self.gravity = np.zeros((3, len(engine.layers)))
        self.forcing = np.zeros((len(engine.names) - 1, len(engine.layers)))
        self._time: float | None = None
        self.load(0.0)
        self._vectors = {role: parts for role, parts in self._vectors.items() if self._read_time(parts)}
        self._sources = {field: each for field, each in self._sources.items() if self._read_time([each])}
        self.unsteady = bool(self._vectors or self._sources) or callable(problem.rotation)
        self.radial_gravity: Array | None = np.zeros(
            len(engine.layers)
        )  # on radial faces, if it is that simple
        if "gravity" in self._given:
            components, fall = self.vectors["gravity"]
            central = "gravity" not in self._vectors and fall is not None and fall.shape[1] == 1
            self.radial_gravity = components[0][:, 0, 0].copy() if central else None
        self._axial_only = grid._wraps(2) and grid._copies != 1
        self._steady_spin: Array | None = None
        spin = self.spin(0.0)
        if not callable(problem.rotation):
            self._steady_spin = spin

    def _samplers(self, role: str, layers: range) -> list[Sampler]:
        stored: list[Any] = [
            range(layers.start + 1, layers.stop + 1),
            *(s[1:-1] for s in self._engine.stored[1:]),
        ]
        return [Sampler(role, self._given[role], self._problem.grid, name, stored) for name in VELOCITY]

    def _read_time(self, samplers: list[Sampler]) -> bool:
        return bool(self._engine.world.max(float(any(sampler.unsteady for sampler in samplers))))

    def load(self, time: float) -> None:
        """Put in place gravity, forcing and sources for `time`."""
        if not (self._vectors or self._sources) or time == self._time:
            return
        self._time = None
        with self._engine.world.together():
            for field, sampler in self._sources.items():
                self._lend("forcing", field, sampler.compact(time))
        for role in self._vectors:
            self._load_vector(role, time)
        self._time = time

    def _load_vector(self, role: str, time: float) -> None:
        def sample(layers: range) -> list[Array]:
            samplers = self._vectors[role] if layers == self._engine.layers else self._samplers(role, layers)
            return [each.compact(time) for each in samplers]

        world = self._engine.world
        force = self.vectors[role] = self._potentials.straighten(self._given[role], time, sample)
        if role in self._unchecked and world.max(float(any(part.any() for part in force.components))):
            self._unchecked.remove(role)
            if world.rank == 0:
                warn_if_asymmetric(role, self._given[role], self._problem.grid, time)
        absorbed = role == "forcing" and self.closed and force.fall is not None
        for field, values in enumerate(force.components):
            self._lend(role, field, np.zeros((len(values), 1, 1)) if absorbed else values)

    def _lend(self, role: str, field: int, values: Array) -> None:
        sizes = np.maximum(values.max(axis=(1, 2)), -values.min(axis=(1, 2)))
        (self.gravity if role == "gravity" else self.forcing)[field] = sizes
        self._engine.lend_body_field(role, field, values if sizes.any() else None)

    def spin(self, time: float) -> Array:
        """The angular velocity of the frame."""
        if self._steady_spin is not None:
            return self._steady_spin
        rotation = self._problem.rotation
        if rotation is None:
            return AT_REST
        with self._engine.world.together():
            spin = check_spin(rotation(time) if callable(rotation) else rotation)
        if self._axial_only and np.hypot(*spin[:2]) > 1e-12 * abs(spin[2]):
            raise ValueError(
                f"rotation {tuple(spin.tolist())} is not along the z axis, so the flow cannot repeat "
                "in longitude as this periodic wedge requires"
            )
        return spin
