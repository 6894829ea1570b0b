"""What can be drawn, averaged or exported: named quantities and users' own, at the cell centres."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .._input import checks
from .._input.checks import Array
from .._input.grid import AXES
from .._input.points import Points, Spherical, to_cartesian
from .._input.sampling import evaluate
from .curl import Curl
from .lines import means, resample, wrapped
from .share import Share

Quantity: TypeAlias = str | Array | Callable[[Points, Mapping[str, Array]], Any]

_DIRECTIONS = (*AXES, "x", "y", "z")
_VECTORS = {"u": "velocity", "vorticity": "vorticity"}
COMPONENTS = {f"{stem}_{to}": (vector, to) for stem, vector in _VECTORS.items() for to in _DIRECTIONS}


class Quantities(Mapping[str, Array]):
    """The quantities in one rank's cells, by name. A vector is Cartesian, components first.

    Every rank must make one at the same time; looking up a name needs no other rank.
    """

    def __init__(self, share: Share) -> None:
        self.share = share
        r, colat, lon = np.ix_(*map(means, share.edges))
        self._points = Points(r, colat, lon, share.time)
        self._curl = Curl(share)
        self._names = list(dict.fromkeys([*share.scalars, "p", "speed", *_VECTORS.values(), *COMPONENTS]))

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> Array:
        if checks.choice("quantity", name, self._names) in ("p", *self.share.scalars):
            return self.share.field(name).copy()
        if name == "speed":
            return magnitude(np.stack(self._velocity))
        vector, to = COMPONENTS.get(name, (name, ""))
        parts = self._velocity if vector == "velocity" else self._vorticity
        if to in AXES:
            return parts[AXES.index(to)].copy()
        cartesian = to_cartesian(parts, self._points._colat, self._points._lon)
        return cartesian["xyz".index(to)] if to else cartesian

    @cached_property
    def _velocity(self) -> list[Array]:
        return [means(self.share.on_faces(d), d) for d in range(3)]

    @cached_property
    def _vorticity(self) -> list[Array]:
        return self._curl.centred()

    def centred(self, quantity: Quantity) -> Array:
        """A name, an array over all cells, or a function of the points and of this mapping. Collective."""
        with self.share.world.together():
            values = self[quantity] if isinstance(quantity, str) else self._computed(quantity)
            if not np.isfinite(values).all():
                raise ValueError(f"{title(quantity) or 'the quantity'} is not finite everywhere")
        return values

    def _computed(self, quantity: Any) -> Array:
        cells, layers, points = self.share.grid.cells, self.share.layers, self._points
        if not callable(quantity):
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
                parts.append(sum(np.broadcast_to(part, points.r.shape) * weight for part, weight in terms))
            except ValueError:
                shapes = [part.shape for part, _ in terms]
                raise ValueError(f"quantity must give one value a cell, not the shapes {shapes}") from None
        return to_cartesian(parts, points._colat, points._lon) if vector else np.asarray(parts[0])

    def closed(self, quantity: Quantity) -> Array:
        """The values at this rank's `closed_nodes`: one on each pole, at the centre and along the seam."""
        if isinstance(quantity, str) and quantity == "speed" and quantity not in self.share.scalars:
            return magnitude(self.closed("velocity"))  # extrapolated by itself, it could turn negative
        share, values = self.share, self.centred(quantity)
        grid, nodes = share.grid, closed_nodes(share)
        for d, edges in enumerate(share.edges):
            if d == 2 and grid._copies == 1:
                values = wrapped(values, 2)
                values[..., 0] = values[..., -1] = (values[..., 0] + values[..., 1]) / 2
            else:
                values = resample(values, means(edges), nodes[d], d)
        if isinstance(quantity, str) and COMPONENTS.get(quantity, ("", ""))[1] in AXES:
            return values  # a spherical component has no one value there
        for side in range(2):
            if grid._is_singular(1, side):
                values[..., -side, :] = values[..., -side, 1:-1].mean(axis=-1, keepdims=True)
        if nodes[0][0] == 0:
            rings = values[..., 0, 1:-1, 1:-1].mean(axis=-1)
            values[..., 0, :, :] = np.average(rings, -1, grid._solid_angles())[..., None, None]
        return values


def closed_nodes(share: Share) -> list[Array]:
    """This rank's cell centres along each direction, and the ends of the grid that lie next to them."""
    nodes = [np.concatenate([edges[:1], means(edges), edges[-1:]]) for edges in share.edges]
    nodes[0] = nodes[0][int(share.layers.start > 0) : -1 if share.layers.stop < share.grid.cells[0] else None]
    return nodes


def magnitude(values: Array) -> Array:
    """The length of vectors whose components come first."""
    length: Array = np.linalg.norm(values, axis=0)
    return length


def title(quantity: Quantity) -> str:
    """The name of a quantity or of its function, if it has one."""
    name = quantity if isinstance(quantity, str) else getattr(quantity, "__name__", "")
    return name if name.isidentifier() else ""
