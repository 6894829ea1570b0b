"""Checks of single arguments. Each names the argument in its error."""

import difflib
import inspect
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
T = TypeVar("T")


def real(name: str, value: Any) -> float:
    """Return `value` as a finite float."""
    if isinstance(value, np.ndarray) and value.ndim == 0 and not np.ma.is_masked(value):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {describe(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number}")
    return number


def positive(name: str, value: Any) -> float:
    """Return `value` as a finite float above zero."""
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}")
    return number


def non_negative(name: str, value: Any) -> float:
    """Return `value` as a finite float that is zero or more."""
    number = real(name, value)
    if number < 0:
        raise ValueError(f"{name} must not be negative, but is {number:g}")
    return number


def whole(name: str, value: Any, least: int = 0) -> int:
    """Return `value` as an integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {describe(value)}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    """Return `value`, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {describe(value)}")
    return bool(value)


def sequence(name: str, value: Any, length: int, meaning: str) -> tuple[Any, ...]:
    """Return a tuple, list or array of `length` items as a tuple; `meaning` says what they are."""
    if not (isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim > 0)):
        raise TypeError(f"{name} must be {meaning}, not {describe(value)}")
    if len(value) != length:
        raise ValueError(f"{name} must be {meaning}, but has {len(value)} items")
    return tuple(value)


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """Return `value`, which must be one of `options`; the error suggests the nearest."""
    options = list(options)
    if not isinstance(value, str):
        raise TypeError(f"{name} must be one of {listing(options)}, not {describe(value)}")
    if value not in options:
        raise ValueError(f"unknown {name} {value!r}{suggestion(value, options)}")
    return value


def instance(name: str, value: Any, kind: type[T]) -> T:
    """Return `value`, which must be an instance of `kind`."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a sphcore.{kind.__name__}, not {describe(value)}")
    return value


def mapping(name: str, value: Any, meaning: str) -> dict[str, Any]:
    """Return a copy of a dictionary whose keys are strings; None gives an empty one."""
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise TypeError(f"{name} must be a dictionary {meaning}, not {describe(value)}")
    return dict(value)


def takes_one_argument(name: str, function: Any, meaning: str) -> None:
    """Refuse a function that cannot be called with one argument."""
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        raise TypeError(f"a function for {name} must take one argument: {meaning}") from None
    except ValueError:  # a built-in that does not tell
        return


def suggestion(word: str, options: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest option, and the list of them."""
    options = list(options)
    if not options:
        return "; there are none"
    lowered = {option.lower(): option for option in options}
    near = difflib.get_close_matches(word.lower(), lowered, n=1)
    guess = f"; did you mean {lowered[near[0]]!r}? The" if near else "; the"
    return f"{guess} choices are {listing(options)}"


def listing(words: Iterable[str]) -> str:
    """The words, quoted and joined by commas."""
    return ", ".join(repr(word) for word in words)


def describe(value: Any) -> str:
    """A short account of a wrong value."""
    if isinstance(value, type):
        return f"the class {value.__name__} itself (write {value.__name__}(...))"
    text = repr(value)
    return text if len(text) <= 60 else f"a {type(value).__name__}"
