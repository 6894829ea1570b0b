"""A computed value beside its reference, and the rule that says whether it passes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from .._run.extrapolation import Convergence, extrapolate

PAPER, EXACT, THEORY = "Santelli et al.", "exact", "the scheme"
SECOND_ORDER = 1.8  # the least observed order that counts as second


@dataclass(frozen=True)
class Verdict:
    """One row of the report. `passed` is None for a figure that is shown but not judged."""

    quantity: str
    value: float
    reference: str
    source: str
    difference: str = ""
    allowed: str = ""
    passed: bool | None = None


def shown(quantity: str, value: float, reference: float | None = None, source: str = "") -> Verdict:
    """A figure that is not judged."""
    if reference is None:
        return Verdict(quantity, value, "", source)
    return Verdict(quantity, value, f"{reference:.7g}", source, f"{value / reference - 1:+.2%}")


def relative(quantity: str, value: float, reference: float, source: str, share: float) -> Verdict:
    """The value must lie within a share of the reference."""
    miss = value / reference - 1
    return Verdict(
        quantity, value, f"{reference:.7g}", source, f"{miss:+.2%}", f"{share:.1%}", bool(abs(miss) <= share)
    )


def absolute(quantity: str, value: float, reference: float, source: str, margin: float) -> Verdict:
    """The value must lie within a margin of the reference."""
    miss = value - reference
    return Verdict(
        quantity,
        value,
        f"{reference:.7g}",
        source,
        f"{miss:+.2g}",
        f"{margin:.2g}",
        bool(abs(miss) <= margin),
    )


def at_least(quantity: str, value: float, bound: float) -> Verdict:
    """The value must reach a bound that this project sets itself."""
    return Verdict(quantity, value, "", "", "", f">= {bound:g}", bool(value >= bound))


def at_most(quantity: str, value: float, bound: float) -> Verdict:
    """The value must stay under a bound that this project sets itself."""
    return Verdict(quantity, value, "", "", "", f"<= {bound:g}", bool(value <= bound))


def order(quantity: str, sizes: Sequence[int], errors: Sequence[float]) -> Verdict:
    """The errors on the last two grids, of `sizes` cells along each direction, must fall at second order."""
    gain = errors[-2] / errors[-1] if errors[-1] else math.nan
    value = math.log(gain, sizes[-1] / sizes[-2]) if gain > 0 else math.nan
    passed = value >= SECOND_ORDER
    return Verdict(
        f"{quantity}, order", value, "2", THEORY, f"{value - 2:+.2f}", f">= {SECOND_ORDER}", passed
    )


def converged(
    quantity: str,
    found: Convergence,
    reference: float,
    source: str,
    *,
    share: float = 0.005,
    margin: float | None = None,
) -> Iterator[Verdict]:
    """The value on each grid, the order of its error, and its limit, within `margin` or else `share`."""
    for size, value in zip(found.sizes, found.values, strict=True):
        yield shown(f"{quantity}, n = {size}", value, reference, source)
    miss = found.limit - reference
    yield Verdict(f"{quantity}, bound on the limit's error", found.error, "", "", f"{miss:+.2g}")
    yield order(quantity, found.sizes, [value - reference for value in found.values])
    limit = f"{quantity}, extrapolated", found.limit, reference, source
    yield relative(*limit, share) if margin is None else absolute(*limit, margin)


def converging(
    quantity: str, sizes: Sequence[int], values: Sequence[float], reference: float, source: str, **bounds: Any
) -> Iterator[Verdict]:
    """The same for values that each took several runs to find, in a steady and regular flow."""
    return converged(
        quantity, extrapolate(sizes, values, steady=True, regular=True), reference, source, **bounds
    )
