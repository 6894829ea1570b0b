"""A numerical choice that more than one case makes."""

from __future__ import annotations

from dataclasses import replace

import sphcore as sc

from .._input import checks


def prefer_wide(numerics: sc.Numerics | None) -> sc.Numerics:
    """The user's numerics, with wide advection unless they name a stencil or ask for the paper's scheme."""
    numerics = sc.Numerics() if numerics is None else checks.instance("numerics", numerics, sc.Numerics)
    if numerics.advection is None and numerics.slowing:
        return replace(numerics, advection="wide")
    return numerics
