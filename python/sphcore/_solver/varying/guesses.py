"""The weights with which each stage treats a coefficient that varies; see sph_varying."""

from typing import NamedTuple

from ..engine import Stage

# With these, a step is stable if the true term is from 0.3 to 1.4 times that in the factors. A larger weight
# widens that range, but slows the narrow cells at the axis and the centre.
_WEIGHT, _LEAD = 0.34, 1.5
_AB2_WEIGHT = 0.75  # stable up to 1.5 times
_FIRST, _SECOND = 8 / 15, 2 / 3  # the shares of a step that RK3's first two stages complete


class Guess(NamedTuple):
    """`implicit` multiplies the diffusion in the factors. The guess is for a time `shortfall` too early."""

    implicit: float
    lead: float
    shortfall: float


def guess_for(stage: Stage, scheme: str) -> Guess:
    """Over a step, the shortfalls add up to nothing."""
    dt, weights = stage.dt, stage.weights
    if not weights.implicit:
        return Guess(0.0, 0.0, 0.0)
    if scheme == "ab2":
        return Guess(_AB2_WEIGHT * dt, -2 * weights.rho / dt, 0.0 if weights.rho else dt)
    second = _FIRST * (1 + _LEAD)  # the times for which the guesses are made
    third = 1 + (_FIRST + _SECOND - second)
    if stage.begun == 0:
        return Guess(_WEIGHT * dt, 0.0, _FIRST * dt)
    if stage.begun < (_FIRST + _SECOND) / 2:
        return Guess(_WEIGHT * dt, _LEAD, (_SECOND - second) * dt)
    return Guess(_WEIGHT * dt, (third - _SECOND) / (_SECOND - second), (1 - third) * dt)
