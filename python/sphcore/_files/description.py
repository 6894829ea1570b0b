"""A model in words."""

from .._solver.flow import Flow


def model_text(flow: Flow) -> str:
    """The `repr` of a model."""
    clock, scalars = flow.clock, list(flow.problem.scalars)
    return f"Model({flow.grid}, scalars={scalars}, time={clock.time:g}, steps={clock.steps})"
