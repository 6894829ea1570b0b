"""`Flux` conditions on scalars whose diffusivity varies.

The flux is a source in the cells next to its face. So exactly that much enters, whatever the diffusivity is
there, even zero. The ghosts only give advection, probes and diagnostics the value on the face.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..._input.checks import Array
from ..._input.conditions import Flux
from ..._input.grid import FACES
from ..._input.sampling import Sampler
from ..walls import padded_widths
from .coefficient import Coefficient

if TYPE_CHECKING:
    from ..solver import Solver

_INNER = slice(1, -1)


@dataclass
class _Inlet:
    name: str
    face: str
    sampler: Sampler
    now: Array  # the flux at the stored points of the face
    then: Array  # and at the end of the stage
    cells: tuple[slice, ...]  # those next to the face, among this rank's
    own: tuple[slice, ...]  # their points of the face
    per_depth: Array  # their area on the face over their volume
    widths: Array


class WallFluxes:
    """The fluxes that are not zero, on the faces that this rank touches. Every rank must make each call."""

    def __init__(self, solver: Solver, diffusivities: dict[str, Coefficient]) -> None:
        self._engine, self._diffusivities = solver.engine, diffusivities
        self._unsteady = solver.walls.unsteady
        self._inlets = [
            self._make_inlet(name, face, condition)
            for name in diffusivities
            for face, condition in solver.problem.scalar_boundaries[name].items()
            if isinstance(condition, Flux) and not condition._is_zero and face in self._engine.boundary_data
        ]
        self._times: dict[str, float] = {}

    def _make_inlet(self, name: str, face: str, condition: Flux) -> _Inlet:
        engine, (direction, side) = self._engine, FACES[face]
        sampler = Sampler(
            f"the Flux of {name} on {face!r}", condition.f, engine.grid, name, engine.stored, face
        )
        cells = (slice(None),) * direction + (slice(-1, None) if side else slice(1),)
        per_depth = engine.grid._face_areas(face) / engine.grid.volumes[cells]
        if direction > 0:
            per_depth = per_depth[engine.layers.start : engine.layers.stop]
        own = tuple(slice(None) if d == direction else _INNER for d in range(3))
        now, then = np.zeros((2, *sampler.shape))
        return _Inlet(name, face, sampler, now, then, cells, own, per_depth, padded_widths(engine, face))

    def sample(self, which: str, time: float) -> None:
        """Find the fluxes "now" or "then"."""
        if which in self._times and (self._times[which] == time or not self._unsteady):
            return
        self._times.pop(which, None)
        with self._engine.world.together():
            for inlet in self._inlets:
                inlet.sampler.fill(getattr(inlet, which), time)
        self._times[which] = time

    def fill_ghosts(self) -> None:
        """Give the ghosts the gradient that goes with the present flux and diffusivity."""
        engine = self._engine
        for inlet in self._inlets:
            inside = engine.plane_points(inlet.name, inlet.face, 1)
            diffusivity = self._diffusivities[inlet.name].padded[inside]
            drop = inlet.now * inlet.widths
            # A wall that hardly conducts has no value to speak of.
            conducts = diffusivity > 1e-12 * self._diffusivities[inlet.name].largest
            rise = np.divide(drop, diffusivity, out=np.zeros_like(drop), where=conducts)
            engine.plane(inlet.name, inlet.face)[...] = engine.padded(inlet.name)[inside] + rise

    def heating(self, name: str) -> float:
        """The fastest rate at which they change a scalar in a cell."""
        rates = [np.abs(i.now[i.own] * i.per_depth).max() for i in self._inlets if i.name == name]
        return self._engine.world.max(float(max(rates, default=0.0)))

    def add_sources(self, forces: dict[str, Array]) -> None:
        """Add the present fluxes to the explicit terms."""
        for inlet in self._inlets:
            forces[inlet.name][inlet.cells] += inlet.now[inlet.own] * inlet.per_depth

    def add_change(self, span: float) -> None:
        """Let their change over the stage act on the fields for a time `span`, as the factors' share."""
        for inlet in self._inlets:
            if span and inlet.sampler.unsteady:
                change = (inlet.then - inlet.now)[inlet.own]
                self._engine.owned(inlet.name)[inlet.cells] += span * change * inlet.per_depth
