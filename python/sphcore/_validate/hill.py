"""Hill's vortex: the time step at the centre, the path, the loss of energy and the order of convergence."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import sphcore as sc

from .._checks import Array
from ..cases._hill import RADIUS, path
from .study import Samples, Study
from .verdict import Verdict, absolute, at_least, at_most, order, shown

_DIRECTIONS = {"x": (1.0, 0.0, 0.0), "z": (0.0, 0.0, 1.0), "oblique": (1.0, 1.0, 1.0)}
_CELLS = 128  # the paper's, along each direction


def hill(study: Study) -> Iterator[Verdict]:
    """The paper's Hill vortex in its three variants, and in other directions."""
    n, losses = _CELLS, []
    for variant in ("centre", "axis", "refined"):
        run = _travel(study, variant, "x", n)
        losses.append(loss := 1 - run["energy"][-1] / run["energy"][0])
        dissipated = np.trapezoid(run["dissipation"], run["time"]) / run["energy"][0]
        if variant == "refined":
            yield shown("refined, shortest step", run["dt"][-1])
        else:
            yield at_least(f"{variant}, shortest step", run["dt"][-1], 3e-3)
        yield at_most(f"{variant}, distance from its line in cells", run["astray"].max() * n / 2, 1)
        yield absolute(f"{variant}, share of energy lost", loss, dissipated, "its dissipation", 0.005)
    yield at_most("spread of the three losses", float(np.ptp(losses)), 0.005)
    for direction in _DIRECTIONS:
        coarse, fine = (_travel(study, "centre", direction, size) for size in (n // 2, n))
        if direction != "x":
            yield at_least(f"direction {direction}, shortest step", fine["dt"][-1], 3e-3)
        growth = fine["steps"][-1] / coarse["steps"][-1]
        yield at_most(f"direction {direction}, steps on twice the cells", growth, 2.5)


def hill_order(study: Study) -> Iterator[Verdict]:
    """The order of convergence of Hill's vortex as it crosses the centre."""

    def crossing(direction: str, cells: tuple[int, int, int]) -> Array:
        heading = _DIRECTIONS[direction]
        make = partial(sc.cases.hill, direction=heading, cells=cells)
        name = f"{direction}-{'x'.join(map(str, cells))}"
        section: Array = study.follow(name, make, 1.0, partial(_section, heading), every=0.1)["u"][-1]
        return section

    # Along the axis the same flow needs no longitudes, so a far finer grid is within reach.
    finest = crossing("z", (512, 512, 2))
    sizes, errors = (64, 128, 192), []
    for n in sizes:
        errors.append(float(np.sqrt(np.mean(np.sum((crossing("x", (n, n, n)) - finest) ** 2, axis=0)))))
        yield shown(f"L2 error, n = {n}", errors[-1])
    yield order("L2 error", sizes, errors)


def _travel(study: Study, variant: str, direction: str, n: int) -> Samples:
    start, heading = path(variant, _DIRECTIONS[direction])
    lattice = np.array(list(itertools.product(np.linspace(-1.5, 1.5, 21) * RADIUS, repeat=3)))

    def measure(model: sc.Model) -> dict[str, float]:
        # The centre is that of the fluid which overtakes the vortex, weighted by how fast it does.
        velocity = model.probe("velocity", *(start + model.time * heading + lattice).T)
        offset = np.average(lattice, axis=0, weights=np.maximum(heading @ velocity - 1, 0))
        return {
            "energy": sc.kinetic_energy(model),
            "dissipation": sc.dissipation(model),
            "astray": float(np.linalg.norm(np.cross(offset, heading))),
        }

    make = partial(sc.cases.hill, variant=variant, direction=_DIRECTIONS[direction], cells=(n, n, n))
    return study.follow(f"{variant}-{direction}-n{n}", make, 1.5, measure, every=0.05)


def _section(heading: Sequence[float], model: sc.Model) -> dict[str, ArrayLike]:
    """The velocity in a cube of three vortex radii round the centre, in axes that start with the heading."""
    axes = np.array([np.roll(heading, shift) for shift in range(3)])
    side = np.linspace(-1.5, 1.5, 24) * RADIUS
    points = np.array(list(itertools.product(side, repeat=3))) @ axes
    return {"u": axes @ model.probe("velocity", *points.T)}
