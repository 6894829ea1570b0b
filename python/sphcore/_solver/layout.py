"""How a grid is dealt out to ranks and threads, and whether a share fits in memory."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from .._input.checks import Array
from .._input.grid import Grid
from .extension import core
from .machine import _machine_memory, available_threads
from .world import World

_CELLS_PER_THREAD = 2048  # fewer are done sooner by one thread than two can be woken
_CACHED_CELLS = 34_000  # a layer of a tile should have no more: the predictor works on some 25 at a time
_HUGE_PAGE = 2**21
_CACHE_LINE = 64


@dataclass(frozen=True)
class Layout:
    """All ranks' slabs of layers, this rank's bands of rings, and the modes of each rank's pressure solve.

    Each list starts with 0: part n of it runs from entry n (exclusive) to entry n + 1.
    This rank's `threads` share its tiles: each band of each of its slabs.
    """

    rank: int
    threads: int
    slab_ends: list[int]  # in layers
    rank_slabs: list[int]  # in slabs
    band_ends: list[int]  # in rings
    mode_ends: list[int]

    def layers(self, rank: int) -> range:
        """The cells along r that a rank holds, counted from 0."""
        return range(self.slab_ends[self.rank_slabs[rank]], self.slab_ends[self.rank_slabs[rank + 1]])

    @property
    def slabs(self) -> int:
        """The slabs of this rank."""
        return self.rank_slabs[self.rank + 1] - self.rank_slabs[self.rank]


def _split(start: int, stop: int, parts: int) -> list[int]:
    return [start + (stop - start) * n // parts for n in range(parts + 1)]


def deal(grid: Grid, world: World) -> Layout:
    """Give every rank at least two layers, and cut them into tiles for its threads."""
    nr, _, nl = grid.cells
    most = min(nr // 2, nl)
    if world.size > most:
        raise ValueError(
            f"cells {grid.cells} can use at most {most} MPI ranks, not {world.size}: "
            "each rank needs two cells along r and one along lon; threads can share a layer"
        )
    ends = _split(0, nr, world.size)
    layers = ends[world.rank + 1] - ends[world.rank]
    # A seam between slabs costs as much as so many layers; far more if its reports must travel.
    threads, slabs, band_ends = _cut(grid, layers, available_threads(world), 3 if world.size > 1 else 0.5)
    slab_ends, rank_slabs = [0], [0]
    for rank, count in enumerate(world.gather(slabs)):
        slab_ends += _split(ends[rank], ends[rank + 1], count)[1:]
        rank_slabs.append(rank_slabs[-1] + count)
    return Layout(world.rank, threads, slab_ends, rank_slabs, band_ends, _split(0, nl, world.size))


def _cut(grid: Grid, layers: int, threads: int, seam: float) -> tuple[int, int, list[int]]:
    """The threads to use, and the number of slabs and the ends of bands that they finish soonest."""
    _, nc, nl = grid.cells
    threads = max(1, min(threads, layers * nc * nl // _CELLS_PER_THREAD))
    multiple, least = core.band_rings()
    bundles = max(1, (nc - least) // multiple + 1)
    if grid._is_singular(0, 0) and grid._wraps(2):
        bundles = 1  # the slowing near the centre needs whole layers

    def band_ends(bands: int) -> list[int]:
        return [multiple * end for end in _split(0, bundles, bands)[:-1]] + [nc]

    def time(slabs: int, bands: int) -> float:
        """In rings. A seam between bands costs five; slowed rings a fifth more, and a spilt cache less."""
        rings = int(np.diff(band_ends(bands)).max())
        rounds = math.ceil(slabs * bands / threads)
        slowed = 1.2 if bands > 2 and rounds == 1 else 1
        spilt = 1.15 if rings * nl > _CACHED_CELLS else 1
        longest = math.ceil(layers / slabs) * rings
        busiest = (
            longest * slowed * rounds
            if threads > 1 and rounds < 4
            else layers * nc / threads + longest * (threads > 1) / 2
        )
        return spilt * busiest * (1 + seam * (slabs - 1) / layers + 5 * (bands - 1) / nc)

    cuts = [(s, b) for s in range(1, min(layers // 2, threads) + 1) for b in range(1, bundles + 1)]
    slabs, bands = min(cuts, key=lambda cut: time(*cut))
    return min(threads, slabs * bands), slabs, band_ends(bands)


def check_memory(grid: Grid, needed: float, world: World) -> None:
    """Refuse a model if this machine cannot give so many bytes to each of its ranks."""
    needed, memory = needed * world.neighbours, _machine_memory()
    if needed > 0.95 * memory:
        raise ValueError(
            f"cells {grid.cells} need about {needed / 1e9:.3g} GB of memory, but this machine has "
            f"{memory / 1e9:.3g} GB; use fewer cells, or more machines with MPI"
        )


def aligned_zeros(*shape: int, lead: int = 0, dtype: DTypeLike = np.float64) -> Array:
    """Zeros whose element `lead` starts a cache line. Large arrays get huge pages, for faster messages."""
    size, item = math.prod(shape), np.dtype(dtype).itemsize
    page = (_HUGE_PAGE if size * item >= _HUGE_PAGE // 4 else _CACHE_LINE) // item
    # From two huge pages on, NumPy asks for them; but not for np.zeros.
    memory = np.empty(size + 2 * page, dtype)
    start = -memory.ctypes.data // item % page + -lead % (_CACHE_LINE // item)
    memory[start : start + size] = 0
    return memory[start : start + size].reshape(shape)
