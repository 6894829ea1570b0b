"""A periodic wedge, repeated round the axis."""

import math

import numpy as np

from .._files.heating import Heating
from .._input.checks import Array
from .fields import usual_meaning
from .lines import wrapped
from .share import Share


class Repeated(Share):
    """The whole turn that a wedge stands for."""

    def __init__(self, wedge: Share) -> None:
        grid, self._wedge = wedge.grid, wedge
        if not grid._copies:
            raise ValueError(f"whole needs a grid that is periodic in lon over 1/k of a turn, not {grid}")
        lon = grid.edges[2][0] + np.linspace(0, 2 * math.pi, grid._copies * grid.cells[2] + 1)
        turn = type(grid)((*grid.edges[:2], lon), grid.periodic)
        super().__init__(turn, wedge.time, wedge.world, wedge.layers, wedge.names)
        self.averaged_from, self.has_walls, self.threads = wedge.averaged_from, wedge.has_walls, wedge.threads

    def repeat(self, values: Array) -> Array:
        """Values in the wedge, for the whole turn. A Cartesian vector turns with each copy."""
        copies = self._wedge.grid._copies
        if values.ndim == 3:
            return np.tile(values, copies)
        across = [(values[0] + 1j * values[1]) * np.exp(2j * math.pi * k / copies) for k in range(copies)]
        turned = np.concatenate(across, axis=2)
        return np.stack([turned.real, turned.imag, np.tile(values[2], copies)])

    def with_halos(self, name: str) -> Array:
        """See `Share`."""
        if self.averaged_from is not None and usual_meaning(name).to in ("x", "y"):
            raise ValueError(f"the mean of {name} differs from one wedge to the next; average the vector")
        return self.repeat(self._wedge.with_halos(name))

    def padded(self, name: str) -> Array:
        """See `Share`."""
        return self._padded(self._wedge.padded(name))

    def coefficient(self, name: str) -> float | Array:
        """See `Share`."""
        values = self._wedge.coefficient(name)
        return self._padded(values) if isinstance(values, np.ndarray) else values

    def heating(self) -> Heating:
        """See `Share`."""
        return self._wedge.heating()

    def _padded(self, values: Array) -> Array:
        return wrapped(self.repeat(values[..., 1:-1]), 2)
