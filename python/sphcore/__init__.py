"""Incompressible flow in a ball, a spherical shell or a sector."""

from . import cases
from ._conditions import Flux, NoSlip, Open, Outflow, StressFree, Value, Velocity
from ._diagnostics import Nusselt, angular_momentum, dissipation, kinetic_energy, max_divergence, nusselt
from ._grid import Grid
from ._model import Model, step
from ._points import Points, spherical
from ._problem import Numerics, Scalar
from ._solver import InstabilityError
from ._spacing import Nodes, Tanh, Widths

__all__ = [
    "Flux",
    "Grid",
    "InstabilityError",
    "Model",
    "NoSlip",
    "Nodes",
    "Numerics",
    "Nusselt",
    "Open",
    "Outflow",
    "Points",
    "Scalar",
    "StressFree",
    "Tanh",
    "Value",
    "Velocity",
    "Widths",
    "angular_momentum",
    "cases",
    "dissipation",
    "kinetic_energy",
    "max_divergence",
    "nusselt",
    "spherical",
    "step",
]
