"""The pressure and the frame's acceleration at the clock's very time, not in the middle of a stage."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._input.checks import Array
from .._input.grid import FACES
from .engine import AT_REST, Stage, Weights

if TYPE_CHECKING:
    from .solver import Solver

_INSTANT = {4: 1e-2, 8: 1e-3}  # of a step, by the bytes of a value


def _instant(solver: Solver, span: float) -> float:
    """The step of a difference quotient. It looks back if it can, and adds to the time exactly."""
    time, shortest = solver.clock.time, min(span, solver.clock.last_dt or span)
    length = _INSTANT[solver.engine.dtype.itemsize] * shortest + 1e-10 * abs(time)
    return (time + (-min(length, time) if time > 0 else length)) - time


def _jumps(solver: Solver, values: Callable[[float], Array], instant: float) -> bool:
    """Whether an input jumps within an instant of now. That is an impulse, and no acceleration."""
    now, near, far = (values(solver.clock.time + share * instant) for share in (0, 0.5, 1))
    early, whole = (
        solver.engine.world.max(float(np.abs(later - now).max(initial=0))) for later in (near, far)
    )
    return whole > 0 and not 0.01 * whole < early < 0.9 * whole


def spin_now(solver: Solver) -> tuple[Array, Array]:
    """The angular velocity of the frame, and its rate of change."""
    time, spin = solver.clock.time, solver.forces.spin
    if not callable(solver.problem.rotation):
        return spin(time), AT_REST
    instant = _instant(solver, solver.safe_step(0.0))
    if _jumps(solver, spin, instant):
        return spin(time), AT_REST
    return spin(time), (spin(time + instant) - spin(time)) / instant


def _accelerate_walls(solver: Solver, span: float) -> None:
    """Put in place the boundary data after `span`, at their present acceleration."""
    walls, time = solver.walls, solver.clock.time

    def crossing(when: float) -> Array:
        walls.load(when)
        planes = [data[FACES[face][0]].ravel() for face, data in solver.engine.boundary_data.items()]
        return np.concatenate([[], *planes])

    instant = _instant(solver, span)
    if walls.unsteady and _jumps(solver, crossing, instant):
        walls.load(time)
    else:
        walls.load_acceleration(time, instant, span)


def renew_pressure(solver: Solver) -> None:
    """Give the engine the pressure of the clock's time, by one explicit stage that is then taken back."""
    engine = solver.engine
    span = solver.safe_step(0.0)  # any length gives the same pressure; this one loses the fewest digits
    stage = Stage(Weights(gamma=span, alpha=span), solver.walls.move, *spin_now(solver))
    solver.prepare()
    _accelerate_walls(solver, span)
    remembered = solver.problem.numerics.scheme == "ab2" and solver.clock.last_dt
    kept = np.empty_like(engine.history) if remembered else engine.history
    kept[...] = engine.fields[:-1]
    try:
        solver.run_stage(stage)
    finally:
        engine.fields[:-1] = kept
        kept[...] = 0


def instant_pressure(solver: Solver) -> Array:
    """That pressure, padded. The scheme's own, which belongs to the middle of the last stage, stays."""
    own = solver.engine.padded("p")
    other = own.copy()
    try:
        renew_pressure(solver)
    finally:
        for ours, theirs in zip(own, other, strict=True):  # by layers, to need no third copy
            ours[...], theirs[...] = theirs.copy(), ours.copy()
    return other
