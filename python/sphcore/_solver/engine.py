"""The one door to the Fortran core: owns its state and memory, and runs the phases of a stage."""

import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._input.checks import Array
from .._input.conditions import Flux, NoSlip, Open, Outflow, StressFree, Value, Velocity
from .._input.grid import FACES, VELOCITY, Grid
from .._input.problem import Problem
from .exchange import Exchange
from .extension import core, routine_addresses, serial_blas
from .layout import aligned_zeros, check_memory, deal
from .world import world

# The codes of sph_boundaries, sph_mesh and sph_integrals.
_KINDS = {NoSlip: 1, Velocity: 1, Value: 1, Flux: 2, StressFree: 3, Outflow: 4, Open: 5}
_BOUNDED, _PERIODIC, _SINGULAR = range(3)
_QUANTITIES = {"motion": 1, "divergence": 2, "strain": 3}
AT_REST = np.zeros(3)


class Weights(NamedTuple):
    """The weights of a stage, each times the step; see sph_diffusion. All zero, a stage only projects."""

    gamma: float = 0.0
    rho: float = 0.0
    alpha: float = 0.0
    implicit: float = 0.0
    remember: bool = False


class Engine:
    """This rank's share of a model.

    `fields` is (field, r, colat, lon), in the order of `names`. Along each direction cells are stored from
    index 1 and faces from index 0; along r the count starts at `layers.start`. The rest are ghosts, halos
    and, along lon, padding. `history` has the same shape, without the pressure.
    """

    def __init__(self, problem: Problem) -> None:
        self.grid = problem.grid
        self.names = problem.names
        self.world = world()
        self.layout = deal(self.grid, self.world)
        self.layers = self.layout.layers(self.world.rank)
        with self.world.together():
            check_memory(self.grid, len(self.names) - 1, self.layout, self.world)
            self._create(problem)
            self._allocate()
        self._body_fields: dict[tuple[bool, int], Array | None] = {}
        self._rates = np.zeros((len(self.layers), 2))
        self.exchange: Exchange | None = None
        if self.world.size > 1:
            self.exchange = Exchange(
                self.world, self.layout, self.fields, self._reports, self._outbox, self._modal
            )
        self.phases = self._list_phases()
        self.close_boundaries = self.phases[-1][1]

    def _create(self, problem: Problem) -> None:
        grid, layout, scalars = self.grid, self.layout, problem.scalars.values()
        ends = [[_end(grid, direction, side) for direction in range(3)] for side in range(2)]
        conditions: list[dict[str, Any]] = [*[problem.boundaries] * 3, *problem.scalar_boundaries.values()]
        kinds = np.zeros((2, 3, len(conditions)), dtype=np.int32)
        for field, on_faces in enumerate(conditions):
            for face, condition in on_faces.items():
                code = next(code for kind, code in _KINDS.items() if isinstance(condition, kind))
                kinds[FACES[face][1], FACES[face][0], field] = code
        with serial_blas():
            self._handle, status = core.create(
                *grid.edges[:2],
                grid.edges[2][[0, -1]],
                grid.cells[2],
                ends,
                kinds,
                [problem.viscosity] * 3 + [scalar.diffusivity for scalar in scalars],
                [0.0] * 3 + [scalar.buoyancy for scalar in scalars],
                problem.numerics.slowing,
                problem.numerics.advection == "wide",
                layout.slab_ends,
                layout.mode_ends,
                [layout.rank_slabs[layout.rank] + 1, layout.rank_slabs[layout.rank + 1], layout.rank + 1],
                routine_addresses(),
            )
        weakref.finalize(self, core.destroy, self._handle).atexit = False
        if status:
            raise ValueError(
                "grid: its colatitudes are spaced too unevenly for the pressure solver's eigenvectors"
            )

    def _allocate(self) -> None:
        nr, nc, _ = self.grid.cells
        ld, rows = core.padding(self._handle)
        evolving, ranks, rank = len(self.names) - 1, self.world.size, self.world.rank
        shape = (len(self.layers) + 2, nc + 2, ld)
        self.fields = aligned_zeros(evolving + 1, *shape, lead=1)
        self.history = aligned_zeros(evolving, *shape, lead=1)
        self._reports = aligned_zeros(
            self.layout.threads, evolving, 2, 8 * ranks * -(-ld * nc // (8 * ranks))
        )
        modes = [self.layout.padded_modes(each) for each in range(ranks)]
        self._outbox = aligned_zeros(rows * (sum(modes) - modes[rank]) * (len(self.layers) + 1))
        self._modal = aligned_zeros(nr + 1, modes[rank], rows)
        lent = (self.fields, self.history, self._reports, self._outbox, self._modal)
        core.lend(self._handle, np.transpose([_block(array) for array in lent]))
        # For each face that this rank touches: (field, r, colat, lon), one point thick.
        self.boundary_data: dict[str, Array] = {}
        for face in self.grid.faces:
            direction, side = FACES[face]
            if direction > 0 or (self.layers.stop == nr if side else self.layers.start == 0):
                extents = [1 if d == direction else len(stored) for d, stored in enumerate(self.stored)]
                self.boundary_data[face] = np.zeros((evolving, *extents))
                core.lend_boundary(self._handle, side + 1, direction + 1, _block(self.boundary_data[face]))

    def _list_phases(self) -> list[tuple[str, Callable[[], None]]]:
        predict, advance, solve, correct, close = (
            partial(core.run_phase, self._handle, n) for n in range(1, 6)
        )
        exchange = self.exchange
        reports = self._reports if exchange is None else exchange.joint_reports
        phases: list[tuple[str, Callable[[], None] | None]] = [
            ("predict", predict),
            ("messages", exchange.collect_reports if exchange else None),
            ("join slabs", partial(core.join_slabs, self._handle, reports.T)),
            ("messages", exchange.return_reports if exchange else None),
            ("advance", advance),
            ("messages", exchange.to_modes if exchange else None),
            ("pressure", solve),
            ("messages", exchange.to_layers if exchange else None),
            ("correct", correct),
            ("messages", exchange.halos if exchange else None),
            ("boundaries", close),
        ]
        return [(name, phase) for name, phase in phases if phase is not None]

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
        index = [slice(1, -1)] * 3
        if name in VELOCITY:
            direction = VELOCITY.index(name)
            shared = direction == 0 and self.layers.start > 0
            index[direction] = slice(int(shared), -2 if self.grid._wraps(direction) else -1)
        return self.padded(name)[tuple(index)]

    def plane(self, name: str, face: str, depth: int = 0) -> Array:
        """A view of `padded`, one point thick, `depth` points inside the ghost or the boundary face."""
        direction, side = FACES[face]
        values = self.padded(name)
        at = values.shape[direction] - 1 - (name == VELOCITY[direction]) - depth if side else depth
        return values[(slice(None),) * direction + (slice(at, at + 1),)]

    def lend_body_field(self, gravity: bool, field: int, values: Array | None) -> None:
        """Set a component of gravity, or the forcing of a field, from (layers, colat, lon or 1) values."""
        self._body_fields[gravity, field] = values
        core.lend_body_field(
            self._handle, gravity, field + 1, _block(self._rates[:0] if values is None else values)
        )

    def convect_outflows(self, dt: float, mean_speed: float) -> None:
        """Write the boundary data of the outflow faces for a time `dt` ahead."""
        core.outflows(self._handle, dt, mean_speed)

    def stage(
        self, weights: Weights, walls_move: bool, spin: Array = AT_REST, spin_rate: Array = AT_REST
    ) -> None:
        """Run one stage, toward the boundary data now in place."""
        core.begin(self._handle, *weights, spin, spin_rate, walls_move)
        for _, phase in self.phases:
            phase()

    def add_rotation(self, spin: Array) -> None:
        """Add a rigid rotation to the velocity."""
        core.rotate(self._handle, spin)
        self.close_boundaries()

    def rates(self) -> Array:
        """For each own layer: the rate at which cells are crossed, and the gradient of buoyancy."""
        core.rates(self._handle, self._rates.T)
        return self._rates

    def wall_rate(self) -> float:
        """The rate at which the prescribed boundary velocities cross this rank's cells."""
        return float(core.boundary_rate(self._handle))

    def integrate(self, quantity: str) -> Array:
        """Four numbers for each layer of the whole grid, of "motion", "divergence" or "strain"."""
        return self.world.join(core.integrate(self._handle, _QUANTITIES[quantity], len(self.layers)).T)

    def squared_gradient(self, scalar: str) -> Array:
        """The integral of a scalar's squared gradient over each layer of the whole grid."""
        return self.world.join(
            core.integrate(self._handle, self.names.index(scalar) + 1, len(self.layers))[0]
        )


def _end(grid: Grid, direction: int, side: int) -> int:
    if grid._wraps(direction):
        return _PERIODIC
    return _SINGULAR if grid._is_singular(direction, side) else _BOUNDED


def _block(array: Array) -> tuple[int, int]:
    assert array.flags.c_contiguous
    return array.ctypes.data, array.size
