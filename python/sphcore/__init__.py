"""Incompressible flow in a ball, a spherical shell or a sector."""

import importlib
from importlib.metadata import version
from types import ModuleType
from typing import TYPE_CHECKING

from . import cases
from ._diagnostics.export import export
from ._diagnostics.flux import RadialFlux, flux
from ._diagnostics.integrals import (
    Nusselt,
    angular_momentum,
    dissipation,
    kinetic_energy,
    max_divergence,
    nusselt,
)
from ._diagnostics.magnetic import GaussCoefficients, gauss_coefficients, magnetic_energy, ohmic_dissipation
from ._diagnostics.parts import EnergyParts, energy_parts
from ._diagnostics.power import Power, power
from ._diagnostics.profiles import Profile, radial_profile
from ._diagnostics.spectra import Spectrum, spectrum
from ._diagnostics.torque import torque
from ._diagnostics.vorticity import vorticity
from ._files.open_run import open_run
from ._input.conditions import Flux, NoSlip, Open, Outflow, StressFree, Value, Velocity
from ._input.grid import Grid
from ._input.magnetic import Insulating, Magnetic, PerfectConductor, PseudoVacuum
from ._input.points import Points, spherical
from ._input.problem import Numerics, Scalar
from ._input.spacing import Nodes, Tanh, Widths
from ._model import Model, step
from ._run.converge import converge
from ._run.extrapolation import Convergence
from ._run.means import Mean
from ._run.run import RunResult, run
from ._run.schedule import Every
from ._solver.errors import InstabilityError

__version__ = version("sphcore")
__all__ = [
    "Convergence",
    "EnergyParts",
    "Every",
    "Flux",
    "GaussCoefficients",
    "Grid",
    "InstabilityError",
    "Insulating",
    "Magnetic",
    "Mean",
    "Model",
    "NoSlip",
    "Nodes",
    "Numerics",
    "Nusselt",
    "Open",
    "Outflow",
    "PerfectConductor",
    "Points",
    "Power",
    "Profile",
    "PseudoVacuum",
    "RadialFlux",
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
    "converge",
    "dissipation",
    "energy_parts",
    "export",
    "flux",
    "gauss_coefficients",
    "kinetic_energy",
    "magnetic_energy",
    "max_divergence",
    "nusselt",
    "ohmic_dissipation",
    "open_run",
    "plot",
    "power",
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
