"""The walls and the imposed field as the core takes them, and the refusals that need them sampled."""

from typing import Any

import numpy as np

from ..._input.checks import Array
from ..._input.conditions import StressFree, Velocity
from ..._input.grid import FACES, MAGNETIC, Grid, MagneticGrid
from ..._input.magnetic import Insulating, Magnetic, PerfectConductor
from ..._input.problem import Problem
from ..._input.sampling import Sampler
from ..engine import Engine

_CENTRE, _INSULATOR, _PSEUDO_VACUUM, _CONDUCTOR, _MOVING_CONDUCTOR = range(5)  # as in sph_magnetic_metrics
_ROUNDING = 1e-6  # a normal part under this share of a vector is none
_MOST_CURRENT = 0.25  # of the imposed field's gradients; a coarse grid alone leaves a few percent


class Setting:
    """`walls` and `sealed` are for each end of the radius. `imposed` is three padded components, or none.

    A wall is sealed if no induced flux can ever cross it.
    """

    def __init__(self, problem: Problem, magnetic: Magnetic, engine: Engine) -> None:
        self._engine = engine
        self._moving = [face for face, wall in problem.boundaries.items() if isinstance(wall, Velocity)]
        self.imposed = [] if magnetic.imposed is None else _sample_imposed(magnetic.imposed, engine)
        self.walls, self.sealed = [_CENTRE, _CENTRE], [False, False]
        for face, condition in (magnetic.boundaries or {}).items():
            side = FACES[face][1]
            if not isinstance(condition, PerfectConductor):
                self.walls[side] = _INSULATOR if isinstance(condition, Insulating) else _PSEUDO_VACUUM
                continue
            crossed = self._is_crossed(face)
            if crossed and isinstance(problem.boundaries[face], StressFree):
                raise ValueError(
                    f"the imposed field crosses the perfect conductor on {face!r}, so the fluid cannot slip "
                    "along that wall; make it NoSlip() or Velocity(...), or choose another magnetic condition"
                )
            dragging = crossed and face in self._moving
            self.walls[side] = _MOVING_CONDUCTOR if dragging else _CONDUCTOR
            self.sealed[side] = not dragging
        self.imposed = [np.ascontiguousarray(part, engine.dtype) for part in self.imposed]
        self.check_closed()

    def _is_crossed(self, face: str) -> bool:
        engine = self._engine
        if not self.imposed:
            return False
        held = face in engine.boundary_data
        normal = np.abs(self.imposed[0][engine.plane_points(MAGNETIC[0], face, 0)]).max() if held else 0.0
        largest = max(float(np.abs(part).max()) for part in self.imposed)
        return engine.world.max(float(normal)) > _ROUNDING * engine.world.max(largest)

    def check_closed(self) -> None:
        """Refuse a prescribed velocity that now crosses its wall."""
        with self._engine.world.together():
            for face in self._moving:
                data = self._engine.boundary_data.get(face)
                if data is not None and np.abs(data[0]).max() > _ROUNDING * np.abs(data[:3]).max():
                    raise ValueError(
                        f"a magnetic field needs closed walls, but the velocity on {face!r} crosses that face"
                    )


def _sample_imposed(vector: Any, engine: Engine) -> list[Array]:
    grid = engine.grid
    with engine.world.together():
        samplers = [Sampler("imposed", vector, grid, name, engine.stored) for name in MAGNETIC]
        parts = [sampler.compact(0.0) for sampler in samplers]
        if any(sampler.unsteady for sampler in samplers):
            raise ValueError("the imposed field must be steady, but its function reads the time")
        if grid._copies > 1:
            _check_repeats(vector, grid)
    left, gradients = engine.world.sum(_imbalance(parts, engine))
    if left > _MOST_CURRENT**2 * gradients:
        raise ValueError(
            "the imposed field must have neither curl nor divergence in the fluid, but on this grid they are "
            f"{np.sqrt(left / gradients):.0%} of its gradients; start a field that has currents with "
            "model.set(magnetic=...)"
        )
    return parts


def _check_repeats(vector: Any, grid: Grid) -> None:
    r, colat, lon = grid.edges
    beside = MagneticGrid((r, colat, lon + np.ptp(lon)), grid.periodic)
    few = [range(1, n + 1, -(-n // 8)) for n in grid.cells]
    change = size = 0.0
    for name in MAGNETIC:
        samplers = [Sampler("imposed", vector, each, name, few) for each in (grid, beside)]
        here, beyond = (sampler.compact(0.0) for sampler in samplers)
        change, size = max(change, np.abs(here - beyond).max()), max(size, np.abs(here).max())
    if change > _ROUNDING * size:
        raise ValueError(
            "the imposed field does not repeat in longitude as this periodic wedge requires; "
            "a uniform one must point along the z axis"
        )


def _imbalance(parts: list[Array], engine: Engine) -> tuple[float, float]:
    """Over the inner cells: the squared curl and divergence, and the same with no term cancelling another."""
    grid, left, whole = engine.grid, 0.0, 0.0
    (faces, colat, lon), (radii, middles, _) = grid.edges, grid.centres
    sf, sc, dlon = np.sin(colat)[:, None], np.sin(middles)[:, None], lon[1] - lon[0]
    dth, dthc = np.diff(colat)[:, None], np.diff(middles)[:, None]

    def east(x: Array) -> Array:
        return (np.roll(x, -1, axis=1) - x) / float(dlon)

    for k in engine.layers:
        if k + 1 == grid.cells[0] or faces[k] == 0:
            continue
        at = k + 1 - engine.layers.start
        br, bt, bl = (part[..., 1:-1] if part.shape[2] > 1 else part for part in parts)
        under, over = br[at - 1, 1:-1], br[at, 1:-1]
        v, w = bt[at, :-1], bl[at, 1:-1]
        rise_v, rise_w = (
            (radii[k + 1] * x[at + 1] - radii[k] * x[at]) / (radii[k + 1] - radii[k]) for x in (bt, bl)
        )
        outward = (faces[k + 1] ** 2 * over - faces[k] ** 2 * under) / (radii[k] * (faces[k + 1] - faces[k]))
        # Each is weighted by the sine, which keeps the poles from dominating.
        balances = (
            (sc * outward, np.diff(sf * v, axis=0) / dth, np.roll(east(w), 1, axis=1)),
            (np.diff(sc * w, axis=0) / dthc, -east(v[1:-1])),
            (east(over), -sc * rise_w[1:-1]),
            (sf[1:-1] * rise_v[1:-2], -sf[1:-1] * np.diff(over, axis=0) / dthc),
        )
        for terms in balances:
            left += float(np.mean(sum(terms) ** 2))
            whole += float(np.mean(sum(map(np.abs, terms)) ** 2))
        whole += float(np.mean((sc * over) ** 2))  # all terms of a monopole are round-off
    return left, whole
