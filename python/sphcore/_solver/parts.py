"""Builds the parts that a problem asks for. A model without them never loads their code."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._input.problem import Problem
from .part import Part

if TYPE_CHECKING:
    from .magnetic import Magnetism
    from .solver import Solver
    from .stokes import StokesFlow
    from .varying import Varying


class Parts(list[Part]):
    """The parts in the order in which they are called, and each by its name."""

    varying: Varying | None = None
    stokes: StokesFlow | None = None
    magnetism: Magnetism | None = None

    @staticmethod
    def check(problem: Problem) -> None:
        """Refuse what the parts cannot do, before any memory is taken."""
        if problem.flow == "stokes":
            from .stokes import check_stokes

            check_stokes(problem)

    def build(self, solver: Solver) -> None:
        """Make them. Each may use the solver's engine, walls, forces and clock, and the parts before it."""
        problem = solver.problem
        if problem.varying:
            from .varying import Varying

            self.varying = Varying(solver)
            self.append(self.varying)
        if problem.flow == "stokes":
            from .stokes import StokesFlow

            self.stokes = StokesFlow(solver)
            self.append(self.stokes)
        if problem.magnetic is not None:
            from .magnetic import Magnetism

            self.magnetism = Magnetism(solver)
            self.append(self.magnetism)
