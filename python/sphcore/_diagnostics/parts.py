"""The energy of a flow or of a magnetic field, split by symmetry."""

from typing import NamedTuple

from .._input import checks
from .._input.grid import Grid
from .share import Source, share_of


class EnergyParts(NamedTuple):
    """`poloidal` and `toroidal` add up to the energy. `symmetric` mirrors about the equator."""

    poloidal: float
    toroidal: float
    axisymmetric_poloidal: float
    axisymmetric_toroidal: float
    symmetric: float


def has_parts(grid: Grid) -> bool:
    """Whether the grid runs from pole to pole and is periodic in lon."""
    return grid._wraps(2) and grid._is_singular(1, 0) and grid._is_singular(1, 1)


def energy_parts(source: Source, name: str = "velocity") -> EnergyParts:
    """Split the energy of "velocity", or of "magnetic", in a ball, a shell or a periodic wedge of one.

    `source` is a model, or the path of a snapshot or of a run. In the `symmetric` part the components along
    r and lon are even about the equator, so an axial dipole has none.
    """
    share = share_of(source)
    share.components(checks.choice("name", name, ("velocity", "magnetic")))
    if not has_parts(share.grid):
        raise ValueError(
            "energy_parts needs a grid from pole to pole that is periodic in lon: beside a side face, "
            f"poloidal and toroidal have no one meaning. This one is {share.grid}"
        )
    return EnergyParts(*share.measure("parts", name)[:, :5].sum(axis=0).tolist())
