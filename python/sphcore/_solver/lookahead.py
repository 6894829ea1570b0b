"""Reads ahead in the inputs that change in time, so that a step does not jump over what they do."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._input.checks import Array
from .._input.coefficients import reads_fields, uniform
from .._input.conditions import Flux, Velocity
from .._input.grid import VELOCITY
from .._input.problem import Problem, check_spin
from .._input.sampling import Sampler

# Where a step is sampled. The shares are uneven, so that no period fits between all of them,
# and include those of the stages.
_SHARES = np.array([0, 0.11, 0.24, 0.35, 0.46, 8 / 15, 2 / 3, 0.79, 0.9, 1])
_BEND = 0.01  # how far from a straight line an input may run within a step, as a share of its range
_HALVINGS = 10  # a jump is never straight, so it is crossed with a step this much shorter
_IN_VOLUME, _ON_FACE = 12, 64  # points along each direction, at most


class _Input(NamedTuple):
    values: Callable[[float], Array]
    lift: float  # the buoyancy that a unit of it gives the fluid next to a wall


class Lookahead:
    """A few points of every input that depends on time, the same on each rank."""

    def __init__(self, problem: Problem, spacing: float) -> None:
        self._grid = problem.grid
        self._inputs: list[_Input] = []
        for label, vector in (("gravity", problem.gravity), ("forcing", problem.forcing)):
            self._watch(label, vector, VELOCITY)
        for face, wall in problem.boundaries.items():
            if isinstance(wall, Velocity):
                self._watch(f"the velocity on {face!r}", wall.vector, VELOCITY, face)
        for name, scalar in problem.scalars.items():
            self._watch(f"the source of {name}", scalar.source, (name,))
            for face, condition in problem.scalar_boundaries[name].items():
                diffusivity = uniform(scalar.diffusivity)
                reach = spacing / diffusivity if isinstance(condition, Flux) and diffusivity else 1
                self._watch(f"{name} on {face!r}", condition.f, (name,), face, abs(scalar.buoyancy) * reach)
        if callable(rotation := problem.rotation):
            self._inputs.append(_Input(lambda time: np.append(check_spin(rotation(time)), 0), 0.0))

    def _watch(
        self, label: str, field: Any, names: tuple[str, ...], face: str | None = None, lift: float = 0
    ) -> None:
        if field is None or reads_fields(field):
            return
        stored = [range(1, n + 1, -(-n // (_ON_FACE if face else _IN_VOLUME))) for n in self._grid.cells]
        samplers = [Sampler(label, field, self._grid, name, stored, face) for name in names]

        def values(time: float) -> Array:
            out = np.empty((len(samplers), *samplers[0].shape))
            for sampler, part in zip(samplers, out, strict=True):
                sampler.fill(part, time)
            return out.ravel()

        first = values(0.0)
        # A function that draws random numbers is no smoother over a shorter step.
        if any(sampler.unsteady for sampler in samplers) and np.array_equal(first, values(0.0)):
            self._inputs.append(_Input(values, lift))

    def resolving(
        self, time: float, dt: float, past: float, most_lift: float, more: list[Callable[[float], Array]]
    ) -> float:
        """Halve `dt` until every input is nearly linear in it, and adds buoyancy under `most_lift`/dt^2.

        An input's range takes in the span `past` before. Over the last sliver of a run it may have next to
        none.
        """
        shortest = dt / 2**_HALVINGS
        for values, lift in [*self._inputs, *(_Input(each, 0.0) for each in more)]:
            course = np.array([values(time + share * dt) for share in _SHARES])
            earlier = [values(time - share * past) for share in _SHARES[1::4]] if past > 0 else course[0]
            allowed = _BEND * np.abs(earlier - course[0]).max()
            while True:
                change = course - course[0]
                bend = np.abs(change - _SHARES[:, None] * change[-1]).max()
                allowed = max(allowed, _BEND * np.ptp(course) + 1e-12 * np.abs(course).max())
                straight = bend <= allowed or dt <= shortest
                if straight and lift * np.abs(change).max() * dt**2 <= most_lift:
                    break
                if not np.array_equal(values(time + dt), course[-1]):
                    break  # it draws random numbers, and is no smoother over a shorter step
                dt /= 2
                course = np.array([values(time + share * dt) for share in _SHARES])
        return dt
