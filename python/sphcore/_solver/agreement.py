"""Makes sure that all ranks were given the same task, lest those of a sweep merge into one simulation."""

import dataclasses
import os
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._input.arrays import broadcasts
from .._input.checks import Array
from .._input.coefficients import reads_fields
from .._input.grid import AXES, FACES, VELOCITY, Grid
from .._input.points import Points, Spherical, points_on
from .._input.problem import Problem
from .world import world

_IN_VOLUME, _ON_FACE = 16, 64  # points along each direction at which functions are compared, at most
_STRIP = 512  # neighbouring values of a large array that are compared, beside its sums
_APART = "To run them as independent copies, set SPHCORE_MPI=0"
Facts: TypeAlias = Iterator[tuple[str, Any]]


class _Place(NamedTuple):
    """Where functions are called."""

    problem: Problem
    time: float
    face: str | None = None


def agree(**given: Any) -> None:
    """Refuse, on every rank, plain data or paths that differ between the ranks."""
    if world().size > 1:
        _compare(given, None)


def agree_on_problem(problem: Problem, time: float = 0.0) -> None:
    """The same for the arguments of a model. Its functions are called at `time`."""
    if world().size > 1:
        given = {field.name: getattr(problem, field.name) for field in dataclasses.fields(problem)}
        given["scalars"] = {
            name: dataclasses.replace(s, boundaries=None) for name, s in problem.scalars.items()
        }
        if callable(problem.rotation):
            with world().together():
                given["rotation"] = np.ravel(problem.rotation(time))
        _compare({"the order of the scalars": " ".join(problem.scalars), **given}, _Place(problem, time))


def agree_on_fields(problem: Problem, time: float, given: Mapping[str, Any]) -> None:
    """The same for the arguments of `set`, but that each rank may draw its own noise."""
    if world().size > 1:
        _compare(given, _Place(problem, time), noise=True)


def _compare(given: Mapping[str, Any], place: _Place | None, noise: bool = False) -> None:
    job = world()
    own = dict(fact for name, value in given.items() for fact in _facts(name, value, place))
    first = job.first(own)
    # A function that cannot be compared on one rank leaves None.
    skipped = {label for facts in (first, own) for label, fact in facts.items() if fact is None}
    problem = ""
    for label in first | own:
        ours, theirs = own.get(label, "not given"), first.get(label, "not given")
        if label in skipped or label.rpartition("[")[0] in skipped or _same(ours, theirs):
            continue
        if noise and _is_noise(ours, theirs):
            warnings.warn(
                f"{label} differs between the ranks, and each keeps its own layers. {_APART}", stacklevel=4
            )
            continue
        if np.ndim(ours) or np.ndim(theirs):
            problem = f"{label} differs between ranks 0 and {job.rank}"
        else:
            problem = f"{label} is {theirs} on rank 0 and {ours} on rank {job.rank}"
        break
    if job.max(float(bool(problem))):
        raise ValueError(
            f"the {job.size} processes of this job share one simulation, but were given different ones: "
            f"{next(filter(None, job.gather(problem)))}. {_APART}"
        )


def _facts(label: str, value: Any, place: _Place | None) -> Facts:
    """Text and small arrays that stand for a value, each under a label fit for a message."""
    if isinstance(value, Grid):
        yield "cells", str(value.cells)
        yield "periodic", str(value.periodic)
        yield from ((f"the grid along {axis}", edges) for axis, edges in zip(AXES, value.edges, strict=True))
    elif isinstance(value, os.PathLike):
        yield label, os.path.abspath(value)
    elif value is None or isinstance(value, str | bool):
        yield label, str(value)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            within = place._replace(face=key) if place is not None and key in FACES else place
            yield from _facts(f"{label}[{key!r}]", item, within)
    elif callable(value):
        yield from [(label, None)] if place is None else _function_facts(label, value, place)
    elif dataclasses.is_dataclass(value):
        yield label, type(value).__name__
        for field in dataclasses.fields(value):
            yield from _facts(f"{label}.{field.name}", getattr(value, field.name), place)
    elif isinstance(value, tuple | list) and len(value) <= 16:
        for count, item in enumerate(value):
            yield from _facts(f"{label}[{count}]", item, place)
    else:
        yield label, _digest(value)


def _digest(value: Any) -> Array | str | None:
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return repr(value) if isinstance(value, tuple | list) else None
    if values.size <= _STRIP:
        return values.ravel() if values.ndim else values
    flat = values.ravel()
    sums = [np.abs(part[np.isfinite(part)]).sum() for part in np.array_split(flat, 61)]
    signed = [part[np.isfinite(part)].clip(0).sum() for part in np.array_split(flat, 59)]
    return np.concatenate([flat[(flat.size - _STRIP) // 2 :][:_STRIP], sums, signed])


def _function_facts(label: str, function: Any, place: _Place) -> Facts:
    """Its values, if they depend on the points alone. Noise does not follow points that are reversed."""
    grid = place.problem.grid
    coordinates = [c[:: -(-len(c) // (_ON_FACE if place.face else _IN_VOLUME))] for c in grid.centres]
    if place.face:
        direction, side = FACES[place.face]
        coordinates[direction] = grid.edges[direction][[-side]]
    forward, backward = (points_on([c[::step] for c in coordinates], place.time) for step in (1, -1))
    try:
        with np.errstate(all="ignore"):
            values, again = (_values(function, points, place.problem) for points in (forward, backward))
    except Exception:  # it fits the model's own points alone, or the model will report it
        yield label, None
        return
    for count, (part, other) in enumerate(zip(values, again, strict=True)):
        name = f"{label}[{count}]" if len(values) > 1 else label
        if part.shape == forward._shape:
            yield name, part if _same(part, np.flip(other)) else None
        else:
            yield name, _digest(part) if _same(part, other) else None


def _values(function: Any, points: Points, problem: Problem) -> list[Array]:
    value = function(points, _made_up_fields(points, problem)) if reads_fields(function) else function(points)
    parts = (
        value.components
        if isinstance(value, Spherical)
        else value
        if isinstance(value, tuple | list)
        else [value]
    )
    arrays = [np.asarray(part(points) if callable(part) else part, dtype=float) for part in parts]
    return [np.broadcast_to(a, points._shape) if broadcasts(a.shape, points._shape) else a for a in arrays]


def _made_up_fields(points: Points, problem: Problem) -> dict[str, Array]:
    """Values from 0.01 to 10,000, so that some make sense in any units."""
    values = 10 ** (1 + 3 * np.sin(7 * points.colat + 3 * points.lon + 11 * points.r / points.r.max()))
    names = [*problem.scalars, *VELOCITY, "u_x", "u_y", "u_z", "speed"]
    return dict.fromkeys(names, values) | {"velocity": np.stack([values] * 3)}


def _same(ours: Any, theirs: Any) -> bool:
    """But for rounding, which may differ between machines."""
    if isinstance(ours, str) or isinstance(theirs, str):
        return isinstance(ours, str) and isinstance(theirs, str) and ours == theirs
    if ours.shape != theirs.shape:
        return False
    sizes = np.abs(theirs[np.isfinite(theirs)])
    floor = 1e-12 * np.quantile(sizes, 0.75) if sizes.size else 0.0
    return bool(np.isclose(ours, theirs, rtol=1e-10, atol=floor, equal_nan=True).all())


def _is_noise(ours: Any, theirs: Any) -> bool:
    """Whether the digests of two arrays differ by something that changes wholly from point to point."""
    if isinstance(ours, str) or isinstance(theirs, str) or ours.shape != theirs.shape or ours.ndim != 1:
        return False
    change = (ours - theirs)[:_STRIP]
    return bool(change.size > 16 and np.diff(change).std() > 1.2 * change.std() > 0)
