"""A coefficient in the two forms that the kernels read; see sph_means and sph_envelope."""

import numpy as np

from ..._input.checks import Array
from ..engine import Engine
from .coefficient import Coefficient
from .padding import Padded, blocks_of, like_a_field


class Enveloped:
    """`exact` is the diffusivity, or the viscosity's fourth root. `bound` is that, or its envelope."""

    def __init__(self, engine: Engine, coefficient: Coefficient, viscous: bool) -> None:
        self._engine, self._coefficient, self._viscous = engine, coefficient, viscous
        self._core = engine.binding.varying_core
        self.exact: Array = like_a_field(engine) if viscous else coefficient.memory
        self.bound = self.exact
        self._surveyed = blocks_of(coefficient.memory, self.exact if viscous else None)
        self._envelope: Padded | None = None
        self._version = -1

    def update(self) -> bool:
        """Follow the coefficient, and tell whether `bound` is now another array. Every rank must call it."""
        if self._version == self._coefficient.version:
            return False
        engine, before = self._engine, self.bound
        rough = engine.world.max(float(self._core.survey_coefficient(engine.handle, self._surveyed)))
        self.bound = self._envelop() if rough else self.exact
        self._version = self._coefficient.version
        return self.bound is not before

    def _envelop(self) -> Array:
        engine = self._engine
        envelope = self._envelope = self._envelope or Padded(engine)
        arguments = engine.handle, self._viscous, blocks_of(self.exact, envelope.memory)
        self._core.envelop_layers(*arguments)
        envelope.close()
        while True:  # each round carries it across one more border between ranks
            raised = self._core.envelop_columns(*arguments)
            envelope.close()
            if engine.world.size == 1 or not engine.world.max(float(raised)):
                break
        for ghosts, values in self._coefficient.walls:
            envelope.stored[ghosts] = np.maximum(envelope.stored[ghosts], values)
        return envelope.memory
