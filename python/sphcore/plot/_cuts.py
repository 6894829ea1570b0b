"""Pictures of a quantity in a plane."""

import math
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._diagnostics.quantities import Quantity
from .._diagnostics.share import Source
from .._input import checks
from ._painter import Painter, Style
from ._plane import Plane

_ARROWS = 26  # along the longer side
# White with a dark edge shows on every colour map.
_LOOK: dict[str, Any] = {
    "color": "white",
    "edgecolor": "black",
    "linewidth": 0.4,
    "width": 0.005,
    "minlength": 0,
}


def cut(
    source: Source,
    quantity: Quantity | None = None,
    *,
    x: float | None = None,
    y: float | None = None,
    z: float | None = None,
    arrows: Quantity | None = None,
    **style: Unpack[Style],
) -> Figure:
    """Draw a quantity in the plane where one of `x`, `y` and `z` has the value given.

    Args:
        source: a model, or the path of a snapshot or of a run.
        quantity: a name such as "T", "u_r" or "vorticity_z"; an array over the cells; or a function of the
            points and the fields, `lambda p, f: f["velocity"] - [0 * p.x, -p.z, p.y]`. A vector shows its
            length. The default is the first scalar, or else the speed.
        arrows: a vector quantity, whose part in the plane is drawn as arrows.
        style: `contours`, a quantity drawn as lines; `limits`, `cmap` and `label` of the colour bar;
            `ax`, the axes to draw into; `path`, the file to save.
    """
    given = {axis: value for axis, value in zip("xyz", (x, y, z), strict=True) if value is not None}
    if len(given) != 1:
        raise ValueError("cut needs exactly one of x, y and z, such as z=0.5")
    [(axis, value)] = given.items()
    offset, units = checks.real(axis, value), dict(zip("xyz", np.eye(3), strict=True))
    right, up = (other for other in "xyz" if other != axis)
    plane = Plane(f"{axis} = {offset:g}", offset * units[axis], units[right], units[up], (right, up))
    return _draw(Painter(source, style), plane, quantity, arrows)


def equatorial(
    source: Source,
    quantity: Quantity | None = None,
    *,
    arrows: Quantity | None = None,
    **style: Unpack[Style],
) -> Figure:
    """Draw the plane z = 0, seen from the north. The arguments are those of `cut`."""
    return cut(source, quantity, z=0, arrows=arrows, **style)


def meridional(
    source: Source,
    quantity: Quantity | None = None,
    *,
    lon: float | None = None,
    arrows: Quantity | None = None,
    **style: Unpack[Style],
) -> Figure:
    """Draw the plane through the axis, with longitude `lon` on the right. Other arguments are as for `cut`.

    `lon` is in radians: by default 0, or the middle of a sector that is less than a whole turn.
    """
    painter = Painter(source, style)
    west, east = painter.share.grid.edges[2][[0, -1]]
    if lon is None:
        lon = 0.0 if math.isclose(east - west, 2 * math.pi) else float(west + east) / 2
    lon = checks.real("lon", lon)
    right, label = np.array([math.cos(lon), math.sin(lon), 0]), "distance from the axis" if lon else "x"
    plane = Plane(f"lon = {math.degrees(lon):.4g}°", np.zeros(3), right, np.eye(3)[2], (label, "z"))
    return _draw(painter, plane, quantity, arrows)


def _draw(painter: Painter, plane: Plane, quantity: Quantity | None, arrows: Quantity | None) -> Figure:
    grid = painter.share.grid
    x, y = plane.mesh(grid)
    places = plane.places(grid, x, y)
    inside = np.isfinite(places[..., 0])
    ax = painter.paint(quantity, places, x, y, plane.name)
    rim = np.pad(inside, ((1, 1), (0, 0))).astype(float)
    rim[0] = rim[1] * (np.ptp(x[0]) == 0)  # the foot is no edge
    outline = [np.pad(part, ((1, 1), (0, 0)), mode="edge") for part in (x, y)]
    ax.contour(*outline, rim, [0.99], colors="0.2", linewidths=0.8)
    box = np.array([[part[inside].min(), part[inside].max()] for part in (x, y)])
    margin = 0.02 * np.ptp(box, axis=1).max() * np.array([-1, 1])
    ax.set(xlabel=plane.labels[0], ylabel=plane.labels[1], xlim=box[0] + margin, ylim=box[1] + margin)
    if arrows is not None:
        _draw_arrows(ax, painter, plane, arrows)
    return painter.canvas.finish(ax)


def _draw_arrows(ax: Axes, painter: Painter, plane: Plane, arrows: Quantity) -> None:
    box = np.array([ax.get_xlim(), ax.get_ylim()])
    gap = np.ptp(box, axis=1).max() / _ARROWS
    x, y = np.meshgrid(*(side.mean() + gap * np.arange(-_ARROWS // 2, _ARROWS // 2 + 1) for side in box))
    places = plane.places(painter.share.grid, x, y)
    inside = np.isfinite(places[..., 0])
    vectors = painter.sample(arrows, places[inside])
    if vectors.ndim == 1:
        raise ValueError('arrows must be a vector, such as "velocity"')
    u, v = plane.right @ vectors, plane.up @ vectors
    longest = float(np.hypot(u, v).max(initial=0))
    if longest > 1e-12 * np.abs(vectors).max(initial=0):
        scale = longest / (1.4 * gap)
        ax.quiver(x[inside], y[inside], u, v, pivot="middle", scale=scale, scale_units="xy", **_LOOK)
        ax.set_xlabel(f"{ax.get_xlabel()}\nlongest arrow: {longest:.3g}")
