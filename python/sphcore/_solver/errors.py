"""What a step may raise."""


class InstabilityError(RuntimeError):
    """The run has blown up: a field is no longer finite, or the time step has collapsed."""
