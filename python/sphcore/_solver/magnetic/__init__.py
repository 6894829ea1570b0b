"""A magnetic field: induction, diffusion and the Lorentz force."""

from .magnetism import Magnetism

__all__ = ["Magnetism"]
