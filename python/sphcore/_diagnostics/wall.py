"""The stresses on one face of the domain: their moment, and their work."""

from collections.abc import Sequence

import numpy as np

from .._input.checks import Array
from .._input.grid import FACES, VELOCITY
from .._input.points import to_cartesian
from .lines import along, face_widths, means
from .share import Share


def _scale_factors(coordinates: Sequence[Array]) -> tuple[Array, Array, Array]:
    """The length of a unit step in r, colat and lon."""
    r, colat, _ = np.ix_(*coordinates)
    return np.ones((1, 1, 1)), r, r * np.sin(colat)


class Wall:
    """The stresses on one face. Arrays are (r, colat, lon), one point thick, and the same on every rank."""

    def __init__(self, share: Share, face: str) -> None:
        self._share, self._face, self._grid = share, face, share.grid
        self._viscosity = share.coefficient("velocity")
        self.normal, self._side = FACES[face]
        self.outward = 2 * self._side - 1
        self.tangents = [d for d in range(3) if d != self.normal]
        self._widths = np.diff(self._grid.edges[self.normal])[:: -self.outward]  # from the wall inward

    def torque(self) -> Array:
        """The Cartesian torque about the centre that the fluid exerts."""
        total = sum(self._moment(self._shear_stress(tangent), tangent) for tangent in self.tangents)
        if self.normal > 0:  # a force along the radius has no moment
            total += self._moment(self._normal_stress(), self.normal)
        return np.array(-self.outward * total)

    def power(self, inertia: bool) -> float:
        """The work of the stresses on the fluid; with `inertia`, plus the kinetic energy that flows in."""
        velocity, normal = [self._velocity(d) for d in range(3)], self.normal
        total = sum(self._by_area(self._shear_stress(d) * velocity[d], d).sum() for d in self.tangents)
        if velocity[normal].any():  # or the pressure, which is dear, does no work
            squared = velocity[normal] ** 2 + sum(means(velocity[d] ** 2, d) for d in self.tangents)
            head = self._normal_stress() - inertia * squared / 2
            total += self._by_area(head * velocity[normal], normal).sum()
        return float(self.outward * total)

    def _points(self, component: int, offset: float = 0.0) -> list[Array]:
        """The coordinates of a velocity component on the wall, or `offset` cells outside it."""
        grid = self._grid
        points = [grid.edges[d] if d == component else grid.centres[d] for d in range(3)]
        points[self.normal] = grid.edges[self.normal][[-self._side]] + offset * self.outward * self._widths[0]
        return points

    def _plane(self, name: str, depth: int) -> Array:
        """A whole plane of a field, without the ghosts round its rim; for "velocity", of the viscosity."""
        share, across = self._share, self._grid._normal(name)
        index = [slice(0 if d == across else 1, -1) for d in range(3)]
        if share.layers.start > 0:
            index[0] = slice(1, -1)
        index[self.normal] = slice(None)
        padded = np.asarray(self._viscosity) if name == "velocity" else share.padded(name)
        part = share.plane(padded, self._face, depth, across)[tuple(index)]
        return share.world.join(part if share.touches(self._face) else part[:0])

    def _velocity(self, component: int) -> Array:
        """A component of the velocity on the wall."""
        beyond = self._plane(VELOCITY[component], 0)
        if component == self.normal:
            return beyond
        values = (beyond + self._plane(VELOCITY[component], 1)) / 2
        lines, widths = np.moveaxis(values, component, 0), np.diff(self._grid.edges[component])
        for side, inward in enumerate((1, -1)):
            if self._grid._is_singular(component, side):  # no condition holds on a pole or at the centre
                rim, near, far = lines[::inward][:3]
                rim[...] = near + (near - far) * widths[::inward][0] / widths[::inward][1]
        return values

    def _extrapolated(self, name: str) -> Array:
        """From the last two cells."""
        near, far = self._plane(name, 1), self._plane(name, 2)
        on_wall: Array = near + (near - far) * self._widths[0] / self._widths[:2].sum()
        return on_wall

    def _normal_stress(self) -> Array:
        viscosity = self._viscosity
        if isinstance(viscosity, np.ndarray):
            viscosity = self._extrapolated("velocity").clip(0)
        return 2 * viscosity * self._stretching() - self._extrapolated("p")

    def _stretching(self) -> Array:
        """The rate of strain across the face: minus those along it, so that it vanishes on a rigid wall."""
        r, colat, _ = np.ix_(*self._points(self.normal))
        velocity, edges = [self._velocity(d) for d in range(3)], self._grid.edges

        def slope(d: int) -> Array:
            return np.diff(velocity[d], axis=d) / along(np.diff(edges[d]), d)

        def centred(d: int) -> Array:
            return velocity[d] if d == self.normal else means(velocity[d], d)

        rates = {
            0: lambda: slope(0),
            1: lambda: (slope(1) + centred(0)) / r,
            2: lambda: ((slope(2) + np.cos(colat) * centred(1)) / np.sin(colat) + centred(0)) / r,
        }
        return -np.asarray(sum(rates[d]() for d in self.tangents))

    def _shear_stress(self, tangent: int) -> Array:
        """The stress between the normal and a tangent, where that tangent's velocity lies."""
        grid, normal = self._grid, self.normal
        ghost, inside = (self._plane(VELOCITY[tangent], depth) for depth in (0, 1))
        outer, inner = (_scale_factors(self._points(tangent, offset))[tangent] for offset in (0.5, -0.5))
        # The scheme's own wall gradient, in the form that a stress-free wall makes exactly zero.
        gradient = self.outward * (inner * ghost - outer * inside) / self._widths[0]
        through, scale = np.broadcast_arrays(
            self._velocity(normal), _scale_factors(self._points(normal))[normal]
        )
        count = grid.cells[tangent]
        # The rim may be a corner, a pole or the centre: unless it is a seam, it takes its neighbour's stress.
        faces = np.arange(count + 1) if grid._wraps(tangent) else np.clip(np.arange(count + 1), 1, count - 1)
        before, after, widths = (faces - 1) % count, faces % count, np.diff(grid.edges[tangent])
        gaps = along((widths[before] + widths[after]) / 2, tangent)
        tilt = scale.take(before, tangent) * through.take(after, tangent)
        tilt -= scale.take(after, tangent) * through.take(before, tangent)
        points = self._points(tangent)
        points[tangent] = points[tangent][faces]
        scales = _scale_factors(points)
        shear: Array = (gradient.take(faces, tangent) + tilt / gaps) / (scales[normal] * scales[tangent])
        if not isinstance(self._viscosity, np.ndarray):
            return self._viscosity * shear
        cells = self._plane("velocity", 1)  # the scheme takes their geometric mean
        stress: Array = np.sqrt(cells.take(before, tangent) * cells.take(after, tangent)) * shear
        return stress

    def _by_area(self, values: Array, component: int) -> Array:
        """Values on the points of a velocity component, times the area that belongs to each."""
        scales = _scale_factors(self._points(component))
        for d in self.tangents:
            edges = self._grid.edges[d]
            values = values * scales[d] * along(face_widths(edges) if d == component else np.diff(edges), d)
        return values

    def _moment(self, stress: Array, component: int) -> Array:
        """The integral over the wall of position x stress, for a stress along one direction."""
        r, colat, lon = np.ix_(*self._points(component))
        force = self._by_area(stress, component)
        moment = [0 * force, -r * force * (component == 2), r * force * (component == 1)]
        total: Array = to_cartesian(moment, colat, lon).sum(axis=(1, 2, 3))
        return total
