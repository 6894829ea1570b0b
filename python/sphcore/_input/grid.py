"""The grid: a ball, a shell or a sector, and where each field lives on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import arrays, checks
from .checks import Array
from .points import Points, points_on
from .spacing import Spacing, place_faces

AXES = ("r", "colat", "lon")
VELOCITY = ("u_r", "u_colat", "u_lon")
MAGNETIC = ("b_r", "b_colat", "b_lon")
# The direction and the side (0 at the start, 1 at the end) of each face.
FACES = {"inner": (0, 0), "outer": (0, 1), "north": (1, 0), "south": (1, 1), "west": (2, 0), "east": (2, 1)}
MOST_CELLS = 16384  # along one direction
_SNAP = 1e-9  # radians: what rounding may miss an angle by
_TYPED = 1e-4  # and what a typed 3.1416 or 6.2832 may


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """A staggered grid in r, colat and lon. Make one with `Grid.ball`, `Grid.shell` or `Grid.sector`.

    `edges` holds the cell boundaries along r, colat and lon; `periodic` names the directions that wrap.
    """

    edges: tuple[Array, Array, Array]
    periodic: tuple[str, ...]

    def __post_init__(self) -> None:
        edges = [
            arrays.numbers("edges", a).copy() for a in checks.sequence("edges", self.edges, 3, "three arrays")
        ]
        for axis, values in zip(AXES, edges, strict=True):
            if values.ndim != 1 or not 3 <= values.size <= MOST_CELLS + 1 or not (np.diff(values) > 0).all():
                raise ValueError(f"the edges in {axis} must be 3 to {MOST_CELLS + 1} rising numbers")
            values.flags.writeable = False
        r, colat, lon = edges
        if r[0] < 0 or not 1e-30 <= r[-1] <= 1e30:
            raise ValueError(
                f"r must lie between 0 and 1e30, and end above 1e-30, not span {r[0]:g} to {r[-1]:g}"
            )
        if colat[0] < 0 or colat[-1] > math.pi:
            raise ValueError(
                f"colat must lie between 0 and pi (radians), not span {colat[0]:g} to {colat[-1]:g}"
            )
        if not lon[-1] - lon[0] <= 2 * math.pi + _SNAP:
            raise ValueError(f"lon must span at most 2 pi (radians), not {lon[-1] - lon[0]:g}")
        if np.ptp(np.diff(lon)) > 1e-6 * np.diff(lon).mean():
            raise ValueError("the edges in lon must be evenly spaced")
        object.__setattr__(self, "edges", tuple(edges))
        object.__setattr__(self, "periodic", _directions(self.periodic))

    @classmethod
    def ball(
        cls,
        radius: float = 1.0,
        *,
        cells: Sequence[int],
        r_spacing: Spacing | None = None,
        colat_spacing: Spacing | None = None,
    ) -> "Grid":
        """The whole sphere, centre included. `cells` counts cells along r, colat and lon."""
        r = (0.0, checks.positive("radius", radius))
        return cls._sphere(r, cells, r_spacing, colat_spacing)

    @classmethod
    def shell(
        cls,
        inner: float,
        outer: float,
        *,
        cells: Sequence[int],
        r_spacing: Spacing | None = None,
        colat_spacing: Spacing | None = None,
    ) -> "Grid":
        """The gap between two spheres of radii `inner` and `outer`."""
        r = (checks.positive("inner", inner), checks.positive("outer", outer))
        if r[0] >= r[1]:
            raise ValueError(f"inner ({r[0]:g}) must be less than outer ({r[1]:g})")
        return cls._sphere(r, cells, r_spacing, colat_spacing)

    @classmethod
    def _sphere(cls, r: Sequence[float], cells: Sequence[int], r_spacing: Any, colat_spacing: Any) -> "Grid":
        whole = {"colat": (0, math.pi), "lon": (0, 2 * math.pi)}
        return cls.sector(
            r=r, cells=cells, periodic=(), r_spacing=r_spacing, colat_spacing=colat_spacing, **whole
        )

    @classmethod
    def sector(
        cls,
        *,
        r: Sequence[float],
        colat: Sequence[float],
        lon: Sequence[float],
        cells: Sequence[int],
        periodic: Sequence[str] = (),
        r_spacing: Spacing | None = None,
        colat_spacing: Spacing | None = None,
    ) -> "Grid":
        """The cells between a `(start, end)` in each coordinate. It may reach the centre or a pole.

        `periodic` may name "lon" and "colat"; a full turn in `lon` is periodic by itself.
        """
        nr, nc, nl = check_cells(cells)
        wrapped = set(_directions(periodic))
        north, south = _span("colat", colat)
        north = 0.0 if abs(north) < _SNAP else north
        south = math.pi if abs(south - math.pi) < _TYPED else south
        west, east = _span("lon", lon)
        if abs(east - west - 2 * math.pi) < _TYPED:
            east = west + 2 * math.pi
            wrapped.add("lon")
            if nl % 2 and (north == 0 or south == math.pi):
                raise ValueError(
                    f"cells: a whole turn round a pole needs an even number of longitudes, not {nl}"
                )
        colatitudes = place_faces("colat_spacing", colat_spacing, north, south, nc)
        mirrored = math.pi - colatitudes[::-1]
        if np.abs(colatitudes - mirrored).max() < 1e-12:  # exact symmetry halves the cost of the pressure
            colatitudes = (colatitudes + mirrored) / 2
        radii = place_faces("r_spacing", r_spacing, *_span("r", r), nr)
        return cls((radii, colatitudes, place_faces("lon", None, west, east, nl)), tuple(wrapped))

    @cached_property
    def cells(self) -> tuple[int, int, int]:
        """The number of cells along r, colat and lon."""
        nr, nc, nl = (len(edges) - 1 for edges in self.edges)
        return nr, nc, nl

    @property
    def centres(self) -> tuple[Array, Array, Array]:
        """The midpoints of the cells along r, colat and lon."""
        r, colat, lon = ((edges[:-1] + edges[1:]) / 2 for edges in self.edges)
        return r, colat, lon

    @cached_property
    def faces(self) -> tuple[str, ...]:
        """The names of the faces. The centre, a pole and a periodic side are not faces."""
        return tuple(
            name
            for name, (direction, side) in FACES.items()
            if not self._wraps(direction) and not self._is_singular(direction, side)
        )

    @property
    def volumes(self) -> Array:
        """The exact volume of each cell, as a read-only array of shape `cells`."""
        r = self.edges[0]
        radial = np.diff(r) * (r[:-1] ** 2 + r[:-1] * r[1:] + r[1:] ** 2) / 3
        return np.broadcast_to(radial[:, None, None] * self._solid_angles()[:, None], self.cells)

    def points(self, name: str) -> Points:
        """Where the field `name` lives: "u_r", "u_colat" and "u_lon" on faces, any other at cell centres."""
        if not isinstance(name, str):
            raise TypeError(f"name must be the name of a field, not {checks.describe(name)}")
        if name.startswith("u_") or name == "velocity":
            checks.choice("velocity component", name, VELOCITY)
        return points_on(self._coordinates(name))

    def _normal(self, name: str) -> int | None:
        """The direction along which a field lies on faces; None for one at the cell centres."""
        return VELOCITY.index(name) if name in VELOCITY else None

    def _coordinates(self, name: str) -> list[Array]:
        """The coordinates of a field along each direction. A periodic direction omits its last face."""
        return [
            self.edges[d][: self.cells[d] + (not self._wraps(d))]
            if d == self._normal(name)
            else self.centres[d]
            for d in range(3)
        ]

    def _nearest(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array, Array]:
        """The r, colat and lon of Cartesian points, clipped to the domain, and how far that moved them."""
        across, middle = np.hypot(x, y), self.edges[2][[0, -1]].mean()
        lon = middle + (np.arctan2(y, x) - middle + math.pi) % (2 * math.pi) - math.pi
        given = (np.hypot(across, z), np.arctan2(across, z), lon)
        r, colat, lon = (
            np.clip(part, *edges[[0, -1]]) for part, edges in zip(given, self.edges, strict=True)
        )
        moved = np.abs(r - given[0]) + r * np.abs(colat - given[1]) + across * np.abs(lon - given[2])
        return r, colat, lon, moved

    def _solid_angles(self) -> Array:
        """The solid angle of one cell of each ring."""
        dlon = (self.edges[2][-1] - self.edges[2][0]) / self.cells[2]
        angles: Array = 2 * np.sin(self.centres[1]) * np.sin(np.diff(self.edges[1]) / 2) * dlon
        return angles

    def _face_areas(self, face: str) -> Array:
        """The area of each cell of a face, as (r, colat, lon), one point thick."""
        direction, side = FACES[face]
        r, colat, lon = self.edges
        rings = (np.diff(r**2) / 2)[:, None, None]
        if direction == 0:
            areas = r[-side] ** 2 * self._solid_angles()[:, None]
        elif direction == 1:
            areas = rings * np.sin(colat[-side]) * (lon[-1] - lon[0]) / self.cells[2]
        else:
            areas = rings * np.diff(colat)[:, None]
        return np.broadcast_to(areas, [1 if d == direction else n for d, n in enumerate(self.cells)])

    def _wraps(self, direction: int) -> bool:
        return AXES[direction] in self.periodic

    def _is_singular(self, direction: int, side: int) -> bool:
        """Whether that end is the centre or a pole."""
        end = self.edges[direction][-side]
        return bool((direction < 2 and end == 0) or (direction == 1 and end == math.pi))

    @property
    def _copies(self) -> int:
        """How many copies of a grid that is periodic in lon fill a turn; 0 if no whole number does."""
        count = 2 * math.pi / float(np.ptp(self.edges[2]))
        return round(count) if self._wraps(2) and abs(count - round(count)) < _SNAP * count else 0

    @property
    def _is_sphere(self) -> bool:
        """Whether the grid covers all angles: a ball or a shell."""
        return self._copies == 1 and self._is_singular(1, 0) and self._is_singular(1, 1)

    def __repr__(self) -> str:
        spans = (
            f"{axis}=({edges[0]:g}, {edges[-1]:g})" for axis, edges in zip(AXES, self.edges, strict=True)
        )
        return f"Grid({', '.join(spans)}, cells={self.cells}, periodic={self.periodic})"


class MagneticGrid(Grid):
    """The grid of a model with a magnetic field. Elsewhere "b_r" and the like are free to name scalars."""

    def _normal(self, name: str) -> int | None:
        return MAGNETIC.index(name) if name in MAGNETIC else super()._normal(name)


def check_cells(cells: Any) -> tuple[int, int, int]:
    """Return `cells` as three counts within the limits."""
    counts = checks.sequence("cells", cells, 3, "three whole numbers, along r, colat and lon")
    nr, nc, nl = (checks.whole(f"cells along {axis}", n, 2) for axis, n in zip(AXES, counts, strict=True))
    if max(nr, nc, nl) > MOST_CELLS:
        raise ValueError(f"cells {(nr, nc, nl)} are too many: the limit is {MOST_CELLS} along each direction")
    return nr, nc, nl


def _directions(periodic: Any) -> tuple[str, ...]:
    if isinstance(periodic, str):
        periodic = (periodic,)
    if not isinstance(periodic, tuple | list | set | frozenset):
        raise TypeError(f"periodic must be a tuple of direction names, not {checks.describe(periodic)}")
    return tuple(sorted({checks.choice("periodic direction", name, AXES[1:]) for name in periodic}))


def _span(name: str, value: Any) -> tuple[float, float]:
    start, end = (checks.real(name, x) for x in checks.sequence(name, value, 2, "a pair (start, end)"))
    if start >= end:
        raise ValueError(f"{name} must rise from its start to its end, not run from {start:g} to {end:g}")
    return start, end
