"""Ways to space the cells along the radius or the colatitude."""

import os
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import arrays, checks
from .checks import Array
from .node_file import read_nodes

_NARROWEST = 1e-9  # of the whole range; narrower cells drown in rounding errors
_END_TOLERANCE = 1e-4  # of the whole range: what a typed 3.1416 misses pi by is forgiven


@dataclass(frozen=True)
class Tanh:
    """Cells crowd toward "start", "end" or "both"; the narrowest is 1/cosh(strength)^2 of the widest."""

    strength: float
    toward: str = "both"

    def __post_init__(self) -> None:
        object.__setattr__(self, "strength", checks.non_negative("strength", self.strength))
        checks.choice("toward", self.toward, ("start", "end", "both"))

    def _fractions(self, cells: int) -> Array:
        line = np.linspace(0 if self.toward == "end" else -1, 0 if self.toward == "start" else 1, cells + 1)
        return np.tanh(self.strength * line) if self.strength > 1e-8 else line


@dataclass(frozen=True)
class Widths:
    """A smooth spacing whose first, middle and last cells have widths in these proportions."""

    start: float
    middle: float
    end: float

    def __post_init__(self) -> None:
        for name in ("start", "middle", "end"):
            object.__setattr__(self, name, checks.positive(name, getattr(self, name)))

    def _fractions(self, cells: int) -> Array:
        # A parabola in the logarithm keeps every width positive and their ratios even.
        parabola = np.polyfit([-1, 0, 1], np.log([self.start, self.middle, self.end]), 2)
        logarithms = np.polyval(parabola, np.linspace(-1, 1, cells))
        return np.concatenate([[0], np.cumsum(np.exp(logarithms - logarithms.max()))])


class Nodes:
    """The cell faces themselves, rising from the start of the range to its end: an array or a text file."""

    def __init__(self, values_or_path: ArrayLike | str | os.PathLike[str]) -> None:
        if isinstance(values_or_path, str | os.PathLike):
            self._name = f"the nodes in {os.fspath(values_or_path)}"
            values = read_nodes(values_or_path)
        else:
            self._name = "Nodes"
            try:
                values = arrays.numbers("Nodes", values_or_path).copy()
            except TypeError:
                wrong = checks.describe(values_or_path)
                raise TypeError(
                    f"Nodes takes an array of numbers or the path of a file, not {wrong}"
                ) from None
        if values.ndim != 1 or values.size < 3:
            raise ValueError(
                f"{self._name} must be a list of three or more numbers, not of shape {values.shape}"
            )
        if not np.isfinite(values).all():
            raise ValueError(f"{self._name} must be finite")
        if (falling := np.flatnonzero(np.diff(values) <= 0)).size:
            at = falling[0]
            raise ValueError(
                f"{self._name} must rise, but node {at + 2} ({values[at + 1]:g}) follows {values[at]:g}"
            )
        values.flags.writeable = False
        self._values = values

    @property
    def values(self) -> Array:
        """The positions of the faces."""
        return self._values

    def __repr__(self) -> str:
        return f"Nodes({self._values.tolist()})"


Spacing: TypeAlias = Tanh | Widths | Nodes


def place_faces(name: str, spacing: Any, start: float, end: float, cells: int) -> Array:
    """The faces of `cells` cells from `start` to `end`. `name` is that of the spacing argument."""
    if spacing is None:
        faces = np.linspace(start, end, cells + 1)
    elif isinstance(spacing, Tanh | Widths):
        fractions = spacing._fractions(cells)
        faces = start + (end - start) * (fractions - fractions[0]) / (fractions[-1] - fractions[0])
    elif isinstance(spacing, Nodes):
        faces = spacing.values.copy()
        if faces.size != cells + 1:
            raise ValueError(
                f"{name}: {cells} cells need {cells + 1} nodes, but {spacing._name} number {faces.size}"
            )
        if max(abs(faces[0] - start), abs(faces[-1] - end)) > _END_TOLERANCE * (end - start):
            raise ValueError(
                f"{name}: {spacing._name} run from {faces[0]:g} to {faces[-1]:g}, "
                f"but the grid runs from {start:g} to {end:g}"
            )
    else:
        raise TypeError(f"{name} must be Tanh, Widths, Nodes or None, not {checks.describe(spacing)}")
    faces[[0, -1]] = start, end
    if not np.diff(faces).min() >= _NARROWEST * max(end - start, 1e-3 * abs(end)):
        raise ValueError(f"{name} gives cells too narrow to compute with, under {_NARROWEST:g} of the range")
    return faces
