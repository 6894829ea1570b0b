"""The messages that ranks swap between the phases of a stage. All are set up once and reused."""

import weakref
from itertools import pairwise
from typing import Any

import numpy as np

from .._input.checks import Array
from .layout import Layout, aligned_zeros
from .roll_call import finish
from .world import World

_LONGEST_MESSAGE = 2**30  # bytes: MPI counts in 32 bits


class Swap:
    """A fixed set of sends and receives, as pairs (rank, buffer). Those to oneself are copies."""

    def __init__(
        self, world: World, sends: list[tuple[int, Array]], receives: list[tuple[int, Array]]
    ) -> None:
        from mpi4py import MPI

        own_sends, own_receives = (
            [a for rank, a in pairs if rank == world.rank] for pairs in (sends, receives)
        )
        self._copies = list(zip(own_receives, own_sends, strict=True))
        self._requests = [
            start(piece, rank)
            for start, pairs in ((world.comm.Recv_init, receives), (world.comm.Send_init, sends))
            for rank, a in pairs
            if rank != world.rank
            for piece in _pieces(a)
        ]
        self.sent = [a.nbytes for rank, a in sends if rank != world.rank]
        weakref.finalize(self, _free, MPI, self._requests)

    def __call__(self) -> None:
        """Swap, and return when all has arrived."""
        for request in self._requests:  # one by one: messages between two ranks must keep their order
            request.Start()
        for target, source in self._copies:
            np.copyto(target, source)
        finish(self._requests)


def _pieces(array: Array) -> list[Array]:
    assert array.flags.c_contiguous
    values, step = array.reshape(-1), _LONGEST_MESSAGE // array.itemsize
    return [values[start : start + step] for start in range(0, values.size, step)]


def _free(mpi: Any, requests: list[Any]) -> None:
    if not mpi.Is_finalized():
        for request in requests:
            request.Free()


class Exchange:
    """Halos; the reports of the radial sweeps; and the pressure, from layers to modes and back."""

    def __init__(
        self,
        world: World,
        layout: Layout,
        fields: Array,
        reports: Array,
        outbox: Array,
        modal: Array,
        modes: list[int],
    ) -> None:
        ranks = range(world.size)
        neighbours = [(world.rank - 1, 1, 0), (world.rank + 1, -2, -1)]
        halos = [(rank, f[edge], f[halo]) for rank, edge, halo in neighbours if rank in ranks for f in fields]
        self.halos = Swap(world, [(rank, a) for rank, a, _ in halos], [(rank, a) for rank, _, a in halos])

        # Each rank joins the sweeps of all slabs, for its own share of the points of a surface.
        self._reports = np.moveaxis(reports.reshape(*reports.shape[:3], world.size, -1), 3, 0)
        self._packed = aligned_zeros(*self._reports.shape, dtype=reports.dtype)
        self.joint_reports = aligned_zeros(
            layout.rank_slabs[-1], *self._reports.shape[2:], dtype=reports.dtype
        )
        self._others = [slice(world.rank), slice(world.rank + 1, None)]  # its own share needs no packing
        mine = [(rank, (self._reports if rank == world.rank else self._packed)[rank]) for rank in ranks]
        theirs = list(enumerate(self.joint_reports[a:b] for a, b in pairwise(layout.rank_slabs)))
        self._collect, self._return = Swap(world, mine, theirs), Swap(world, theirs, mine)

        # A rank gets one layer more back than it sent, for the gradient on its last radial face.
        rows, layers = modal.shape[2], len(layout.layers(world.rank)) + 1
        blocks, start = {}, 0
        for rank in ranks:
            if rank != world.rank:
                size = layers * rows * modes[rank]
                blocks[rank], start = outbox[start : start + size].reshape(layers, -1), start + size
        spans = {rank: layout.layers(rank) for rank in blocks}
        self.to_modes = Swap(
            world,
            [(rank, block[:-1]) for rank, block in blocks.items()],
            [(rank, modal[span.start : span.stop]) for rank, span in spans.items()],
        )
        self.to_layers = Swap(
            world,
            [(rank, modal[span.start : span.stop + 1]) for rank, span in spans.items()],
            list(blocks.items()),
        )

    def collect_reports(self) -> None:
        """Fill `joint_reports`."""
        for others in self._others:
            self._packed[others] = self._reports[others]
        self._collect()

    def return_reports(self) -> None:
        """Hand the joined reports back to their slabs."""
        self._return()
        for others in self._others:
            self._reports[others] = self._packed[others]

    @property
    def sent(self) -> list[int]:
        """The size in bytes of each message that this rank sends in a stage."""
        swaps = (self._collect, self._return, self.to_modes, self.to_layers, self.halos)
        return [size for swap in swaps for size in swap.sent]
