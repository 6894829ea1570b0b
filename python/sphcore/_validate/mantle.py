"""Steady mantle convection: the cases of Zhong et al. (2008), doi:10.1029/2008GC002048.

The references are those of Euen et al. (2023), doi:10.5194/gmd-16-3221-2023, for ASPECT and for CitcomS.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

import sphcore as sc

from .study import Study
from .verdict import Verdict, relative, shown

_SOURCE, _SHARE = "Euen et al.", 0.005
_QUANTITIES = {"T": "mean T", "outer": "outer Nu", "inner": "inner Nu"}


class _Case(NamedTuple):
    rayleigh: float
    contrast: float
    pattern: str = "tetrahedral"
    sizes: tuple[int, ...] = (16, 24)  # cells along r
    rings: float = 1.5  # for each of those cells
    until: float = 0.8
    settle: float = 0.3
    mirrored: bool = False


_CASES = {
    "A1": _Case(7e3, 1, rings=2, until=0.9),  # on 24 rings its plumes drift to the poles
    "A3": _Case(7e3, 20),
    "A7": _Case(7e3, 1e5, sizes=(24, 32, 40), rings=2, mirrored=True),
    "C1": _Case(1e5, 1, "cubic", sizes=(20, 28, 36), rings=3, until=0.45, settle=0.15),
}
# For each quantity, the value of ASPECT and that of CitcomS.
_PUBLISHED = {
    "A1": ((0.215594, 0.215568), (3.49653, 3.49833), (3.49621, 3.49711)),
    "A3": ((0.241552, 0.241432), (3.15413, 3.15451), (3.15351, 3.15340)),
    "A7": ((0.515379, 0.511768), (2.82677, 2.80062), (2.83382, 2.79703)),
    "C1": ((0.171155, 0.171024), (7.81417, 7.83836), (7.80132, 7.80032)),
}
_SMALL = ("A1", "A3")


def mantle(study: Study) -> Iterator[Verdict]:
    """Zhong's mantle convection: cases A1 and A3, and with --full also A7 and C1."""
    for name in _CASES if study.full else _SMALL:
        yield from _judge(study, name)


def _judge(study: Study, name: str) -> Iterator[Verdict]:
    case = _CASES[name]
    found = study.converge(
        name, partial(_wedge, case), _measure, sizes=case.sizes, until=case.until, settle=case.settle
    )
    for (key, quantity), (aspect, citcoms) in zip(_QUANTITIES.items(), _PUBLISHED[name], strict=True):
        for size, value in zip(case.sizes, found[key].values, strict=True):
            yield shown(f"{name}, {quantity}, n = {size}", value, aspect, _SOURCE)
        yield shown(f"{name}, {quantity}, bound on the limit's error", found[key].error)
        yield _between(f"{name}, {quantity}, extrapolated", found[key].limit, aspect, citcoms)
    yield shown(f"{name}, rms velocity, extrapolated", found["speed"].limit)


def _between(quantity: str, value: float, one: float, other: float) -> Verdict:
    """Close to the first of two codes; where they differ by more, close to either, or between them."""
    if abs(other / one - 1) <= _SHARE:
        return relative(quantity, value, one, _SOURCE, _SHARE)
    return relative(quantity, value, (one + other) / 2, _SOURCE, abs(one - other) / (one + other) + _SHARE)


def _wedge(case: _Case, n: int) -> sc.Model:
    symmetry, rings = 4 if case.pattern == "cubic" else 2, round(case.rings * n)
    model = sc.cases.mantle(
        rayleigh=case.rayleigh,
        contrast=case.contrast,
        pattern=case.pattern,
        cells=(n, rings, 2 * rings // symmetry),
        symmetry=symmetry,
    )
    return _between_mirrors(model) if case.mirrored else model


def _between_mirrors(wedge: sc.Model) -> sc.Model:
    """Half of a wedge of the tetrahedral pattern, between its planes of symmetry at pi/8 and 5 pi/8."""
    (r, colat, lon), eighth = wedge.grid.edges, wedge.grid.cells[2] // 8
    grid = sc.Grid((r, colat, lon[eighth : 5 * eighth + 1]), periodic=())
    model = sc.Model(
        grid,
        flow="stokes",
        viscosity=wedge.viscosity,
        scalars=wedge.scalars,
        gravity=sc.spherical(-1, 0, 0),
        boundaries=dict.fromkeys(grid.faces, sc.StressFree()),
        numerics=sc.Numerics(advection="wide"),
    )
    model.set(T=wedge.field("T")[:, :, eighth : 5 * eighth])
    return model


def _measure(model: sc.Model) -> dict[str, float]:
    volumes, nusselt = model.grid.volumes, sc.nusselt(model)
    return {
        "T": float(np.average(model.field("T"), weights=volumes)),
        "outer": nusselt.outer,
        "inner": nusselt.inner,
        "speed": math.sqrt(2 * sc.kinetic_energy(model) / volumes.sum()),
    }
