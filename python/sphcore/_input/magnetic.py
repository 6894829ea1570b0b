"""The statement of a magnetic field, and the conditions on its walls."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias

from . import checks
from .conditions import Open, Outflow, check_conditions, on_every_face
from .grid import Grid
from .points import VectorField
from .sampling import check_field


@dataclass(frozen=True)
class Insulating:
    """No current flows beyond the wall, so the field joins a potential field there. It is the default."""


@dataclass(frozen=True)
class PseudoVacuum:
    """The field meets the wall at right angles, as it would a material of infinite permeability."""


@dataclass(frozen=True)
class PerfectConductor:
    """The field does not enter the wall, and there is no electric field along it in the wall's own frame."""


MagneticCondition: TypeAlias = Insulating | PseudoVacuum | PerfectConductor


@dataclass(frozen=True)
class Magnetic:
    """A magnetic field `b`, measured as an Alfvén speed, that the flow induces and that pushes the flow.

        db/dt = curl(u x (b + imposed)) + diffusivity lap b,        div b = 0

    The momentum equation gains `(curl b) x (b + imposed)`. `imposed` is a steady field without currents: a
    vector or a function of `Points`. It is no part of `b`, and the walls' conditions do not apply to it.
    Faces missing from `boundaries` are `Insulating()`.
    """

    diffusivity: float
    _: KW_ONLY
    boundaries: Mapping[str, MagneticCondition] | None = None
    imposed: VectorField | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "diffusivity", checks.non_negative("magnetic diffusivity", self.diffusivity))
        object.__setattr__(
            self, "boundaries", check_conditions("magnetic boundaries", self.boundaries, MagneticCondition)
        )
        if self.imposed is not None:
            check_field("imposed", self.imposed, vector=True)


def check_magnetic(magnetic: Any, grid: Grid, walls: dict[str, Any], flow: str) -> Magnetic:
    """Check the `magnetic` argument of a model against its others, and give it a condition on every face."""
    given: Magnetic = checks.instance("magnetic", magnetic, Magnetic)
    if fault := _unsuitable(grid):
        raise ValueError(
            "a magnetic field needs a ball, a shell, or a wedge of either that runs from pole to pole and is "
            f"periodic in lon; this sector {fault}"
        )
    for face, wall in walls.items():
        if isinstance(wall, Open | Outflow):
            raise ValueError(f"a magnetic field needs closed walls, but the face {face!r} is open")
    if flow == "stokes":
        raise ValueError("a magnetic field needs flow='inertial' or flow='frozen', not flow='stokes'")
    conditions = on_every_face("magnetic boundaries", dict(given.boundaries or {}), grid, Insulating())
    return replace(given, boundaries=conditions)


def _unsuitable(grid: Grid) -> str:
    """Why the surface harmonics of a sphere do not fit this grid, if they do not."""
    if not (grid._is_singular(1, 0) and grid._is_singular(1, 1)):
        return "does not reach both poles"
    if not grid._wraps(2):
        return "has side walls"
    if not grid._copies:
        span = float(grid.edges[2][-1] - grid.edges[2][0])
        return f"fits {2 * math.pi / span:.8g} times into a turn, which is not a whole number"
    return ""
