"""The fields that a user gave a model, and the few sums of their values that stand for each."""

import math
import warnings
import zlib
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._input.checks import Array
from .._input.coefficients import reads_fields
from .._input.conditions import Value, Velocity
from .._input.grid import AXES, FACES, VELOCITY, Grid
from .._input.points import Points, Spherical
from .._input.problem import Problem
from .._input.sampling import Sampler, evaluate
from .._solver.flow import Flow

_IN_VOLUME, _ON_FACE = (13, 17, 19), (43, 47, 53)  # points along each direction
GOLDEN = (math.sqrt(5) - 1) / 2


class Input(NamedTuple):
    """A constant, an array or a function, with a label fit for a message."""

    label: str
    field: Any
    names: tuple[str, ...]  # the fields on whose points it is needed
    face: str | None = None


def inputs(problem: Problem) -> Iterator[Input]:
    """Each field that a user gave. A coefficient is one only if it varies."""
    for label, vector in (("gravity", problem.gravity), ("the forcing", problem.forcing)):
        yield Input(label, (0, 0, 0) if vector is None else vector, VELOCITY)
    if callable(problem.viscosity):
        yield Input("the viscosity", problem.viscosity, ("p",))
    for face, wall in problem.boundaries.items():
        if isinstance(wall, Velocity):
            yield Input(f"the velocity on {face!r}", wall.vector, VELOCITY, face)
    for name, scalar in problem.scalars.items():
        yield Input(f"the source of {name}", 0 if scalar.source is None else scalar.source, (name,))
        if callable(scalar.diffusivity):
            yield Input(f"the diffusivity of {name}", scalar.diffusivity, (name,))
        for face, condition in problem.scalar_boundaries[name].items():
            yield Input(f"the boundary value of {name} on {face!r}", condition.f, (name,), face)
    if problem.magnetic is not None:
        imposed = problem.magnetic.imposed
        yield Input("the imposed field", (0, 0, 0) if imposed is None else imposed, VELOCITY)


def conditions(problem: Problem) -> dict[str, dict[str, str]]:
    """The kind of condition on each face, for "velocity", each scalar and "magnetic"."""
    given: dict[str, dict[str, Any]] = {"velocity": problem.boundaries, **problem.scalar_boundaries}
    kinds = {name: {face: type(c).__name__ for face, c in walls.items()} for name, walls in given.items()}
    if problem.magnetic is not None:
        walls = problem.magnetic.boundaries or {}
        kinds["magnetic"] = {
            face: type(walls[face]).__name__ if face in walls else "Insulating" for face in problem.grid.faces
        }
    return kinds


def as_given(value: Any) -> Any:
    """A constant as plain data; None for anything with a function or an array in it."""
    if isinstance(value, Spherical):
        parts = as_given(value.components)
        return parts and f"spherical({', '.join(f'{part:.12g}' for part in parts)})"
    if isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.shape == (3,)):
        return (
            tuple(map(float, value)) if len(value) == 3 and all(isinstance(x, Real) for x in value) else None
        )
    return float(value) if isinstance(value, Real) else None


class Sums(NamedTuple):
    """What stands for one component of an input at one time."""

    values: list[float]  # none if it draws random numbers, or cannot be tried
    on_grid: bool  # it holds an array that fits the model's own points and no others
    steady: bool


def summarise(flow: Flow, given: Input, time: float) -> list[Sums]:
    """The sums of each component. Every rank must call it."""
    world, live = flow.world, reads_fields(given.field)
    r, colat, lon = np.ix_(*_probe_positions(flow.grid, given.face))
    field = (lambda p: given.field(p, _MadeUpFields(flow.problem, p))) if live else given.field

    def probe(name: str) -> Sums:
        points = Points(r, colat, lon, time)
        terms = evaluate(given.label, field, points, flow.grid._normal(name))
        values = np.broadcast_to(sum(part * weight for part, weight in terms), points._shape)
        sums = _sums(np.nan_to_num(values, posinf=0, neginf=0) if live else values, 0)
        return Sums(sums, False, not (live or points._time_was_read))

    try:
        with warnings.catch_warnings(action="ignore"):  # these points and fields are not the user's concern
            found = [probe(name) for name in given.names]
            repeatable = found == [probe(name) for name in given.names]
        fits = bool(np.isfinite([sums.values for sums in found]).all())
    except Exception:
        fits = False
    if not world.max(float(not fits)):
        return found if repeatable else [sums._replace(values=[]) for sums in found]
    if live:
        return [Sums([], False, False)] * len(given.names)
    with world.together():
        parts = [_on_own_points(flow, given, name, time) for name in given.names]
    return [Sums(world.sum(sums).tolist(), True, not world.max(float(moves))) for sums, moves in parts]


class _MadeUpFields(Mapping[str, Array]):
    """The same fields for every model of a problem. A scalar keeps near the values that its walls hold."""

    def __init__(self, problem: Problem, points: Points) -> None:
        self._problem, self._points = problem, points
        vectors = {"velocity": "u"} | ({} if problem.magnetic is None else {"magnetic": "b"})
        self._vectors = {vector: [f"{stem}_{to}" for to in "xyz"] for vector, stem in vectors.items()}
        components = [f"{stem}_{to}" for stem in vectors.values() for to in (*AXES, *"xyz")]
        self._names = [*problem.scalars, *vectors, *components]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, name: str) -> Array:
        if name in self._vectors:
            return np.stack([self[part] for part in self._vectors[name]])
        shape, phase = self._points._shape, zlib.crc32(name.encode()) / 2**32
        shares: Array = (phase + GOLDEN * np.arange(math.prod(shape)).reshape(shape)) % 1
        if name not in self._problem.scalars:
            return 2 * shares - 1
        walls = self._problem.scalar_boundaries[name].values()
        given = [as_given(wall.f) for wall in walls if isinstance(wall, Value)]
        held = [value for value in given if isinstance(value, float)]
        low, high = min(held, default=0.0), max(held, default=0.0)
        return low + shares * (high - low or abs(low) or 1.0)


def _probe_positions(grid: Grid, face: str | None) -> list[Array]:
    positions = [
        edges[0] + np.ptp(edges) * (np.arange(count) + GOLDEN) / count
        for edges, count in zip(grid.edges, _ON_FACE if face else _IN_VOLUME, strict=True)
    ]
    if face is not None:
        direction, side = FACES[face]
        positions[direction] = grid.edges[direction][[-side]]
    return positions


def _on_own_points(flow: Flow, given: Input, name: str, time: float) -> tuple[list[float], bool]:
    """This rank's part of the sums over the grid, and whether they depend on the time."""
    face = given.face
    if face is not None and not flow.touches(face):
        return _sums(np.zeros((1, 1, 1)), 0), False
    sampler = Sampler(given.label, given.field, flow.grid, name, [each[1:-1] for each in flow.stored], face)
    values = np.empty(sampler.shape)
    sampler.fill(values, time)
    first_layer = 0 if face is not None and FACES[face][0] == 0 else flow.layers.start
    return _sums(values, first_layer), sampler.unsteady


def _sums(values: Array, first_layer: int) -> list[float]:
    """The sum of the sizes, and two sums whose irregular weights no symmetry of the field can cancel."""
    sums = [float(np.abs(values).sum())]
    for rate in (GOLDEN, math.sqrt(2)):
        k, j, i = (
            np.cos(rate * (np.arange(count) + first) ** 2 + rate)
            for count, first in zip(values.shape, (first_layer, 0, 0), strict=True)
        )
        sums.append(float(((values * i).sum(axis=2) * j).sum(axis=1) @ k))
    return sums
