"""The magnetic field: its free decay, two kinematic dynamos, and a convective one."""

import cmath
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import spherical_jn, spherical_yn

import sphcore as sc

from .._input.checks import Array
from .study import Study
from .verdict import EXACT, Verdict, converged, order, relative, shown

WALLS: dict[str, Any] = {
    "insulator": sc.Insulating(),
    "pseudo-vacuum": sc.PseudoVacuum(),
    "conductor": sc.PerfectConductor(),
}
_AXIS = np.array([2.0, -1.0, 2.0]) / 3  # of a decaying field; askew, so that it crosses the grid's
# Each with the share by which it may be missed. The field is the published one times the square root of 200.
_CASE_1 = {
    "kinetic energy density": (30.773, 0.01),
    "magnetic energy density": (626.41, 0.01),
    "T": (0.37338, 0.015),
    "u_lon": (-7.6250, 0.015),
    "b_colat": (-69.705, 0.015),
    "drift": (-3.1017, 0.03),
}


def slowest_mode(inner: float, wall: str, poloidal: bool) -> tuple[float, Callable[[sc.Points], Any]]:
    """The rate of decay and the field of the slowest mode inside the unit sphere, for a diffusivity of 1."""

    def condition(k: float, r: float, bessel: Any) -> float:
        value, slope = r * bessel(1, k * r), bessel(1, k * r) + k * r * bessel(1, k * r, True)
        if poloidal == (wall == "conductor"):
            return float(value)
        return float(slope + (wall == "insulator") * (1 if r == 1 else -2) * value / r)

    def share(k: float) -> float:
        """Of the singular function, as an angle, so that the inner wall's condition holds."""
        return (
            math.atan2(-condition(k, inner, spherical_jn), condition(k, inner, spherical_yn)) if inner else 0
        )

    def profile(k: float, n: int, x: Any, derivative: bool = False) -> Any:
        regular = math.cos(share(k)) * spherical_jn(n, x, derivative)
        return regular + math.sin(share(k)) * spherical_yn(n, x, derivative) if inner else regular

    def misfit(k: float) -> float:
        return condition(k, 1.0, partial(profile, k))

    low = next(k for k in np.arange(1, 9, 0.5) if misfit(k) * misfit(k + 0.5) < 0)
    k = brentq(misfit, low, low + 0.5)

    def field(p: sc.Points) -> Array:
        outward, axis = np.array([p.x, p.y, p.z]) / p.r, _AXIS.reshape(3, *[1] * p.r.ndim)
        value = profile(k, 1, k * p.r)
        if not poloidal:
            return np.asarray(value * np.cross(axis, outward, axis=0))
        along = (axis * outward).sum(axis=0) * outward
        return np.asarray(
            2 * value / p.r * along + (value / p.r + k * profile(k, 1, k * p.r, True)) * (axis - along)
        )

    return k**2, field


def decaying(inner: float, wall: str, field: Any, n: int) -> sc.Model:
    """A field in a fluid at rest."""
    cells = (n, n, 2 * n)
    grid = sc.Grid.shell(inner, 1, cells=cells) if inner else sc.Grid.ball(cells=cells)
    magnetic = sc.Magnetic(1.0, boundaries=dict.fromkeys(grid.faces, WALLS[wall]))
    model = sc.Model(grid, viscosity=0.0, flow="frozen", magnetic=magnetic)
    model.set(magnetic=field)
    return model


def rate_of(quantity: Callable[[sc.Model], complex], model: sc.Model, steps: int = 4) -> complex:
    """The logarithmic rate of change of a quantity, over the next few steps."""
    start, before = model.time, quantity(model)
    for _ in range(steps):
        sc.step(model)
    return cmath.log(quantity(model) / before) / (model.time - start)


def free_decay(study: Study) -> Iterator[Verdict]:
    """The slowest poloidal and toroidal modes of a ball and a shell, with each kind of wall."""
    for inner, shape in ((0.0, "ball"), (0.35, "shell")):
        for wall in WALLS:
            for part in ("poloidal", "toroidal"):
                exact, field = slowest_mode(inner, wall, part == "poloidal")
                found = sc.converge(
                    partial(decaying, inner, wall, field),
                    lambda model: -rate_of(sc.magnetic_energy, model).real / 2,
                    sizes=(12, 24),
                    until=0.5 / exact,
                    progress=False,
                )
                name = f"{shape}, {wall}, {part}"
                yield relative(f"{name}, n = 24", found.values[-1], exact, EXACT, 0.005)
                yield order(name, found.sizes, [value - exact for value in found.values])


def rolls(swirl: int, reynolds: float, n: int) -> sc.Model:
    """Dudley and James's two rolls, with a swirl of degree 1 or 2, and a seed field across the axis."""
    roll = 3 * reynolds * (0.13, 0.14)[swirl - 1]

    def velocity(p: sc.Points) -> Any:
        wave, sine, cosine = np.sin(math.pi * p.r), np.sin(p.colat), np.cos(p.colat)
        return sc.spherical(
            roll * wave * (3 * cosine**2 - 1),
            -roll * (2 * wave + math.pi * p.r * np.cos(math.pi * p.r)) * sine * cosine,
            reynolds * wave * sine * (3 * p.r * cosine if swirl == 2 else 1),
        )

    model = decaying(0.0, "insulator", lambda p: (1 + p.z, 0, p.x), n)
    model.set(velocity=velocity)
    return model


def sideways_field(model: sc.Model) -> complex:
    """The amplitude of order 1 outside, from its two largest scales."""
    g, h = sc.gauss_coefficients(model, 2)
    return complex((g + 1j * h)[1:, 1].sum())


def dudley_james(study: Study) -> Iterator[Verdict]:
    """Kinematic dynamos in a ball: the growth of a steady field, and the onset of a rotating one."""
    options = {"sizes": (24, 32, 48) if study.full else (16, 24, 32), "until": 0.6, "settle": 0.2}
    source, frequency = "a separate program", 18.210

    def turning(model: sc.Model) -> dict[str, float]:
        rate = rate_of(sideways_field, model)
        return {"frequency": abs(rate.imag), "gain": math.exp(rate.real / frequency)}

    found = study.converge("t1s2", partial(rolls, 1, 94.925), turning, **options)
    yield from converged("t1s2 at onset, frequency", found["frequency"], frequency, source)
    yield from converged("t1s2 at onset, gain in a radian", found["gain"], 1.0, source)
    found = study.converge(
        "t2s2", partial(rolls, 2, 100.0), lambda model: rate_of(sideways_field, model).real, **options
    )
    yield from converged("t2s2 at Rm 100, growth", found, 9.337, source)


def _round_the_equator(model: sc.Model, name: str) -> Array:
    """The Fourier amplitudes of a field at mid-depth, by the number of its waves in a quarter turn."""
    lon, r = model.grid.points(name).lon[0, 0], model.grid.edges[0][[0, -1]].mean()
    waves = np.fft.rfft(model.probe(name, r * np.cos(lon), r * np.sin(lon), 0.0))
    return np.asarray(waves * np.exp(-4j * lon[0] * np.arange(len(waves))) / len(lon))


def _case_1(model: sc.Model) -> dict[str, float]:
    """The point values are taken where the radial velocity rises through zero."""
    names, volume = ("u_r", "T", "u_lon", "b_colat"), model.grid.volumes.sum()
    u_r, *others = (np.fft.irfft(_round_the_equator(model, name), 4096, norm="forward") for name in names)
    at = int(np.argmax((np.roll(u_r, 1) <= 0) & (u_r > 0)))
    rising = [at - 1, at]
    return {
        "kinetic energy density": sc.kinetic_energy(model) / volume,
        "magnetic energy density": sc.magnetic_energy(model) / volume,
        **{name: np.interp(0, u_r[rising], f[rising]) for name, f in zip(names[1:], others, strict=True)},
        "drift": -rate_of(lambda model: _round_the_equator(model, "T")[1], model, steps=100).imag / 4,
    }


def christensen_dynamo(study: Study) -> Iterator[Verdict]:
    """Christensen et al., case 1: a dynamo driven by fourfold convection in a rotating shell."""

    def make(n: int) -> sc.Model:
        # The wide stencil's error mixes two orders, and extrapolates less well.
        narrow = sc.Numerics(advection="narrow")
        return sc.cases.dynamo(symmetry=4, cells=(n, 2 * n, n), r_spacing=sc.Tanh(1.5), numerics=narrow)

    found = study.converge("case-1", make, _case_1, sizes=(16, 24, 36), until=12.0, settle=6.0)
    source = "Christensen et al. 2001"
    # The first grid is too coarse to show second order, so only the limits are judged.
    for name, (reference, share) in _CASE_1.items():
        for size, value in zip(found[name].sizes, found[name].values, strict=True):
            yield shown(f"{name}, n = {size}", value, reference, source)
        yield shown(f"{name}, bound on the limit's error", found[name].error)
        yield relative(f"{name}, extrapolated", found[name].limit, reference, source, share)
