"""Well-known flows, each as a function that returns a ready `Model`."""

from ._convection import convection, vertical_gravity
from ._dynamo import dynamo
from ._hill import hill
from ._jet import jet
from ._mantle import mantle
from ._precession import precession
from ._rotating import rotating_convection

__all__ = [
    "convection",
    "dynamo",
    "hill",
    "jet",
    "mantle",
    "precession",
    "rotating_convection",
    "vertical_gravity",
]

# How long the command line runs each case unless told, in the case's own units.
_DURATIONS = {
    "dynamo": 5.0,
    "mantle": 1.0,
    "rotating_convection": 1.0,
    "convection": 200.0,
    "hill": 1.5,
    "jet": 50.0,
    "precession": 150.0,
    "vertical_gravity": 80.0,
}
