"""The budget of the kinetic energy."""

import os
from typing import NamedTuple

from .._input.checks import Array
from .._input.conditions import NoSlip, StressFree
from .._input.grid import VELOCITY
from .._model import Model, flow_of
from .share import share_of
from .wall import Wall


class Power(NamedTuple):
    """The rates that change the kinetic energy, each signed as a gain, and their sum.

    `frame` is the work of a changing rotation. `boundaries` is that of the stresses on moving and open faces,
    with the kinetic energy that flows in through them. `viscous` is minus the dissipation.
    """

    buoyancy: float
    forcing: float
    frame: float
    boundaries: float
    viscous: float
    lorentz: float
    total: float


def power(model: Model) -> Power:
    """The rates at which each force changes the kinetic energy of a model, as seen in its own frame."""
    if isinstance(model, str | os.PathLike):
        raise TypeError("power needs a Model, since a file does not hold the forces; use model.restore(path)")
    flow = flow_of(model)
    share, problem = share_of(model), flow.problem

    def work(role: str, scalar: Array | None = None) -> float:
        force = [flow.body_field(role, name) for name in VELOCITY]
        return float(share.measure("work", "velocity", force=force, scalar=scalar).sum())

    buoyant = {name: each.buoyancy for name, each in problem.scalars.items() if each.buoyancy}
    moving = [face for face, wall in problem.boundaries.items() if not isinstance(wall, NoSlip | StressFree)]
    frame = 0.0
    if callable(problem.rotation):
        frame = -flow.spin()[1] @ share.measure("motion", "velocity")[:, 1:4].sum(axis=0)
    terms = [
        sum(-buoyancy * work("gravity", share.padded(name)) for name, buoyancy in buoyant.items()),
        0.0 if problem.forcing is None else work("forcing"),
        frame,
        sum(Wall(share, face).power(inertia=problem.flow != "stokes") for face in moving),
        -share.dissipation(),
        0.0 if problem.magnetic is None else work("applied"),
    ]
    return Power(*(float(term) + 0.0 for term in (*terms, sum(terms))))  # the sum turns -0.0 into 0.0
