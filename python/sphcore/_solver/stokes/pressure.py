"""The pressure, which the solver does not need: it is found when someone asks for it."""

import numpy as np

from ..._input.checks import Array
from .iteration import Pairs
from .kernels import Kernels, Loads


def find_pressure(kernels: Kernels, pairs: Pairs, loads: Loads, through: float) -> Array:
    """The field whose gradient comes closest to the load less the drag, at the indices `engine.stored`."""
    engine, chords, grid = kernels.engine, kernels.chords, kernels.engine.grid
    slots = pairs.residual, pairs.residual + 1, pairs.direction + 1
    kernels.find_sources(pairs.now, loads, through, slots)
    kernels.share(slots[1])
    potential, radial, stress = (kernels.field(slot) for slot in slots)
    r = grid.edges[0]
    links = np.pad(r[1:-1] ** 2 / np.diff(grid.centres[0]), 1)
    area = chords.step * chords.area[:, None]
    for at, k in enumerate(engine.layers, start=1):
        potential[at] *= r[k + 1] - r[k]
        potential[at] += area * (links[k] * radial[at - 1] - links[k + 1] * radial[at])
    kernels.solve_poisson(slots[0])
    potential += stress
    kernels.share(slots[0])
    mean = np.average(kernels.products(potential, kernels.mean), weights=np.diff(r**3))
    inside = potential[:, 1:-1, 1 : grid.cells[2] + 1]
    pressure = np.pad(inside, [(0, 0), (1, 1), (1, 1)], "edge")
    pressure -= mean
    pressure *= -chords.step / chords.dlon  # the load was scaled up; see find_load in sph_coupling
    if grid._wraps(2):
        pressure[..., [0, -1]] = pressure[..., [-2, 1]]
    if engine.layers.start == 0:
        pressure[0] = pressure[1]
    if engine.layers.stop == grid.cells[0]:
        pressure[-1] = pressure[-2]
    return pressure
