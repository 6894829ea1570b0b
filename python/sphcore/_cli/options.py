"""The options of `run` and `converge`. Those of a case come from its signature and its docstring."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import cases
from .._input import decoding
from .._model import Model
from .._run.records import NAMED
from . import values

# How each kind of value is read, and what stands for it in the help.
_KINDS: dict[str, tuple[Callable[[str, Any], Any], str]] = {
    "float": (values.real, "X"),
    "positive": (values.positive, "X"),
    "tolerance": (values.positive_or_infinite, "X"),
    "names": (values.words, "NAME"),
    "int": (values.whole, "N"),
    "bool": (values.truth, "true|false"),
    "str": (values.keyword, "NAME"),
    "ints": (values.wholes, "N"),
    "floats": (values.reals, "X"),
    "time": (values.real, "T"),
    "interval": (values.positive, "T"),
    "duration": (values.seconds, "DURATION"),
    "path": (values.word, "PATH"),
    "Spacing": (values.word, "SPACING"),
}


@dataclass(frozen=True)
class Option:
    """A flag, which is also a key of the case files."""

    name: str
    kind: str
    help: str
    default: Any = None

    @property
    def flag(self) -> str:
        """Its spelling on the command line."""
        return "--" + self.name.replace("_", "-")

    @property
    def placeholder(self) -> str:
        """What stands for its value in the help."""
        return _KINDS[self.kind][1]

    @property
    def takes_several(self) -> bool:
        """Whether its value may be several words."""
        return self.kind in ("ints", "floats", "names", "Spacing")

    def read(self, value: Any, folder: Path) -> Any:
        """The value as plain data. Paths start from `folder`."""
        if isinstance(value, str) and decoding.UNREADABLE in value:
            raise ValueError(f"{self.name} has letters of an unknown encoding; save the file as UTF-8")
        if self.kind == "Spacing":
            return values.spacing(self.name, value, folder)
        plain = _KINDS[self.kind][0](self.name, value)
        return folder / Path(plain).expanduser() if self.kind == "path" else plain


RUN = (
    Option("until", "time", "the model time to stop at; each case has a default"),
    Option("output", "path", "the folder to write to; if it holds a checkpoint, the run resumes"),
    Option("record_every", "interval", "the model time between records; by default 10 to 100 steps"),
    Option(
        "snapshot_every", "interval", "the model time between snapshots; by default there is one, at the end"
    ),
    Option(
        "checkpoint_every", "interval", "the model time between checkpoints, beside one about every minute"
    ),
    Option(
        "wall_time", "duration", "checkpoint and stop within this time: 600 (seconds), 90m, 1.5h or 1:30:00"
    ),
    Option("average_from", "time", "the model time at which the means start; by default halfway"),
    Option("start_from", "path", "another run's folder or checkpoint, on any grid; its time goes on"),
    Option("records", "names", f"more columns of the series: {', '.join(NAMED)}, or such as mean_T"),
    Option("averages", "names", "quantities whose time means are kept in averages.h5, such as T u_lon"),
    Option("quiet", "bool", "show no progress"),
)
CONVERGE = (
    Option("sizes", "ints", "the cells along r of each grid; by default 1/2, 3/4 and all of the case's own"),
    Option("until", "time", "the model time at which to compare; each case has a default"),
    Option(
        "settle", "interval", "start each finer grid from the end of the one before, and run this much longer"
    ),
    Option("average_from", "time", "compare the time means from this model time on"),
    Option("output", "path", "the folder for the runs; the same command run again resumes"),
    Option("quiet", "bool", "show no progress"),
)
NUMERICS = (
    Option("scheme", "str", "rk3 (the default) or ab2"),
    Option("cfl", "positive", "the CFL number; by default the scheme's safe value"),
    Option("max_dt", "interval", "the longest time step"),
    Option("slowing", "bool", "lift the step limit at the axis and the centre (the default)"),
    Option("hold_angular_momentum", "bool", "remove its drift between stress-free walls"),
    Option("advection", "str", "the stencil along the angles, narrow or wide; by default the case picks"),
    Option("damping", "float", "of the velocity's shortest waves by wide advection, from 0 to 1"),
    Option(
        "tolerance", "tolerance", "the energy that steps may damp, as a share of the true loss; inf for any"
    ),
    Option("precision", "str", "double (the default) or single"),
)


@dataclass(frozen=True)
class Case:
    """A built-in case."""

    name: str
    build: Callable[..., Model]
    summary: str
    parameters: tuple[Option, ...]
    duration: float


def built_in_cases() -> dict[str, Case]:
    """The cases, by name."""
    return {name: _inspect(name) for name in cases.__all__}


def _inspect(name: str) -> Case:
    build = getattr(cases, name)
    text = inspect.getdoc(build) or ""
    entries = re.findall(r"^    (\w+): (.*(?:\n {5,}.*)*)", text.partition("Args:")[2], re.MULTILINE)
    helps = {key: " ".join(words.split()) for key, words in entries}
    parameters = tuple(
        Option(key, _kind(parameter.annotation), helps.get(key, ""), parameter.default)
        for key, parameter in inspect.signature(build).parameters.items()
        if key != "numerics"
    )
    return Case(name, build, text.partition("\n")[0], parameters, cases._DURATIONS[name])


def _kind(annotation: Any) -> str:
    """Hints are read as text, since some name types that are imported for the type checker alone."""
    hint = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    if listed := re.search(r"(?:Sequence|tuple)\[(int|float)", hint):
        return listed[1] + "s"
    return next(
        (kind for kind in ("Spacing", "bool", "float", "int") if re.search(rf"\b{kind}\b", hint)), "str"
    )
