"""Carries a field to the discrete harmonics of its surfaces and back, across ranks; see sph_harmonics."""

import weakref
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._input.checks import Array
from .engine import Engine
from .extension import routine_addresses, serial_blas
from .roll_call import finish


class Surface(NamedTuple):
    """For each order m: -difference(link difference(y)) + kappa2[m] ring y = value area y.

    The points are the cell rows, or the `corners` off the side walls. `link[j]` joins rows j and j + 1, and
    y is zero beyond the points. `ring` and `area` are given for the rows 0 to nc + 1.
    """

    corners: bool
    link: Array
    ring: Array
    area: Array
    kappa2: Array


class Harmonics:
    """A spectrum is [layer 0 to nr + 1, this rank's mode, row]. A field is shaped like `engine.fields[0]`.

    `values` [mode, row] are the eigenvalues: zero for the constant, and for padding. If `weighted`, `forward`
    is the inverse of `backward`, and the sum of area x^2 over a surface is that of `norms` times the squared
    spectrum. Otherwise `forward` leaves the areas out.
    """

    def __init__(self, engine: Engine, surface: Surface, weighted: bool = True) -> None:
        self._engine, self._core = engine, engine.binding.harmonics_core
        grid, world = engine.grid, engine.world
        nr, _, nl = grid.cells
        self._all_layers = range(nr + 2)
        self.shares = [range(*ends) for ends in pairwise(nl * n // world.size for n in range(world.size + 1))]
        self.modes = self.shares[world.rank]
        self.folded = bool(np.abs(grid.edges[1] + grid.edges[1][::-1] - np.pi).max() < 4e-15)
        with serial_blas():
            self.handle, (self._rows, rings), status = self._core.create_harmonics(
                engine.handle,
                routine_addresses(),
                surface.corners,
                self.folded,
                weighted,
                *surface[1:],
                [self.modes.start + 1, self.modes.stop],
                engine.layout.threads,
            )
        weakref.finalize(self, self._core.destroy_harmonics, self.handle).atexit = False
        if world.max(status):
            raise ValueError("grid: its colatitudes are spaced too unevenly to find its harmonics")
        self.values: Array = self._core.eigenvalues(self.handle, self._rows, len(self.modes)).T
        modes = np.array(self.modes)
        self.orders = (modes + 1) // 2 if grid._wraps(2) else modes
        alone = (self.orders == 0) | (2 * self.orders == nl)
        self.norms: Array = np.where(alone, nl, 2.0 * nl) if grid._wraps(2) else np.ones(len(modes))
        self._used_rows = np.arange(rings)
        if self.folded:
            self._used_rows[(rings + 1) // 2 :] += self._rows // 2 - (rings + 1) // 2

    def zeros(self) -> Array:
        """A new spectrum."""
        return self._zeros(len(self._all_layers), len(self.modes))

    def _zeros(self, layers: int, modes: int) -> Array:
        size = layers * modes * self._rows
        memory = np.zeros(size + 16, self._engine.dtype)
        start = -memory.ctypes.data % 64 // memory.itemsize
        return memory[start : start + size].reshape(layers, modes, self._rows)

    @cached_property
    def by_mode(self) -> Array:
        """Scratch: all layers of this rank's modes."""
        return self.zeros()

    @cached_property
    def by_layer(self) -> Array:
        """Scratch: all modes of this rank's stored layers. On a single rank it is `by_mode`."""
        engine = self._engine
        return (
            self.by_mode
            if engine.world.size == 1
            else self._zeros(len(engine.stored[0]), engine.grid.cells[2])
        )

    def forward(self, field: Array, spectrum: Array, layers: range | None = None) -> None:
        """Transform those `layers`, as the core counts them. Each is read on the rank that owns it."""
        layers = self._all_layers if layers is None else layers
        self.split_rings(field, layers)
        self.to_modes(layers)
        self._run(False, True, slice(layers.start, layers.stop), self.by_mode, spectrum)

    def split_rings(self, field: Array, layers: range) -> None:
        """The first step of `forward` alone: it fills `by_layer`."""
        self._run(True, True, self._local(self._owned(self._engine.world.rank), layers), field, self.by_layer)

    def backward(self, spectrum: Array, field: Array, layers: range | None = None) -> None:
        """The way back. It fills the halos but no ghosts, and spoils the ghost ring nc + 1."""
        layers = self._all_layers if layers is None else layers
        self._run(False, False, slice(layers.start, layers.stop), self.by_mode, spectrum)
        self.to_layers(layers)
        self._run(True, False, self._local(self._engine.stored[0], layers), field, self.by_layer)

    def to_layered(self, spectrum: Array) -> Array:
        """A spectrum as [stored layer, mode, harmonic], which no split into ranks and no build changes."""
        self.by_mode[...] = spectrum
        self.to_layers(self._all_layers)
        return np.ascontiguousarray(self.by_layer[..., self._used_rows], float)

    def from_layered(self, layered: Array, spectrum: Array) -> None:
        """Undo `to_layered`."""
        self.by_layer[...] = 0
        self.by_layer[..., self._used_rows] = layered
        self.to_modes(self._all_layers)
        spectrum[...] = self.by_mode

    def to_modes(self, layers: range) -> None:
        """Move those layers from their owners' `by_layer` to `by_mode`."""
        if self._engine.world.size > 1:
            spans = [_overlap(self._owned(rank), layers) for rank in range(len(self.shares))]
            own = self.by_layer[self._local(spans[self._engine.world.rank], layers)]
            self.swap(
                [own[:, share.start : share.stop] for share in self.shares],
                [self.by_mode[span.start : span.stop] for span in spans],
            )

    def to_layers(self, layers: range) -> None:
        """Move those layers from `by_mode` to the `by_layer` of every rank that stores them."""
        if self._engine.world.size > 1:
            cells = [self._engine.layout.layers(rank) for rank in range(len(self.shares))]
            spans = [_overlap(range(each.start, each.stop + 2), layers) for each in cells]
            own = self.by_layer[self._local(self._engine.stored[0], layers)]
            self.swap(
                [self.by_mode[span.start : span.stop] for span in spans],
                [own[:, share.start : share.stop] for share in self.shares],
            )

    def swap(self, sends: list[Array], receives: list[Array]) -> None:
        """Send one array to each rank, and receive one from each. They need not be contiguous."""
        world = self._engine.world
        others = [rank for rank in range(world.size) if rank != world.rank]
        inbox = {rank: np.require(receives[rank], requirements="C") for rank in others}
        outbox = {rank: np.ascontiguousarray(sends[rank]) for rank in others}
        requests = [world.comm.Irecv(inbox[rank], rank) for rank in others]
        requests += [world.comm.Isend(outbox[rank], rank) for rank in others]
        receives[world.rank][...] = sends[world.rank]
        finish(requests)
        for rank in others:
            if inbox[rank] is not receives[rank]:
                receives[rank][...] = inbox[rank]

    def _owned(self, rank: int) -> range:
        """A rank's layers; the two outside the domain go with their neighbours."""
        cells, nr = self._engine.layout.layers(rank), self._engine.grid.cells[0]
        return range(cells.start + (cells.start > 0), cells.stop + 1 + (cells.stop == nr))

    def _local(self, span: range, layers: range) -> slice:
        """Where the layers that lie in both are stored."""
        both, first = _overlap(span, layers), self._engine.layers.start
        return slice(both.start - first, both.stop - first)

    def _run(self, by_layer: bool, forward: bool, layers: slice, outer: Array, inner: Array) -> None:
        engine = self._engine
        assert outer.shape == (engine.fields[0] if by_layer else inner).shape
        assert inner.shape == (self.by_layer if by_layer else self.by_mode).shape
        if count := len(outer[layers]):
            blocks = [block_of(array[layers], engine) for array in (outer, inner)]
            self._core.run_transform(self.handle, by_layer, forward, engine.layout.threads, count, *blocks)


def block_of(array: Array, engine: Engine) -> tuple[int, int]:
    """The address and the size by which the core takes an array."""
    assert array.flags.c_contiguous
    assert array.dtype == engine.dtype
    return array.ctypes.data, array.size


def _overlap(a: range, b: range) -> range:
    start = max(a.start, b.start)
    return range(start, max(start, min(a.stop, b.stop)))
