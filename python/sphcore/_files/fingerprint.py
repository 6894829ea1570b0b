"""Tells whether two problems have the same physics, whatever their grids and their numbers of ranks.

Functions cannot be compared, so a few sums of their values at fixed points stand for them.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._input.checks import Array
from .._input.conditions import Velocity
from .._input.grid import FACES, VELOCITY, Grid
from .._input.points import Points
from .._input.problem import Problem, check_spin
from .._input.sampling import Sampler, evaluate
from .._solver.flow import Flow

_IN_VOLUME, _ON_FACE = (13, 17, 19), (43, 47, 53)  # points along each direction
_GOLDEN = (math.sqrt(5) - 1) / 2
_TOLERANCE = 1e-12  # leaves room for another machine's sine and another order of summation


def fingerprint(flow: Flow, time: float) -> dict[str, Any]:
    """The physics up to `time`, as plain data under labels fit for a message. Every rank must call it."""
    problem, world = flow.problem, flow.world
    times = sorted({time, _GOLDEN * time})
    found: dict[str, Any] = {"the viscosity": problem.viscosity}
    for face, wall in problem.boundaries.items():
        found[f"the condition on {face!r}"] = type(wall).__name__
    for name, scalar in problem.scalars.items():
        found[f"the diffusivity of {name}"] = scalar.diffusivity
        found[f"the buoyancy of {name}"] = scalar.buoyancy
        for face, condition in problem.scalar_boundaries[name].items():
            found[f"the condition of {name} on {face!r}"] = type(condition).__name__
    with world.together():
        spin = (0, 0, 0) if problem.rotation is None else problem.rotation
        spins = np.array([check_spin(spin(t) if callable(spin) else spin) for t in times])
    found["the rotation"] = {"sums": spins.ravel().tolist()}
    for label, field, names, on_face in _fields(problem):
        found[label] = _summary(flow, label, field, names, on_face, times)
    return world.gather(found)[0]


def differences(stored: dict[str, Any], present: dict[str, Any], same_grid: bool) -> list[str]:
    """A phrase for each thing that differs between two fingerprints."""
    phrases = []
    for label, old in stored.items():
        new = present.get(label, old)  # a label on one side alone comes with another condition or scalar
        if not isinstance(old, dict):
            if old != new and (isinstance(old, str) or not math.isclose(old, new, rel_tol=1e-13)):
                phrases.append(f"{label} is {old} there and {new} here")
        elif old and new and (same_grid or not (old.get("on_grid") or new.get("on_grid"))):
            before, after = np.array(old["sums"]), np.array(new["sums"])
            if before.shape != after.shape or abs(before - after).max() > _TOLERANCE * abs(before).max():
                phrases.append(f"{label} differs")
    return phrases


def _fields(problem: Problem) -> Iterator[tuple[str, Any, tuple[str, ...], str | None]]:
    """Each field that a user gave: its label, the fields on whose points it is needed, and its face."""
    for label, vector in (("gravity", problem.gravity), ("the forcing", problem.forcing)):
        yield label, (0, 0, 0) if vector is None else vector, VELOCITY, None
    for face, wall in problem.boundaries.items():
        if isinstance(wall, Velocity):
            yield f"the velocity on {face!r}", wall.vector, VELOCITY, face
    for name, scalar in problem.scalars.items():
        yield f"the source of {name}", 0 if scalar.source is None else scalar.source, (name,), None
        for face, condition in problem.scalar_boundaries[name].items():
            yield f"the boundary value of {name} on {face!r}", condition.f, (name,), face


def _summary(
    flow: Flow, label: str, field: Any, names: tuple[str, ...], face: str | None, times: list[float]
) -> dict[str, Any]:
    """Sums of a field's values; nothing for one that draws random numbers, which no sum can stand for."""
    world = flow.world
    r, colat, lon = np.ix_(*_probe_positions(flow.problem.grid, face))

    def probe(name: str, time: float) -> list[float]:
        points = Points(r, colat, lon, time)
        terms = evaluate(label, field, points, VELOCITY.index(name) if name in VELOCITY else None)
        values = np.broadcast_to(sum(part * weight for part, weight in terms), points._shape)
        return _sums(values, 0)

    try:
        sums = [probe(name, time) for name in names for time in times]
        repeatable = sums == [probe(name, time) for name in names for time in times]
        fits = bool(np.isfinite(sums).all())
    except Exception:  # it holds an array that fits the model's own points and no others
        fits = False
    if not world.max(float(not fits)):
        return {"sums": np.ravel(sums).tolist()} if repeatable else {}
    with world.together():
        sums = [_on_own_points(flow, label, field, name, face, time) for name in names for time in times]
    return {"sums": world.sum(sums).ravel().tolist(), "on_grid": True}


def _probe_positions(grid: Grid, face: str | None) -> list[Array]:
    positions = [
        edges[0] + np.ptp(edges) * (np.arange(count) + _GOLDEN) / count
        for edges, count in zip(grid.edges, _ON_FACE if face else _IN_VOLUME, strict=True)
    ]
    if face is not None:
        direction, side = FACES[face]
        positions[direction] = grid.edges[direction][[-side]]
    return positions


def _on_own_points(
    flow: Flow, label: str, field: Any, name: str, face: str | None, time: float
) -> list[float]:
    """This rank's part of the sums over the grid."""
    if face is not None and not flow.touches(face):
        return _sums(np.zeros((1, 1, 1)), 0)
    sampler = Sampler(label, field, flow.grid, name, [stored[1:-1] for stored in flow.stored], face)
    values = np.empty(sampler.shape)
    sampler.fill(values, time)
    return _sums(values, 0 if face is not None and FACES[face][0] == 0 else flow.layers.start)


def _sums(values: Array, first_layer: int) -> list[float]:
    """The sum of the sizes, and two sums whose irregular weights no symmetry of the field can cancel."""
    sums = [float(np.abs(values).sum())]
    for rate in (_GOLDEN, math.sqrt(2)):
        k, j, i = (
            np.cos(rate * (np.arange(count) + first) ** 2 + rate)
            for count, first in zip(values.shape, (first_layer, 0, 0), strict=True)
        )
        sums.append(float(((values * i).sum(axis=2) * j).sum(axis=1) @ k))
    return sums
