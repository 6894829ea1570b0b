"""The flows of Santelli, Orlandi and Verzicco, each as a function that returns a ready `Model`."""

from ._convection import convection, vertical_gravity

__all__ = ["convection", "vertical_gravity"]
