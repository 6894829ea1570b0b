"""Reads the value of an option. It comes as text from a flag, and as text or a TOML value from a file.

Every reader takes the option's name and the value, and returns plain data that a case file could hold.
"""

import math
import re
from pathlib import Path
from typing import Any

from .._input import checks, decoding
from .._input.spacing import Nodes, Spacing, Tanh, Widths

SPACINGS = "uniform, tanh STRENGTH [start|end|both], widths START MIDDLE END, or a file of nodes"
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_CLOCKS = {r"(?:(\d+):)?(\d+):(\d+)": "hms", r"(\d+)-(\d+)(?::(\d+))?(?::(\d+))?": "dhms"}
_FOR_EVER = 1e12


def real(name: str, value: Any) -> float:
    """A finite number."""
    return checks.real(name, decoding.lone_number(name, value) if isinstance(value, str) else value)


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    return checks.positive(name, real(name, value))


def positive_or_infinite(name: str, value: Any) -> float:
    """A number above zero, or inf."""
    number = decoding.lone_number(name, value) if isinstance(value, str) else value
    return math.inf if number == math.inf else checks.positive(name, number)


def whole(name: str, value: Any) -> int:
    """A whole number, which may be written 32.0 or 1e3."""
    if isinstance(value, str) and value.isdecimal():
        value = int(value)  # a long seed would lose digits as a float
    number = real(name, value)
    if not number.is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    return value if isinstance(value, int) else int(number)


def wholes(name: str, value: Any) -> list[int]:
    """Whole numbers, parted by spaces, commas or an x."""
    return [whole(name, item) for item in _items(name, value, r"[\s,;x]+")]


def reals(name: str, value: Any) -> list[float]:
    """Numbers, parted by spaces or commas. Among spaces, a comma inside a number is a decimal sign."""
    spaced = isinstance(value, str) and re.search(r"\d[.,]?[\s;]+\S", value)
    return [real(name, item) for item in _items(name, value, r",?[\s;]+" if spaced else ",")]


def _items(name: str, value: Any, separator: str) -> list[Any]:
    if isinstance(value, str):
        return [word for word in re.split(separator, value.strip("[]() ")) if word]
    if not isinstance(value, list):
        raise TypeError(f"{name} must be a list of numbers, not {checks.describe(value)}")
    return value


def truth(name: str, value: Any) -> bool:
    """True or false."""
    return checks.flag(
        name, _TRUTH.get(value.strip(". ").lower(), value) if isinstance(value, str) else value
    )


def word(name: str, value: Any) -> str:
    """Any text but none."""
    if not isinstance(value, str) or not value.strip():
        raise TypeError(f"{name} must be a name, not {checks.describe(value)}")
    return value.strip()


def keyword(name: str, value: Any) -> str:
    """One of a few fixed words, in which capitals do not count."""
    return word(name, value).lower()


def words(name: str, value: Any) -> list[str]:
    """Names, parted by spaces or commas."""
    items = value if isinstance(value, list) else re.findall(r"[^\s,;\[\]\"']+", word(name, value))
    return list(dict.fromkeys(word(name, item) for item in items))


def seconds(name: str, value: Any) -> float:
    """A duration: seconds, a number with s, m, h or d, or one of Slurm's forms."""
    text = str(value).strip()  # TOML reads 01:30:00 as a time of day
    if text.lower() in ("unlimited", "infinite"):
        return _FOR_EVER
    for form, units in _CLOCKS.items():
        if clock := re.fullmatch(form, text):
            parts = zip(clock.groups("0"), units, strict=True)
            return checks.positive(name, sum(int(part) * _SECONDS[unit] for part, unit in parts))
    text = text.lower()
    number, unit = re.findall(r"(?s)(.*?) *([a-z]*)$", text)[0]
    if unit not in _SECONDS or decoding.to_number(number) is None:
        raise ValueError(
            f"{name} must be a duration such as 600 (seconds), 90m, 1.5h or 1:30:00, not {text!r}"
        )
    return positive(name, number) * _SECONDS[unit]


def spacing(name: str, value: Any, folder: Path) -> str | list[float]:
    """A spacing, in the form that `build_spacing` takes. A file, found from `folder`, becomes its nodes."""
    if isinstance(value, list) or (isinstance(value, str) and value.startswith("[")):
        return _checked(name, reals(name, value))
    if not isinstance(value, str) or not value.strip():
        raise TypeError(f"{name} must be {SPACINGS}, not {checks.describe(value)}")
    kind, *rest = value.lower().split()
    if (kind, len(rest)) in (("uniform", 0), ("tanh", 1), ("tanh", 2), ("widths", 3)):
        toward = rest[1:] if kind == "tanh" else []
        numbers = [real(name, item.rstrip(",")) for item in rest[: len(rest) - len(toward)]]
        return _checked(name, " ".join([kind, *map(repr, numbers), *toward]))
    path = folder / Path(value).expanduser()
    if not path.exists():
        raise ValueError(f"{name} must be {SPACINGS}, but there is no file {path}")
    return [float(node) for node in Nodes(path).values]


def _checked(name: str, plain: str | list[float]) -> str | list[float]:
    try:
        build_spacing(plain)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return plain


def build_spacing(plain: str | list[float]) -> Spacing:
    """The object that a result of `spacing` stands for."""
    if isinstance(plain, list):
        return Nodes(plain)
    kind, *rest = plain.split()
    if kind == "widths":
        return Widths(*map(float, rest))
    # Not None for "uniform": to a case, that means its own default.
    return Tanh(float(rest[0]), *rest[1:]) if kind == "tanh" else Tanh(0.0)
