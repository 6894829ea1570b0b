"""The pressure and the frame's acceleration at the clock's very time, not in the middle of a stage."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._input.checks import Array
from .engine import AT_REST, Stage, Weights

if TYPE_CHECKING:
    from .solver import Solver

_INSTANT = {4: 1e-2, 8: 1e-4}  # of a step, by the bytes of a value


def _instant(solver: Solver, span: float) -> float:
    """The step of a difference quotient. It looks back if it can, and adds to the time exactly."""
    time = solver.clock.time
    length = _INSTANT[solver.engine.dtype.itemsize] * min(span, solver.clock.last_dt or span) + 1e-10 * abs(
        time
    )
    return (time + (-min(length, time) if time > 0 else length)) - time


def spin_now(solver: Solver) -> tuple[Array, Array]:
    """The angular velocity of the frame, and its rate of change."""
    time = solver.clock.time
    spin = solver.forces.spin(time)
    if not callable(solver.problem.rotation):
        return spin, AT_REST
    instant = _instant(solver, solver.safe_step(0.0))
    return spin, (solver.forces.spin(time + instant) - spin) / instant


def instant_pressure(solver: Solver) -> Array:
    """One explicit stage leaves the pressure of the flow, whose fields are then put back.

    The scheme's own pressure will not do: it belongs to the middle of the last stage.
    """
    engine = solver.engine
    span = solver.safe_step(0.0)  # any length gives the same pressure; this one loses the fewest digits
    stage = Stage(Weights(gamma=span, alpha=span), solver.walls.move, *spin_now(solver))
    solver.prepare()
    solver.walls.load_acceleration(solver.clock.time, _instant(solver, span), span)
    remembered = solver.problem.numerics.scheme == "ab2" and solver.clock.last_dt
    kept, before = (
        np.empty_like(engine.history) if remembered else engine.history,
        engine.fields[-1].copy(),
    )
    kept[...] = engine.fields[:-1]
    try:
        solver.run_stage(stage)
        return engine.padded("p").copy()
    finally:
        engine.fields[:-1], engine.fields[-1] = kept, before
        kept[...] = 0
