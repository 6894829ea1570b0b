"""The Rayleigh numbers at which convection sets in."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.special import eval_legendre

import sphcore as sc

from .._input.checks import Array
from .heated import columns, heated, wedge
from .study import Study
from .verdict import Verdict, converging

_SMALL = 1e-5  # a disturbance that stays linear
# Whether the walls slip, the degree that grows first, and the Rayleigh number at which it does.
_ONSETS = {
    "shell, no slip": (False, 6, 1083.479),
    "shell, stress-free": (True, 4, 422.288),
    "ball, no slip": (False, 1, 8040.047),
    "ball, stress-free": (True, 1, 3091.193),
}


def onset(study: Study) -> Iterator[Verdict]:
    """The onset of convection without rotation, in shell and ball, with no-slip and stress-free walls."""
    sizes = (12, 24)
    for label, (slip, degree, reference) in _ONSETS.items():
        name, found = label.replace(",", "").replace(" ", "-"), []
        for n in sizes:
            # Without rotation all orders of a degree set in together, so the axisymmetric one will do.
            cells = (n, 2 * n, 2)
            grid = sc.Grid.ball(cells=cells) if "ball" in label else sc.Grid.shell(1.5, 2.5, cells=cells)
            make = partial(
                heated,
                grid,
                disturbance=partial(_harmonic, grid, degree),
                slip=slip,
                gravity_power=1 if "ball" in label else -2,
            )
            found.append(_critical(study, f"{name}-n{n}", make, reference, until=1.0))
        yield from converging(label, sizes, found, reference, "Chebyshev")


def rotating_onset(study: Study) -> Iterator[Verdict]:
    """The onset of convection in a rotating shell, at an Ekman number of 1e-3."""
    inner, reference, found = 7 / 13, 55904.3, []
    sizes = (16, 24)
    for n in sizes:
        grid = wedge((inner, inner + 1), 4, (n, n, n), sc.Tanh(1.5))
        make = partial(heated, grid, disturbance=lambda p: _SMALL * columns(inner, p), spin=1000.0)
        found.append(_critical(study, f"n{n}", make, reference, until=0.4))
    yield from converging("Rayleigh number", sizes, found, reference, "Barik et al. 2023")


def _harmonic(grid: sc.Grid, degree: int, p: sc.Points) -> Array:
    shape: Array = np.sin(math.pi * (p.r - grid.edges[0][0])) * eval_legendre(degree, np.cos(p.colat))
    return _SMALL * shape


def _critical(study: Study, name: str, make: Callable[[float], sc.Model], near: float, until: float) -> float:
    """Where the growth rate is zero, by two steps of the secant method from `near`."""

    def growth(rayleigh: float) -> float:
        run = study.follow(
            f"{name}-ra{rayleigh:.7g}",
            partial(make, rayleigh),
            until,
            lambda model: {"energy": sc.kinetic_energy(model)},
            every=0.8 * until,
        )
        return float(np.diff(np.log(run["energy"][-2:]))[0] / np.diff(run["time"][-2:])[0])

    trials = [0.98 * near, 1.02 * near]
    rates = [growth(trial) for trial in trials]
    slope = (rates[1] - rates[0]) / (trials[1] - trials[0])
    root = trials[1] - rates[1] / slope
    return root - growth(root) / slope
