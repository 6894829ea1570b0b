"""What a command was asked for: a case and its options, from flags laid over a case file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._input import checks
from .._input.problem import Numerics
from .._model import Model
from . import values
from .case_file import Entry, read_case_file
from .options import CONVERGE, NUMERICS, RUN, Option, built_in_cases


def _case_name(text: str) -> str:
    return re.sub(r"[-\s]+", "_", text.strip().lower())


class Request:
    """`case` is the case, and `given` holds each option that the user set, as plain data."""

    def __init__(self, case_or_file: str, flags: dict[str, str], own: tuple[Option, ...] = RUN) -> None:
        known = built_in_cases()
        name, path = _case_name(case_or_file), Path(case_or_file)
        entries = {"case": Entry(name)}
        if name not in known and (path.suffix or len(path.parts) > 1 or path.exists()):
            entries = read_case_file(path)
            if "case" not in entries:
                raise ValueError(f'{path} names no case; add a line such as case = "convection"')
        self._entries = entries | {key: Entry(text) for key, text in flags.items()}
        with self.citing_lines("case"):
            name = _case_name(values.word("case", entries["case"].value))
            self.case = known[checks.choice("case", name, known)]
        options = {option.name: option for option in (*self.case.parameters, *own, *NUMERICS)}
        others = {
            option.name for option in (*RUN, *CONVERGE)
        } - options.keys()  # one file serves both commands
        self.given: dict[str, Any] = {}
        for key, (value, place) in self._entries.items():
            if key == "case" or key in others:
                continue
            if key not in options and not place:
                its = ", ".join(option.flag for option in self.case.parameters)
                raise ValueError(f"{name} has no --{key.replace('_', '-')}; its parameters are {its}")
            with self.citing_lines(key):
                option = options[checks.choice("key", key, options)]
                self.given[key] = option.read(value, path.parent if place else Path())

    @contextmanager
    def citing_lines(self, key: str | None = None) -> Iterator[None]:
        """Start an error with the file and line of `key`; by default, of the first key that it names."""
        try:
            yield
        except (ValueError, TypeError) as error:
            named = (word for word in re.findall(r"\w+", str(error)) if word in self._entries)
            culprit = key or next(named, None)
            if culprit is None or not self._entries[culprit].place:
                raise
            raise ValueError(f"{self._entries[culprit].place}: {error}") from error

    @property
    def parameters(self) -> dict[str, Any]:
        """The case's parameters, defaults included. Those that the case works out itself are left out."""
        plain = {option.name: self.given.get(option.name, option.default) for option in self.case.parameters}
        return {key: list(x) if isinstance(x, tuple) else x for key, x in plain.items() if x is not None}

    @property
    def settings(self) -> dict[str, Any]:
        """What an output folder keeps of the request."""
        return {"case": self.case.name, **self.parameters}

    @property
    def numerics(self) -> dict[str, Any]:
        """The numerical choices that the user made."""
        return {option.name: self.given[option.name] for option in NUMERICS if option.name in self.given}

    def build(self, numerics: Numerics | None = None, **changes: Any) -> Model:
        """The case's model, at its start. `changes` are parameters, as plain data."""
        arguments = {
            option.name: values.build_spacing(plain) if option.kind == "Spacing" else plain
            for option in self.case.parameters
            if (plain := (self.given | changes).get(option.name)) is not None
        }
        with self.citing_lines():
            numerics = numerics or (Numerics(**self.numerics) if self.numerics else None)
            return self.case.build(**arguments, numerics=numerics)
