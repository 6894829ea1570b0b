"""The convergence of a case that is given by its cells, in the figures that a run reports."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from .._model import Model
from .converge import check_sizes, converge
from .series import measure

_FIGURES = ("kinetic_energy", "nusselt_inner", "nusselt_outer", "reynolds", "rms_speed", "magnetic_energy")


def converge_case(
    build: Callable[[tuple[int, int, int]], Model],
    cells: Sequence[int],
    sizes: Sequence[int] | None = None,
    **options: Any,
) -> Any:
    """`converge` on grids of the shape of `cells`. `sizes` count along r: by default 1/2, 3/4 and all."""
    quarter = max(2, round(cells[0] / 4))
    sizes = check_sizes((2 * quarter, 3 * quarter, 4 * quarter) if sizes is None else sizes)
    return converge(lambda n: build(scaled_cells(cells, sizes, n)), _figures, sizes=sizes, **options)


def scaled_cells(cells: Sequence[int], sizes: Sequence[int], size: int) -> tuple[int, int, int]:
    """The cells for one of the sizes. All are multiples of one small grid, so that they are in proportion."""
    unit = math.gcd(*sizes)
    rings = max(1, round(cells[1] * unit / cells[0]))
    meridians = 2 * max(1, round(cells[2] * unit / cells[0] / 2))
    flat = cells[2] <= 2  # an axisymmetric flow needs no longitudes
    return size, rings * size // unit, cells[2] if flat else meridians * size // unit


def _figures(model: Model) -> dict[str, float]:
    return {name: value for name, value in measure(model).items() if name in _FIGURES}
