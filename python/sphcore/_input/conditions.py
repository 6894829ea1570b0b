"""Boundary conditions, for the velocity and for scalars."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from . import checks
from .grid import FACES, Grid
from .points import ScalarField, VectorField
from .sampling import check_field


@dataclass(frozen=True)
class NoSlip:
    """A wall at rest. Every face is one unless told otherwise."""


@dataclass(frozen=True)
class Velocity:
    """A moving wall or an inflow: the velocity on the face is `vector`."""

    vector: VectorField

    def __post_init__(self) -> None:
        check_field("the vector of Velocity", self.vector, vector=True)


@dataclass(frozen=True)
class StressFree:
    """A wall that lets nothing through and exerts no shear."""


@dataclass(frozen=True)
class Outflow:
    """A convective outlet: the flow is carried out through it, and it lets out all that enters elsewhere.

    It suits a flow that is nearly normal to it. Beside an `Open` face, or with no `Velocity` face to feed
    it, it acts as `Open`.
    """


@dataclass(frozen=True)
class Open:
    """A traction-free face, through which fluid leaves or enters as the flow requires.

    Beyond it lies fluid at rest, in which the pressure and every scalar are zero.
    """


@dataclass(frozen=True)
class Value:
    """The scalar equals `f` on the face."""

    f: ScalarField

    def __post_init__(self) -> None:
        check_field("Value", self.f, vector=False)


@dataclass(frozen=True)
class Flux:
    """The diffusive flux of the scalar through the face is `f`, positive into the fluid."""

    f: ScalarField

    def __post_init__(self) -> None:
        check_field("Flux", self.f, vector=False)

    @property
    def _is_zero(self) -> bool:
        return not callable(self.f) and not np.any(self.f)


VelocityCondition: TypeAlias = NoSlip | Velocity | StressFree | Outflow | Open
ScalarCondition: TypeAlias = Value | Flux


def check_conditions(label: str, conditions: Any, kinds: Any) -> dict[str, Any]:
    """Return a copy of {face: condition}, checked against the face names and the union `kinds`."""
    checked = checks.mapping(label, conditions, "from face names to conditions")
    for face, condition in checked.items():
        if face not in FACES:
            raise ValueError(f"{label}: unknown face {face!r}{checks.suggestion(face, FACES)}")
        if not isinstance(condition, kinds):
            names = ", ".join(kind.__name__ for kind in kinds.__args__)
            raise TypeError(f"{label}[{face!r}] must be one of {names}, not {checks.describe(condition)}")
    return checked


def on_every_face(label: str, conditions: dict[str, Any], grid: Grid, default: Any) -> dict[str, Any]:
    """The condition on each face of `grid`. A condition on an end that is no face is refused."""
    for face in conditions:
        if face not in grid.faces:
            direction = FACES[face][0]
            reason = "is periodic" if grid._wraps(direction) else ("is the centre", "is a pole")[direction]
            raise ValueError(
                f"{label}: this grid has no face {face!r}: that end {reason}, and takes no condition; "
                f"its faces are {checks.listing(grid.faces)}"
            )
    return {face: conditions.get(face, default) for face in grid.faces}
