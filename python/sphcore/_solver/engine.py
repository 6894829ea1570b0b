"""The one door to the Fortran core: owns its state and memory, and runs the phases of a stage."""

import math
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._input.checks import Array
from .._input.coefficients import uniform
from .._input.conditions import Flux, NoSlip, Open, Outflow, StressFree, Value, Velocity
from .._input.grid import FACES, Grid
from .._input.problem import LIGHT_DAMPING, Problem
from .exchange import Exchange
from .extension import binding, routine_addresses, serial_blas
from .layout import aligned_zeros, check_memory, deal
from .world import world

_KINDS = {
    NoSlip: "fixed_value",
    Velocity: "fixed_value",
    Value: "fixed_value",
    Flux: "fixed_flux",
    StressFree: "stress_free",
    Outflow: "outflow",
    Open: "traction_free",
}
_MESSAGES = {
    "predict": "collect_reports",
    "join slabs": "return_reports",
    "advance": "to_modes",
    "diverge": "to_modes",
    "pressure": "to_layers",
    "halos": "halos",
}
AT_REST = np.zeros(3)
Phase: TypeAlias = tuple[str, Callable[[], None]]


class Weights(NamedTuple):
    """The weights of a stage, each times the step; see sph_diffusion. All zero, a stage only projects."""

    gamma: float = 0.0
    rho: float = 0.0
    alpha: float = 0.0
    implicit: float = 0.0
    remember: bool = False


class Stage(NamedTuple):
    """One stage. It starts when the share `begun` of a step of length `dt` is done."""

    weights: Weights
    walls_move: bool
    spin: Array = AT_REST
    spin_rate: Array = AT_REST
    dt: float = 0.0
    begun: float = 0.0


class Engine:
    """This rank's share of a model.

    `fields` is (field, r, colat, lon), in the order of `names`. Along each direction cells are stored from
    index 1 and faces from index 0; along r the count starts at `layers.start`. The rest are ghosts, halos
    and, along lon, padding. `history` has the same shape, without the pressure.
    """

    def __init__(self, problem: Problem) -> None:
        self.grid = problem.grid
        self.names = problem.names
        self.binding = binding(problem.numerics.precision)
        self.core = self.binding.core
        self.dtype: np.dtype[Any] = np.dtype("f4" if problem.numerics.precision == "single" else "f8")
        self.reference = np.zeros(len(self.names) - 1)  # the value of each field that has no buoyancy
        self.world = world()
        self.layout = deal(self.grid, self.world)
        self.layers = self.layout.layers(self.world.rank)
        with self.world.together():
            self._outline(problem)
            self._allocate()
            self._complete(problem)
        self._body_fields: dict[tuple[str, int], Array | None] = {}
        self._rates = np.zeros((len(self.layers), 2))
        self.exchange: Exchange | None = None
        if self.world.size > 1:
            self.exchange = Exchange(
                self.world, self.layout, self.fields, self._reports, self._outbox, self._modal, self._modes
            )
        solving, closing = ("pressure", "correct"), ("halos", "boundaries")
        self.phases = self._list_phases("predict", "join slabs", "advance", *solving, *closing)
        self._predicting = self._list_phases("predict", "join slabs", "settle")
        self._projecting = self._list_phases("halos", "diverge", *solving, *closing)
        self._closing = self._list_phases(*closing)

    def _outline(self, problem: Problem) -> None:
        grid, layout = self.grid, self.layout
        ends = [[self.code(_end(grid, direction, side)) for direction in range(3)] for side in range(2)]
        conditions: list[dict[str, Any]] = [*[problem.boundaries] * 3, *problem.scalar_boundaries.values()]
        kinds = np.zeros((2, 3, len(conditions)), dtype=np.int32)
        for field, on_faces in enumerate(conditions):
            for face, condition in on_faces.items():
                code = next(code for kind, code in _KINDS.items() if isinstance(condition, kind))
                kinds[FACES[face][1], FACES[face][0], field] = self.code(code)
        first, last = layout.rank_slabs[layout.rank : layout.rank + 2]
        self.handle = self.core.create(
            *grid.edges[:2],
            grid.edges[2][[0, -1]],
            grid.cells[2],
            ends,
            kinds,
            problem.numerics.slowing,
            layout.slab_ends,
            layout.band_ends,
            layout.mode_ends,
            [first + 1, last, layout.rank + 1, layout.threads],
        )
        weakref.finalize(self, self.core.destroy, self.handle).atexit = False

    def _allocate(self) -> None:
        """Take the arrays whose sizes the core asks for, if they fit."""
        (nr, nc, _), evolving, layers = self.grid.cells, len(self.names) - 1, len(self.layers)
        sizes, modes = self.core.needs(self.handle, self.world.size)
        (ld, points, rows, scratch, own), self._modes = sizes.tolist(), modes.tolist()
        own_modes = self._modes[self.world.rank]
        shapes = [
            (evolving + 1, layers + 2, nc + 2, ld),
            (evolving, layers + 2, nc + 2, ld),
            (self.layout.slabs, evolving, 2, points),
            (rows * (sum(self._modes) - own_modes) * (layers + 1),),
            (nr + 1, own_modes, rows),
            (scratch,),
        ]
        values = sum(map(math.prod, shapes)) + 2 * evolving * (nc + 2) * ld  # and the boundary data
        values += 2 * math.prod(shapes[2]) * (self.world.size > 1)  # the exchange's copies of the reports
        self.field_bytes = self.dtype.itemsize * math.prod(shapes[0][1:])
        self.reserved = 0.0
        self.reserve(own + self.dtype.itemsize * values)
        if (nc + 32) * ld * (evolving + 1) >= 2**31:  # within a surface, the core counts in 32 bits
            raise ValueError(
                f"cells {self.grid.cells} are too many: the fields on one spherical surface must hold "
                "fewer than 2 billion values"
            )
        lent = [aligned_zeros(*shape, lead=int(n < 2), dtype=self.dtype) for n, shape in enumerate(shapes)]
        self.fields, self.history, self._reports, self._outbox, self._modal, self._scratch = lent
        self.core.lend(self.handle, np.transpose([_block(array) for array in lent]))

    def reserve(self, nbytes: float) -> None:
        """Count memory that a part is about to take, or refuse the model. A field takes `field_bytes`."""
        self.reserved += nbytes
        check_memory(self.grid, self.reserved, self.world)

    def _complete(self, problem: Problem) -> None:
        nr, evolving, scalars = self.grid.cells[0], len(self.names) - 1, problem.scalars.values()
        damping = problem.numerics.damping
        with serial_blas():
            status = self.core.complete(
                self.handle,
                [uniform(problem.viscosity)] * 3 + [uniform(scalar.diffusivity) for scalar in scalars],
                [0.0] * 3 + [scalar.buoyancy for scalar in scalars],
                problem.numerics.advection == "wide",
                [LIGHT_DAMPING if damping is None else damping] * 3 + [LIGHT_DAMPING] * len(scalars),
                routine_addresses(),
            )
        if status:
            raise ValueError(
                "grid: its colatitudes are spaced too unevenly for the pressure solver's eigenvectors"
            )
        # For each face that this rank touches: (field, r, colat, lon), one point thick.
        self.boundary_data: dict[str, Array] = {}
        for face in self.grid.faces:
            direction, side = FACES[face]
            if direction > 0 or (self.layers.stop == nr if side else self.layers.start == 0):
                extents = [1 if d == direction else len(stored) for d, stored in enumerate(self.stored)]
                self.boundary_data[face] = np.zeros((evolving, *extents), self.dtype)
                self.core.lend_boundary(
                    self.handle, side + 1, direction + 1, _block(self.boundary_data[face])
                )

    def _list_phases(self, *names: str) -> list[Phase]:
        """The phases of these names, each with the messages that must follow it."""
        exchange, phases = self.exchange, list[Phase]()
        reports = self._reports if exchange is None else exchange.joint_reports
        for name in names:
            if name == "join slabs":
                phases.append((name, partial(self.core.join_slabs, self.handle, _block(reports))))
            elif name != "halos":
                phases.append((name, partial(self.core.run_phase, self.handle, name)))
            if exchange is not None and name in _MESSAGES:
                phases.append(("messages", getattr(exchange, _MESSAGES[name])))
        return phases

    def code(self, name: str) -> int:
        """The number by which the core knows an end, a condition, a body field or an integral."""
        code = int(self.core.code_of(name))
        assert code >= 0, name
        return code

    @property
    def stored(self) -> tuple[range, range, range]:
        """The indices, as the core counts them, of all that this rank stores, ghosts included."""
        _, nc, nl = self.grid.cells
        return range(self.layers.start, self.layers.stop + 2), range(nc + 2), range(nl + 2)

    def padded(self, name: str) -> Array:
        """A view of a field at the indices `stored`."""
        view: Array = self.fields[self.names.index(name), :, :, : self.grid.cells[2] + 2]
        return view

    def owned(self, name: str) -> Array:
        """A view of this rank's share of a field, on the field's own points. Shares do not overlap."""
        return self.padded(name)[self.own_points(name)]

    def own_points(self, name: str) -> tuple[slice, ...]:
        """Where that share lies in a padded field."""
        index = [slice(1, -1)] * 3
        if (direction := self.grid._normal(name)) is not None:
            shared = direction == 0 and self.layers.start > 0
            index[direction] = slice(int(shared), -2 if self.grid._wraps(direction) else -1)
        return tuple(index)

    def plane(self, name: str, face: str, depth: int = 0) -> Array:
        """A view of `padded`, one point thick, `depth` points inside the ghost or the boundary face."""
        return self.padded(name)[self.plane_points(name, face, depth)]

    def plane_points(self, name: str, face: str, depth: int) -> tuple[slice, ...]:
        """Where that plane lies in a padded field."""
        direction, side = FACES[face]
        at = (
            len(self.stored[direction]) - 1 - (direction == self.grid._normal(name)) - depth
            if side
            else depth
        )
        return (slice(None),) * direction + (slice(at, at + 1),)

    def lend_body_field(self, role: str, field: int, values: Array | None) -> None:
        """Set a component of "gravity", or the "forcing" or "applied" force of a field; None is zero.

        The values are (layers, colat, lon or 1), at the indices `stored` without the first and the last.
        """
        if values is not None:
            values = np.ascontiguousarray(values, self.dtype)
        self._body_fields[role, field] = values
        self.core.lend_body_field(
            self.handle, self.code(role), field + 1, _block(self._rates[:0] if values is None else values)
        )

    def body_field(self, role: str, field: int) -> Array | None:
        """What was last lent."""
        return self._body_fields.get((role, field))

    def convect_outflows(self, dt: float, mean_speed: float) -> None:
        """Write the boundary data of the outflow faces for a time `dt` ahead."""
        self.core.outflows(self.handle, dt, mean_speed)

    def begin(self, stage: Stage, inertia: bool = True) -> None:
        """Ready the phases for a stage. Without `inertia`, the predictor leaves the velocity alone."""
        self.core.configure(self.handle, inertia, self.reference)
        self.core.begin(self.handle, *stage.weights, stage.spin, stage.spin_rate, stage.walls_move)

    def stage(self, stage: Stage) -> None:
        """Run one whole stage, toward the boundary data now in place."""
        self.begin(stage)
        _run(self.phases)

    def carry(self, stage: Stage) -> None:
        """Run one stage for the scalars alone."""
        self.begin(stage, inertia=False)
        if len(self.names) > 4:
            self.predict()
            self.close()

    def predict(self) -> None:
        """After `begin`: add all terms but the projection. Boundary faces, halos and ghosts stay behind."""
        _run(self._predicting)

    def project(self) -> None:
        """After `predict`: set the boundary faces, remove the divergence, update p, and `close`."""
        _run(self._projecting)

    def close(self) -> None:
        """Fill the halos and the ghosts beyond every face."""
        _run(self._closing)

    def add_rotation(self, spin: Array) -> None:
        """Add a rigid rotation to the velocity."""
        self.core.rotate(self.handle, spin)
        self.core.run_phase(self.handle, "boundaries")

    def rates(self) -> Array:
        """For each own layer: the rate at which cells are crossed, and the gradient of buoyancy."""
        self.core.rates(self.handle, self._rates.T)
        return self._rates

    def wall_rate(self) -> float:
        """The rate at which the prescribed boundary velocities cross this rank's cells."""
        return float(self.core.boundary_rate(self.handle))

    def integrate(self, quantity: str) -> Array:
        """Four numbers for each layer of the whole grid, of "motion", "divergence" or "strain"."""
        return self.world.join(self.core.integrate(self.handle, self.code(quantity), len(self.layers)).T)

    def squared_gradient(self, scalar: str) -> Array:
        """The integral of a scalar's squared gradient over each layer of the whole grid."""
        return self.world.join(
            self.core.integrate(self.handle, self.names.index(scalar) + 1, len(self.layers))[0]
        )


def _end(grid: Grid, direction: int, side: int) -> str:
    if grid._wraps(direction):
        return "periodic"
    return "singular" if grid._is_singular(direction, side) else "bounded"


def _run(phases: list[Phase]) -> None:
    for _, phase in phases:
        phase()


def _block(array: Array) -> tuple[int, int]:
    assert array.flags.c_contiguous
    return array.ctypes.data, array.size
