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
        self._addresses = np.array([field.ctypes.data for field in engine.fields[:-1]], dtype=np.int64)
        self._volumes = engine.grid.volumes[engine.layers.start : engine.layers.stop, :, 0].ravel()
        self.times: list[float] = []
        # An integer hash, since a library's random numbers may change between its versions.
        bits = np.arange(1, _WINDOWS * (nl + 16), dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
        self._signs = np.where(bits >> np.uint64(63), 1, -1).astype(engine.dtype)
        self._table = np.array([self._signs.ctypes.data, self._signs.size], dtype=np.int64)

    def observe(self, time: float, sums: Array | None) -> tuple[list[list[float]], list[float]] | None:
        """Note the fields of `time`. `sums` is a like sketch of one more field, whose past is kept in `more`.

        After three earlier times, return two things for the orders 0 to 3. The first is the volume integral
        of each field's squared derivative, with the last step as the unit of time. The second is the factor
        by which the square of a rounding error enters that integral.
        """
        engine, times = self._engine, [*self.times, time]
        self.times = times[-3:]
        ready = len(times) == 4 and times[0] < times[1] < times[2] < time
        rows = (
            _differences(*((t - times[2]) / (time - times[2]) for t in times[:2]))
            if ready
            else [[0.0] * 4] * 4
        )
        weights = np.array(rows)
        squares = engine.binding.measures.sketch(
            engine.handle, engine.layout.threads, self._addresses, self._table, weights.T, self.past[1:-1].T
        ).sum(axis=2)
        if sums is not None:
            course = np.concatenate([self.more[1:-1], sums[..., None]], axis=2)
            self.more[1:-1] = course[..., 1:]
            squares = np.column_stack([squares, self._volumes @ (course.reshape(-1, 4) @ weights.T) ** 2])
        if not ready:
            return None
        return engine.world.sum(squares).T.tolist(), [math.hypot(*row) ** 2 for row in rows]


def _differences(a: float, b: float) -> list[list[float]]:
    """The weights in each derivative of the values at the times a, b, 0 and 1.

    Orders 0 and 2 belong to the third time, and 1 and 3 to the middle step: in a wave, each pair is in phase.
    """
    return [
        [0.0, 0.0, 1.0, 0.0],
        [0.0, 1 / b, -1 / b, 0.0],
        [0.0, 2 / (b * (b - 1)), 2 / b, 2 / (1 - b)],
        [6 / (a * (a - b) * (a - 1)), 6 / (b * (b - a) * (b - 1)), -6 / (a * b), 6 / ((1 - a) * (1 - b))],
    ]
