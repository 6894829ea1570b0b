"""Benchmarks in a rotating frame that settle to a steady or a steadily drifting flow."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import sphcore as sc

from .._input.checks import Array
from .heated import columns, heated, wedge
from .study import Samples, Study
from .verdict import Verdict, absolute, converging, relative

_MARTI = "Marti et al. 2014"


def precession(study: Study) -> Iterator[Verdict]:
    """The paper's precessing sphere: its steady energy and angular momentum."""
    sizes = (16, 32)
    runs = _refine(study, lambda n: sc.cases.precession(cells=(n, n, 2 * n)), sizes, 150.0, 60.0, _motion)
    momentum = np.array([1.1363, -0.7329, -0.0082])
    yield relative(f"energy, n = {sizes[-1]}", runs[-1]["energy"][-1], 0.60365, "Dedalus", 0.003)
    for axis, value, reference in zip("xyz", runs[-1]["momentum"][-1], momentum, strict=True):
        yield absolute(
            f"angular momentum, {axis}", value, reference, "Dedalus", 0.003 * math.hypot(*momentum)
        )


def marti_3(study: Study) -> Iterator[Verdict]:
    """Marti et al., benchmark 3: a rotating ball whose wall drives a flow through the centre."""
    speed = math.sqrt(3 / (2 * math.pi))

    def make(n: int) -> sc.Model:
        wall = sc.Velocity(
            lambda p: sc.spherical(0, -speed * np.cos(p.colat) * np.cos(p.lon), speed * np.sin(p.lon))
        )
        grid = sc.Grid.ball(cells=(n, n, 2 * n), r_spacing=sc.Tanh(1.8, "end"))
        return sc.Model(grid, viscosity=0.01, boundaries={"outer": wall}, rotation=(0, 0, 10))

    sizes = (16, 32)
    runs = _refine(study, make, sizes, 15.0, 10.0, _motion)
    yield from converging(
        "energy", sizes, [run["energy"][-1] for run in runs], 0.0618307, _MARTI, share=0.003
    )
    yield from converging(
        "angular momentum", sizes, [run["momentum"][-1, 2] for run in runs], 0.027796, _MARTI
    )


def marti_1(study: Study) -> Iterator[Verdict]:
    """Marti et al., benchmark 1: threefold convection in a rotating, heated, stress-free ball."""
    ekman = 3e-4

    def disturbance(p: sc.Points) -> Array:
        shape: Array = (p.r * np.sin(p.colat)) ** 3 * (1 - p.r**2) * (np.cos(3 * p.lon) + np.sin(3 * p.lon))
        return 0.1 / 8 * math.sqrt(35 / math.pi) * shape

    def make(n: int) -> sc.Model:
        grid = wedge((0, 1), 3, (n, n // 2, n), None)
        return heated(grid, 95 / ekman, disturbance, slip=True, spin=1 / (2 * ekman))

    def measure(model: sc.Model) -> dict[str, float]:
        return {"energy": 6 * sc.kinetic_energy(model), "phase": np.angle(_waves(model, "T", 0.5)[1])}

    sizes = (24, 36)
    runs = _refine(study, make, sizes, 0.8, 0.5, measure, every=0.01)
    frequencies = [abs(_phase_speed(run)) / (2 * math.pi) for run in runs]
    yield from converging("energy", sizes, [run["energy"][-1] for run in runs], 29.1206, _MARTI)
    yield from converging("frequency", sizes, frequencies, 12.3862, _MARTI)


def christensen(study: Study) -> Iterator[Verdict]:
    """Christensen et al., case 0: fourfold convection in a rotating shell."""
    inner, source = 7 / 13, "Christensen et al. 2001"

    def make(n: int) -> sc.Model:
        grid = wedge((inner, inner + 1), 4, (n, n, n), sc.Tanh(1.5))
        return heated(grid, 1e5, partial(columns, inner), spin=1000.0)

    def measure(model: sc.Model) -> dict[str, float]:
        waves = {name: _waves(model, name, inner + 0.5) for name in ("u_r", "T", "u_lon")}
        phases = np.linspace(0, 2 * math.pi, 2001)
        basis = np.exp(1j * np.outer(phases, np.arange(len(waves["T"]))))
        u_r, temperature, u_lon = ((basis @ amplitudes).real for amplitudes in waves.values())
        at = int(np.argmax((u_r[:-1] <= 0) & (u_r[1:] > 0)))
        rising = slice(at, at + 2)
        return {
            "energy density": sc.kinetic_energy(model) / model.grid.volumes.sum(),
            "T": np.interp(0, u_r[rising], temperature[rising]),
            "u_lon": np.interp(0, u_r[rising], u_lon[rising]),
            "phase": np.angle(waves["T"][1]),
        }

    sizes = (32, 48)
    runs = _refine(study, make, sizes, 0.6, 0.4, measure, every=0.02)
    for name, reference in {"energy density": 58.348, "T": 0.42812, "u_lon": -10.1571}.items():
        yield from converging(name, sizes, [run[name][-1] for run in runs], reference, source)
    yield from converging(
        "drift", sizes, [-_phase_speed(run) / 4 for run in runs], 0.1824, source, margin=0.02
    )


def _refine(
    study: Study,
    make: Callable[[int], sc.Model],
    sizes: Sequence[int],
    first: float,
    further: float,
    measure: Callable[[sc.Model], Mapping[str, ArrayLike]],
    every: float | None = None,
) -> list[Samples]:
    """Run the coarsest grid until `first`, and each finer one for a `further` time from where that ended."""
    runs, after = [], None
    for level, n in enumerate(sizes):
        name, until = "-".join(f"n{size}" for size in sizes[: level + 1]), first + level * further
        runs.append(
            study.follow(name, partial(make, n), until, measure, every=every or until / 50, after=after)
        )
        after = name
    return runs


def _motion(model: sc.Model) -> dict[str, ArrayLike]:
    return {"energy": sc.kinetic_energy(model), "momentum": sc.angular_momentum(model)}


def _waves(model: sc.Model, name: str, r: float) -> Array:
    """The complex amplitudes of a field round the equator of a wedge, by the number of waves in the wedge."""
    lon = model.grid.points(name).lon[0, 0]
    amplitudes = np.fft.rfft(model.probe(name, r * np.cos(lon), r * np.sin(lon), 0.0)) / len(lon)
    amplitudes[1:] *= 2
    shift = 2 * math.pi * lon[0] / np.ptp(model.grid.edges[2])
    waves: Array = amplitudes * np.exp(-1j * shift * np.arange(len(amplitudes)))
    return waves


def _phase_speed(run: Samples) -> float:
    """The rate of change of the phase over the last few samples."""
    return float(np.polyfit(run["time"][-6:], np.unwrap(run["phase"][-6:]), 1)[0])
