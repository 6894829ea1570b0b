"""Pictures of a quantity on a sphere."""

import math
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from .._diagnostics.quantities import Quantity
from .._diagnostics.share import Source
from .._input import checks
from .._input.checks import Array
from .._input.grid import Grid
from ._painter import Painter, Style
from ._view import View


def surface(
    source: Source, quantity: Quantity | None = None, *, r: float | None = None, **style: Unpack[Style]
) -> Figure:
    """Draw a map at the radius `r`, by default halfway. The other arguments are those of `cut`.

    A whole sphere is shown in Hammer's equal-area projection, and a sector against its two angles.
    On a wall, "b_r" and "u_r" have the wall's own values.
    """
    painter = Painter(source, style)
    return painter.draw(map_view(painter.grid, r), quantity)


def map_view(grid: Grid, r: float | None) -> View:
    """The sphere of one radius."""
    inner, outer = grid.edges[0][[0, -1]]
    r = float(inner + outer) / 2 if r is None else checks.positive("r", r)
    if not inner * (1 - 1e-5) <= r <= outer * (1 + 1e-5):  # a wall's radius, as it is printed
        raise ValueError(f"r must lie between {inner:g} and {outer:g}, not be {r:g}")
    r = float(np.clip(r, inner, outer))
    colat, lon = np.meshgrid(
        *(
            np.union1d(np.linspace(grid.edges[d][0], grid.edges[d][-1], 180 * d + 1), grid.centres[d])
            for d in (1, 2)
        )
    )
    places = np.stack([np.full_like(lon, r), colat, lon], axis=-1)
    west = float(grid.edges[2][0])
    x, y = _hammer(colat, lon - west) if grid._is_sphere else (np.degrees(lon), np.degrees(colat))

    def frame(ax: Axes) -> None:
        ax.set(xlabel="longitude (degrees)", ylabel="colatitude (degrees)")
        if grid._is_sphere:
            _graticule(ax, west)
        else:
            ax.set_ylim(y.max(), y.min())
            if not 0.3 < np.ptp(y) / np.ptp(x) < 3:
                ax.set_aspect("auto")

    return View(f"r = {r:.4g}", places, x, y, frame)


def _hammer(colat: Any, lon: Any) -> tuple[Array, Array]:
    """Longitudes 0 to 2 pi run from left to right."""
    half = (lon - math.pi) / 2
    scale = np.sqrt(2 / (1 + np.sin(colat) * np.cos(half)))
    return 2 * scale * np.sin(colat) * np.sin(half), scale * np.cos(colat)


def _graticule(ax: Axes, west: float) -> None:
    line = np.linspace(0, math.pi, 181)
    halo = [withStroke(linewidth=2, foreground="white")]
    for degrees in range(0, 361, 60):
        lon, rim = math.radians(degrees), degrees in (0, 360)
        ax.plot(*_hammer(line, lon), color="0.2" if rim else "0.5", linewidth=0.8 if rim else 0.4)
        if not rim:
            x, y = map(float, _hammer(math.pi / 2, lon))
            text = f"{degrees + math.degrees(west):.4g}"
            ax.text(x, y, text, ha="center", va="center", size="small", path_effects=halo)
    for degrees in range(30, 180, 30):
        colat = math.radians(degrees)
        ax.plot(*_hammer(colat, 2 * line), color="0.5", linewidth=0.4)
        x, y = map(float, _hammer(colat, 0))
        ax.text(x - 0.06, 1.06 * y, str(degrees), ha="right", va="center", size="small")
    ax.set(xticks=[], yticks=[], xlim=(-3.15, 2.87), ylim=(-1.45, 1.45), frame_on=False)
