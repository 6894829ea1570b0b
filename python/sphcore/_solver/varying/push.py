"""A forcing or a source that reads the fields, lent to the engine on the points of the field it drives."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input.checks import Array
from ..._input.grid import VELOCITY
from .fields import Shifts, Site
from .function import Function
from .sampled import Sampled, Status

if TYPE_CHECKING:
    from ..solver import Solver


class Push(Sampled):
    """The forcing, for the name "velocity", or the source of a scalar."""

    def __init__(self, solver: Solver, status: Status, name: str, function: Callable[..., Any]) -> None:
        engine = solver.engine
        self.driven: tuple[str, ...]
        label, self.driven = (
            ("forcing", VELOCITY) if name == "velocity" else (f"the source of {name}", (name,))
        )
        super().__init__(solver, status, [Function(label, function, Site(solver, n)) for n in self.driven])
        # Zero on the boundary faces, which obey their conditions instead.
        self._values = np.zeros((len(self.driven), len(engine.layers), *engine.grid.cells[1:]), engine.dtype)
        self._sizes = np.zeros(self._values.shape[:2])

    def _evaluate(self, time: float) -> str:
        largest = float(np.finfo(self._values.dtype).max)
        for function, out, sizes in zip(self._functions, self._values, self._sizes, strict=True):
            values = function(time, function.site.normal)
            with np.errstate(over="ignore"):
                out[tuple(map(slice, function.site.shape))] = values
            sizes[...] = np.maximum(out.max(axis=(1, 2)), -out.min(axis=(1, 2)))
            if not np.isfinite(sizes).all():
                return function.complaint(values, -largest, largest)
        return ""

    def _publish(self, usable: bool) -> None:
        engine = self._solver.engine
        if not usable:
            self._values[...] = self._sizes[...] = 0
        for name, values, sizes in zip(self.driven, self._values, self._sizes, strict=True):
            engine.lend_body_field("forcing", engine.names.index(name), values)
            self._solver.forces.forcing[engine.names.index(name)] = sizes

    def _present(self) -> list[Array]:
        pairs = zip(self._functions, self._values, strict=True)
        return [values[tuple(map(slice, function.site.shape))] for function, values in pairs]

    def size(self) -> float:
        """The sum of the absolute values. Local."""
        return float(np.abs(self._values).sum(dtype=float))

    def changes(self, shifts: Shifts) -> list[Array]:
        """By how much each component would differ if the fields were shifted. Local."""
        time = self._solver.clock.time
        return [
            np.abs(function(time, function.site.normal, self._on_site(shifts, function)) - values)
            for function, values in zip(self._functions, self._present(), strict=True)
        ]

    def _on_site(self, shifts: Shifts, function: Function) -> Shifts:
        """An array can shift only the field on whose points it lies."""
        own = self.driven[self._functions.index(function)]
        return {name: shift for name, shift in shifts.items() if name == own or np.ndim(shift) == 0}

    def own_shifts(self, dt: float) -> Shifts:
        """What it adds to the fields that it drives in a time `dt`. Local."""
        return {
            name: dt * values.astype(float) for name, values in zip(self.driven, self._present(), strict=True)
        }
