"""The door to the core's magnetic room: owns its state and its memory; see sph_magnet."""

import math
import weakref
from collections.abc import Sequence

import numpy as np

from ..._input.checks import Array
from ..engine import Engine, Weights
from ..harmonics import block_of
from .modes import Modes, surface_harmonics
from .setting import Setting

_POTENTIALS = ("poloidal", "toroidal")
_CACHE_LINE = 64


class Magnet:
    """This rank's share of the field. Every call but `fill` is collective.

    A `field` is (component, r, colat, lon), shaped like the first three of the engine's.
    """

    def __init__(self, engine: Engine, setting: Setting, diffusivity: float, slowing: bool) -> None:
        self._engine, self._core = engine, engine.binding.magnetic_core
        self._harmonics = centres, corners = surface_harmonics(engine)
        nr = engine.grid.cells[0]
        threads = max(1, min(engine.layout.threads, len(engine.layers) // 2))  # each needs two layers
        self._handle, (sets, surfaces) = self._core.create_magnet(
            engine.handle,
            [centres.handle, corners.handle],
            setting.walls,
            setting.sealed,
            diffusivity,
            slowing,
            threads,
        )
        weakref.finalize(self, self._core.destroy_magnet, self._handle).atexit = False
        self._handles = engine.handle, self._handle
        self._modes = [Modes(engine, each, self.zeros) for each in (centres, corners, centres)[:sets]]
        self._overwritten = False  # whether the sources stand in the place of the potentials' modes
        shapes = [(len(each.modes), nr + 3, each.values.shape[1]) for each in self._harmonics]
        self._spectra = [self.zeros(*shape) for shape in shapes]
        self._pasts = [self.zeros(*shape) for shape in shapes]
        self._columns = [self.zeros(threads, 2, *shape[1:]) for shape in shapes]
        self._surfaces = self.zeros(threads, surfaces, *engine.fields.shape[2:], lead=1)
        self._imposed = setting.imposed
        self.rates = np.zeros(len(engine.layers))
        self.ring_sums = np.zeros((len(engine.layers), engine.grid.cells[1]))
        self._lend()

    def zeros(self, *shape: int, lead: int = 0) -> Array:
        """Element `lead` starts a cache line. Whole huge pages, as the engine takes, would waste a tenth."""
        size, item = math.prod(shape), self._engine.dtype.itemsize
        memory = np.empty(size + _CACHE_LINE, self._engine.dtype)
        memory[...] = 0
        start = (-memory.ctypes.data - lead * item) % _CACHE_LINE // item
        return memory[start : start + size].reshape(shape)

    def _blocks(self, *arrays: Array) -> list[tuple[int, int]]:
        return [block_of(array, self._engine) for array in arrays]

    def _lend(self) -> None:
        blocks = [self._blocks(*each) for each in zip(self._spectra, self._pasts, self._columns, strict=True)]
        self._core.lend_magnet(*self._handles, np.transpose(blocks), *self._blocks(self._surfaces))
        for which, modes in enumerate(self._modes, start=1):
            arrays = self._blocks(modes.by_layer, modes.sources, modes.by_mode)
            self._core.lend_magnet_modes(*self._handles, which, *arrays)
        for direction, values in enumerate(self._imposed, start=1):
            self._core.impose_field(*self._handles, direction, *self._blocks(values))

    def sweep(self, force: Array, timing: bool) -> None:
        """Form the sources; the `force`, unless that is empty; and if `timing`, `rates` and `ring_sums`."""
        self._recover()
        self._overwritten = self._engine.world.size == 1
        self._core.sweep_field(
            *self._handles, force.size > 0, timing, *self._blocks(force), self.rates, self.ring_sums.T
        )

    def advance(self, weights: Weights) -> None:
        """One stage, with the sources of the last `sweep`."""
        self._to_modes()
        self._core.advance_field(self._handle, weights.gamma, weights.rho, weights.alpha, weights.remember)
        self._to_layers()

    def _to_modes(self) -> None:
        for modes in self._modes[:2]:
            modes.to_modes()

    def _to_layers(self) -> None:
        self._overwritten = False
        for modes in self._modes:
            modes.to_layers()

    def _recover(self) -> None:
        if self._overwritten:
            self._settle(from_sources=False)

    def fill(self, field: Array) -> None:
        """Write the field into zeros. Spoils the sources of a single rank."""
        self._recover()
        self._core.exchange_field(*self._handles, False, *self._blocks(field))

    def take(self, field: Array) -> None:
        """Become the solenoidal field that has the same radial part and radial curl. Spoils the sources."""
        self._forget()
        self._core.exchange_field(*self._handles, True, *self._blocks(field))
        self._to_modes()
        self._settle(from_sources=True)

    def _forget(self) -> None:
        """After a blow-up, even the padding may not be finite."""
        modes = [array for each in self._modes for array in (each.by_mode, each.sources)]
        for array in (*self._spectra, *self._pasts, *self._columns, self._surfaces, *modes):
            array[...] = 0

    def _settle(self, from_sources: bool) -> None:
        self._core.settle_field(self._handle, from_sources)
        self._to_layers()

    def squares(self) -> Array:
        """The integrals of b^2 over the fluid, of b^2 over the insulators, and of (curl b)^2."""
        centres, grid = self._harmonics[0], self._engine.grid
        sums = self._core.measure_field(self._handle, len(centres.modes)) @ centres.norms
        return self._engine.world.sum(sums * np.ptp(grid.edges[2]) / grid.cells[2])

    def _kept(self, with_past: bool) -> Sequence[tuple[str, int, Array]]:
        """What a checkpoint keeps: its name, its potential, and a view [layer 0 to nr + 1, mode, row]."""
        groups = {"": self._spectra} | ({"_past": self._pasts} if with_past else {})
        return [
            (f"magnetic_{_POTENTIALS[which]}{suffix}", which, array[:, 1:].swapaxes(0, 1))
            for suffix, arrays in groups.items()
            for which, array in enumerate(arrays)
        ]

    def layered(self, with_past: bool) -> dict[str, Array]:
        """The spectra, for this rank's stored layers."""
        layered = {
            name: self._harmonics[which].to_layered(view) for name, which, view in self._kept(with_past)
        }
        self._drop_scratch()
        return layered

    def _drop_scratch(self) -> None:
        """Only checkpoints use the harmonics' own."""
        for each in self._harmonics:
            del each.by_layer, each.by_mode

    def restore(self, layered: dict[str, Array], with_past: bool) -> None:
        """Undo `layered`. Spoils the sources."""
        self._forget()
        for name, which, view in self._kept(with_past):
            self._harmonics[which].from_layered(layered[name], view)
        self._drop_scratch()
        self._settle(from_sources=False)
