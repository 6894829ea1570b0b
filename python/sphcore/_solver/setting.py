"""Gives the engine new fields, and makes the velocity free of divergence."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING

from .._input.grid import VELOCITY
from .engine import Stage, Weights
from .part import Fills

if TYPE_CHECKING:
    from .solver import Solver


def replace_fields(solver: Solver, fills: Fills) -> None:
    """If a fill raises, the fields stay as they were: all are first written into the history."""
    engine = solver.engine
    spare = {
        name: engine.history[engine.names.index(name), :, :, : len(engine.stored[2])]
        for name in fills
        if name in engine.names
    }
    try:
        with engine.world.together():
            for name, values in spare.items():
                fills[name](values)
            for name in engine.names[:-1]:
                if name not in fills and not math.isfinite(engine.padded(name).sum(dtype=float)):
                    raise ValueError(f"{name} is not finite since the blow-up; set it too")
        for part in solver.parts:
            part.sample(fills)
        solver.walls.load(solver.clock.time)
        for name, values in spare.items():
            engine.fields[engine.names.index(name)] = 0
            engine.padded(name)[...] = values
    finally:
        engine.history[...] = 0
    engine.fields[-1] = 0
    if VELOCITY[0] in fills:
        solver.walls.start_outflows()


def project(solver: Solver) -> None:
    """Twice: the second time removes the rounding errors of the first, whose potential may be large."""
    for _ in range(2):
        solver.walls.load(solver.clock.time)
        solver.engine.stage(Stage(Weights(), solver.walls.move))


def project_frozen(solver: Solver) -> None:
    """The same for a flow that is meant to stay as it is given."""
    given = solver.kinetic_energy()
    project(solver)
    if (kept := solver.kinetic_energy()) < given / 2 and solver.engine.world.rank == 0:
        warnings.warn(
            f"the frozen flow keeps only {kept / given:.0%} of the energy that it was given: the rest had a "
            "divergence, or crossed a wall; give such a face Velocity(...) or Open()",
            stacklevel=5,
        )
