"""How further physics joins a solver: varying coefficients, Stokes flow, a magnetic field."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from .._input.checks import Array
from .engine import Stage

Fills: TypeAlias = Mapping[str, Callable[[Array], None]]  # each writes a field at the indices `engine.stored`


@dataclass
class Memory:
    """What the next step depends on, beside the engine's fields. None of it may depend on ranks or threads.

    The first axis of each of the `layered` arrays runs over `engine.stored[0]`. A checkpoint keeps each
    layer once, from the rank that owns it, and fills the halos when it is read. `numbers` are plain data,
    the same on every rank.
    """

    layered: dict[str, Array] = field(default_factory=dict)
    numbers: dict[str, Any] = field(default_factory=dict)


class Part:
    """The solver calls these in every part that a model has. Every rank makes each call."""

    names: tuple[str, ...] = ()  # the fields that it adds

    def padded(self, name: str) -> Array:
        """One of those fields at the indices `engine.stored`, ghosts and halos filled."""
        raise KeyError(name)

    def sample(self, fills: Fills) -> None:
        """Evaluate those of `fills` that are its own, and change nothing yet: another may still fail."""

    def assign(self) -> None:
        """The engine's fields have been set and projected. Take what `sample` found, and forget the past."""

    def prepare(self) -> None:
        """Lend the engine the forces of the fields as they now stand. It comes before every stage."""

    def begin_stage(self, stage: Stage) -> None:
        """Do its share of a stage. The engine's fields are still those of the stage's start."""

    def end_step(self, dt: float) -> None:
        """The fields and the clock stand at the end of a step."""

    def adjust_rates(self, rates: Array) -> None:
        """Change `engine.rates()` in place. NaN tells of a blow-up."""

    def diffusivity(self) -> float:
        """The largest that it brings, on any rank, for the limit that the accuracy of diffusion sets."""
        return 0.0

    def weakest_diffusivity(self) -> float:
        """The least that it brings, on any rank, for the long step that diffusion must make safe."""
        return math.inf

    def timed_inputs(self) -> list[Callable[[float], Array]]:
        """Some values of each of its inputs that read the time, with the fields held. Local."""
        return []

    def longest_step(self) -> float:
        """Any other limit of its own, the same on every rank."""
        return math.inf

    def memory(self) -> Memory:
        """What a checkpoint must keep. Its names start with the part's own, as in "stokes_past"."""
        return Memory()

    def resume(self, memory: Memory) -> None:
        """The engine's fields and the clock come from a checkpoint of the same model, as does `memory`."""
