"""Benchmarks in a rotating frame that settle to a steady or a steadily drifting flow."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

import sphcore as sc

from .._input.checks import Array
from .heated import columns, heated, wedge
from .study import Study
from .verdict import Verdict, absolute, converged, shown

_MARTI = "Marti et al. 2014"


def precession(study: Study) -> Iterator[Verdict]:
    """The paper's precessing sphere: its steady energy and angular momentum."""

    def make(n: int) -> sc.Model:
        return sc.cases.precession(cells=(n, n, 2 * n))

    found = study.converge("sphere", make, _motion, sizes=(16, 24, 32), until=150.0, settle=60.0)
    momentum = {"x": 1.1363, "y": -0.7329, "z": -0.0082}
    figures = {"energy": 0.60365} | {f"angular momentum, {axis}": x for axis, x in momentum.items()}
    for name, reference in figures.items():
        margin = 0.003 * (reference if name == "energy" else math.hypot(*momentum.values()))
        yield absolute(f"{name}, n = 32", found[name].values[-1], reference, "Dedalus", margin)
        yield absolute(f"{name}, extrapolated", found[name].limit, reference, "Dedalus", margin)
        yield shown(f"{name}, bound on the limit's error", found[name].error)


def marti_3(study: Study) -> Iterator[Verdict]:
    """Marti et al., benchmark 3: a rotating ball whose wall drives a flow through the centre."""
    speed = math.sqrt(3 / (2 * math.pi))

    def make(n: int) -> sc.Model:
        wall = sc.Velocity(
            lambda p: sc.spherical(0, -speed * np.cos(p.colat) * np.cos(p.lon), speed * np.sin(p.lon))
        )
        grid = sc.Grid.ball(cells=(n, n, 2 * n), r_spacing=sc.Tanh(1.8, "end"))
        return sc.Model(grid, viscosity=0.01, boundaries={"outer": wall}, rotation=(0, 0, 10))

    def measure(model: sc.Model) -> dict[str, float]:
        return {"energy": sc.kinetic_energy(model), "momentum": sc.angular_momentum(model)[2]}

    found = study.converge("ball", make, measure, sizes=(16, 24, 32), until=15.0, settle=10.0)
    yield from converged("energy", found["energy"], 0.0618307, _MARTI, share=0.003)
    yield from converged("angular momentum", found["momentum"], 0.027796, _MARTI)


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
        frequency = abs(_phase_speed(model, 0.5, 0.02)) / (2 * math.pi)
        return {"energy": 6 * sc.kinetic_energy(model), "frequency": frequency}

    found = study.converge("ball", make, measure, sizes=(20, 28, 36), until=0.8, settle=0.45)
    yield from converged("energy", found["energy"], 29.1206, _MARTI)
    yield from converged("frequency", found["frequency"], 12.3862, _MARTI)


def christensen(study: Study) -> Iterator[Verdict]:
    """Christensen et al., case 0: fourfold convection in a rotating shell."""
    inner, source = 7 / 13, "Christensen et al. 2001"

    def make(n: int) -> sc.Model:
        grid = wedge((inner, inner + 1), 4, (n, n, n), sc.Tanh(1.5))
        return heated(grid, 1e5, partial(columns, inner), spin=1000.0)

    def measure(model: sc.Model) -> dict[str, float]:
        drift = -_phase_speed(model, inner + 0.5, 0.08) / 4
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
            "drift": drift,
        }

    found = study.converge("shell", make, measure, sizes=(24, 32, 48), until=0.6, settle=0.3)
    for name, reference in {"energy density": 58.348, "T": 0.42812, "u_lon": -10.1571}.items():
        yield from converged(name, found[name], reference, source)
    yield from converged("drift", found["drift"], 0.1824, source, margin=0.02)


def _motion(model: sc.Model) -> dict[str, float]:
    momentum = zip("xyz", sc.angular_momentum(model), strict=True)
    return {"energy": sc.kinetic_energy(model)} | {f"angular momentum, {axis}": x for axis, x in momentum}


def _waves(model: sc.Model, name: str, r: float) -> Array:
    """The complex amplitudes of a field round the equator of a wedge, by the number of waves in the wedge."""
    lon = model.grid.points(name).lon[0, 0]
    amplitudes = np.fft.rfft(model.probe(name, r * np.cos(lon), r * np.sin(lon), 0.0)) / len(lon)
    amplitudes[1:] *= 2
    shift = 2 * math.pi * lon[0] / np.ptp(model.grid.edges[2])
    waves: Array = amplitudes * np.exp(-1j * shift * np.arange(len(amplitudes)))
    return waves


def _phase_speed(model: sc.Model, r: float, span: float) -> float:
    """Step on for less than half a period, and see how fast the temperature's longest wave turns."""
    before = _waves(model, "T", r)[1]
    sc.run(model, model.time + span, progress=False)
    return float(np.angle(_waves(model, "T", r)[1] / before)) / span
