"""What a file says of its scalars, so that their fluxes and Nusselt numbers can be found without a model."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Any

from .._input.coefficients import reads_fields
from .._input.conditions import Flux, NoSlip, StressFree, Value
from .._input.grid import Grid
from .._solver.flow import Flow

_SPHERES = ("inner", "outer")


@dataclass(frozen=True)
class Heating:
    """How scalars drive a flow, as plain data.

    The `held` scalars diffuse and have a `Value` on both spheres; the buoyant ones come first. The `sealed`
    ones have no source, and nothing diffuses through their side faces. The diffusivity of the `nonlinear`
    ones reads the fields. `gravity` is given on the radial faces, and only if buoyancy under central gravity
    is all that works on the fluid.
    """

    buoyancy: dict[str, float]
    held: list[str]
    sealed: list[str]
    nonlinear: list[str]
    gravity: list[float] | None


def held_scalars(flow: Flow) -> list[str]:
    """See `Heating`. Local."""
    problem = flow.problem
    names = [
        name
        for name, conditions in problem.scalar_boundaries.items()
        if all(isinstance(conditions.get(face), Value) for face in _SPHERES)
        and problem.scalars[name].diffusivity != 0
    ]
    return sorted(names, key=lambda name: not problem.scalars[name].buoyancy)


def heating_of(flow: Flow) -> Heating:
    """Every rank must call it."""
    problem = flow.problem
    sealed = [
        name
        for name, conditions in problem.scalar_boundaries.items()
        if problem.scalars[name].source is None
        and all(isinstance(c, Flux) and c._is_zero for face, c in conditions.items() if face not in _SPHERES)
    ]
    buoyancy = {name: scalar.buoyancy for name, scalar in problem.scalars.items()}
    nonlinear = [name for name, scalar in problem.scalars.items() if reads_fields(scalar.diffusivity)]
    return Heating(buoyancy, held_scalars(flow), sealed, nonlinear, _sole_gravity(flow))


def _sole_gravity(flow: Flow) -> list[float] | None:
    problem, r = flow.problem, flow.grid.edges[0]
    driven = (
        problem.forcing is not None
        or problem.magnetic is not None
        or problem.flow == "frozen"
        or callable(problem.rotation)
        or not all(isinstance(wall, NoSlip | StressFree) for wall in problem.boundaries.values())
    )
    if driven or flow.radial_gravity is None:
        return None
    on_faces: list[float] = flow.world.join(flow.radial_gravity.astype(float)).tolist()
    # The core keeps no gravity on the inner wall, so a parabola extrapolates that value.
    # np.polyfit would add a tenth to the cost of a record.
    near = (r[1:4] - r[0]).tolist()
    inner = sum(
        g * math.prod(b / (b - a) for b in near if b != a) for a, g in zip(near, on_faces, strict=False)
    )
    return [inner, *on_faces]


def heating_text(flow: Flow) -> str:
    """The attribute "heating" of a file. Every rank must call it."""
    return json.dumps(asdict(heating_of(flow)))


def read_heating(file: Any, grid: Grid) -> Heating | None:
    """That of an open file. Of format version 1, only the checkpoints tell it."""
    if "heating" in file.attrs:
        return Heating(**json.loads(file.attrs["heating"]))
    return _from_fingerprint(json.loads(file.attrs["physics"]), grid) if "physics" in file.attrs else None


def _from_fingerprint(physics: dict[str, Any], grid: Grid) -> Heating:
    """What a checkpoint of version 1 tells, which is all but the gravity."""

    def vanishes(label: str) -> bool:
        return not any(physics[label].get("sums", [1]))

    prefix = "the buoyancy of "
    buoyancy = {label.removeprefix(prefix): b for label, b in physics.items() if label.startswith(prefix)}
    held = [
        name
        for name in sorted(buoyancy, key=lambda name: not buoyancy[name])
        if all(physics.get(f"the condition of {name} on {face!r}") == "Value" for face in _SPHERES)
        and physics[f"the diffusivity of {name}"] != 0
    ]
    sealed = [
        name
        for name in buoyancy
        if vanishes(f"the source of {name}")
        and all(
            physics[f"the condition of {name} on {face!r}"] == "Flux"
            and vanishes(f"the boundary value of {name} on {face!r}")
            for face in grid.faces
            if face not in _SPHERES
        )
    ]
    return Heating(buoyancy, held, sealed, [], None)
