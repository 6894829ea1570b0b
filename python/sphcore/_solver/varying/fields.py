"""The `f` of a user's function: the present fields, at the points of one of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..._input import checks
from ..._input.checks import Array
from ..._input.grid import AXES, FACES, MAGNETIC, VELOCITY
from ..._input.points import Points, points_on, to_cartesian

if TYPE_CHECKING:
    from ..solver import Solver

_DIRECTIONS = (*AXES, "x", "y", "z")
_PARTS = {"velocity": VELOCITY, "magnetic": MAGNETIC}
Shifts: TypeAlias = Mapping[str, float | Array]


class Site:
    """This rank's points at which the field `name` obeys its equation; for None, its cell centres.

    They leave out boundary faces, poles and the centre, where a function may have no value. Given a `face`,
    they are only the centres next to it.
    """

    def __init__(self, solver: Solver, name: str | None, face: str | None = None) -> None:
        self._solver = solver
        grid, layers = solver.problem.grid, solver.engine.layers
        self.normal = None if name is None else grid._normal(name)
        cells = [np.arange(layers.start, layers.stop), *map(np.arange, grid.cells[1:])]
        coordinates = list(grid.centres)
        if (d := self.normal) is not None:
            faces = cells[d] + 1
            cells[d] = faces % grid.cells[d] if grid._wraps(d) else faces[faces < grid.cells[d]]
            coordinates[d] = grid.edges[d]
        self._start = [1, 1, 1]  # in a padded field
        if face is not None:
            d, side = FACES[face]
            self._start[d], cells[d] = len(cells[d]) if side else 1, cells[d][[-side]]
        self.indices = cells  # into the field's own coordinates
        self.whole = tuple(len(c) for c in grid._coordinates(name or "p"))
        self.points: Points = points_on([c[i] for c, i in zip(coordinates, cells, strict=True)])
        self.shape = self.points._shape
        stems = {"u": "velocity"} | ({} if solver.problem.magnetic is None else {"b": "magnetic"})
        self.components = {f"{stem}_{to}": (stems[stem], to) for stem in stems for to in _DIRECTIONS}
        self.names = [*solver.problem.scalars, *stems.values(), *self.components]

    def stored(self, name: str) -> Array:
        """A stored field at these points, in double precision: the mean of its nearest values."""
        solver = self._solver
        owner = next((part for part in solver.parts if name in part.names), solver.engine)
        own = solver.problem.grid._normal(name)
        # Along its own direction a field has faces from 0; along that of these points, they lie after cells.
        before = [int(d == own != self.normal) for d in range(3)]
        after = [int(d == self.normal != own) for d in range(3)]
        block = tuple(
            slice(at - before[d], at + self.shape[d] + after[d]) for d, at in enumerate(self._start)
        )
        values: Array = owner.padded(name)[block].astype(float, copy=False)
        for d in range(3):
            if before[d] or after[d]:
                lead = (slice(None),) * d
                values = values[(*lead, slice(1, None))] + values[(*lead, slice(-1))]
                values *= 0.5
        return values


class Fields(Mapping[str, Array]):
    """Read-only arrays, each worked out when it is asked for. A vector is Cartesian, components first.

    `shifts` are added to the stored fields of their names. `read` collects the names of those that were used.
    """

    def __init__(self, site: Site, shifts: Shifts | None = None) -> None:
        self._site, self._shifts = site, shifts or {}
        self._found: dict[str, Array] = {}
        self.read: set[str] = set()

    def __iter__(self) -> Iterator[str]:
        return iter(self._site.names)

    def __len__(self) -> int:
        return len(self._site.names)

    def __contains__(self, name: object) -> bool:
        return name in self._site.names

    def get(self, name: str, default: object = None) -> object:  # type: ignore[override]
        """The field, or `default` if the model has none of that name."""
        return self[name] if name in self else default  # noqa: SIM401

    def __getitem__(self, name: str) -> Array:
        if name not in self._found:
            values = self._compute(checks.choice("field", name, self._site.names))
            values.flags.writeable = False
            self._found[name] = values
        return self._found[name]

    def _compute(self, name: str) -> Array:
        site = self._site
        vector, to = site.components.get(name, ("", ""))
        if name in _PARTS and _PARTS[name][0] in site.components:
            return to_cartesian([self[part] for part in _PARTS[name]], site.points._colat, site.points._lon)
        if vector and to not in AXES:
            component: Array = self[vector]["xyz".index(to)]
            return component
        self.read.add(name)
        return site.stored(name) + self._shifts[name] if name in self._shifts else site.stored(name)
