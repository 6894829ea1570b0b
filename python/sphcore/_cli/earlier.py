"""What a case chose by itself for the earlier legs of a run, which goes on so whatever it picks today."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from .._files import hdf5
from .._input.grid import Grid
from .._model import Model
from .._solver.world import world
from .request import Request


def build_to_resume(request: Request) -> Model:
    """The case's model, with the stencil and the grid of the output folder where the user names neither."""
    given, job = request.given, world()
    if "output" not in given:
        return request.build()
    advection, damping = job.first(_stencil(given["output"]))
    if advection is None or given.setdefault("advection", advection) != advection:
        return request.build()
    if damping is not None:
        given.setdefault("damping", damping)
    model, earlier = request.build(), job.first(_default_grid(request))
    if earlier is None or _is_same(model.grid, earlier):
        return model
    del model
    changes: dict[str, Any] = {"cells": earlier.cells}
    if "r_spacing" not in given and any(option.name == "r_spacing" for option in request.case.parameters):
        changes["r_spacing"] = earlier.edges[0].tolist()
    return request.build(**changes)


def _stencil(output: Path) -> tuple[str | None, float | None]:
    """The advection, on which a case's default grid may depend, and its damping. Older folders name none."""
    try:
        numerics = json.loads((output / "settings.json").read_bytes())["model"]["numerics"]
        advection: str | None = numerics.get("advection", "narrow")
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None, None  # a new folder, or one that `run` will report on
    return advection if advection in ("narrow", "wide") else None, numerics.get("damping")


def _default_grid(request: Request) -> Grid | None:
    """The folder's grid, if the case picked it for just these parameters."""
    try:
        with hdf5.opened(request.given["output"] / "checkpoint.h5") as file:
            grid, settings = hdf5.read_grid(file), json.loads(file.attrs["settings"])
    except (OSError, ValueError, LookupError):
        return None
    now = request.settings
    same = all(now.get(key) == value for key, value in settings.items())
    told = "cells" in now or ("r_spacing" in now and "r_spacing" not in settings)
    return grid if settings and same and not told else None


def _is_same(grid: Grid, other: Grid) -> bool:
    return grid.cells == other.cells and np.allclose(grid.edges[0], other.edges[0], rtol=1e-13, atol=0)
