"""What can be drawn, averaged or exported: named quantities and users' own, at the cell centres."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._input import checks
from .._input.checks import Array
from .._input.grid import AXES
from .._input.points import Points, Spherical, to_cartesian
from .._input.sampling import evaluate
from .fields import Fields, Meaning, usual_meaning
from .lines import magnitude, means, resample, wrapped
from .share import Share

Quantity: TypeAlias = str | Array | Callable[[Points, Mapping[str, Array]], Any]


class Quantities(Fields):
    """Any quantity in one rank's cells, at one time."""

    def meaning(self, quantity: Quantity | None) -> Meaning:
        """What a quantity is known to be."""
        if not isinstance(quantity, str) or quantity not in self:
            return Meaning()
        return self.meanings[quantity] if self.share.averaged_from is None else usual_meaning(quantity)

    def centred(self, quantity: Quantity) -> Array:
        """A name, an array over all cells, or a function of the points and of this mapping. Collective.

        The result may be a read-only view of the model's own field.
        """
        return self.jointly(partial(self._checked, quantity))

    def _checked(self, quantity: Quantity) -> Array:
        values = self.view(quantity) if isinstance(quantity, str) else self._computed(quantity)
        if not np.isfinite(values).all():
            raise ValueError(f"{title(quantity) or 'the quantity'} is not finite everywhere")
        return values

    def _computed(self, quantity: Any) -> Array:
        cells, layers, points = self.share.grid.cells, self.share.layers, self.points
        if hasattr(quantity, "dims") and not callable(quantity):
            given = quantity  # `evaluate` places it by the names of its dimensions
        elif not callable(quantity):
            if not isinstance(quantity, np.ndarray):
                raise TypeError(
                    f"quantity must be a name, an array or a function, not {checks.describe(quantity)}"
                )
            if quantity.shape not in (cells, (3, *cells)):
                raise ValueError(
                    f"quantity must have the shape {cells} or {(3, *cells)}, not {quantity.shape}"
                )
            given = quantity[..., layers.start : layers.stop, :, :]
        else:
            try:
                inspect.signature(quantity).bind(points, self)
            except TypeError:
                raise TypeError("a quantity's function must take two arguments: points and fields") from None
            given = quantity(points, self)
        vector = isinstance(given, tuple | list | Spherical) or np.ndim(given) == 4
        parts: list[Any] = []
        for direction in range(3) if vector else [None]:
            terms = evaluate("quantity", given, points, direction)
            try:
                spread = [(np.broadcast_to(part, points._shape), weight) for part, weight in terms]
            except ValueError:
                shapes = [part.shape for part, _ in terms]
                raise ValueError(f"quantity must give one value a cell, not the shapes {shapes}") from None
            parts.append(sum(part * weight for part, weight in spread) if vector else spread[0][0])
        return to_cartesian(parts, points._colat, points._lon) if vector else np.asarray(parts[0])

    def closed(self, quantity: Quantity) -> Array:
        """The values at this rank's `closed_nodes`: one on each pole, at the centre and along the seam."""
        share, (base, to) = self.share, self.meaning(quantity)
        if base == "speed" and share.vectors:
            return magnitude(self.closed("velocity"))  # extrapolated by itself, it could turn negative
        grid, nodes, centred = share.grid, closed_nodes(share), self.centred(quantity)
        # A viscosity may span many powers of ten, and must stay positive too.
        logarithmic = base == "viscosity" and share.world.max(-float(centred.min())) < 0
        values = resample(np.log(centred) if logarithmic else centred, means(share.edges[0]), nodes[0], 0)
        if base in share.vectors and to == "r":
            for side, face in enumerate(("inner", "outer")):
                if face in grid.faces and nodes[0][-side] == grid.edges[0][-side]:
                    values[-side] = share.field(share.vectors[base][0])[-side]
        values = resample(values, grid.centres[1], nodes[1], 1)
        if grid._copies == 1:
            values = wrapped(values, 2)
            values[..., 0] = values[..., -1] = (values[..., 0] + values[..., 1]) / 2
        else:
            values = resample(values, grid.centres[2], nodes[2], 2)
        if to not in AXES:  # a spherical component has no one value there
            _join_singular_points(share, values)
        return np.exp(values) if logarithmic else values


def _join_singular_points(share: Share, values: Array) -> None:
    grid = share.grid
    for side in range(2):
        if grid._is_singular(1, side):
            values[..., -side, :] = values[..., -side, 1:-1].mean(axis=-1, keepdims=True)
    if share.edges[0][0] == 0:
        rings = values[..., 0, 1:-1, 1:-1].mean(axis=-1)
        values[..., 0, :, :] = np.average(rings, -1, grid._solid_angles())[..., None, None]


def closed_nodes(share: Share) -> list[Array]:
    """This rank's cell centres along each direction, and the ends of the grid that lie next to them."""
    nodes = [np.concatenate([edges[:1], means(edges), edges[-1:]]) for edges in share.edges]
    nodes[0] = nodes[0][int(share.layers.start > 0) : -1 if share.layers.stop < share.grid.cells[0] else None]
    return nodes


def title(quantity: Quantity) -> str:
    """The name of a quantity or of its function, if it has one."""
    name = quantity if isinstance(quantity, str) else getattr(quantity, "__name__", "")
    return name if name.isidentifier() else ""
