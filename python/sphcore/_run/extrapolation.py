"""The limit of values from several grids, and how far to trust it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.checks import Array

# The bound is a factor on the error that the third grid reveals, plus a share of the extrapolation's own
# step for the terms that hide by cancelling. In a steady flow that is regular, the next term is of third or
# fourth order. Otherwise the time scheme, a corner or a flow across the axis adds terms such as h^2 log h.
_MARGINS_REGULAR, _MARGINS = (1.4, 0.015), (1.75, 0.03)
# Of that step, where there is no third grid. In a flow that is still changing, the time scheme's error of
# third order may be all there is, and extrapolating it as one of second order overshoots by up to 0.6.
_UNCHECKED_STEADY, _UNCHECKED = 0.25, 0.6
_SIGMAS = 2.5  # standard errors of a mean over time
_ORDERS = (1.3, 4.5)  # outside these, an error of second order is not what the grids show
_APART = 0.2  # of the limit: how far from it the finer of only two grids may be
_ROUND_OFF = 1e-11


@dataclass(frozen=True, repr=False)
class Convergence:
    """One quantity on several grids. `limit` is its value for a spacing of zero, to within `error`.

    `order` is the one that the three finest grids show; NaN if there are two, or if their values do not
    move one way. `value_errors` are the standard errors of values that are means over time. `problem` says
    why the grids are too coarse to extrapolate, if they are; `error` is then no more than a guess.
    """

    sizes: tuple[int, ...]
    values: tuple[float, ...]
    limit: float
    order: float
    error: float
    value_errors: tuple[float, ...]
    problem: str

    def __repr__(self) -> str:
        lines = [f"{'n':>7}{'value':>16}  {'from the limit':>14}"]
        for size, value, error in zip(self.sizes, self.values, self.value_errors, strict=True):
            noise = f"  (mean over time, +/- {error:.2g})" if error else ""
            lines.append(f"{size:7}{value:16.8g}  {self._against_limit(value - self.limit):>14}{noise}")
        order = "order unknown" if math.isnan(self.order) else f"observed order {self.order:.2f}"
        share = f" ({100 * self.error / abs(self.limit):.2g}%)" if self.error < abs(self.limit) else ""
        lines.append(f"{'limit':>7}{self.limit:16.8g}  +/- {self.error:.2g}{share}, {order}")
        return "\n".join(lines + [f"  too coarse to extrapolate: {self.problem}"] * bool(self.problem))

    def _against_limit(self, gap: float) -> str:
        return f"{gap / abs(self.limit):+.3%}" if self.error < abs(self.limit) else f"{gap:+.3g}"


class Convergences(dict[Any, Convergence]):
    """Several quantities by name, which print as their tables."""

    def __missing__(self, key: Any) -> Convergence:
        if isinstance(key, str) or str(key) not in self:
            raise KeyError(key)
        return self[str(key)]  # a key such as a degree has become text on its way

    def __repr__(self) -> str:
        return "\n\n".join(f"{name}\n{each}" for name, each in self.items())


def extrapolate(
    sizes: Sequence[int],
    values: Sequence[float],
    errors: Sequence[float] = (),
    *,
    steady: bool = False,
    regular: bool = False,
) -> Convergence:
    """Richardson's limit of the two finest grids, for a spacing of 1/size. The third tells its error.

    `steady` says that the values are those of a settled flow, which all the grids resolve. `regular` says
    that the domain has no corner, and that nothing can cross its axis.
    """
    h, v = sizes[-1] / np.array(sizes[-3:], dtype=float), np.array(values[-3:], dtype=float)
    errors = tuple(map(float, errors)) or (0.0,) * len(sizes)
    noise = _SIGMAS * np.array(errors[-3:]) + _ROUND_OFF * np.abs(v).max()
    weights = _weights(h, [2])
    limit, scatter = float(weights @ v), float(np.linalg.norm(weights * noise))
    step, order, problem = abs(limit - v[-1]), math.nan, ""
    if not np.isfinite([limit, *v, *noise]).all():
        error, problem = math.nan, "a value is not finite, or a mean has too few records for an error"
    elif len(v) == 2:
        error = step * min(1.0, (_UNCHECKED_STEADY if steady else _UNCHECKED) + step / (abs(limit) or 1.0))
        if step > max(_APART * abs(limit), scatter):
            problem = "the two values are far apart, and it takes a third size to check their order"
    else:
        order, third = _observed_order(h, v), _weights(h, [2, 3])
        # What the scatter of the means could explain is no sign of coarseness.
        clear = abs((third - weights) @ v) > np.linalg.norm((third - weights) * noise)
        # Other limits that the values allow: with a term of third order, and at the observed order.
        rivals = [third @ v]
        if clear and not (steady and regular) and order > _ORDERS[0] / 4:
            rivals.append(_weights(h, [order]) @ v)
        safety, unseen = _MARGINS_REGULAR if steady and regular else _MARGINS
        error = safety * max(abs(rival - limit) for rival in rivals) + unseen * step
        if clear and math.isnan(order):
            problem = "the values do not move one way"
        elif clear and not _ORDERS[0] <= order <= _ORDERS[1]:
            problem = f"the differences fall at order {order:.1f}, not 2"
    if problem:
        error = float(np.max([error, 2 * step, np.abs(np.diff(v)).max()]))
    return Convergence(
        tuple(sizes), tuple(map(float, values)), limit, order, float(error + scatter), errors, problem
    )


def _weights(h: Array, powers: list[float]) -> Array:
    """The weights of the values in the limit, if the error of the finest few has just these powers of h."""
    used = h[-1 - len(powers) :]
    weights = np.linalg.solve(used ** np.array([0, *powers])[:, None], np.eye(len(used))[0])
    return np.concatenate([np.zeros(len(h) - len(used)), weights])


def _observed_order(h: Array, v: Array) -> float:
    """The power of h that fits three values, by bisection."""
    coarse, fine = np.diff(v)
    if not coarse * fine > 0:
        return math.nan
    low, high = -20.0, 21.0
    for _ in range(50):
        power = (low + high) / 2
        rises = np.diff(h**power)
        low, high = (power, high) if rises[0] / rises[1] < coarse / fine else (low, power)
    return power
