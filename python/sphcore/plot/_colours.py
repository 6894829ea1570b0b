"""The limits and the colour map that suit a quantity."""

from collections.abc import Iterable
from typing import NamedTuple

from matplotlib.ticker import MaxNLocator

_SIGNED = 0.2  # the lesser sign reaches this share of the greater
_HAIR = 0.02  # of the greater sign: the ripples of centred advection, and of extrapolation to a wall


class Extent(NamedTuple):
    """The least and the greatest value in a picture, and in all the cells."""

    low: float
    high: float
    least: float
    most: float


class Colours(NamedTuple):
    """The ends of a colour bar, its colour map, and whether it is logarithmic."""

    low: float
    high: float
    cmap: str
    logarithmic: bool = False


def joined(extents: Iterable[Extent]) -> Extent:
    """That of several pictures together."""
    low, high, least, most = zip(*extents, strict=True)
    return Extent(min(low), max(high), min(least), max(most))


def fitting(extent: Extent, component: bool, one_signed: str) -> Colours:
    """Red and blue about zero for a component, and for what takes both signs in the whole fluid too."""
    low, high, least, most = extent
    size = max(abs(low), abs(high))
    if component or (_signed(low, high) and _signed(least, most)):
        return Colours(-size or -1.0, size or 1.0, "RdBu_r")
    if 0 < min(-low, high) < _HAIR * size:
        low, high = (0.0, high) if high == size else (low, 0.0)
    if high - low <= 1e-6 * size:
        low, high = low - 0.01 * size, high + (0.01 * size or 1)
    # A temperature that runs from 0.002 to 0.997 gets the ticks 0 and 1.
    ticks, hair = ticks_between(low, high), _HAIR * (high - low)
    low = ticks[0] if low - ticks[0] < hair else low
    high = ticks[-1] if ticks[-1] - high < hair else high
    return Colours(low, high, one_signed)


def ticks_between(low: float, high: float) -> list[float]:
    """Round values, from the last at or below `low` to the first at or above `high`."""
    return [float(tick) for tick in MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)]


def between(low: float, high: float, one_signed: str) -> Colours:
    """For limits that were given."""
    return Colours(low, high, "RdBu_r" if _signed(low, high) else one_signed)


def _signed(low: float, high: float) -> bool:
    return min(-low, high) > _SIGNED * max(abs(low), abs(high))
