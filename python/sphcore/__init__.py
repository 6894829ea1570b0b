"""Incompressible flow in a ball, a spherical shell or a sector."""

import importlib
from importlib.metadata import version
from types import ModuleType
from typing import TYPE_CHECKING

from . import cases
from ._conditions import Flux, NoSlip, Open, Outflow, StressFree, Value, Velocity
from ._diagnostics import Nusselt, angular_momentum, dissipation, kinetic_energy, max_divergence, nusselt
from ._export import export
from ._grid import Grid
from ._model import Model, step
from ._points import Points, spherical
from ._problem import Numerics, Scalar
from ._profiles import Profile, radial_profile
from ._run import Every, Mean, RunResult, run
from ._solver import InstabilityError
from ._spacing import Nodes, Tanh, Widths
from ._spectra import Spectrum, spectrum
from ._torque import torque
from ._vorticity import vorticity

__version__ = version("sphcore")
__all__ = [
    "Every",
    "Flux",
    "Grid",
    "InstabilityError",
    "Mean",
    "Model",
    "NoSlip",
    "Nodes",
    "Numerics",
    "Nusselt",
    "Open",
    "Outflow",
    "Points",
    "Profile",
    "RunResult",
    "Scalar",
    "Spectrum",
    "StressFree",
    "Tanh",
    "Value",
    "Velocity",
    "Widths",
    "angular_momentum",
    "cases",
    "dissipation",
    "export",
    "kinetic_energy",
    "max_divergence",
    "nusselt",
    "plot",
    "radial_profile",
    "run",
    "spectrum",
    "spherical",
    "step",
    "torque",
    "vorticity",
]

if TYPE_CHECKING:
    from . import plot
else:

    def __getattr__(name: str) -> ModuleType:
        """Load matplotlib only for those who plot."""
        if name == "plot":
            return importlib.import_module("sphcore.plot")
        raise AttributeError(f"module 'sphcore' has no attribute {name!r}")
