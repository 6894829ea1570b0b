"""The statement of a magnetic field."""

from dataclasses import dataclass
from typing import Any

from . import checks
from .grid import Grid


@dataclass(frozen=True)
class Magnetic:
    """A magnetic field, measured as an Alfvén speed."""

    diffusivity: float


def check_magnetic(magnetic: Any, grid: Grid, walls: dict[str, Any], flow: str) -> Magnetic:
    """Check the `magnetic` argument of a model against its other arguments."""
    return checks.instance("magnetic", magnetic, Magnetic)
