"""Pictures of a quantity in a plane."""

import math
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._diagnostics.quantities import Quantity
from .._diagnostics.share import Source
from .._input import checks
from .._input.grid import Grid
from ._painter import Painter, Style
from ._plane import Plane
from ._view import View

_FROM_AXIS = "distance from the axis"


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
            `title`; `whole=True`, which repeats a periodic wedge round the axis; `ax`, the axes to draw into;
            `path`, the file to save.
    """
    given = {axis: value for axis, value in zip("xyz", (x, y, z), strict=True) if value is not None}
    if len(given) != 1:
        raise ValueError("cut needs exactly one of x, y and z, such as z=0.5")
    [(axis, value)] = given.items()
    offset, painter = checks.real(axis, value), Painter(source, style)
    return painter.draw(cut_view(painter.grid, axis, offset), quantity, arrows)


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
    return painter.draw(meridional_view(painter.grid, lon), quantity, arrows)


def zonal(
    source: Source,
    quantity: Quantity | None = None,
    *,
    arrows: Quantity | None = None,
    **style: Unpack[Style],
) -> Figure:
    """Draw the mean over longitude, in a meridional half plane. The arguments are those of `cut`.

    The mean of a vector is that of its spherical components, so `arrows="velocity"` shows the meridional
    circulation. `source` may be the averages.h5 of a run.
    """
    painter = Painter(source, style)
    return painter.draw(zonal_view(painter.grid), quantity, arrows)


def cut_view(grid: Grid, axis: str, offset: float) -> View:
    """The plane where a Cartesian coordinate has a value."""
    units = dict(zip("xyz", np.eye(3), strict=True))
    right, up = (other for other in "xyz" if other != axis)
    foot, labels = checks.real(axis, offset) * units[axis], (f"${right}$", f"${up}$")
    return _view(Plane(grid, f"{axis} = {offset:g}", foot, units[right], units[up], labels))


def meridional_view(grid: Grid, lon: float | None) -> View:
    """The plane through the axis."""
    west, east = grid.edges[2][[0, -1]]
    if lon is None:
        lon = 0.0 if math.isclose(east - west, 2 * math.pi) else float(west + east) / 2
    lon = checks.real("lon", lon)
    right, label = np.array([math.cos(lon), math.sin(lon), 0]), _FROM_AXIS if lon else "$x$"
    name = f"longitude {math.degrees(lon):.4g}°"
    return _view(Plane(grid, name, np.zeros(3), right, np.eye(3)[2], (label, "$z$")))


def zonal_view(grid: Grid) -> View:
    """The half plane at longitude 0."""
    sliver = Grid((*grid.edges[:2], np.array([-0.1, 0, 0.1])), ())
    right, _, up = np.eye(3)
    return _view(Plane(sliver, "zonal mean", np.zeros(3), right, up, (_FROM_AXIS, "$z$")), zonal=True)


def _view(plane: Plane, zonal: bool = False) -> View:
    x, y = plane.mesh()
    places = plane.places(x, y)
    inside = np.isfinite(places[..., 0])

    def frame(ax: Axes) -> None:
        rim = np.pad(inside, ((1, 1), (0, 0))).astype(float)
        rim[0] = rim[1] * (np.ptp(x[0]) == 0)  # the foot is no edge
        outline = [np.pad(part, ((1, 1), (0, 0)), mode="edge") for part in (x, y)]
        ax.contour(*outline, rim, [0.99], colors="0.2", linewidths=0.8)
        box = np.array([[part[inside].min(), part[inside].max()] for part in (x, y)])
        margin = 0.02 * np.ptp(box, axis=1).max() * np.array([-1, 1])
        ax.set(xlabel=plane.labels[0], ylabel=plane.labels[1], xlim=box[0] + margin, ylim=box[1] + margin)

    return View(plane.name, places, x, y, frame, plane, zonal)
