"""Hill's vortex: the time step at the centre, the path, the loss of energy and the order of convergence."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import sphcore as sc

from .._input.checks import Array
from ..cases._hill import RADIUS, path
from .study import Study
from .verdict import Verdict, absolute, at_least, at_most, order, shown

_DIRECTIONS = {"x": (1.0, 0.0, 0.0), "z": (0.0, 0.0, 1.0), "oblique": (1.0, 1.0, 1.0)}
_PAPERS_CELLS = (128, 128, 128)
# A cube round the exact vortex, in axes of which the first is its heading.
_LATTICE = RADIUS * np.array(list(itertools.product(np.linspace(-1.5, 1.5, 24), repeat=3)))


class _Journey(NamedTuple):
    steps: float
    shortest_step: float
    astray: float  # the largest distance of the vortex from its line
    lost: float  # as a share of the first energy
    dissipated: float  # likewise
    crossing: Array  # the velocity on the lattice at t = 1


def hill(study: Study) -> Iterator[Verdict]:
    """The paper's Hill vortex in its three variants, in other directions, and on other grids."""
    travel = partial(_travel, study)
    runs = {variant: travel(variant, "x", _PAPERS_CELLS) for variant in ("centre", "axis", "refined")}
    for variant, run in runs.items():
        label = f"{variant}, shortest step"
        # Cells that were made small on purpose may shorten the step.
        yield (
            shown(label, run.shortest_step)
            if variant == "refined"
            else at_least(label, run.shortest_step, 3e-3)
        )
        yield at_most(f"{variant}, distance from its line in cells", run.astray / (2 / _PAPERS_CELLS[0]), 1)
        yield absolute(f"{variant}, share of energy lost", run.lost, run.dissipated, "its dissipation", 0.005)
    yield at_most("spread of the three losses", float(np.ptp([run.lost for run in runs.values()])), 0.005)

    for direction in _DIRECTIONS:
        coarse, fine = (travel("centre", direction, cells) for cells in ((64, 64, 64), _PAPERS_CELLS))
        if direction != "x":
            yield at_least(f"direction {direction}, shortest step", fine.shortest_step, 3e-3)
        yield at_most(f"direction {direction}, steps on twice the cells", fine.steps / coarse.steps, 2.5)

    # Along the axis the same flow needs no longitudes, so a far finer grid is within reach.
    finest, sizes, errors = travel("centre", "z", (384, 384, 2)), (64, 128, 192), []
    for n in sizes:
        run = travel("centre", "x", (n, n, n))
        errors.append(float(np.sqrt(np.mean(np.sum((run.crossing - finest.crossing) ** 2, axis=0)))))
        yield shown(f"share of energy lost, n = {n}", run.lost, finest.lost, "finest run")
        yield shown(f"L2 error at the centre, n = {n}", errors[-1])
    yield order("L2 error at the centre", sizes, errors)

    # The paper's cells are twice as wide in longitude as in colatitude.
    losses = [travel(variant, "x", (128, 128, 256)).lost for variant in runs]
    for variant, lost in zip(runs, losses, strict=True):
        yield shown(f"{variant}, energy lost on 256 longitudes", lost, finest.lost, "finest run")
    yield at_most("spread of these three losses", float(np.ptp(losses)), 0.005)


def _travel(study: Study, variant: str, direction: str, cells: tuple[int, int, int]) -> _Journey:
    start, heading = path(variant, _DIRECTIONS[direction])
    side = np.cross(heading, (0, 1, 0)) / np.hypot(heading[0], heading[2])
    axes = np.array([heading, side, np.cross(heading, side)])

    def measure(model: sc.Model) -> dict[str, ArrayLike]:
        return {
            "energy": sc.kinetic_energy(model),
            "dissipation": sc.dissipation(model),
            "u": axes @ model.probe("velocity", *(start + model.time * heading + _LATTICE @ axes).T),
        }

    make = partial(sc.cases.hill, variant=variant, direction=_DIRECTIONS[direction], cells=cells)
    name = f"{variant}-{direction}-{'x'.join(map(str, cells))}"
    toward = study.follow(f"{name}-toward", make, 1.0, measure, every=0.1)
    away = study.follow(f"{name}-away", make, 1.5, measure, every=0.1, after=f"{name}-toward")
    run = {key: np.concatenate([toward[key], away[key]]) for key in toward}
    # The vortex's centre is that of the fluid which overtakes it, weighted by how fast it does.
    weights = np.maximum(run["u"][:, 0] - 1, 0)
    offsets = weights @ _LATTICE[:, 1:] / weights.sum(axis=1, keepdims=True)
    return _Journey(
        steps=run["steps"][-1],
        shortest_step=run["dt"].min(),
        astray=np.hypot(*offsets.T).max(),
        lost=1 - run["energy"][-1] / run["energy"][0],
        dissipated=np.trapezoid(run["dissipation"], run["time"]) / run["energy"][0],
        crossing=toward["u"][-1],
    )
