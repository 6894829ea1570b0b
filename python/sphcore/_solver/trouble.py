"""Finds the place to name when a run has gone wrong."""

import math

import numpy as np

from .._input.grid import VELOCITY
from .engine import Engine


def worst_point(engine: Engine) -> str:
    """Where the velocity is largest, or a field has stopped being finite."""
    worst = (-1.0, "")
    for name in engine.names[:-1]:
        values = engine.owned(name)
        r, colat, lon = engine.grid._coordinates(name)
        first = engine.layers.start + (name == VELOCITY[0] and engine.layers.start > 0)
        for k, layer in enumerate(values):
            sizes = np.nan_to_num(np.abs(layer), nan=math.inf, posinf=math.inf)
            j, i = np.unravel_index(sizes.argmax(), sizes.shape)
            if sizes[j, i] > worst[0] and (name in VELOCITY or math.isinf(sizes[j, i])):
                place = f"r = {r[first + k]:.4g}, colat = {colat[j]:.4g}, lon = {lon[i]:.4g}"
                worst = (float(sizes[j, i]), f"{name} is {layer[j, i]:.3g} at {place}")
    return max(engine.world.gather(worst))[1]
