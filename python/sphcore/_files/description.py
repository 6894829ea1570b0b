"""A model in words."""

from .._input.grid import AXES, Grid
from .._input.problem import Problem
from .._solver.flow import Flow


def grid_extent(grid: Grid) -> str:
    """Where a grid starts and ends."""
    return ", ".join(
        f"{axis} {edges[0]:.9g} to {edges[-1]:.9g}" + " (periodic)" * (axis in grid.periodic)
        for axis, edges in zip(AXES, grid.edges, strict=True)
    )


def conditions(problem: Problem) -> dict[str, dict[str, str]]:
    """The kind of condition on each face, for "velocity", each scalar and "magnetic"."""
    given = {"velocity": problem.boundaries, **problem.scalar_boundaries}
    kinds = {name: {face: type(c).__name__ for face, c in walls.items()} for name, walls in given.items()}
    if problem.magnetic is not None:
        walls = problem.magnetic.boundaries or {}
        kinds["magnetic"] = {
            face: type(walls[face]).__name__ if face in walls else "Insulating" for face in problem.grid.faces
        }
    return kinds


def model_text(flow: Flow) -> str:
    """The `repr` of a model."""
    clock, scalars = flow.clock, list(flow.problem.scalars)
    return f"Model({flow.grid}, scalars={scalars}, time={clock.time:g}, steps={clock.steps})"
