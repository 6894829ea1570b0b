"""The statement of a problem: scalars, numerical choices, and the checked whole that a model solves."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np

from . import checks
from .coefficients import Coefficient, check_coefficient, reads_fields
from .conditions import (
    Flux,
    NoSlip,
    Open,
    Outflow,
    ScalarCondition,
    Velocity,
    VelocityCondition,
    check_conditions,
    on_every_face,
)
from .grid import AXES, MAGNETIC, VELOCITY, Grid, MagneticGrid
from .magnetic import Magnetic, check_magnetic
from .points import ScalarField, VectorField
from .sampling import check_field

Rotation: TypeAlias = Sequence[float] | checks.Array | Callable[[float], Any]
SAFE_CFL = {"rk3": 1.5, "ab2": 0.35}
LIGHT_DAMPING = 0.05  # in the wide stencil: of every scalar, and by default of the velocity
_RESERVED = {"p", "velocity", "time", "run", "history", "ghosts", *AXES, *(f"{axis}_face" for axis in AXES)}


@dataclass(frozen=True)
class Scalar:
    """A quantity that the flow carries and that diffuses, such as temperature.

    It adds the force `-buoyancy * value * gravity`. Faces missing from `boundaries` let no flux through.
    """

    diffusivity: Coefficient
    _: KW_ONLY
    boundaries: Mapping[str, ScalarCondition] | None = None
    buoyancy: float = 0.0
    source: ScalarField | Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "diffusivity", check_coefficient("diffusivity", self.diffusivity))
        object.__setattr__(self, "buoyancy", checks.real("buoyancy", self.buoyancy))
        object.__setattr__(
            self, "boundaries", check_conditions("boundaries", self.boundaries, ScalarCondition)
        )
        if self.source is not None and not reads_fields(self.source):
            check_field("source", self.source, vector=False)


@dataclass(frozen=True)
class Numerics:
    """How a model is stepped.

    `scheme` is "rk3" or "ab2". `tolerance` is the energy that the scheme may damp, as a share of what
    viscosity does; `math.inf` leaves the step to `cfl`. A `cfl` or a `max_dt` that is given bounds the
    automatic step. `slowing` lifts the step limit at the axis and the centre. `hold_angular_momentum` removes
    the drift of the angular momentum between stress-free walls. `advection` is "narrow", the paper's stencil,
    or "wide", which needs fewer cells along the angles; None is "narrow", unless a built-in case says
    otherwise. `precision` is "double" or "single". `damping` is how much the wide stencil damps the shortest
    waves of the velocity, from 0 to 1, which is third-order upwinding; None is 0.05, unless a case picks.
    """

    scheme: str = "rk3"
    cfl: float | None = None
    max_dt: float | None = None
    slowing: bool = True
    hold_angular_momentum: bool = False
    advection: str | None = None
    tolerance: float | None = None
    precision: str = "double"
    damping: float | None = None

    def __post_init__(self) -> None:
        checks.choice("scheme", self.scheme, SAFE_CFL)
        checks.choice("precision", self.precision, ("double", "single"))
        if self.tolerance is not None and not (
            isinstance(self.tolerance, float) and self.tolerance == math.inf
        ):
            object.__setattr__(self, "tolerance", checks.positive("tolerance", self.tolerance))
        if self.advection is not None:
            checks.choice("advection", self.advection, ("narrow", "wide"))
        if self.damping is not None:
            object.__setattr__(self, "damping", checks.non_negative("damping", self.damping))
            if self.damping > 1:
                raise ValueError(f"damping must be at most 1, third-order upwinding, not {self.damping:g}")
        for name in ("cfl", "max_dt"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        for name in ("slowing", "hold_angular_momentum"):
            object.__setattr__(self, name, checks.flag(name, getattr(self, name)))


@dataclass(frozen=True)
class Problem:
    """The arguments of a model, checked, with a condition on every face."""

    grid: Grid
    viscosity: Coefficient
    boundaries: dict[str, VelocityCondition]
    scalars: dict[str, Scalar]
    scalar_boundaries: dict[str, dict[str, ScalarCondition]]
    gravity: VectorField | None
    rotation: Rotation | None
    forcing: VectorField | None
    numerics: Numerics
    flow: str
    magnetic: Magnetic | None

    @property
    def damping(self) -> float | None:
        """The damping that was asked for, if the velocity is advected at all."""
        return self.numerics.damping if self.flow == "inertial" else None

    @property
    def varying(self) -> bool:
        """Whether a viscosity or a diffusivity is a function, or a forcing or a source reads the fields."""
        coefficients = [self.viscosity, *(scalar.diffusivity for scalar in self.scalars.values())]
        pushes = [self.forcing, *(scalar.source for scalar in self.scalars.values())]
        return any(map(callable, coefficients)) or any(map(reads_fields, pushes))

    @property
    def names(self) -> tuple[str, ...]:
        """The stored fields, in the core's order. All but the last, the pressure, evolve."""
        return (*VELOCITY, *self.scalars, "p")


def check_problem(
    grid: Any,
    viscosity: Any,
    boundaries: Any,
    scalars: Any,
    gravity: Any,
    rotation: Any,
    forcing: Any,
    numerics: Any,
    flow: Any,
    magnetic: Any,
) -> Problem:
    """Check the arguments of `Model` alone and against each other."""
    grid = checks.instance("grid", grid, Grid)
    if grid._wraps(1):
        north, south = grid.edges[1][[0, -1]]
        if abs(north + south - math.pi) > 1e-12 or north == 0:
            raise ValueError(
                f"grid: periodic colatitudes must be symmetric about the equator and stop short of the "
                f"poles, so that the two sides have the same area; these run from {north:g} to {south:g}"
            )
    walls = on_every_face(
        "boundaries", check_conditions("boundaries", boundaries, VelocityCondition), grid, NoSlip()
    )
    if Open() in walls.values() or not any(isinstance(wall, Velocity) for wall in walls.values()):
        # A convective outlet needs an inflow that must all leave by it; else it holds on to its first flow.
        walls = {face: Open() if isinstance(wall, Outflow) else wall for face, wall in walls.items()}
    scalars = checks.mapping("scalars", scalars, "from names to Scalar objects")
    for name, scalar in scalars.items():
        if not name.isidentifier() or name in _RESERVED or name.startswith("u_"):
            raise ValueError(
                f"scalars: {name!r} cannot name a scalar; use an identifier that does not start with 'u_' "
                f"and is none of {checks.listing(sorted(_RESERVED))}"
            )
        checks.instance(f"scalars[{name!r}]", scalar, Scalar)
        for face, condition in (scalar.boundaries or {}).items():
            if isinstance(condition, Flux) and not condition._is_zero and scalar.diffusivity == 0:
                raise ValueError(f"the Flux of {name} on {face!r} needs a diffusivity above zero")
    for label, vector in (("gravity", gravity), ("forcing", forcing)):
        if vector is not None and not (label == "forcing" and reads_fields(vector)):
            check_field(label, vector, vector=True)
    if (
        gravity is None
        and flow != "frozen"
        and (buoyant := [name for name, each in scalars.items() if each.buoyancy])
    ):
        warnings.warn(
            f"the buoyancy of {checks.listing(buoyant)} has no effect, since the model has no gravity; "
            "give it one, such as gravity=sphcore.spherical(-1, 0, 0)",
            stacklevel=3,
        )
    for label, given in (("forcing", forcing), ("rotation", rotation)):
        if flow == "frozen" and given is not None:
            warnings.warn(f"{label} has no effect on a frozen flow, which stays as it was set", stacklevel=3)
    if callable(rotation):
        checks.takes_one_argument("rotation", rotation, "the time")
    elif rotation is not None:
        rotation = check_spin(rotation)
    flow = checks.choice("flow", flow, ("inertial", "stokes", "frozen"))
    if magnetic is not None:
        magnetic = check_magnetic(magnetic, grid, walls, flow)
        grid = MagneticGrid(grid.edges, grid.periodic)
        for name in scalars:
            if name in (*MAGNETIC, "b_x", "b_y", "b_z", "magnetic", "current") or name.startswith("current_"):
                raise ValueError(f"scalars: {name!r} cannot name a scalar in a model with a magnetic field")
    elif isinstance(grid, MagneticGrid):
        grid = Grid(grid.edges, grid.periodic)
    numerics = Numerics() if numerics is None else checks.instance("numerics", numerics, Numerics)
    if numerics.damping and numerics.advection != "wide":
        raise ValueError('damping needs advection="wide": the narrow stencil damps nothing')
    return Problem(
        grid,
        check_coefficient("viscosity", viscosity),
        walls,
        scalars,
        {
            name: on_every_face(f"the boundaries of {name}", scalar.boundaries, grid, Flux(0.0))
            for name, scalar in scalars.items()
        },
        gravity,
        rotation,
        forcing,
        numerics,
        flow,
        magnetic,
    )


def check_spin(spin: Any) -> checks.Array:
    """Return an angular velocity as an array of three finite numbers."""
    parts = checks.sequence("rotation", spin, 3, "three Cartesian components")
    return np.array([checks.real("rotation", part) for part in parts])
