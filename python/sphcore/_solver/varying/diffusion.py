"""The door to fortran/varying: steps the fields whose viscosity or diffusivity varies."""

from __future__ import annotations

import weakref
from typing import TYPE_CHECKING

import numpy as np

from ..._input.checks import Array
from ..._input.coefficients import reads_fields
from ..._input.grid import VELOCITY
from ..engine import Stage
from ..layout import aligned_zeros
from .coefficient import Coefficient
from .guesses import Guess, guess_for
from .wall_flux import WallFluxes

if TYPE_CHECKING:
    from ..solver import Solver

_REPORT, _ANSWER = 6, 2  # the numbers that ranks swap for each radial line; see sph_chains


class Diffusion:
    """`coefficients` go by the name of a scalar, or by "velocity". `past` holds what AB2 must remember."""

    def __init__(self, solver: Solver, coefficients: dict[str, Coefficient]) -> None:
        self._solver, self._engine = solver, solver.engine
        engine, problem = solver.engine, solver.problem
        self._core = engine.binding.varying_core
        self._viscosity = coefficients.get("velocity")
        self._rooted = -1  # the version of the viscosity whose fourth root the kernels have
        scalars = {name: each for name, each in coefficients.items() if name != "velocity"}
        self.fluxes = WallFluxes(solver, scalars)
        lent = dict.fromkeys(VELOCITY, self._like_a_field()) if self._viscosity else {}
        lent |= {name: each.memory for name, each in scalars.items()}
        self._fields = {name: engine.names.index(name) for name in lent}
        harmonic = [name in scalars and not reads_fields(problem.scalars[name].diffusivity) for name in lent]
        handle, room = self._core.create_varying(
            engine.handle, [n + 1 for n in self._fields.values()], harmonic
        )
        weakref.finalize(self, self._core.destroy_varying, handle).atexit = False
        self._handles = engine.handle, handle
        self._lent: list[Array] = []
        shape = (len(engine.layers), *engine.grid.cells[1:])
        self._forces = {name: aligned_zeros(*shape, dtype=engine.dtype) for name in lent}
        self.past = {name: self._like_a_field() for name in lent if problem.numerics.scheme == "ab2"}
        for number, name in enumerate(lent, start=1):
            arrays = lent[name], self._like_a_field(), self.past.get(name), self._forces[name]
            self._core.lend_local_field(*self._handles, number, self._blocks(*arrays))
        self._reports, self._joint_reports = self._messages(_REPORT)
        self._answers, self._joint_answers = self._messages(_ANSWER)
        self._joint = self._blocks(self._joint_reports, self._joint_answers)
        scratch = aligned_zeros(engine.layout.threads, room, lead=1, dtype=engine.dtype)
        viscosity = None if self._viscosity is None else self._viscosity.memory
        self._core.lend_varying(
            *self._handles, self._blocks(scratch, viscosity, self._reports, self._answers)
        )

    def _like_a_field(self) -> Array:
        return aligned_zeros(*self._engine.fields.shape[1:], lead=1, dtype=self._engine.dtype)

    def _messages(self, items: int) -> Array:
        """Each rank joins the radial sweeps for a share of the rings. Ones keep the spare rings solvable."""
        ranks, (_, nc, nl) = self._engine.world.size, self._engine.grid.cells
        rings = -(-nc // ranks) if ranks > 1 else 0
        return np.ones((2, ranks, rings, len(self._fields), items, nl), self._engine.dtype)

    def _blocks(self, *arrays: Array | None) -> Array:
        """Their addresses and sizes, for the core. They are kept alive."""
        self._lent += [array for array in arrays if array is not None]
        return np.transpose(
            [(0, 0) if array is None else (array.ctypes.data, array.size) for array in arrays]
        )

    def _run(self, phase: str) -> None:
        self._core.run_varying(*self._handles, phase)

    def _take_root(self) -> None:
        if self._viscosity is not None and self._rooted != self._viscosity.version:
            self._run("root")
            self._rooted = self._viscosity.version

    def dissipation(self) -> Array:
        """The viscous dissipation in each layer of the whole grid. The viscosity must be up to date."""
        self._take_root()
        return self._engine.world.join(self._core.dissipation(*self._handles, len(self._engine.layers)))

    def run_stage(self, stage: Stage, inertia: bool) -> None:
        """Do the engine's share of a stage, and this part's. The coefficients must be up to date."""
        engine = self._engine
        guess = guess_for(stage, self._solver.problem.numerics.scheme)
        self._take_root()
        self._core.weigh_stage(self._handles[1], guess.implicit, guess.lead, stage.walls_move)
        self._run("explicit")
        self.fluxes.add_sources(self._forces)
        forcing = {field: engine.body_field("forcing", field) for field in self._fields.values()}
        try:
            for name, field in self._fields.items():
                engine.lend_body_field("forcing", field, self._forces[name])
            engine.begin(stage, inertia)
            engine.predict()
        finally:
            for field, values in forcing.items():
                engine.lend_body_field("forcing", field, values)
        if guess.implicit:
            self._sweep(stage, guess)
        if inertia:
            engine.project()
        else:
            engine.close()

    def _sweep(self, stage: Stage, guess: Guess) -> None:
        world = self._engine.world
        self.fluxes.add_change(guess.implicit * guess.shortfall / stage.weights.alpha)
        self._run("angles")
        if world.size > 1:
            self._run("report")
            world.comm.Alltoall(self._reports, self._joint_reports)
            self._core.join_radius(self._engine.grid.cells[2], world.size, self._joint)
            world.comm.Alltoall(self._joint_answers, self._answers)
        self._run("radius")
        if self._viscosity is not None:
            self._run("relieve")
