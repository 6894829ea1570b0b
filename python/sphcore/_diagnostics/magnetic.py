"""Numbers that describe the magnetic field."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._files.inputs import conditions
from .._files.snapshot import read_snapshot
from .._input import checks
from .._input.checks import Array
from .._input.grid import MAGNETIC
from .._input.magnetic import Insulating
from .._model import Model, flow_of
from .share import Source, saved_flows, share_of

if TYPE_CHECKING:
    from .._solver.flow import Magnetism


def _magnetism(model: Model) -> "Magnetism":
    magnetism = flow_of(model).magnetism
    if magnetism is None:
        raise ValueError("the model has no magnetic field; give it one with magnetic=sphcore.Magnetic(...)")
    return magnetism


def magnetic_energy(source: Source) -> float:
    """Half the integral of b^2 over the fluid, of a model or a file. An imposed field is no part of it."""
    if isinstance(source, Model):
        return _magnetism(source).energy()
    return float(share_of(source).measure("motion", "magnetic")[:, 0].sum())


def ohmic_dissipation(model: Model) -> float:
    """The rate at which currents heat the fluid: the diffusivity times the integral of (curl b)^2."""
    return _magnetism(model).ohmic_dissipation()


class GaussCoefficients(NamedTuple):
    """The amplitudes `g[l, m]` of the cosines and `h[l, m]` of the sines; zero where m > l, and for l = 0."""

    g: Array
    h: Array


def gauss_coefficients(source: Source, degree: int) -> GaussCoefficients:
    """The Gauss coefficients, up to `degree`, of the induced field beyond an insulating outer wall.

    With `a` the outer radius and `P` Schmidt's semi-normalised functions, that field is minus the gradient of

        a sum (a/r)^(l + 1) P[l, m](cos colat) (g[l, m] cos(m lon) + h[l, m] sin(m lon))
    """
    degree = checks.whole("degree", degree, 1)
    if isinstance(source, str | os.PathLike):
        source = read_snapshot(saved_flows(Path(source))[-1])
    share = share_of(source)
    share.components("magnetic")
    walls = conditions(flow_of(source).problem) if isinstance(source, Model) else source.conditions
    if (wall := walls["magnetic"]["outer"]) != Insulating.__name__:
        raise ValueError(f"Gauss coefficients need an insulating outer wall, not {wall}()")
    grid = share.grid
    nr, nc, nl = grid.cells
    if degree >= nc:
        raise ValueError(f"degree must be below the {nc} cells in colatitude, not {degree}")
    on_wall = share.with_halos(MAGNETIC[0])[-1] if share.layers.stop == nr else np.zeros((nc, nl))
    flux = share.world.sum(on_wall) * grid._solid_angles()[:, None] * grid._copies
    amplitudes = np.zeros((degree + 1, degree + 1), complex)
    # A wedge has only the orders that repeat, and no grid tells the phase of its shortest wave.
    for order in range(0, min(degree + 1, (nl + 1) // 2 * grid._copies), grid._copies):
        wave = flux @ np.exp(1j * order * grid.centres[2])
        for n, function in _schmidt(order, degree, grid.centres[1]):
            amplitudes[n, order] = (2 * n + 1) / (4 * math.pi * (n + 1)) * (function @ wave)
    amplitudes[0] = 0
    return GaussCoefficients(amplitudes.real.copy(), amplitudes.imag.copy())


def _schmidt(order: int, most: int, colat: Array) -> Iterator[tuple[int, Array]]:
    """Each degree of one order with its function, by the three-term recurrence."""
    scale = math.sqrt(math.prod((2 * m - 1) / (2 * m) for m in range(2, order + 1)))
    before, function = np.zeros_like(colat), scale * np.sin(colat) ** order
    for n in range(order, most + 1):
        yield n, function
        rise = (2 * n + 1) * np.cos(colat) * function - math.sqrt(n**2 - order**2) * before
        before, function = function, rise / math.sqrt((n + 1) ** 2 - order**2)
