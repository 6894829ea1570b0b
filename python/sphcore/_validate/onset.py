"""The Rayleigh numbers at which convection sets in."""

import math
from collections.abc import Callable, Iterator, Sequence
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
    sizes = (12, 16, 24)
    for label, (slip, degree, reference) in _ONSETS.items():
        make = partial(_at_rest, "ball" in label, slip, degree)
        found = _critical(study, label.replace(",", "").replace(" ", "-"), make, sizes, reference, until=1.0)
        yield from converging(label, sizes, found, reference, "Chebyshev")


def rotating_onset(study: Study) -> Iterator[Verdict]:
    """The onset of convection in a rotating shell, at an Ekman number of 1e-3."""
    inner, reference, sizes = 7 / 13, 55904.3, (12, 16, 24)

    def make(rayleigh: float, n: int) -> sc.Model:
        grid = wedge((inner, inner + 1), 4, (n, n, n), sc.Tanh(1.5))
        return heated(grid, rayleigh, lambda p: _SMALL * columns(inner, p), spin=1000.0)

    found = _critical(study, "shell", make, sizes, reference, until=0.4)
    yield from converging("Rayleigh number", sizes, found, reference, "Barik et al. 2023")


def _at_rest(ball: bool, slip: bool, degree: int, rayleigh: float, n: int) -> sc.Model:
    """Without rotation all orders of a degree set in together, so the axisymmetric one will do."""
    cells = (n, 2 * n, 2)
    grid = sc.Grid.ball(cells=cells) if ball else sc.Grid.shell(1.5, 2.5, cells=cells)
    return heated(
        grid, rayleigh, partial(_harmonic, grid, degree), slip=slip, gravity_power=1 if ball else -2
    )


def _harmonic(grid: sc.Grid, degree: int, p: sc.Points) -> Array:
    shape: Array = np.sin(math.pi * (p.r - grid.edges[0][0])) * eval_legendre(degree, np.cos(p.colat))
    return _SMALL * shape


def _critical(
    study: Study,
    name: str,
    make: Callable[[float, int], sc.Model],
    sizes: Sequence[int],
    near: float,
    until: float,
) -> list[float]:
    """Where the growth rate is zero on each grid, by a parabola through three Rayleigh numbers."""

    def growth(model: sc.Model) -> float:
        start, energy = model.time, sc.kinetic_energy(model)
        sc.run(model, until, progress=False)
        return math.log(sc.kinetic_energy(model) / energy) / (until - start)

    trials = [share * near for share in (0.96, 0.99, 1.02)]
    rates = [
        study.converge(
            f"{name}-ra{trial:.7g}", partial(make, trial), growth, sizes=sizes, until=0.8 * until
        ).values
        for trial in trials
    ]
    return [float(np.polyfit(on_one_grid, trials, 2)[-1]) for on_one_grid in np.transpose(rates)]
