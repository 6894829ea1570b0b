"""The convecting flows on which the time to an answer is measured."""

import math
from dataclasses import dataclass

import sphcore as sc


@dataclass(frozen=True)
class Flow:
    """Convection at Pr = 1 between no-slip walls, with the means of a spectral code.

    Its durations are in free-fall times. With an Ekman number it is `cases.rotating_convection`.
    """

    rayleigh: float
    nusselt: float
    reynolds: float
    transient: float
    span: float
    ekman: float | None = None

    @property
    def radius_ratio(self) -> float:
        """That of the case's defaults."""
        return 0.35 if self.ekman else 0.6

    @property
    def free_fall_time(self) -> float:
        """In viscous times."""
        return 1 / math.sqrt(self.rayleigh)

    @property
    def unit(self) -> float:
        """A free-fall time in the model's own units."""
        return self.free_fall_time if self.ekman else 1.0

    def model(self) -> sc.Model:
        """The case, with its defaults."""
        if self.ekman:
            return sc.cases.rotating_convection(ekman=self.ekman, rayleigh=self.rayleigh)
        return sc.cases.convection(rayleigh=self.rayleigh)


# The means are those of Gastine, Wicht and Aurnou (2015).
MILD = (Flow(1e4, 2.51, 23.3, 100, 3000), Flow(3e4, 3.40, 44.0, 100, 3000), Flow(5e4, 3.89, 57.5, 100, 3000))
# These are from MagIC, and good to about 0.5% and 1%.
TURBULENT = Flow(1e6, 8.95, 259.7, 60, 80)
ROTATING = Flow(6e6, 2.47, 93.5, 300, 200, ekman=1e-4)
