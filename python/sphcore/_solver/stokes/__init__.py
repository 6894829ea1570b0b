"""Flow without inertia."""

from .flow import StokesFlow
from .refusals import check_stokes

__all__ = ["StokesFlow", "check_stokes"]
