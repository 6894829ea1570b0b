"""A plane, and a mesh on the part of it that lies in the domain."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation, distance_transform_edt

from .._input.checks import Array
from .._input.grid import Grid

_RINGS, _RAYS = 240, 721


@dataclass(frozen=True, eq=False)
class Plane:
    """The points `foot + x * right + y * up`, where `foot` is the one nearest to the centre of the grid."""

    grid: Grid
    name: str
    foot: Array
    right: Array
    up: Array
    labels: tuple[str, str]

    def places(self, x: Array, y: Array) -> Array:
        """r, colat and lon along a new last axis; NaN outside the domain."""
        position = self.foot + x[..., None] * self.right + y[..., None] * self.up
        r, colat, lon, moved = self.grid._nearest(*np.moveaxis(position, -1, 0))
        outside = moved > 1e-9 * self.grid.edges[0][-1]
        return np.where(outside[..., None], np.nan, np.stack([r, colat, lon], axis=-1))

    def mesh(self) -> tuple[Array, Array]:
        """Rings round the foot, where the plane cuts the grid's spheres, so that wall layers stay sharp."""
        grid, distance = self.grid, float(np.linalg.norm(self.foot))
        rings = np.unique(
            np.sqrt(np.maximum(np.append(grid.edges[0], grid.centres[0]) ** 2 - distance**2, 0))
        )
        rays = np.linspace(0, 2 * math.pi, _RAYS)
        x, y = _polar(np.union1d(rings, np.linspace(rings[0], rings[-1], _RINGS)), rays)
        inside = np.isfinite(self.places(x, y)[..., 0])
        if not (inside[1:, 1:] & inside[1:, :-1] & inside[:-1, 1:]).any():
            raise ValueError(f"the plane {self.name} does not cut through the domain, {grid}")
        if inside.all():
            return x, y
        # A sector: spend the whole mesh on the rings and the rays that meet it.
        used = np.flatnonzero(inside.any(axis=1))
        near, far = x[max(used[0] - 1, 0), 0], x[min(used[-1] + 1, len(x) - 1), 0]
        rings = np.union1d(rings[(rings > near) & (rings < far)], np.linspace(near, far, _RINGS))
        hit = rays[:-1][inside[1:, :-1].any(axis=0)]
        gaps = np.diff(hit, append=hit[0] + 2 * math.pi)
        if gaps.max() > 3 * rays[1]:
            end = hit[gaps.argmax()]
            rays = np.linspace(end + gaps.max() - 2 * math.pi - rays[1], end + rays[1], _RAYS)
        return self._trimmed(np.array(_polar(rings, rays)))

    def _trimmed(self, mesh: Array) -> tuple[Array, Array]:
        """Move the nodes just outside the domain onto its edge, which would otherwise be jagged."""

        def within(points: Array) -> NDArray[np.bool_]:
            return np.isfinite(self.places(points[0], points[1])[..., 0])

        inside = within(mesh)
        nearest = distance_transform_edt(~inside, return_distances=False, return_indices=True)
        rim = binary_dilation(inside) & ~inside
        good, bad = mesh[:, nearest[0][rim], nearest[1][rim]], mesh[:, rim]
        for _ in range(12):
            middle = (good + bad) / 2
            good, bad = np.where(within(middle), [middle, bad], [good, middle])
        mesh[:, rim] = good
        return mesh[0], mesh[1]


def _polar(rings: Array, rays: Array) -> tuple[Array, Array]:
    return np.outer(rings, np.cos(rays)), np.outer(rings, np.sin(rays))
