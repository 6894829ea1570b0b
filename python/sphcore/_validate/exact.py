"""Flows whose solution is known in closed form."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

import sphcore as sc

from .._input.grid import VELOCITY
from .._input.points import unit_vector
from .study import Study
from .verdict import EXACT, Verdict, converged, order, shown

Field = Callable[[sc.Points], Sequence[Any]]

_BALL = {"r": (0, 1), "colat": (0, math.pi), "lon": (0, 2 * math.pi)}
_SHELL = _BALL | {"r": (0.5, 1)}
_DOMAINS: dict[str, dict[str, Any]] = {
    "ball": _BALL,
    "shell": _SHELL,
    "stretched ball": _BALL | {"r_spacing": sc.Tanh(1.0), "colat_spacing": sc.Tanh(1.0)},
    "stretched shell": _SHELL | {"r_spacing": sc.Tanh(1.0), "colat_spacing": sc.Tanh(1.0)},
    "sector": _SHELL | {"colat": (0.6, 2.0), "lon": (0.3, 2.2)},
    "cone": _SHELL | {"colat": (0, 1.0)},
    "hemisphere": _BALL | {"colat": (0, math.pi / 2)},
}
# Here the default's longer step adds a tenth to the finer grid's error, and lowers the order to 1.78.
_SHORTER_STEP = ("cone", "hemisphere")
_AXIS = np.array([2.0, -1.0, 2.0]) / 3  # along no line of the grid


def abc(study: Study) -> Iterator[Verdict]:
    """The decaying ABC flow in seven domains: the order of the L2 error."""
    viscosity, k = 0.1, 2.0

    def flow(p: sc.Points) -> Sequence[Any]:
        x, y, z, decay = k * p.x + 0.3, k * p.y + 0.7, k * p.z + 1.1, math.exp(-viscosity * k**2 * p.t)
        return (
            decay * (np.sin(z) + 0.6 * np.cos(y)),
            decay * (0.8 * np.sin(x) + np.cos(z)),
            decay * (0.6 * np.sin(y) + 0.8 * np.cos(x)),
        )

    for domain in _DOMAINS:
        yield from _error_order(study, domain, flow, sc.Velocity(flow), viscosity, until=0.25)


def rigid(study: Study) -> Iterator[Verdict]:
    """Rigid rotation about a tilted axis between stress-free walls: the L2 error after one turn."""
    for domain in ("ball", "shell"):
        yield from _error_order(study, domain, _turning(1.0), sc.StressFree(), 0.01, until=2 * math.pi)


def torque(study: Study) -> Iterator[Verdict]:
    """The torque between two spheres, the inner of which turns slowly about a tilted axis."""
    inner, outer, rate = 1.0, 2.0, 1e-3
    exact = 8 * math.pi * inner**3 * outer**3 / (outer**3 - inner**3)

    def measure(model: sc.Model) -> dict[str, float]:
        return {face: abs(sc.torque(model, face) @ _AXIS) / rate for face in model.grid.faces}

    def make(n: int) -> sc.Model:
        grid = sc.Grid.shell(inner, outer, cells=(n, n, 2 * n))
        return sc.Model(grid, viscosity=1.0, boundaries={"inner": sc.Velocity(_turning(rate))})

    found = study.converge("shell", make, measure, sizes=(10, 14, 20), until=1.5)
    for face in ("inner", "outer"):
        yield from converged(f"{face} wall", found[face], exact, EXACT)


def _turning(rate: float) -> Field:
    a, b, c = rate * _AXIS
    return lambda p: (b * p.z - c * p.y, c * p.x - a * p.z, a * p.y - b * p.x)


def _error_order(
    study: Study, domain: str, flow: Field, wall: sc.Velocity | sc.StressFree, viscosity: float, until: float
) -> Iterator[Verdict]:
    def make(n: int) -> sc.Model:
        grid = sc.Grid.sector(cells=(n, n, 2 * n), **_DOMAINS[domain])
        numerics = sc.Numerics(tolerance=math.inf if domain in _SHORTER_STEP else None)
        walls = dict.fromkeys(grid.faces, wall)
        model = sc.Model(grid, viscosity=viscosity, boundaries=walls, numerics=numerics)
        model.set(velocity=flow)
        return model

    sizes = (24, 48)
    runs = [
        study.follow(f"{domain.replace(' ', '-')}-n{n}", partial(make, n), until, partial(_l2_error, flow))
        for n in sizes
    ]
    errors = [run["error"][-1] for run in runs]
    yield shown(f"{domain}, L2 error at n = {sizes[-1]}", errors[-1])
    yield order(domain, sizes, errors)


def _l2_error(flow: Field, model: sc.Model) -> dict[str, float]:
    """The root mean square error of the velocity over the volume, each component on its own points."""
    total = 0.0
    for direction, name in enumerate(VELOCITY):
        r, colat, lon = np.ix_(*(coordinates := model.grid._coordinates(name)))
        parts = zip(
            flow(sc.Points(r, colat, lon, model.time)), unit_vector(direction, colat, lon), strict=True
        )
        error = model.field(name) - sum(part * unit for part, unit in parts)
        dr, dcolat, dlon = np.ix_(*(np.gradient(values) for values in coordinates))
        total += np.average(error**2, weights=r**2 * np.sin(colat) * dr * dcolat * dlon)
    return {"error": math.sqrt(total)}
