"""The magnetic field as a part of the solver."""

from __future__ import annotations

import math
import warnings
import weakref
from typing import TYPE_CHECKING

import numpy as np

from ..._input.checks import Array
from ..._input.grid import MAGNETIC
from ..engine import Stage
from ..part import Fills, Memory, Part
from .magnet import Magnet
from .setting import Setting

if TYPE_CHECKING:
    from ..solver import Solver

_MOST_LOST = 0.2  # of a field that is set, without a warning; a coarse grid alone changes a few percent


class Magnetism(Part):
    """Induction, and unless the flow is frozen the Lorentz force. Every call but `padded` is collective."""

    names = MAGNETIC

    def __init__(self, solver: Solver) -> None:
        problem, engine = solver.problem, solver.engine
        assert problem.magnetic is not None
        self._solver: Solver = weakref.proxy(solver)  # a cycle would keep a dropped model's memory
        self._engine, self._diffusivity = engine, problem.magnetic.diffusivity
        # The force, the spectra and their past, the modes, and about one field's worth of eigenvectors.
        fields = 11 + 4 * (engine.world.size > 1) + 3 * (problem.magnetic.imposed is not None)
        with engine.world.together():
            engine.reserve(fields * engine.field_bytes)
        self._setting = Setting(problem, problem.magnetic, engine)
        self._magnet = Magnet(engine, self._setting, self._diffusivity, problem.numerics.slowing)
        self._with_past = problem.numerics.scheme == "ab2"
        # The force is formed anew before each stage, so its room also holds a field that is being set.
        self._room = self._new_field()
        shape = (3 if problem.flow == "inertial" else 0, len(engine.layers), *engine.grid.cells[1:])
        self._force = self._room.reshape(-1)[: math.prod(shape)].reshape(shape)
        self._swept: tuple[int, bool] | None = None  # the solver's revision then, and whether with the rates
        self._spoilt = False  # whether reading the field has since overwritten that sweep's sources
        self._sampled = False
        self._field: Array | None = None
        self._squares: Array | None = None

    def _new_field(self) -> Array:
        return self._magnet.zeros(3, *self._engine.fields.shape[1:])

    def _unpadded(self, field: Array) -> Array:
        return field[..., : len(self._engine.stored[2])]

    def _changed(self) -> None:
        self._swept = self._field = self._squares = None

    # Reading

    def padded(self, name: str) -> Array:
        """A component of the induced field. It is formed on demand, and kept until the field changes."""
        if self._field is None:
            self._field = self._new_field()
            self._magnet.fill(self._field)
            self._spoilt = self._engine.world.size == 1
        component: Array = self._unpadded(self._field)[MAGNETIC.index(name)]
        return component

    def _square(self, which: int) -> float:
        if self._squares is None:
            self._squares = self._magnet.squares()
        return float(self._squares[which])

    def energy(self) -> float:
        """Half the integral of b^2 over the fluid."""
        return self._square(0) / 2

    def energy_outside(self) -> float:
        """The same over the insulators beyond the walls."""
        return self._square(1) / 2

    def ohmic_dissipation(self) -> float:
        """The diffusivity times the integral of (curl b)^2."""
        return self._diffusivity * self._square(2)

    # Setting

    def sample(self, fills: Fills) -> None:
        """Evaluate a new field, if one is given."""
        self._swept, self._sampled = None, False
        for field in range(3):
            self._engine.lend_body_field("applied", field, None)
        if MAGNETIC[0] not in fills:
            if not math.isfinite(self.energy()):
                raise ValueError("the magnetic field is not finite since the blow-up; set it too")
            return
        self._room[...] = 0
        with self._engine.world.together():
            for name, values in zip(MAGNETIC, self._unpadded(self._room), strict=True):
                fills[name](values)
        self._sampled = True

    def assign(self) -> None:
        """Take the solenoidal field that the sample stands for, and warn if that is far from it."""
        if not self._sampled:
            return
        self._sampled = False
        self._changed()
        few = (slice(None), *(slice(1, -2, -(-n // 24)) for n in self._engine.grid.cells))
        given = self._unpadded(self._room)[few].astype(float)
        self._magnet.take(self._room)
        self._room[...] = 0
        self._magnet.fill(self._room)
        # The areas keep the poles and the centre from dominating.
        r, colat, _ = self._engine.grid.centres
        radii = r[self._engine.layers.start : self._engine.layers.stop - 1][:: few[1].step]
        areas = radii[:, None, None] ** 2 * np.sin(colat[:-1][:: few[2].step])[:, None]
        change = self._unpadded(self._room)[few] - given
        lost, whole = self._engine.world.sum([(areas * change**2).sum(), (areas * given**2).sum()])
        if lost > _MOST_LOST**2 * whole and self._engine.world.rank == 0:
            warnings.warn(
                f"the magnetic field was changed by {math.sqrt(lost / whole):.0%} to remove its divergence, "
                "and any flux through a perfect conductor",
                stacklevel=5,
            )

    # Stepping

    def _sweep(self, timing: bool) -> None:
        revision = self._solver.revision
        if self._swept not in ((revision, True), (revision, timing)):
            self._magnet.sweep(self._force, timing)
            self._swept, self._spoilt = (revision, timing), False
            for field, force in enumerate(self._force):
                if self._engine.body_field("applied", field) is None:
                    self._engine.lend_body_field("applied", field, force)

    def prepare(self) -> None:
        """Form the force and the sources, for the fields as they stand."""
        if self._solver.walls.unsteady:
            self._setting.check_closed()
        self._sweep(timing=False)

    def begin_stage(self, stage: Stage) -> None:
        """Advance the field."""
        if self._spoilt:
            self._swept = None
            self._sweep(timing=False)
        self._magnet.advance(stage.weights)
        self._changed()

    def adjust_rates(self, rates: Array) -> None:
        """Add Alfvén waves. The next step starts from the same sweep."""
        self._sweep(timing=True)
        rates[:, 0] = np.maximum(rates[:, 0], self._magnet.rates)

    def ring_sums(self) -> Array:
        """For the step control: [own layer, colat] sums over all components, with random signs."""
        self._sweep(timing=True)
        return self._magnet.ring_sums

    def diffusivity(self) -> float:
        """The magnetic one."""
        return self._diffusivity

    def memory(self) -> Memory:
        """The spectra of the potentials, and for AB2 their last tendencies."""
        return Memory(layered=self._magnet.layered(self._with_past))

    def resume(self, memory: Memory) -> None:
        """Take them back."""
        self._magnet.restore(memory.layered, self._with_past)
        self._changed()
