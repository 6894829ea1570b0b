"""Waves and a transient, whose default step follows their period rather than the grid."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import sphcore as sc

from .._input.checks import Array
from .study import Study
from .verdict import EXACT, Verdict, absolute, converged, shown


def spin_over(study: Study) -> Iterator[Verdict]:
    """The spin-over mode of a rotating no-slip shell: its rate of decay and its frequency."""
    inner, span = 0.35, math.pi

    def make(n: int) -> sc.Model:
        grid = sc.Grid.shell(inner, 1, cells=(n, n, n), r_spacing=sc.Tanh(1.5))
        model = sc.Model(grid, viscosity=1e-3, rotation=(0, 0, 1))
        model.set(lambda p: (0, -1e-6 * p.z, 1e-6 * p.y))
        return model

    def measure(model: sc.Model) -> dict[str, float]:
        series = sc.run(model, model.time + 4 * span, record_every=span / 2, progress=False).series
        tilt = series["angular_momentum_x"] + 1j * series["angular_momentum_y"]
        course = np.column_stack([np.log(np.abs(tilt)), np.unwrap(np.angle(tilt))])
        growth, turning = np.polyfit(series["time"], course, 1)[0]
        return {"decay": -growth, "frequency": abs(turning)}

    found = study.converge("mode", make, measure, sizes=(16, 24, 32), until=12 * span)
    for name, reference in {"decay": 0.10199471, "frequency": 1.00573369}.items():
        yield from converged(name, found[name], reference, "Kore")


def gravity_wave(study: Study) -> Iterator[Verdict]:
    """A gravity wave in a stable layer without viscosity or diffusion: its energy after five periods."""

    def ripple(p: sc.Points) -> Array:
        shape: Array = np.sin(2 * math.pi * (p.r - 0.5)) * np.sin(p.colat) ** 4 * np.cos(4 * p.lon)
        return 1e-5 * shape

    def make(n: int) -> sc.Model:
        grid = sc.Grid.sector(
            r=(0.5, 1), colat=(0, math.pi), lon=(0, math.pi / 2), cells=(n, 2 * n, n), periodic=("lon",)
        )
        layers = {"b": sc.Scalar(0, buoyancy=1)}
        model = sc.Model(grid, viscosity=0, scalars=layers, gravity=sc.spherical(-1, 0, 0))
        model.set(b=lambda p: p.r + ripple(p))
        return model

    def measure(model: sc.Model) -> float:
        volumes, p = model.grid.volumes, model.grid.points("b")
        potential, first = ((volumes * b**2).sum() / 2 for b in (model.field("b") - p.r, ripple(p)))
        return float((sc.kinetic_energy(model) + potential) / first)

    found = study.converge("wave", make, measure, sizes=(8, 12, 16), until=50.0)
    for size, value in zip(found.sizes, found.values, strict=True):
        yield shown(f"share of the energy left, n = {size}", value, 1.0, EXACT)
    yield shown("bound on the limit's error", found.error)
    yield absolute("share of the energy left, extrapolated", found.limit, 1.0, EXACT, 0.005)


def landau_squire(study: Study) -> Iterator[Verdict]:
    """The Landau-Squire jet, which grows from rest in a shell whose walls hold its velocity: its energy."""
    width = 1.5  # the constant A; the jet narrows as it nears 1

    def speeds(r: Any, cosine: Any) -> tuple[Any, Any]:
        gap = width - cosine
        return 2 / r * ((width**2 - 1) / gap**2 - 1), -2 / r * np.sqrt(1 - cosine**2) / gap

    def make(n: int) -> sc.Model:
        wall = sc.Velocity(lambda p: sc.spherical(*speeds(p.r, np.cos(p.colat)), 0))
        grid = sc.Grid.shell(1, 2, cells=(n, 4 * n, 2))
        return sc.Model(grid, viscosity=1.0, boundaries={"inner": wall, "outer": wall})

    # The squared speed falls as 1/r^2, so each unit of the radius holds the same energy.
    cosines, weights = np.polynomial.legendre.leggauss(64)
    exact = math.pi * float(weights @ sum(part**2 for part in speeds(1.0, cosines)))
    found = study.converge("jet", make, sc.kinetic_energy, sizes=(8, 12, 16), until=1.0)
    yield from converged("energy", found, exact, EXACT)
