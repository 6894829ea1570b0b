"""The further columns of a series: users' functions of the model, and those that go by a name."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._diagnostics.integrals import dissipation, max_divergence
from .._diagnostics.parts import energy_parts
from .._diagnostics.power import power
from .._diagnostics.quantities import Quantities
from .._diagnostics.share import share_of
from .._diagnostics.torque import torque
from .._input import checks
from .._model import Model, flow_of
from .series import CLOCK_COLUMNS, MOTION_COLUMNS, measure, volume_mean
from .watch import call_on_all_ranks

Record: TypeAlias = str | Callable[[Model], Any]


def _torques(model: Model) -> dict[str, float]:
    faces = [face for face in ("inner", "outer") if face in model.grid.faces]
    return {f"{face}_{to}": x for face in faces for to, x in zip("xyz", torque(model, face), strict=True)}


NAMED: dict[str, Callable[[Model], Any]] = {
    "power": power,
    "energy_parts": energy_parts,
    "magnetic_energy_parts": partial(energy_parts, name="magnetic"),
    "dissipation": dissipation,
    "max_divergence": max_divergence,
    "torque": _torques,
}
_MEAN = "mean_"  # before the name of a quantity: its mean over the volume
_VECTORS = ("velocity", "vorticity", "magnetic", "current")


def by_name(label: str, given: Any, meaning: str) -> dict[str, Any]:
    """A dictionary as it is; a list of names, or one name, as a dictionary of each to itself."""
    if isinstance(given, str):
        given = [given]
    if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
        given = {name: name for name in given}
    return checks.mapping(label, given, f"from names to {meaning}, or a list of names")


def numbers_in(label: str, value: Any) -> dict[str, float]:
    """What a function of the model gave: one number, under "", or those of a mapping or a named tuple."""
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(key): _number(f"{label}, for {key!r},", each) for key, each in value.items()}
    return {"": _number(label, value)}


def _number(label: str, value: Any) -> float:
    if hasattr(value, "__array__") and np.size(value) == 1:
        value = np.asarray(value).item()
    if not isinstance(value, numbers.Real):
        raise TypeError(
            f"{label} must give one number, or a dictionary of them, not {checks.describe(value)}"
        )
    return float(value)


def ask(model: Model, label: str, function: Callable[[Model], Any]) -> dict[str, float]:
    """Call a user's function on every rank. All go on with the first rank's numbers."""
    world, found = flow_of(model).world, dict[str, float]()

    def call() -> None:
        try:
            value = function(model)
        except Exception as error:
            error.add_note(f"in {label}, at t = {model.time:.6g}")
            raise
        found.update(numbers_in(label, value))

    call_on_all_ranks(world, call)
    return world.gather(found)[0]


class Records:
    """All that one call of `run` records: the usual columns, then the model's `records`, then its own."""

    def __init__(self, model: Model, given: Any, *, defaults: bool = True) -> None:
        self._model = model
        own = by_name("records", given, "functions of the model")
        usual = by_name("model.records", model.records, "functions of the model") if defaults else {}
        self.names = list(own)
        self.asked: set[str] = set()  # the columns that those have given
        self._functions = {}
        for name, record in (usual | own).items():
            _check_column(name)
            self._functions[name] = self._function(name, record)
        # A user's function may follow something that swings faster than any of the usual columns.
        self._watched = {name for name, record in own.items() if not isinstance(record, str)}

    def _function(self, name: str, record: Any) -> Callable[[Model], Any]:
        model, label = self._model, f"records[{name!r}]"
        if not isinstance(record, str):
            if not callable(record) or isinstance(record, type):
                raise TypeError(f"{label} must be a function of the model, not {checks.describe(record)}")
            checks.takes_one_argument(label, record, "the model")
            function: Callable[[Model], Any] = record
            return function
        if record.startswith(_MEAN):
            known = [
                each for each in Quantities(share_of(model)) if each not in _VECTORS or each in model.scalars
            ]
            return partial(_mean_of, checks.choice("quantity", record.removeprefix(_MEAN), known))
        return NAMED[checks.choice("record", record, [*NAMED, *(_MEAN + each for each in model.scalars)])]

    def take(self) -> tuple[dict[str, float], dict[str, float], dict[str, float]]:
        """A whole row; its usual columns; and those that come from this run's own functions."""
        usual = measure(self._model)
        further, watched = dict[str, float](), dict[str, float]()
        for name, function in self._functions.items():
            parts = ask(self._model, f"records[{name!r}]", function)
            stem = name.removesuffix("_parts")
            columns = {f"{stem}_{part}" if part else name: value for part, value in parts.items()}
            for column in columns:
                _check_column(column, usual)
            further |= columns
            self.asked.update(columns if name in self.names else ())
            watched |= columns if name in self._watched else {}
        return usual | further, usual, watched


def _mean_of(quantity: str, model: Model) -> float:
    return volume_mean(flow_of(model), Quantities(share_of(model)).centred(quantity))


def _check_column(name: str, usual: Iterable[str] = ()) -> None:
    if not name or name != name.strip() or not name.isprintable() or any(mark in name for mark in ',"'):
        raise ValueError(f"records: {name!r} cannot head a column of series.csv; leave out commas and quotes")
    if name in CLOCK_COLUMNS + MOTION_COLUMNS or (name in usual and name.startswith(("nusselt", "reynolds"))):
        raise ValueError(f"records: every run has the column {name!r} already; choose another name")
