"""Shortens the step where the scheme would damp a wave, and lengthens it while every field is smooth."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.checks import Array
from .._input.problem import SAFE_CFL, Problem
from .derivatives import Derivatives
from .engine import Engine
from .part import Memory
from .rates import Rates


class _Scheme(NamedTuple):
    damping: float  # the share of its energy that a wave loses or gains in a step, over (frequency dt)^4
    phase: float  # frequency times dt, at which that comes to under 2% in ten periods
    stretch: float  # the most by which a smooth flow may outrun the safe CFL number


_SCHEMES = {"rk3": _Scheme(1 / 12, 0.15, 2.2), "ab2": _Scheme(1 / 2, 0.075, 1.0)}
TOLERANCE = 0.005
_GROWTH, _CUT = 1.2, 0.5  # from one step to the next, at most
# A field's third difference in time, over its second, is above 1.7 for a wave past the limit of stability.
_ROUGH = 1.0
_ABSURD = 20.0  # times the safe CFL number
_STEPS_PER_LOOK = 10  # at the dissipation, which costs a tenth of a step
_ROUNDINGS = {4: 20.0, 8: 200.0}  # by the bytes of a value: changes below so many are noise


class StepControl:
    """What the last steps say of the next.

    `accurate` is the longest step that keeps the error within the tolerance, or None while that is unknown.
    `stretch` is the factor by which the flow may outrun the safe CFL number. `phase` is the angle by which an
    undamped wave may turn in a step.
    """

    def __init__(self, problem: Problem, engine: Engine) -> None:
        numerics = problem.numerics
        self._scheme = _SCHEMES[numerics.scheme]
        self._tolerance = numerics.tolerance or TOLERANCE
        self.phase = self._scheme.phase * (self._tolerance / TOLERANCE) ** (1 / 3)
        self._most_stretch = self._scheme.stretch if numerics.cfl is None else 1.0
        # A `cfl` far beyond stability is a mistake, and should fail, not be mended in silence.
        self._least_share = min(1.0, (numerics.cfl or 0.0) / (_ABSURD * SAFE_CFL[numerics.scheme])) ** 2
        self._derivatives = Derivatives(engine)
        self._buoyancy = [abs(scalar.buoyancy) for scalar in problem.scalars.values()]
        self._volume = float(problem.grid.volumes[:, :, 0].sum() * problem.grid.cells[2])
        self._rounding = _ROUNDINGS[engine.dtype.itemsize] * float(np.finfo(engine.dtype).eps)
        self.forget()

    def forget(self) -> None:
        """The fields have been set anew."""
        self._derivatives.times = []
        self._derivatives.past[...] = self._derivatives.more[...] = 0
        self.accurate: float | None = None
        self.stretch = 1.0
        self._decay, self._decay_age = 0.0, _STEPS_PER_LOOK

    @property
    def started(self) -> bool:
        """Whether it has seen the fields since they were set."""
        return bool(self._derivatives.times)

    def start(self, time: float, sums: Array | None) -> None:
        """Note the fields that the first step starts from."""
        self._derivatives.observe(time, sums)

    def update(
        self, time: float, sums: Array | None, rates: Rates, stable: float, decay_rate: Callable[[], float]
    ) -> None:
        """Learn from the step that has led to `time`.

        `sums` is the sketch of a magnetic field, `stable` the longest step that is now allowed, and
        `decay_rate` gives the dissipation over the kinetic energy.
        """
        dt = time - self._derivatives.times[-1]
        found = self._derivatives.observe(time, sums)
        if found is None:
            return
        (radial, southward, eastward, *others), gains = found
        groups = [[a + b + c for a, b, c in zip(radial, southward, eastward, strict=True)], *others]
        sizes = [math.sqrt(group[0]) for group in groups]
        # Forces that balance leave their rounding errors in the velocity.
        weight = rates.gravity * sum(b * size for b, size in zip(self._buoyancy, sizes[1:], strict=False))
        sizes[0] += (weight + rates.forcing * self._volume**0.5) * stable
        groups = [
            [
                max(square - gain * (self._rounding * size) ** 2, 0.0)
                for square, gain in zip(group, gains, strict=True)
            ]
            for group, size in zip(groups, sizes, strict=True)
        ]
        self._follow_smoothness(groups, min(stable / dt, 1.5))
        self._decay_age += 1
        wanted = self._follow_error(groups[0], dt, stable, decay_rate)
        if self.accurate is not None:
            wanted = min(max(wanted, _CUT * min(self.accurate, stable)), _GROWTH * self.accurate)
        needless = self.phase / rates.wave if rates.wave else math.inf  # what is faster is noise, or a jump
        self.accurate = min(max(wanted, min(needless, stable), self._least_share * stable), 4 * stable)

    def _follow_smoothness(self, groups: list[list[float]], longer: float) -> None:
        """`longer` is the next step over the last, which the schedule of a run may have cut."""
        roughness = longer * math.sqrt(
            max(third / (second + 0.01 * third) if third else 0.0 for *_, second, third in groups)
        )
        factor = min(_GROWTH, math.sqrt(_ROUGH / roughness)) if roughness else _GROWTH
        self.stretch = min(max(self.stretch * factor, 1.0), self._most_stretch)

    def _follow_error(
        self, velocity: list[float], dt: float, stable: float, decay_rate: Callable[[], float]
    ) -> float:
        """The step that resolves the velocity's frequency, or one that damps far less than viscosity."""
        size, first, second, third = velocity
        if not third or not second:
            return math.inf
        resolving = dt * self.phase * ((first + second / 4) / third) ** 0.25
        if resolving >= _GROWTH * stable:
            return float(resolving)
        if self._decay_age >= _STEPS_PER_LOOK:
            self._decay, self._decay_age = decay_rate(), 0
        allowed = self._tolerance * self._decay * dt * size / (self._scheme.damping * second)
        return float(max(resolving, dt * allowed ** (1 / 3)))

    def memory(self) -> Memory:
        """All that it has learnt."""
        numbers = [self._derivatives.times, self.accurate, self.stretch, self._decay, self._decay_age]
        return Memory(
            {"control_past": self._derivatives.past, "control_more": self._derivatives.more},
            {"control": numbers},
        )

    def resume(self, memory: Memory) -> None:
        """Take that back. A file that lacks it starts afresh."""
        self.forget()
        if "control" in memory.numbers:
            self._derivatives.past[...] = memory.layered["control_past"]
            self._derivatives.more[...] = memory.layered["control_more"]
            times, self.accurate, stretch, self._decay, self._decay_age = memory.numbers["control"]
            self._derivatives.times, self.stretch = list(times), min(stretch, self._most_stretch)
