"""The sizes of the first three time derivatives of the fields, from the last four steps."""

import math

import numpy as np

from .._input.checks import Array
from .engine import Engine

_WINDOWS = 16  # the table of signs is this many rings long


class Derivatives:
    """Keeps the core's sketch of its fields. `past` is (layers with halos, field, colat, step)."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        _, nc, nl = engine.grid.cells
        self.past = np.zeros((len(engine.stored[0]), len(engine.names) - 1, nc, 3))
        self.more = np.zeros((len(engine.stored[0]), nc, 3))
        self._addresses = [field.ctypes.data for field in engine.fields[:-1]]
        self._volumes = engine.grid.volumes[engine.layers.start : engine.layers.stop, :, 0].ravel()
        self.times: list[float] = []
        # An integer hash, since a library's random numbers may change between its versions.
        bits = np.arange(1, _WINDOWS * (nl + 16), dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
        self._signs = np.where(bits >> np.uint64(63), 1, -1).astype(engine.dtype)

    def observe(self, time: float, sums: Array | None) -> tuple[Array, Array] | None:
        """Note the fields of `time`. After three earlier times, return two arrays by order, 0 to 3.

        `sums` is a like sketch of one more field, whose past is kept in `more`. The first array has, for each
        field, the volume integral of its squared derivative, with the last step as the unit of time. The
        second has the factor by which a rounding error's square enters that integral.
        """
        engine, times = self._engine, [*self.times, time]
        self.times = times[-3:]
        ready = len(times) == 4 and times[0] < times[1] < times[2] < time
        weights = (
            _differences(*((t - time) / (time - times[2]) for t in times)) if ready else np.zeros((4, 4))
        )
        squares = engine.binding.measures.sketch(
            engine.handle,
            engine.layout.threads,
            self._addresses,
            (self._signs.ctypes.data, self._signs.size),
            weights.T,
            self.past[1:-1].T,
        ).sum(axis=2)
        if sums is not None:
            course = np.concatenate([self.more[1:-1], sums[..., None]], axis=2)
            self.more[1:-1] = course[..., 1:]
            squares = np.column_stack([squares, self._volumes @ (course.reshape(-1, 4) @ weights.T) ** 2])
        return (engine.world.sum(squares), (weights**2).sum(axis=1)) if ready else None


def _differences(*times: float) -> Array:
    """The weights of four values in each derivative.

    Orders 0 and 2 belong to the third time, and 1 and 3 to the middle step, so that a wave's pairs are in
    phase.
    """
    weights = np.zeros((4, 4))
    for order, chosen in enumerate(((2,), (1, 2), (1, 2, 3), (0, 1, 2, 3))):
        for a in chosen:
            gaps = math.prod([times[a] - times[b] for b in chosen if b != a])
            weights[order, a] = math.factorial(order) / gaps
    return weights
