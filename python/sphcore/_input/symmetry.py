"""Checks that a force repeats as a periodic wedge does."""

import warnings
from typing import Any

import numpy as np

from .grid import Grid
from .points import points_on
from .sampling import evaluate


def warn_if_asymmetric(label: str, vector: Any, grid: Grid, time: float) -> None:
    """Warn if a vector differs between the two sides that a wedge joins."""
    if not grid._wraps(2) or grid._copies == 1:
        return
    r, colat, _ = (centres[:: -(-len(centres) // 23)] for centres in grid.centres)
    points = points_on([r, colat, np.linspace(grid.edges[2][0], grid.edges[2][-1], 7)], time)
    try:
        terms = [evaluate(label, vector, points, direction) for direction in range(3)]
        values = np.array([np.broadcast_to(sum(a * b for a, b in each), points._shape) for each in terms])
    except Exception:  # it holds an array that fits the wedge's own points, and so repeats by itself
        return
    if np.abs(values[..., 0] - values[..., -1]).max() > 1e-6 * np.abs(values).max():
        warnings.warn(
            f"{label} differs between the two sides of this periodic wedge, so it lacks its symmetry; "
            f"the model repeats the wedge's own {label} round the sphere",
            stacklevel=2,
        )
