"""Arrays that are shaped like a field, for coefficients at the cell centres."""

import numpy as np

from ..._input.checks import Array
from ..engine import Engine
from ..exchange import Swap
from ..layout import aligned_zeros


def like_a_field(engine: Engine) -> Array:
    """Zeros, with the padding and the alignment that the core expects."""
    return aligned_zeros(*engine.fields.shape[1:], lead=1, dtype=engine.dtype)


def blocks_of(*arrays: Array | None) -> Array:
    """Their addresses and sizes, for the core."""
    return np.transpose([(0, 0) if array is None else (array.ctypes.data, array.size) for array in arrays])


class Padded:
    """`memory` is shaped like a field, and `stored` is its part at the indices `engine.stored`."""

    def __init__(self, engine: Engine) -> None:
        world = engine.world
        self.memory = like_a_field(engine)
        self.stored = stored = self.memory[:, :, : len(engine.stored[2])]
        self._ghosts: list[tuple[Array, Array]] = []
        for direction in (2, 1, 0):
            planes = np.moveaxis(stored, direction, 0)
            first, last = (-2, 1) if engine.grid._wraps(direction) else (1, -2)
            self._ghosts += [(planes[0], planes[first]), (planes[-1], planes[last])]
        sides = [(world.rank - 1, 1, 0), (world.rank + 1, -2, -1)]
        sides = [side for side in sides if 0 <= side[0] < world.size]
        sends = [(rank, self.memory[edge]) for rank, edge, _ in sides]
        receives = [(rank, self.memory[halo]) for rank, _, halo in sides]
        self._halos = Swap(world, sends, receives) if sides else None

    def close(self) -> None:
        """Fill seams and halos. A ghost beyond a face, a pole or the centre repeats the cell next to it."""
        for ghost, source in self._ghosts:
            ghost[...] = source
        if self._halos is not None:
            self._halos()
