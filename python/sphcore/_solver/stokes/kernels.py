"""The door to fortran/stokes: owns its memory, and sends the messages between its kernels."""

import weakref
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from ..._input.checks import Array
from ..._input.conditions import StressFree
from ..._input.problem import Problem
from ..engine import Engine
from ..harmonics import Harmonics, block_of
from ..layout import aligned_zeros
from ..roll_call import finish
from .chords import Chords

# That of the layers, the actual one, or the square of the first over the second.
Viscosity: TypeAlias = Literal["layered", "actual", "dual"]
Loads: TypeAlias = Sequence[int | None]  # the slot of each component
NO_LOADS: Loads = (None, None, None)
SLOTS = 11
_ROOT = SLOTS - 1


class Kernels:
    """`work` is [slot, layer, colat, lon], with one more halo on each side than the engine's fields.

    A pair of potentials takes two slots in a row, the poloidal first, and is known by that slot.
    """

    def __init__(self, problem: Problem, engine: Engine) -> None:
        self.engine, self._core = engine, engine.binding.stokes_core
        nr, nc, nl = problem.grid.cells
        layers, *surface = engine.fields.shape[1:]
        threads, surfaces = min(engine.layout.threads, len(engine.layers)), self._core.stokes_scratch()
        with engine.world.together():
            spectra = 2 if engine.world.size == 1 else 4
            eigenvectors = 8 * nc * nc * nl * (1 if problem.grid._wraps(2) else 2) / engine.world.size
            in_all = (SLOTS + spectra) * (layers + 2) + threads * surfaces
            engine.reserve(engine.field_bytes * in_all / layers + eigenvectors + 24 * nl * nl)
            self.work = aligned_zeros(SLOTS, layers + 2, *surface, lead=1)
            self._scratch = aligned_zeros(threads, surfaces, *surface, lead=1)
        self.chords = chords = Chords(problem.grid)
        self.harmonics = [Harmonics(engine, operator, weighted=False) for operator in chords.surfaces()]
        self._unknowns = (range(1, nr), range(1, nr + 1))
        self._counts = [len(engine.layout.layers(rank)) for rank in range(engine.world.size)]
        lent = [self.work, self._scratch, *(a for h in self.harmonics for a in (h.by_layer, h.by_mode))]
        walls = [problem.boundaries.get(face, StressFree()) for face in ("inner", "outer")]
        self.held = [not isinstance(wall, StressFree) for wall in walls]
        flows = chords.uniform_flows()
        self._handle = self._core.create_stokes(
            engine.handle,
            [harmonics.handle for harmonics in self.harmonics],
            np.transpose([block_of(array, engine) for array in lent]),
            chords.step,
            chords.rows.T,
            self.held,
            chords.separable,
            chords.polar_filter(),
            np.array(flows + [np.zeros((nc, nl))] * (3 - len(flows))).T,
            len(flows),
            threads,
        )
        weakref.finalize(self, self._core.destroy_stokes, self._handle).atexit = False
        self.viscosity: Viscosity = "layered"
        self.typical = self.softest = np.ones(nr)  # the viscosity of each layer
        angles = problem.grid._solid_angles()
        self.mean = self.surface(np.outer(angles / angles.sum(), np.full(nl, 1 / nl)), 1, 1)  # its weights

    def clear(self) -> None:
        """Forget everything, and with it any NaN."""
        for array in (
            self.work,
            self._scratch,
            *(a for h in self.harmonics for a in (h.by_layer, h.by_mode)),
        ):
            array[...] = 0

    def field(self, slot: int) -> Array:
        """A view of a slot, shaped like one of the engine's fields."""
        view: Array = self.work[slot, 1:-1]
        return view

    def share(self, *slots: int) -> None:
        """Fill the halos of those slots."""
        world = self.engine.world
        if world.size == 1:
            return
        requests = []
        for rank, edge, halo in (
            (world.rank - 1, np.s_[2:4], np.s_[:2]),
            (world.rank + 1, np.s_[-4:-2], np.s_[-2:]),
        ):
            for slot in slots if 0 <= rank < world.size else ():
                requests.append(world.comm.Irecv(self.work[slot, halo], rank))
                requests.append(world.comm.Isend(self.work[slot, edge], rank))
        finish(requests)

    def _join(self, own: Array) -> Array:
        """A number for each layer of the whole grid. Unlike `world.join`, it knows the counts beforehand."""
        if self.engine.world.size == 1:
            return own
        whole = np.empty(self.engine.grid.cells[0])
        self.engine.world.comm.Allgatherv(own, (whole, self._counts))
        return whole

    def set_viscosity(self, values: float | Array) -> None:
        """Take a number, or a field at the indices `engine.stored`."""
        engine = self.engine
        if isinstance(values, np.ndarray):
            self.field(_ROOT)[1:-1, 1:-1, : values.shape[2]] = values[1:-1, 1:-1]
            root, least, largest = engine.world.join(
                self._core.stokes_roots(self._handle, len(engine.layers)).T
            ).T
            self.share(_ROOT)
        else:
            root = least = largest = np.full(engine.grid.cells[0], values**0.25)
        self.viscosity = "layered" if (largest <= (1 + 1e-13) * least).all() else "actual"
        self.typical, self.softest = root**4, least**4
        self._core.stokes_layers(self._handle, root)

    def find_load(self, direction: int, slot: int) -> None:
        """One component of buoyancy and forcing, in the own layers of a slot."""
        self._core.stokes_load(self._handle, direction + 1, self.engine.reference, slot + 1)

    def apply(
        self,
        x: int,
        viscosity: Viscosity,
        *,
        loads: Loads = NO_LOADS,
        through: float | None = None,
        out: int | None = None,
        transform: bool = True,
    ) -> float:
        """Find the drag of a pair less the loads, and return its dissipation. It fills the pair's halos.

        The result goes to the pair `out`, and if `transform` to where `divide` takes it from. The walls rest
        unless the flow `through` them is given.
        """
        self.share(x, x + 1)
        layers = self._core.stokes_apply(
            self._handle,
            x + 1,
            viscosity,
            _counted(loads),
            through is not None,
            through or 0.0,
            *_counted([out]),
            transform,
            len(self.engine.layers),
        )
        return float(self._join(layers).sum())

    def transform(self, x: int) -> None:
        """Put a pair where `divide` takes it from."""
        for n, harmonics in enumerate(self.harmonics):
            harmonics.split_rings(self.field(x + n), self._unknowns[n])

    def divide(self, out: int) -> None:
        """Solve for the layered viscosity, into a pair."""
        for n, unknown in enumerate(("poloidal", "toroidal")):
            self._divide(unknown, n, self._unknowns[n], out + n)

    def solve_poisson(self, slot: int) -> None:
        """Turn the net inflow of each cell into its potential, in place."""
        self.harmonics[0].split_rings(self.field(slot), self._unknowns[1])
        self._divide("pressure", 0, self._unknowns[1], slot)

    def _divide(self, unknown: str, space: int, layers: range, slot: int) -> None:
        self.harmonics[space].to_modes(layers)
        self._core.stokes_divide(self._handle, unknown)
        self.harmonics[space].to_layers(layers)
        self._core.stokes_restore(self._handle, space + 1, layers.stop - 1, slot + 1)

    def find_sources(self, x: int, loads: Loads, through: float, slots: Sequence[int]) -> None:
        """See find_pressure_sources in sph_viscous_operator."""
        self._core.stokes_sources(
            self._handle, x + 1, self.viscosity, _counted(loads), through, _counted(slots)
        )

    def give_velocity(self, x: int, through: float) -> None:
        """Set the engine's velocity, but for the ghosts beyond walls, from a pair whose halos are filled."""
        self._core.stokes_velocity(self._handle, x + 1, through)

    def blend(self, a: float, x: int, b: float, y: int, out: int) -> None:
        """The pair `out` becomes a x + b y."""
        self._core.stokes_blend(self._handle, a, x + 1, b, y + 1, out + 1)

    def products(self, field: Array, other: Array) -> Array:
        """For each layer of the whole grid, a field's dot product with another, or with one surface."""
        blocks = (block_of(a[1:-1] if a.ndim == 3 else a, self.engine) for a in (field, other))
        return self._join(self._core.stokes_products(self._handle, *blocks, len(field) - 2))

    def dot(self, x: int, y: int) -> float:
        """Of two pairs."""
        return float(sum(self.products(self.field(x + n), self.field(y + n)).sum() for n in range(2)))

    def add(self, amounts: Array, surface: Array, slot: int) -> None:
        """Add a multiple of one surface to each layer, halos included. `amounts` cover the whole grid."""
        layers = self.engine.layers
        stored = np.zeros(len(amounts) + 4)
        stored[2:-2] = amounts
        blocks = block_of(surface, self.engine), block_of(self.work[slot], self.engine)
        self._core.stokes_add(self._handle, stored[layers.start : layers.stop + 4], *blocks)

    def surface(self, values: Array, row: int = 0, column: int = 0) -> Array:
        """A surface as the core stores it, with `values` from that row and column on."""
        padded = np.zeros(self.work.shape[2:])
        padded[row : row + values.shape[0], column : column + values.shape[1]] = values
        return padded


def _counted(slots: Sequence[int | None]) -> list[int]:
    return [0 if slot is None else slot + 1 for slot in slots]
