"""The torque that the fluid exerts on a face."""

from collections.abc import Sequence

import numpy as np

from .._input import checks
from .._input.checks import Array
from .._input.conditions import on_every_face
from .._input.grid import FACES, VELOCITY
from .._input.points import to_cartesian
from .._model import Model, flow_of
from .._solver.flow import Flow
from .lines import along, face_widths, means


def torque(model: Model, face: str) -> Array:
    """The Cartesian torque about the centre that the fluid exerts on `face`, by pressure and viscous stress.

    The density is 1. On a side of a sector it depends on the constant in the pressure `model.field("p")`.
    """
    flow = flow_of(model)
    on_every_face("torque", {checks.choice("face", face, FACES): None}, model.grid, None)
    wall, viscosity = _Wall(flow, face), flow.problem.viscosity
    total = sum(wall.moment(viscosity * wall.shear(tangent), tangent) for tangent in wall.tangents)
    if wall.normal > 0:  # a force along the radius has no moment
        total += wall.moment(2 * viscosity * wall.stretching() - wall.pressure(), wall.normal)
    return np.array(-wall.outward * total)


def _scale_factors(coordinates: Sequence[Array]) -> tuple[Array, Array, Array]:
    """The length of a unit step in r, colat and lon."""
    r, colat, _ = np.ix_(*coordinates)
    return np.ones((1, 1, 1)), r, r * np.sin(colat)


class _Wall:
    """The stresses on one face. Arrays are (r, colat, lon), one point thick, and the same on every rank."""

    def __init__(self, flow: Flow, face: str) -> None:
        self._flow, self._face, self._grid = flow, face, flow.grid
        self.normal, self._side = FACES[face]
        self.outward = 2 * self._side - 1
        self.tangents = [d for d in range(3) if d != self.normal]
        self._widths = np.diff(self._grid.edges[self.normal])[:: -self.outward]  # from the wall inward

    def _points(self, component: int, offset: float = 0.0) -> list[Array]:
        """The coordinates of a velocity component on the wall, or `offset` cells outside it."""
        grid = self._grid
        points = [grid.edges[d] if d == component else grid.centres[d] for d in range(3)]
        points[self.normal] = grid.edges[self.normal][[-self._side]] + offset * self.outward * self._widths[0]
        return points

    def _plane(self, name: str, depth: int) -> Array:
        """A whole plane of a field, without the ghosts round its rim."""
        flow = self._flow
        index = [slice(0 if name == VELOCITY[d] else 1, -1) for d in range(3)]
        if flow.layers.start > 0:
            index[0] = slice(1, -1)
        index[self.normal] = slice(None)
        part = flow.plane(name, self._face, depth)[tuple(index)]
        return flow.world.join(part if flow.touches(self._face) else part[:0])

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

    def pressure(self) -> Array:
        """Extrapolated from the last two cells."""
        near, far = self._plane("p", 1), self._plane("p", 2)
        pressure: Array = near + (near - far) * self._widths[0] / self._widths[:2].sum()
        return pressure

    def stretching(self) -> Array:
        """The rate of strain across a side: minus those along it, so that it vanishes on a rigid wall."""
        r, colat, _ = np.ix_(*self._points(self.normal))
        angle = self.tangents[1]
        u_r, edges = self._velocity(0), self._grid.edges
        rate = np.diff(u_r, axis=0) / along(np.diff(edges[0]), 0) + means(u_r, 0) / r
        spreading = np.diff(self._velocity(angle), axis=angle) / along(np.diff(edges[angle]), angle)
        if angle == 2:
            spreading = (spreading + np.cos(colat) * self._velocity(1)) / np.sin(colat)
        across: Array = -rate - spreading / r
        return across

    def shear(self, tangent: int) -> Array:
        """Twice the strain rate between the normal and a tangent, where that tangent's velocity lies."""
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
        return shear

    def moment(self, stress: Array, component: int) -> Array:
        """The integral over the wall of position x stress, for a stress along one direction."""
        points = self._points(component)
        scales = _scale_factors(points)
        r, colat, lon = np.ix_(*points)
        force = stress
        for d in self.tangents:
            edges = self._grid.edges[d]
            force = force * scales[d] * along(face_widths(edges) if d == component else np.diff(edges), d)
        moment = [0 * force, -r * force * (component == 2), r * force * (component == 1)]
        total: Array = to_cartesian(moment, colat, lon).sum(axis=(1, 2, 3))
        return total
