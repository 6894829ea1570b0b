"""The harmonics of the two potentials, and the longitudinal modes that carry them back to the layers."""

import math
from collections.abc import Callable

import numpy as np

from ..._input.checks import Array
from ..engine import Engine
from ..exchange import Swap
from ..harmonics import Harmonics, Surface


def surface_harmonics(engine: Engine) -> tuple[Harmonics, Harmonics]:
    """Those of the Laplacian on a sphere: at the centres of the cells, and at their corners."""
    grid = engine.grid
    faces, centres, nl = grid.edges[1], grid.centres[1], grid.cells[2]
    widths, gaps = np.diff(faces), np.diff([0, *centres, math.pi])
    sines, inner_sines = np.sin(centres), np.sin(faces[1:-1])
    kappa2 = (2 * np.sin(math.pi * np.arange(nl) / nl) * nl / np.ptp(grid.edges[2])) ** 2
    on_centres = Surface(
        False,
        link=np.pad(inner_sines / gaps[1:-1], 1),
        ring=np.pad(widths / sines, 1),
        area=np.pad(2 * sines * np.sin(widths / 2), 1),
        kappa2=kappa2,
    )
    on_corners = Surface(
        True,
        link=np.pad(sines / widths, (0, 1)),
        ring=np.pad(gaps[1:-1] / inner_sines, (1, 2)),
        area=np.pad(-np.diff([1, *np.cos(centres), -1]), (0, 1)),
        kappa2=kappa2,
    )
    return Harmonics(engine, on_centres), Harmonics(engine, on_corners)


class Modes:
    """Arrays [layer, mode, row] that reach one layer below a field's; see sph_magnet.

    `by_mode` has all layers of this rank's modes. `by_layer` and `sources` have all modes of its layers; with
    a single rank, they are `by_mode` too.
    """

    def __init__(self, engine: Engine, harmonics: Harmonics, zeros: Callable[..., Array]) -> None:
        world, (nr, _, nl) = engine.world, engine.grid.cells
        own, rows = harmonics.values.shape
        self.by_mode = self.by_layer = self.sources = zeros(nr + 3, own | 1, rows)
        self._swaps: list[Swap] = []
        self._packing: list[tuple[Array, Array]] = []
        self._unpacking: list[tuple[Array, Array]] = []
        if world.size == 1:
            return
        self.by_layer, self.sources = (zeros(len(engine.layers) + 3, nl | 1, rows) for _ in range(2))
        formed = slice(1 + (world.rank > 0), -1)  # the layers whose sources this rank forms
        sent, gathered, dealt, received = [], [], [], []
        for rank, share in enumerate(world.gather(harmonics.modes)):
            layers = engine.layout.layers(rank)
            theirs = block = self.by_mode[layers.start : layers.stop + 3]
            if rank != world.rank:
                block = zeros(len(self.by_layer), len(share) | 1, rows)
                sent.append((rank, block[formed]))
                gathered.append((rank, theirs[1 + (rank > 0) : -1]))
                dealt.append((rank, theirs))
                received.append((rank, block))
            columns = slice(share.start, share.stop)
            self._packing.append((block[formed, : len(share)], self.sources[formed, columns]))
            self._unpacking.append((self.by_layer[:, columns], block[:, : len(share)]))
        self._swaps = [Swap(world, sent, gathered), Swap(world, dealt, received)]

    def to_modes(self) -> None:
        """Fill `by_mode` from every rank's `sources`."""
        for target, values in self._packing:
            target[...] = values
        if self._swaps:
            self._swaps[0]()

    def to_layers(self) -> None:
        """Fill `by_layer` from every rank's `by_mode`."""
        if self._swaps:
            self._swaps[1]()
        for target, values in self._unpacking:
            target[...] = values
