"""Viscosities, diffusivities, forcing and sources that are functions of position and of the fields."""

from .properties import Varying

__all__ = ["Varying"]
