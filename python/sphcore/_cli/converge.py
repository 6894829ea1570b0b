"""`sphcore converge`: runs a case on several grids, and extrapolates its figures to a spacing of zero."""

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._model import Model, flow_of
from .._run.converge import Unfinished
from .._run.converge_case import converge_case
from .flags import add_case_flags, read_request
from .job import UNFINISHED
from .options import CONVERGE

_PASSED_ON = ("sizes", "settle", "average_from", "output")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    example = "sphcore converge precession --sizes 12 16 24 --output study"
    add_case_flags(parser, "the study", CONVERGE, example)


def execute(args: argparse.Namespace) -> int:
    """Run the study, and print its table."""
    request = read_request(args, CONVERGE)
    given = request.given
    # A case that is told its cells may choose other numerics than it does by itself.
    usual = flow_of(request.build()).problem

    def build(cells: Sequence[int]) -> Model:
        changes: dict[str, Any] = {"cells": cells}
        if isinstance(nodes := given.get("r_spacing"), list):
            changes["r_spacing"] = _respaced(nodes, cells[0])
        return request.build(usual.numerics, **changes)

    options = {name: given[name] for name in _PASSED_ON if name in given}
    until = given.get("until", request.case.duration)
    try:
        with request.citing_lines():
            study = converge_case(
                build, usual.grid.cells, until=until, progress=not given.get("quiet"), **options
            )
    except Unfinished:
        return UNFINISHED
    print(study)
    return 0


def _respaced(nodes: list[float], cells: int) -> list[float]:
    """The same stretching, with another number of cells."""
    from scipy.interpolate import PchipInterpolator

    curve = PchipInterpolator(np.linspace(0, 1, len(nodes)), nodes)
    return [float(node) for node in curve(np.linspace(0, 1, cells + 1))]
