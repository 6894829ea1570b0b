"""Numbers that describe the whole flow. Each takes a model, or the path of a snapshot or of a run."""

from .._input.checks import Array
from .nusselt import Nusselt, heated_scalars, nusselt
from .share import Source, share_of

__all__ = [
    "Nusselt",
    "angular_momentum",
    "dissipation",
    "heated_scalars",
    "kinetic_energy",
    "max_divergence",
    "nusselt",
]


def kinetic_energy(model: Source) -> float:
    """Half the volume integral of the squared speed, of a model or of a saved flow."""
    return float(share_of(model, "model").measure("motion", "velocity")[:, 0].sum())


def angular_momentum(model: Source) -> Array:
    """The Cartesian angular momentum about the centre, of a model or of a saved flow, in its own frame."""
    momentum: Array = share_of(model, "model").measure("motion", "velocity")[:, 1:4].sum(axis=0)
    return momentum


def max_divergence(model: Source) -> float:
    """The largest absolute divergence of a cell, of a model or of a saved flow."""
    return float(share_of(model, "model").measure("divergence", "velocity")[:, 0].max())


def dissipation(model: Source) -> float:
    """The rate at which a model or a saved flow turns motion into heat: the integral of 2 viscosity S:S.

    A `Numerics.damping` that is given stands for eddies smaller than the cells, so what it takes is added.
    """
    share = share_of(model, "model")
    share.require_walls("dissipation")
    return share.dissipation()
