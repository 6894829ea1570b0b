"""The model that users hold, and the function that steps it."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NoReturn

from numpy.typing import ArrayLike

from ._files.atomic import check_path
from ._files.description import model_text
from ._files.fingerprint import physics_of
from ._files.lineage import Kinship, Lineage
from ._input import checks
from ._input.checks import Array
from ._input.coefficients import Coefficient
from ._input.conditions import VelocityCondition
from ._input.grid import MAGNETIC, VELOCITY, Grid
from ._input.magnetic import Magnetic
from ._input.points import ScalarField, VectorField, to_cartesian
from ._input.problem import Numerics, Rotation, Scalar, check_problem
from ._input.sampling import Sampler, check_field
from ._solver.agreement import agree, agree_on_fields, agree_on_problem
from ._solver.flow import Flow
from ._solver.probe import locate
from ._solver.solver import Solver


class Model:
    """An incompressible flow on a grid, with the scalars that it carries. It starts at rest at time 0.

    In any consistent units, it solves

        du/dt + u.grad u = -grad p + viscosity lap u - 2 rotation x u - d(rotation)/dt x position
                           - sum(buoyancy c) gravity + forcing,        div u = 0
        dc/dt + u.grad c = diffusivity lap c + source

    `boundaries` maps face names to conditions; the default is `NoSlip()`. `gravity` and `forcing` are vectors
    or functions of `Points`. `rotation` is a Cartesian angular velocity, or a function of the time.

    The viscosity, a diffusivity, a source and the forcing may also be functions of the points and the fields,
    as in `lambda p, f: 20 ** (0.5 - f["T"])`. `flow` is "inertial"; "stokes", which drops the left side of
    the first equation; or "frozen", which keeps the velocity as it was set. `magnetic` adds a magnetic field.
    """

    __slots__ = (
        "__weakref__",
        "_flow",
        "_lineage",
        "_records",
        "_solver",
    )  # so that `model.rotation = ...` is an error

    def __init__(
        self,
        grid: Grid,
        *,
        viscosity: Coefficient,
        boundaries: Mapping[str, VelocityCondition] | None = None,
        scalars: Mapping[str, Scalar] | None = None,
        gravity: VectorField | None = None,
        rotation: Rotation | None = None,
        forcing: VectorField | None = None,
        numerics: Numerics | None = None,
        flow: str = "inertial",
        magnetic: Magnetic | None = None,
    ) -> None:
        problem = check_problem(
            grid, viscosity, boundaries, scalars, gravity, rotation, forcing, numerics, flow, magnetic
        )
        agree_on_problem(problem)
        self._solver = Solver(problem)
        self._flow = Flow(self._solver)
        physics_of(self._flow)  # now, while steady functions give what the solver has read
        self._lineage = Lineage()
        self._records: dict[str, Any] = {}

    @property
    def grid(self) -> Grid:
        """The grid."""
        return self._flow.problem.grid

    @property
    def time(self) -> float:
        """The time that the fields belong to."""
        return self._flow.clock.time

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return self._flow.clock.steps

    @property
    def viscosity(self) -> Coefficient:
        """The kinematic viscosity, as it was given."""
        return self._flow.problem.viscosity

    @property
    def scalars(self) -> dict[str, Scalar]:
        """The scalars, by name."""
        return dict(self._flow.problem.scalars)

    @property
    def records(self) -> dict[str, Any]:
        """What every `run` of this model records beside its own `records`. Change it in place."""
        return self._records

    def set(self, /, velocity: VectorField | None = None, **scalars: ScalarField | VectorField) -> None:
        """Set the velocity and any scalars, from constants, functions of `Points` or arrays on their points.

        The velocity is made divergence-free, and the pressure that goes with it is found. A model with a
        magnetic field also takes the vector `magnetic`.
        """
        given: dict[str, tuple[str, Any]] = {}
        if velocity is not None:
            if self._flow.problem.flow == "stokes":
                raise ValueError("cannot set the velocity with flow='stokes': it follows from the forces")
            check_field("velocity", velocity, vector=True)
            given = dict.fromkeys(VELOCITY, ("velocity", velocity))
        if self._flow.magnetism is not None and (magnetic := scalars.pop("magnetic", None)) is not None:
            check_field("magnetic", magnetic, vector=True)
            given |= dict.fromkeys(MAGNETIC, ("magnetic", magnetic))
        for name, values in scalars.items():
            if name not in self.scalars:
                raise ValueError(f"cannot set {name!r}{checks.suggestion(name, ['velocity', *self.scalars])}")
            check_field(name, values, vector=False)
            given[name] = (name, values)
        agree_on_fields(self._flow.problem, self.time, dict(given.values()))
        fills: dict[str, Callable[[Array], None]] = {
            name: partial(Sampler(label, values, self.grid, name, self._flow.stored).fill, time=self.time)
            for name, (label, values) in given.items()
        }
        self._flow.assign(fills)
        self._lineage.change()

    def field(self, name: str) -> Array:
        """A copy of "p", a scalar, or a component such as "u_r" or "b_lon", on `model.grid.points(name)`.

        Under MPI every rank must call it, and every rank gets the whole field.
        """
        flow = self._flow
        return flow.world.join(flow.owned(checks.choice("field", name, flow.names)).astype(float))

    def probe(self, name: str, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        """Interpolate a field, or "velocity" or "magnetic" (Cartesian, components first), at x, y, z."""
        flow = self._flow
        vectors = {"velocity": VELOCITY} | ({"magnetic": MAGNETIC} if flow.magnetism is not None else {})
        checks.choice("field", name, (*flow.names, *vectors))
        r, colat, lon = locate(self.grid, x, y, z)
        if name not in vectors:
            return flow.probe(name, r, colat, lon)[()]
        return to_cartesian([flow.probe(part, r, colat, lon) for part in vectors[name]], colat, lon)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint. A file already at `path` is replaced only once the new one is whole."""
        from ._files.checkpoint import save  # here, so that h5py is loaded only by those who use files

        save(self._flow, check_path("path", path), {})

    def restore(self, path: str | os.PathLike[str]) -> None:
        """Take the fields, the time and the count of steps from a checkpoint, a snapshot or a run's folder.

        From a checkpoint of the same grid, physics and scheme, the model goes on bit for bit. Otherwise
        the fields are interpolated and the velocity is made divergence-free. The domain and the names of the
        scalars must be the same. A file without a magnetic field leaves the model's own as it is. A file that
        is refused leaves the model as it was.
        """
        from ._files.checkpoint import inspect, load

        file = check_path("path", path)
        agree(path=file)
        with inspect(self._flow, file / "checkpoint.h5" if file.is_dir() else file) as stored:
            load(self._flow, stored)
        self._lineage = Lineage()
        if not stored.changes:
            self._lineage.note(stored.token, Kinship.SAME if stored.exact else Kinship.CHANGED, self.steps)

    def to_xarray(self) -> Any:
        """The fields with their coordinates, as an `xarray.Dataset`. Under MPI every rank gets them whole."""
        from ._files.snapshot import to_xarray

        return to_xarray(self._flow)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Model cannot be copied or pickled; use model.save and model.restore")

    def __repr__(self) -> str:
        return model_text(self._flow)


def flow_of(model: Model) -> Flow:
    """The flow behind an argument that should be a model."""
    return checks.instance("model", model, Model)._flow


def step(model: Model, dt: float | None = None) -> float:
    """Advance `model` by one step, in place, and return its length. `dt=None` is the automatic step."""
    flow = flow_of(model)
    if dt is None:
        dt = flow.safe_step()
    else:
        dt = checks.positive("dt", dt)
        agree(dt=dt)
    flow.step(dt)
    return dt
