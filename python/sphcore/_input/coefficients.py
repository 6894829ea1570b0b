"""Viscosities and diffusivities, and functions that read the fields as well as the position."""

import copy
import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

from . import checks
from .sampling import check_field

Coefficient: TypeAlias = float | Callable[..., Any]


def reads_fields(value: Any) -> bool:
    """Whether `value` is a function with two parameters that lack defaults: the points and the fields."""
    if not callable(value) or isinstance(value, type):
        return False
    try:
        signature = inspect.signature(value)
    except (TypeError, ValueError):  # a built-in that does not tell
        return False
    by_position = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return sum(p.kind in by_position and p.default is p.empty for p in signature.parameters.values()) == 2


def check_coefficient(name: str, value: Any) -> Coefficient:
    """Return a number that is zero or more, or a function. An array at the cell centres becomes one."""
    if getattr(value, "ndim", 0) == 3:
        check_field(name, value, vector=False)
        values = copy.deepcopy(value)
        return lambda p: values
    if not callable(value) or isinstance(value, type):
        return checks.non_negative(name, value)
    if not reads_fields(value):
        checks.takes_one_argument(name, value, "the Points; or two, the Points and the fields")
    function: Callable[..., Any] = value
    return function


def uniform(coefficient: Coefficient) -> float:
    """The value of a constant coefficient; zero for one that varies."""
    return 0.0 if callable(coefficient) else coefficient
