"""The torque that the fluid exerts on a face."""

from .._input import checks
from .._input.checks import Array
from .._input.conditions import on_every_face
from .._input.grid import FACES
from .share import Source, share_of
from .wall import Wall


def torque(model: Source, face: str) -> Array:
    """The Cartesian torque about the centre that the fluid exerts on `face`, by pressure and viscous stress.

    `model` may be the path of a saved flow. The density is 1. On a side of a sector the torque depends on
    the constant in the pressure `model.field("p")`.
    """
    share = share_of(model, "model")
    on_every_face("torque", {checks.choice("face", face, FACES): None}, share.grid, None)
    share.require_walls("torque")
    return Wall(share, face).torque()
