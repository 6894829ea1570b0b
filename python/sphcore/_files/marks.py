"""A short mark that tells one function or array from another, for people and for settings.json.

A function is never called for it: it stands for its code, and for the data that the code refers to.
"""

import dataclasses
import hashlib
import numbers
from collections.abc import Iterator
from functools import partial
from itertools import islice
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

# How deep references are followed, how many things count, and how many numbers of an array
_DEPTH, _MOST, _NUMBERS = 6, 20_000, 1 << 22


def mark(value: Any) -> str:
    """Eight digits that are the same in every process."""
    digest = hashlib.blake2s(digest_size=4)
    for piece in islice(_pieces(value, _DEPTH, set()), _MOST):
        digest.update(piece)
    return digest.hexdigest()


def _pieces(value: Any, depth: int, within: set[int]) -> Iterator[Any]:
    if value is None or isinstance(value, str | numbers.Number):
        yield f"{value};".encode(errors="replace")
    elif isinstance(value, bytes):
        yield value
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        yield np.asarray(value).flat[:: 1 + value.size // _NUMBERS].tobytes()
    elif isinstance(value, ModuleType | type | np.ufunc):
        yield value.__name__.encode()
    else:
        yield type(value).__name__.encode()
        if depth and id(value) not in within:
            for part in _parts(value):
                yield from _pieces(part, depth - 1, within | {id(value)})


def _parts(value: Any) -> list[Any]:
    if isinstance(value, FunctionType):
        names = sorted(_names(value.__code__) & value.__globals__.keys())
        held = [value.__globals__[name] for name in names]
        for cell in value.__closure__ or ():
            try:
                held.append(cell.cell_contents)
            except ValueError:  # a variable that has yet to be set
                continue
        return [value.__code__, *(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values(), *held]
    if isinstance(value, CodeType):
        return [value.co_code, *value.co_names, *value.co_consts]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, dict):
        return [part for pair in value.items() for part in pair]
    if isinstance(value, list | tuple):
        return list(value)
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name, None) for field in dataclasses.fields(value)]
    return list(getattr(value, "__dict__", {}).values())


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)
