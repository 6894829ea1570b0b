"""How a grid is dealt out to ranks and threads, and whether a share fits in memory."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from .._input.checks import Array
from .._input.grid import Grid
from .extension import core
from .world import World

_CELLS_PER_THREAD = 2048  # fewer are done sooner by one thread than two can be woken
_HUGE_PAGE = 2**21
_CACHE_LINE = 64


@dataclass(frozen=True)
class Layout:
    """Radial slabs, one for each thread of each rank, and the modes of each rank's pressure solve.

    Each list starts with 0: part n of it runs from entry n (exclusive) to entry n + 1.
    """

    rank: int
    slab_ends: list[int]  # in layers
    rank_slabs: list[int]  # in slabs
    mode_ends: list[int]

    def layers(self, rank: int) -> range:
        """The cells along r that a rank holds, counted from 0."""
        return range(self.slab_ends[self.rank_slabs[rank]], self.slab_ends[self.rank_slabs[rank + 1]])

    def padded_modes(self, rank: int) -> int:
        """The room for a rank's modes in a layer of the spectrum; see sph_poisson."""
        return (self.mode_ends[rank + 1] - self.mode_ends[rank]) | 1

    @property
    def threads(self) -> int:
        """The threads of this rank."""
        return self.rank_slabs[self.rank + 1] - self.rank_slabs[self.rank]


def _split(start: int, stop: int, parts: int) -> list[int]:
    return [start + (stop - start) * n // parts for n in range(parts + 1)]


def available_threads(world: World) -> int:
    """OMP_NUM_THREADS; if it is not set, ranks on one machine share its cores."""
    threads = int(core.thread_count())
    if "OMP_NUM_THREADS" in os.environ:
        return threads
    return max(1, min(threads, (os.cpu_count() or 1) // world.neighbours))


def deal(grid: Grid, world: World) -> Layout:
    """Give every rank and thread at least two layers."""
    nr, nc, nl = grid.cells
    most = min(nr // 2, nl)
    if world.size > most:
        raise ValueError(
            f"cells {grid.cells} can use at most {most} MPI ranks, not {world.size}: "
            "each rank needs two cells along r and one along lon"
        )
    ends = _split(0, nr, world.size)
    slab_ends, rank_slabs = [0], [0]
    for rank, threads in enumerate(world.gather(available_threads(world))):
        layers = ends[rank + 1] - ends[rank]
        slabs = max(1, min(threads, layers // 2, layers * nc * nl // _CELLS_PER_THREAD))
        slab_ends += _split(ends[rank], ends[rank + 1], slabs)[1:]
        rank_slabs.append(rank_slabs[-1] + slabs)
    return Layout(world.rank, slab_ends, rank_slabs, _split(0, nl, world.size))


def _machine_memory() -> int:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            memory = min(memory, int(Path(limit).read_text()))
        except (OSError, ValueError):
            continue
    return memory


def check_memory(grid: Grid, fields: int, layout: Layout, world: World) -> None:
    """Refuse a model of `fields` evolving fields that this machine cannot hold."""
    nr, nc, nl = grid.cells
    surface = (nc + 2) * (nl + 15)
    layers = len(layout.layers(layout.rank)) + 2
    eigenvectors = (
        nc * nc * (nl // world.size + 1) // (2 if grid._wraps(2) else 1) + (not grid._wraps(2)) * nl * nl
    )
    if np.allclose(grid.edges[1], np.pi - grid.edges[1][::-1]):
        eigenvectors //= 2
    doubles = surface * ((2 * fields + 2 + (world.size > 1)) * layers + (6 * fields + 6) * layout.threads)
    doubles += 21 * fields * nc * layers + 5 * (nc + 24) * (nr + 1) * layout.threads  # see sph_state
    needed, memory = 8 * (doubles + eigenvectors) * world.neighbours, _machine_memory()
    if needed > 0.95 * memory:
        raise ValueError(
            f"cells {grid.cells} need about {needed / 1e9:.3g} GB of memory, but this machine has "
            f"{memory / 1e9:.3g} GB; use fewer cells, or more machines with MPI"
        )
    if surface * (4 * fields + 10) >= 2**31:
        raise ValueError(
            f"cells {grid.cells} are too many: the fields on one spherical surface must stay under 16 GB"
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
