"""The rigid rotations that no wall resists. The flow has none of them, and the load no torque about them."""

from typing import NamedTuple

import numpy as np

from ..._input.checks import Array
from .kernels import Kernels


class _Rotation(NamedTuple):
    potential: Array
    fluxes: tuple[Array, Array]  # along colat and lon
    loads: tuple[Array, Array]  # of a force shaped like the rotation, with a unit torque
    gauge: Array  # times the angular momentum, how much of the potential a flow holds


class FreeRotations:
    """Each is a surface times a function of the radius. Building them uses up a pair and the velocity."""

    def __init__(self, kernels: Kernels, pair: int) -> None:
        self._kernels, chords, grid = kernels, kernels.chords, kernels.engine.grid
        r, colat, _ = grid.centres
        self._flux_profile, self._load_profile = r**2 * np.diff(grid.edges[0]), r**2
        gaps_per_area = (
            np.diff(colat) / (chords.sine[1:-2] * chords.dlon),
            np.sin(colat) * chords.dlon / np.diff(grid.edges[1]),
        )
        self._rotations: list[_Rotation] = []
        for axis, shape in () if any(kernels.held) else chords.rotations():
            fluxes = np.diff(shape[1:-1], axis=1), -np.diff(shape[:, 1:], axis=0)
            loads = [flux * weight[:, None] for flux, weight in zip(fluxes, gaps_per_area, strict=True)]
            torque = self._flux_profile @ self._load_profile * sum(map(np.vdot, fluxes, loads))
            potential = kernels.surface(shape)
            kernels.add(self._flux_profile, potential, pair + 1)
            kernels.give_velocity(pair, 0.0)
            kernels.work[pair + 1] = 0
            self._rotations.append(
                _Rotation(
                    potential,
                    (kernels.surface(fluxes[0], 1, 1), kernels.surface(fluxes[1], 1, 1)),
                    (kernels.surface(loads[0] / torque, 1, 1), kernels.surface(loads[1] / torque, 1, 1)),
                    axis / (axis @ self._momentum()),
                )
            )

    def _momentum(self) -> Array:
        momentum: Array = self._kernels.engine.integrate("motion")[:, 1:].sum(axis=0)
        return momentum

    def remove_torque(self, slots: tuple[int, int]) -> None:
        """From the loads along colat and lon."""
        kernels = self._kernels
        for rotation in self._rotations:
            torque = sum(
                self._flux_profile @ kernels.products(kernels.field(slot), flux)
                for slot, flux in zip(slots, rotation.fluxes, strict=True)
            )
            for slot, load in zip(slots, rotation.loads, strict=True):
                kernels.add(-torque * self._load_profile, load, slot)

    def give_velocity(self, pair: int, through: float) -> None:
        """Take the net rotation out of a pair, and give the engine its velocity."""
        kernels = self._kernels
        kernels.give_velocity(pair, through)
        if self._rotations:
            momentum = self._momentum()
            spin = sum(-(rotation.gauge @ momentum) * rotation.potential for rotation in self._rotations)
            kernels.add(self._flux_profile, np.asarray(spin), pair + 1)
            kernels.give_velocity(pair, through)
