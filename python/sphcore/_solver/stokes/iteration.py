"""Conjugate gradients for the potentials, around the direct solver for a layered viscosity."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .kernels import NO_LOADS, Kernels, Loads

MOST_ITERATIONS = 3000
# Where the domain is separable, no eigenvalue of the preconditioned operator lies below 1.
_LEAST_EIGENVALUE = 0.99
_MISTRUST = 10.0  # elsewhere nothing bounds the error, and its estimated dissipation counts this many times


@dataclass
class Pairs:
    """The slot of each pair of potentials. They trade places instead of being copied."""

    now: int = 0
    past: int = 2
    residual: int = 4
    spare: int = 6
    direction: int = 8

    @property
    def loads(self) -> tuple[int, int, int]:
        """Room for the load, which is used up before the first correction is found."""
        return self.spare, self.spare + 1, self.direction


class Outcome(NamedTuple):
    """`change` is the root of the dissipation of the correction, over that of the flow."""

    converged: bool
    iterations: int = 0
    change: float = 0.0


def start_from_walls(kernels: Kernels, pairs: Pairs, through: float) -> None:
    """Add the flow that the walls would drive in the layered viscosity. It is exact for a rigid rotation."""
    kernels.apply(pairs.now, "layered", loads=NO_LOADS, through=through)
    kernels.divide(pairs.spare)
    kernels.blend(1, pairs.now, -1, pairs.spare, pairs.now)


def improve(kernels: Kernels, pairs: Pairs, loads: Loads, through: float, tolerance: float) -> Outcome:
    """Correct `pairs.now`, at least once, until the root of its error's dissipation is that share of its own.

    With K the operator of the layered viscosity m, the preconditioner is 1/K A(m^2/viscosity) 1/K. The
    residual's product with it is a dissipation, known before the second division, and bounds the error's.
    """
    x, residual, viscosity = pairs.now, pairs.residual, kernels.viscosity
    separable, sandwich = kernels.chords.separable, viscosity == "actual"
    start = kernels.apply(x, viscosity, loads=loads, through=through, out=residual)
    gained, bound, product = 0.0, math.inf, 0.0

    def outcome(iterations: int) -> Outcome:
        return Outcome(
            math.isfinite(start + gained), iterations, math.sqrt(gained / (max(start, gained) or 1))
        )

    for done in range(MOST_ITERATIONS):
        kernels.divide(pairs.spare)
        before = product
        product = kernels.apply(pairs.spare, "dual") if sandwich else abs(kernels.dot(residual, pairs.spare))
        if not math.isfinite(product):
            return Outcome(False, done)
        if separable and not sandwich:
            kernels.blend(1, x, -1, pairs.spare, x)
            gained = product
            return outcome(0)
        # The bound of Gauss and Radau.
        bound = product / (_LEAST_EIGENVALUE + product / bound) if separable else _MISTRUST * product
        if product == 0 or (done and bound <= tolerance**2 * (start + gained)):
            return outcome(done)
        if sandwich:
            kernels.divide(pairs.spare)
        if done:
            kernels.blend(1, pairs.spare, product / before, pairs.direction, pairs.direction)
        else:
            pairs.spare, pairs.direction = pairs.direction, pairs.spare
        curvature = kernels.apply(pairs.direction, viscosity, out=pairs.spare, transform=False)
        if not 0 < curvature < math.inf:
            return outcome(done) if curvature == 0 else Outcome(False, done)
        length = product / curvature
        kernels.blend(1, x, -length, pairs.direction, x)
        gained += length * product
        bound = abs(bound - length * product)
        if separable and bound <= tolerance**2 * (start + gained):
            return outcome(done + 1)
        kernels.blend(1, residual, -length, pairs.spare, residual)
        kernels.transform(residual)
    return Outcome(False, MOST_ITERATIONS)
