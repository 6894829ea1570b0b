"""The content of settings.json: what ran, and what ran before it in the same folder."""

import json
import os
from importlib.metadata import version
from typing import Any

import numpy as np

from .._files.description import model_data
from .._input import checks
from .._model import Model, flow_of
from .loop import Plan


def plain(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings as they will come back from a file."""

    def convert(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        raise TypeError(
            f"settings must hold numbers, text, lists and dictionaries, not {checks.describe(value)}"
        )

    try:
        return dict(json.loads(json.dumps(settings, default=convert, allow_nan=False)))
    except ValueError as error:
        raise ValueError(f"settings cannot be kept: {error}") from None


def description(model: Model, settings: dict[str, Any], plan: Plan) -> dict[str, Any]:
    """The leg that is about to run."""
    times = ("until", "record_every", "snapshot_every", "checkpoint_every", "average_from")
    names = {"records": plan.records.names, "averages": list(plan.averages.quantities)}
    return {
        "sphcore": version("sphcore"),
        "settings": settings,
        "model": plain(model_data(flow_of(model))),
        "run": {key: getattr(plan, key) for key in times} | names,
    }
