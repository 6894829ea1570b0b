"""The harmonics of the two potentials, and the longitudinal modes that carry them back to the layers."""

import math

import numpy as np

from ..._input.checks import Array
from ..engine import Engine
from ..exchange import Swap
from ..harmonics import Harmonics, Surface
from ..layout import aligned_zeros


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
    """Arrays [layer, mode, row] like the scratch of `Harmonics`, but for one more layer at the bottom."""

    def __init__(self, engine: Engine, harmonics: Harmonics) -> None:
        world, (nr, _, nl) = engine.world, engine.grid.cells
        own, rows = harmonics.values.shape
        self.by_mode = self.by_layer = aligned_zeros(nr + 3, own, rows, dtype=engine.dtype)
        self._swap: Swap | None = None
        self._arrivals: list[tuple[Array, Array]] = []
        if world.size == 1:
            return
        self.by_layer = aligned_zeros(len(engine.layers) + 3, nl, rows, dtype=engine.dtype)
        sends, receives = [], []
        for rank, share in enumerate(world.gather(harmonics.modes)):
            layers = engine.layout.layers(rank)
            block = self.by_mode[layers.start : layers.stop + 3]
            home = self.by_layer[:, share.start : share.stop]
            if rank != world.rank:
                sends.append((rank, block))
                block = aligned_zeros(*home.shape, dtype=engine.dtype)
                receives.append((rank, block))
            self._arrivals.append((home, block))
        self._swap = Swap(world, sends, receives)

    def to_layers(self) -> None:
        """Fill `by_layer` from every rank's `by_mode`."""
        if self._swap is not None:
            self._swap()
            for home, block in self._arrivals:
                home[...] = block
