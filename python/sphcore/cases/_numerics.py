"""Numerical choices that more than one case makes."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product

import sphcore as sc

from .._input import checks


def prefer_wide(numerics: sc.Numerics | None) -> sc.Numerics:
    """The user's numerics, with wide advection unless they name a stencil or ask for the paper's scheme."""
    numerics = sc.Numerics() if numerics is None else checks.instance("numerics", numerics, sc.Numerics)
    if numerics.advection is None and numerics.slowing:
        return replace(numerics, advection="wide")
    return numerics


def smooth_size(wanted: float, multiple: int = 1) -> int:
    """The multiple of `multiple` nearest to `wanted` whose other factors are 2, 3 and 5, as the FFT likes."""
    top = max(1, math.ceil(2 * wanted / multiple))
    powers = [[prime**n for n in range(top.bit_length())] for prime in (2, 3, 5)]
    sizes = (multiple * math.prod(factors) for factors in product(*powers))
    return min(sizes, key=lambda size: abs(math.log(size / wanted)))
