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
from .envelope import Enveloped
from .guesses import Guess, guess_for
from .padding import blocks_of, like_a_field
from .wall_flux import WallFluxes

if TYPE_CHECKING:
    from ..solver import Solver

_REPORT, _ANSWER = 6, 2  # the numbers that ranks swap for each radial line; see sph_chains


class Diffusion:
    """`coefficients` go by the name of a scalar, or by "velocity". `past` holds what AB2 must remember."""

    def __init__(self, solver: Solver, coefficients: dict[str, Coefficient]) -> None:
        engine, problem = solver.engine, solver.problem
        self._engine, self._scheme, self._core = engine, problem.numerics.scheme, engine.binding.varying_core
        self._viscous = "velocity" in coefficients
        self._enveloped = {name: Enveloped(engine, c, name == "velocity") for name, c in coefficients.items()}
        scalars = {name: each for name, each in coefficients.items() if name != "velocity"}
        self.fluxes = WallFluxes(solver, scalars)
        self._fields = {name: engine.names.index(name) for name in (*VELOCITY * self._viscous, *scalars)}
        numbers = [field + 1 for field in self._fields.values()]
        harmonic = [n in scalars and not reads_fields(problem.scalars[n].diffusivity) for n in self._fields]
        handle, room = self._core.create_varying(engine.handle, numbers, harmonic)
        weakref.finalize(self, self._core.destroy_varying, handle).atexit = False
        self._handles = engine.handle, handle
        shape = (len(engine.layers), *engine.grid.cells[1:])
        self._forces = {name: aligned_zeros(*shape, dtype=engine.dtype) for name in self._fields}
        self._guesses = {name: like_a_field(engine) for name in self._fields}
        self.past = {name: like_a_field(engine) for name in self._fields if self._scheme == "ab2"}
        self._lend_fields()
        self._reports, self._joint_reports = self._messages(_REPORT)
        self._answers, self._joint_answers = self._messages(_ANSWER)
        self._joint = blocks_of(self._joint_reports, self._joint_answers)
        self._scratch = aligned_zeros(engine.layout.threads, room, lead=1, dtype=engine.dtype)
        viscosity = coefficients["velocity"].memory if self._viscous else None
        self._core.lend_varying(
            *self._handles, blocks_of(self._scratch, viscosity, self._reports, self._answers)
        )

    def _lend_fields(self) -> None:
        for number, name in enumerate(self._fields, start=1):
            coefficient = self._enveloped["velocity" if name in VELOCITY else name]
            own = self._guesses[name], self.past.get(name), self._forces[name]
            self._core.lend_local_field(
                *self._handles, number, blocks_of(coefficient.exact, coefficient.bound, *own)
            )

    def _messages(self, items: int) -> Array:
        """Each rank joins the radial sweeps for a share of the rings. Ones keep the spare rings solvable."""
        ranks, (_, nc, nl) = self._engine.world.size, self._engine.grid.cells
        rings = -(-nc // ranks) if ranks > 1 else 0
        return np.ones((2, ranks, rings, len(self._fields), items, nl), self._engine.dtype)

    def _run(self, phase: str) -> None:
        self._core.run_varying(*self._handles, phase)

    def _follow_coefficients(self) -> None:
        for coefficient in self._enveloped.values():
            if coefficient.update():
                self._lend_fields()

    def dissipation(self) -> Array:
        """The viscous dissipation in each layer of the whole grid. The viscosity must be up to date."""
        self._follow_coefficients()
        return self._engine.world.join(self._core.dissipation(*self._handles, len(self._engine.layers)))

    def run_stage(self, stage: Stage, inertia: bool) -> None:
        """Do the engine's share of a stage, and this part's. The coefficients must be up to date."""
        engine = self._engine
        guess = guess_for(stage, self._scheme)
        self._follow_coefficients()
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
        if self._viscous:
            self._run("relieve")
