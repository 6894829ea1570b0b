"""What Stokes flow cannot do, or gives no meaning to."""

import numpy as np

from ..._input.conditions import Open, Outflow, StressFree
from ..._input.grid import FACES
from ..._input.problem import Problem


def check_stokes(problem: Problem) -> None:
    """Raise a ValueError that names the cause."""
    walls, rotation = problem.boundaries.items(), problem.rotation
    open_faces = [face for face, wall in walls if isinstance(wall, Open | Outflow)]
    gripping = [face for face, wall in walls if FACES[face][0] > 0 and not isinstance(wall, StressFree)]
    refusals = {
        "rotation: the Coriolis force is a part of inertia, so it has no meaning": (
            callable(rotation) or bool(np.any(np.asarray(0 if rotation is None else rotation)))
        ),
        "viscosity must be above zero, since nothing else resists a force": problem.viscosity == 0,
        "magnetic: a magnetic field is not available": problem.magnetic is not None,
        "hold_angular_momentum has no meaning, since there is no net rotation to hold,": (
            problem.numerics.hold_angular_momentum
        ),
        "precision must be 'double': the solver takes four derivatives, which leave no digits of 'single',": (
            problem.numerics.precision != "double"
        ),
        "grid: periodic colatitudes are not available": problem.grid._wraps(1),
        f"boundaries: Open and Outflow faces ({', '.join(open_faces)}) are not available": bool(open_faces),
        f"boundaries: the side walls ({', '.join(gripping)}) must be StressFree()": bool(gripping),
    }
    for refusal, applies in refusals.items():
        if applies:
            raise ValueError(f"{refusal} with flow='stokes'")
