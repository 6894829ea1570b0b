"""The paper's jet, between periodic and between open sides."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import sphcore as sc

from .._input.checks import Array
from .._input.points import unit_vector
from ..cases._jet import ANGLE, NOZZLE
from .study import Samples, Study
from .verdict import Verdict, at_least, at_most, shown

_PAPERS_CELLS, _FEW_CELLS = (256, 96, 96), (64, 24, 24)
_STATIONS = np.arange(1.0, 8.6, 0.5)  # distances from the nozzle
_OFFSETS = np.linspace(0, 0.95 * ANGLE / 2, 40)  # angles from the jet's axis
_SETTLED = 40.0  # the means start here, when the starting vortex is long gone
_FITTED = _STATIONS >= 6  # beyond the potential core


def jet(study: Study) -> Iterator[Verdict]:
    """The paper's jet with periodic sides: the balance of mass, and the outlet."""
    cells = _PAPERS_CELLS if study.full else _FEW_CELLS
    run = study.follow(f"n{cells[0]}", partial(sc.cases.jet, cells=cells), 50.0, _measure, every=0.5)
    arrival = run["time"][np.argmax(run["fastest out"] > 0.5)]
    yield at_least("crossings of the domain", run["time"][-1] / arrival if arrival else 0.0, 2)
    yield at_most("outflow over inflow, less 1", np.abs(run["out"] / run["in"] - 1).max(), 1e-12)
    yield _wiggles(run)


def open_jet(study: Study) -> Iterator[Verdict]:
    """The paper's jet with open sides: entrainment, momentum flux, decay and spread."""
    case = partial(sc.cases.jet, sides="open")
    start, cells = ((128, 48, 48), _PAPERS_CELLS) if study.full else (_FEW_CELLS, _FEW_CELLS)
    # The starting vortex leaves on a coarser grid.
    study.follow(f"start-n{start[0]}", partial(case, cells=start), 30.0, _measure, every=5.0)
    make = partial(case, cells=cells)
    run = study.follow(f"n{cells[0]}", make, 75.0, _measure, every=0.5, after=f"start-n{start[0]}")
    mean = {name: values[run["time"] >= _SETTLED].mean(axis=0) for name, values in run.items()}
    yield at_least("outflow over inflow", mean["out"] / mean["in"], 1.5)
    yield at_most(
        "largest change of momentum flux", np.abs(mean["thrust"] / mean["thrust"][0] - 1).max(), 0.1
    )
    yield at_most("largest speed through a side", run["fastest side"].max(), 1)
    yield _wiggles(run)
    centre = mean["profile"][:, 0]
    angles = [np.interp(-0.5, -np.minimum.accumulate(row / row[0]), _OFFSETS) for row in mean["profile"]]
    half_widths = (NOZZLE + _STATIONS) * np.array(angles)
    decay, spread = (np.polyfit(_STATIONS[_FITTED], y[_FITTED], 1)[0] for y in (1 / centre, half_widths))
    # The speed times the diameter of a parallel top hat that has the same flux of momentum.
    strength = math.sqrt(4 * mean["thrust"][0] / math.pi)
    yield shown("decay constant B", 1 / (decay * strength), 5.9, "far-field experiments")
    yield shown("growth of the half-width", spread, 0.095, "far-field experiments")


def _wiggles(run: Samples) -> Verdict:
    """What an outlet reflects is a sawtooth along r, strongest next to it."""
    roughness = np.sqrt(run["sawtooth"][run["time"] >= _SETTLED].mean(axis=0))
    eighth = len(roughness) // 8
    ratio = roughness[-eighth:].max() / roughness[-2 * eighth : -eighth].mean()
    return at_most("sawtooth at the outlet over that upstream", ratio, 1.25)


def _measure(model: sc.Model) -> dict[str, ArrayLike]:
    grid, u_r = model.grid, model.field("u_r")
    axis, across = (np.array(unit_vector(d, np.array(math.pi / 2), np.array(ANGLE / 2))) for d in (0, 2))
    turns = np.linspace(0, 2 * math.pi, 32, endpoint=False)
    sideways = np.outer(across, np.cos(turns)) + np.outer([0, 0, 1], np.sin(turns))
    rays = (
        np.multiply.outer(axis, np.cos(_OFFSETS))[..., None] + sideways[:, None] * np.sin(_OFFSETS)[:, None]
    )
    rings = rays[:, None] * (NOZZLE + _STATIONS)[:, None, None]
    return {
        "in": (grid._face_areas("inner") * u_r[0]).sum(),
        "out": (grid._face_areas("outer") * u_r[-1]).sum(),
        "fastest out": u_r[-1].max(),
        "fastest side": max(
            np.abs(model.field("u_colat")[:, [0, -1]]).max(), np.abs(model.field("u_lon")[..., [0, -1]]).max()
        ),
        "sawtooth": (np.diff(u_r, 4, axis=0) ** 2).mean(axis=(1, 2)),
        "profile": np.tensordot(axis, model.probe("velocity", *rings), 1).mean(axis=-1),
        "thrust": [_thrust(model, axis, NOZZLE + distance) for distance in (0, *_STATIONS[::3])],
    }


def _thrust(model: sc.Model, axis: Array, r: float) -> float:
    """The flux of momentum along `axis` through the surface of radius r, that of the pressure included."""
    _, colat, lon = model.grid.centres
    normal = np.stack(np.broadcast_arrays(*unit_vector(0, colat[:, None], lon)))
    velocity = model.probe("velocity", *r * normal)
    flux = velocity * (velocity * normal).sum(axis=0) + model.probe("p", *r * normal) * normal
    return float((np.tensordot(axis, flux, 1) * r**2 * model.grid._solid_angles()[:, None]).sum())
