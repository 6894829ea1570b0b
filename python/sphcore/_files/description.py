"""A model as plain data, for settings.json, and in words. Two models that differ, differ in both."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from .._input.checks import Array
from .._input.grid import AXES, Grid
from .._input.problem import Numerics
from .._solver.flow import Flow
from .fingerprint import physics_of
from .inputs import conditions
from .marks import mark

_WIDTH = 100  # of a line


def grid_extent(grid: Grid) -> str:
    """Where a grid starts and ends."""
    return ", ".join(
        f"{axis} {edges[0]:.9g} to {edges[-1]:.9g}" + " (periodic)" * (axis in grid.periodic)
        for axis, edges in zip(AXES, grid.edges, strict=True)
    )


def _spacing(edges: Array) -> str:
    widths = np.diff(edges)
    if np.ptp(widths) < 1e-9 * widths.max():
        return "even"
    shares = np.round(widths / widths.max(), 9)
    return f"<widths from {widths.min():.4g} to {widths.max():.4g}, mark {mark(shares)}>"


def model_data(flow: Flow) -> dict[str, Any]:
    """All that a model was given. It is local, and calls no user's function."""
    problem, grid, given = flow.problem, flow.grid, physics_of(flow).described()
    kinds, spin = conditions(problem), problem.rotation
    data = {
        "domain": grid_extent(grid),
        "cells": grid.cells,
        "r_spacing": _spacing(grid.edges[0]),
        "colat_spacing": _spacing(grid.edges[1]),
        "flow": problem.flow,
        "viscosity": given.get("the viscosity", problem.viscosity),
        "rotation": None if spin is None else given["the rotation"],
        "gravity": None if problem.gravity is None else given["gravity"],
        "forcing": None if problem.forcing is None else given["the forcing"],
        "boundaries": kinds["velocity"],
        "wall_velocities": {
            face: given[label] for face in grid.faces if (label := f"the velocity on {face!r}") in given
        },
        "scalars": {
            name: {
                "diffusivity": given.get(f"the diffusivity of {name}", scalar.diffusivity),
                "buoyancy": scalar.buoyancy,
                "source": None if scalar.source is None else given[f"the source of {name}"],
                "boundaries": {
                    face: f"{kind}({given[f'the boundary value of {name} on {face!r}']})"
                    for face, kind in kinds[name].items()
                },
            }
            for name, scalar in problem.scalars.items()
        },
        "magnetic": None,
        "numerics": {key: "inf" if x == math.inf else x for key, x in asdict(problem.numerics).items()},
    }
    if (magnetic := problem.magnetic) is not None:
        imposed = None if magnetic.imposed is None else given["the imposed field"]
        data["magnetic"] = {
            "diffusivity": magnetic.diffusivity,
            "boundaries": kinds["magnetic"],
            "imposed": imposed,
        }
    return data


def model_text(flow: Flow) -> str:
    """The `repr` of a model. What was left at its default is left out."""
    data, usual = model_data(flow), asdict(Numerics())
    moving = data["wall_velocities"]
    walls = {face: f"{kind}({moving.get(face, '')})" for face, kind in data["boundaries"].items()}
    parts = {key: data[key] for key in ("r_spacing", "colat_spacing") if data[key] != "even"}
    parts |= {"flow": repr(data["flow"])} if data["flow"] != "inertial" else {}
    parts |= {key: data[key] for key in ("viscosity", "rotation", "gravity", "forcing")}
    parts["boundaries"] = {face: wall for face, wall in walls.items() if wall != "NoSlip()"}
    parts["scalars"] = {name: f"Scalar({_arguments(each)})" for name, each in data["scalars"].items()}
    parts["magnetic"] = data["magnetic"] and f"Magnetic({_arguments(data['magnetic'])})"
    chosen = {key: repr(x) for key, x in asdict(flow.problem.numerics).items() if x != usual[key]}
    parts["numerics"] = f"Numerics({_arguments(chosen)})" if chosen else None
    lines = [repr(flow.grid), *filter(None, (_arguments({key: x}) for key, x in parts.items()))]
    lines.append(f"time={flow.clock.time:g}, steps={flow.clock.steps}")
    if len(line := f"Model({', '.join(lines)})") <= _WIDTH:
        return line
    return "Model(\n" + "".join(f"    {line},\n" for line in lines) + ")"


def _arguments(values: dict[str, Any]) -> str:
    return ", ".join(f"{key}={_text(value)}" for key, value in values.items() if value not in (None, {}))


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_text(each)}" for key, each in value.items()) + "}"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
