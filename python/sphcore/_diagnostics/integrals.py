"""Numbers that describe the whole flow."""

import math
from typing import NamedTuple

import numpy as np

from .._input import checks
from .._input.checks import Array
from .._input.conditions import Flux, NoSlip, StressFree, Value
from .._model import Model, flow_of
from .._solver.flow import Flow


def kinetic_energy(model: Model) -> float:
    """Half the volume integral of the squared speed."""
    return float(flow_of(model).integrate("motion")[:, 0].sum())


def angular_momentum(model: Model) -> Array:
    """The Cartesian angular momentum about the centre, as seen in the model's frame."""
    momentum: Array = flow_of(model).integrate("motion")[:, 1:].sum(axis=0)
    return momentum


def max_divergence(model: Model) -> float:
    """The largest absolute divergence of a cell."""
    return float(flow_of(model).integrate("divergence")[:, 0].max())


def dissipation(model: Model) -> float:
    """The rate at which viscosity turns kinetic energy into heat: 2 viscosity times the integral of S:S."""
    flow = flow_of(model)
    return flow.problem.viscosity * float(flow.integrate("strain")[:, 0].sum())


class Nusselt(NamedTuple):
    """The heat flow over that of conduction alone, found in four ways. One that does not apply is NaN."""

    inner: float
    outer: float
    viscous: float
    thermal: float


def heated_scalars(model: Model) -> list[str]:
    """The diffusing scalars that have a `Value` on both the inner and the outer face, buoyant ones first."""
    problem = flow_of(model).problem
    names = [
        name
        for name, conditions in problem.scalar_boundaries.items()
        if all(isinstance(conditions.get(face), Value) for face in ("inner", "outer"))
        and problem.scalars[name].diffusivity > 0
    ]
    return sorted(names, key=lambda name: not problem.scalars[name].buoyancy)


def nusselt(model: Model, scalar: str | None = None) -> Nusselt:
    """The Nusselt numbers of a scalar held at different values on the inner and the outer face.

    `inner` and `outer` come from the gradients on those walls, and `thermal` from the scalar's dissipation.
    `viscous` comes from the viscous dissipation, and applies when this scalar's buoyancy under central
    gravity alone drives the flow. They agree in the mean over time. The default scalar is the
    first buoyant one.
    """
    flow = flow_of(model)
    problem, candidates = flow.problem, heated_scalars(model)
    if scalar is not None:
        checks.choice("scalar", scalar, problem.scalars)
    if not candidates or scalar not in (None, *candidates):
        which = "a scalar" if scalar is None else f"the scalar {scalar!r}"
        raise ValueError(
            f"nusselt needs {which} that diffuses and has a Value on the inner and the outer face"
        )
    name = scalar or candidates[0]
    r, angles = problem.grid.edges[0], problem.grid._solid_angles()[:, None]
    solid_angle = angles.sum() * problem.grid.cells[2]
    local = np.zeros(
        (3, 2)
    )  # at each wall: the mean value, its range, and the outward flow over the diffusivity
    for side, face in enumerate(("inner", "outer")):
        if flow.touches(face):
            ghost, inside = (flow.plane(name, face, depth)[0, 1:-1, 1:-1] for depth in (0, 1))
            gradient = (2 * side - 1) * (angles * (ghost - inside)).sum() / np.diff(r)[-side]
            wall = (ghost + inside) / 2
            local[:, side] = (angles * wall).sum() / solid_angle, np.ptp(wall), -(r[-side] ** 2) * gradient
    values, ranges, flows = flow.world.sum(local)
    contrast = values[0] - values[1]
    if abs(contrast) <= 1e-14 * np.abs(values).max():
        raise ValueError(f"nusselt needs different values of {name} on the inner and the outer face")
    conduction = solid_angle * contrast / (1 / r[0] - 1 / r[-1])
    thermal = viscous = math.nan
    if _heat_crosses_the_gap_alone(flow, name) and ranges.max() <= 1e-9 * abs(contrast):
        thermal = flow.squared_gradient(name).sum() / (conduction * contrast)
        if work := _buoyancy_work(flow, name) * conduction:
            viscous = 1 + dissipation(model) / work
    return Nusselt(*(float(x) for x in (*flows / conduction, viscous, thermal)))


def _heat_crosses_the_gap_alone(flow: Flow, name: str) -> bool:
    problem = flow.problem
    sides = [c for face, c in problem.scalar_boundaries[name].items() if face not in ("inner", "outer")]
    insulated = all(isinstance(c, Flux) and c._is_zero for c in sides)
    return insulated and problem.scalars[name].source is None


def _buoyancy_work(flow: Flow, name: str) -> float:
    """The work of buoyancy per advected heat flow over diffusivity; zero if other forces work too."""
    problem, gravity = flow.problem, flow.radial_gravity
    driven = (
        problem.forcing is not None
        or callable(problem.rotation)
        or any(scalar.buoyancy for other, scalar in problem.scalars.items() if other != name)
        or not all(isinstance(wall, NoSlip | StressFree) for wall in problem.boundaries.values())
    )
    if driven or gravity is None:
        return 0.0
    on_faces, r = flow.world.join(gravity), problem.grid.edges[0]
    # The core keeps no gravity on the inner wall, so a parabola extrapolates that value.
    # np.polyfit would add a tenth to the cost of a record.
    near = (r[1:4] - r[0]).tolist()
    inner = sum(
        g * math.prod(b / (b - a) for b in near if b != a) for a, g in zip(near, on_faces, strict=False)
    )
    potential = np.trapezoid([inner, *on_faces], r)
    return float(-problem.scalars[name].buoyancy * problem.scalars[name].diffusivity * potential)
