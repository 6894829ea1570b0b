"""When a run takes its default records, so that no oscillation can hide between them.

Records at even gaps see a period that divides the gap as a constant. So the gaps are uneven, and they shrink
while a column swings between them. Where gaps are even, at first or by request, spot checks fall in between.
All of it follows from the count of steps and from the flow, so a resumed run does the same.
"""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field

from .._solver.flow import Flow
from .series import CLOCK_COLUMNS, MOTION_COLUMNS, volume_of

STRIDE = 10  # steps between records
_EVEN_STEPS = 200  # for so long the records fall on its multiples
_SWING = 0.3  # of its size: by so much a value may lie beyond both its neighbours, as at eight to a period
_CALM = 10  # records without such a swing, after which the gap doubles
_FADING = 0.95  # of a column's size, at each look


def uneven(stride: float, steps: int) -> int:
    """A gap of about `stride` steps to follow that count, without any period of its own."""
    share = zlib.crc32(str(steps * 2654435761).encode()) / 2**32
    return max(1, round(stride * (0.5 + share)))


def least_sizes(flow: Flow, record: Mapping[str, float]) -> dict[str, float]:
    """The size against which a usual column is judged even if it is smaller; infinite for mere round-off."""
    volume, radius = volume_of(flow.grid), float(flow.grid.edges[0][-1])
    speed = math.sqrt(2 * record["kinetic_energy"] / volume)
    noise = 1e-11 if flow.problem.numerics.precision == "double" else 1e-6
    sizes = {name: 1.0 for name in record if name.startswith("nusselt")}
    if speed * record["dt"] <= noise * radius:
        return sizes | dict.fromkeys((*MOTION_COLUMNS, "reynolds", "rms_speed"), math.inf)
    return sizes | dict.fromkeys(MOTION_COLUMNS[1:], volume * speed * radius / 2)


@dataclass
class Pace:
    """The counts of steps at which the next default record and the next spot check are due."""

    stride: int = STRIDE
    next_record: int = 0
    next_check: int = 0
    calm: int = 0
    seen: dict[str, list[float]] = field(default_factory=dict)  # a column's last two values, and its size

    def begin(self, steps: int) -> None:
        """Go on from a model that has come so far, unless the plans already reach beyond it."""
        if not steps < self.next_record <= steps + 2 * max(self.stride, STRIDE):
            self.next_record = (steps // STRIDE + 1) * STRIDE
        if not steps < self.next_check <= steps + 20 * STRIDE:
            self.next_check = steps + uneven(STRIDE, steps)

    def even(self, steps: int) -> bool:
        """Whether the default records are still evenly spaced."""
        return steps < _EVEN_STEPS and self.stride == STRIDE

    def recorded(self, flow: Flow, usual: Mapping[str, float], own: Mapping[str, float]) -> None:
        """Plan the next record, after one of the usual columns and of users' `own`."""
        steps = flow.clock.steps
        self.calm += 1
        # A probe in a turbulent flow always swings, but only an input is likely to give it a short period.
        shortest = 1 if flow.unsteady else STRIDE
        if self._swings({f"own {name}": x for name, x in own.items()}, {}) and self.stride >= shortest:
            self.stride, self.calm = max(shortest, self.stride // 2), 0
        self.heed(flow, usual)
        if self.calm >= _CALM:
            self.stride, self.calm = min(2 * self.stride, _longest_stride(flow)), 0
        gap = STRIDE - steps % STRIDE if self.even(steps) else uneven(self.stride, steps)
        self.next_record = steps + gap

    def heed(self, flow: Flow, usual: Mapping[str, float]) -> None:
        """Record more often if the usual columns, at a record or a spot check, show a swing."""
        values = {name: value for name, value in usual.items() if name not in CLOCK_COLUMNS}
        if self._swings(values, least_sizes(flow, usual)):
            self.stride, self.calm = max(1, self.stride // 2), 0
            self.next_record = min(self.next_record, flow.clock.steps + self.stride)

    def plan_check(self, flow: Flow) -> None:
        """A spot check has fallen due."""
        self.next_check = flow.clock.steps + uneven(_longest_stride(flow), flow.clock.steps)

    def _swings(self, values: Mapping[str, float], least: Mapping[str, float]) -> bool:
        swings = False
        for name, value in values.items():
            if math.isfinite(value):
                first, middle, size = self.seen.get(name, (value, value, 0.0))
                size = max(_FADING * size, abs(value))
                beyond = max(middle - max(first, value), min(first, value) - middle)
                swings |= beyond > _SWING * max(size, least.get(name, 0.0))
                self.seen[name] = [middle, value, size]
        return swings


def _longest_stride(flow: Flow) -> int:
    """On a small grid a record costs about a step, so they thin out."""
    thinning = min(10, math.ceil(140_000 / math.prod(flow.grid.cells)))
    return STRIDE * (thinning if flow.clock.steps >= _EVEN_STEPS else 1)
