"""Colours and contour lines of a quantity, on any surface through the flow."""

from typing import TypedDict

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import RegularGridInterpolator

from .._diagnostics.lines import magnitude
from .._diagnostics.quantities import Quantities, Quantity, closed_nodes, title
from .._diagnostics.share import Source, share_of
from .._input import checks
from .._input.checks import Array
from ._canvas import Canvas, Destination

_SHADES = 64


class Style(TypedDict, total=False):
    """The keywords that all pictures of a field take; see `cut`."""

    contours: Quantity | None
    limits: tuple[float, float] | None
    cmap: str | None
    label: str | None
    ax: Axes | None
    path: Destination


class Painter:
    """Draws quantities of one flow in one style."""

    def __init__(self, source: Source, style: Style) -> None:
        for keyword in style:
            if keyword not in Style.__annotations__:
                raise TypeError(
                    f"unknown keyword {keyword!r}{checks.suggestion(keyword, Style.__annotations__)}"
                )
        self.canvas = Canvas(style.get("ax"), style.get("path"))
        self._style, self._limits = style, None
        if (limits := style.get("limits")) is not None:
            pair = checks.sequence("limits", limits, 2, "a pair (low, high)")
            low, high = (checks.real("limits", limit) for limit in pair)
            if low >= high:
                raise ValueError(f"limits must rise, not run from {low:g} to {high:g}")
            self._limits = low, high
        if (cmap := style.get("cmap")) is not None and cmap not in colormaps:
            raise ValueError(f"cmap must name one of matplotlib's colour maps, not be {cmap!r}")
        self.share = share_of(source)
        self._quantities = Quantities(self.share)

    def sample(self, quantity: Quantity, places: Array) -> Array:
        """The values at (r, colat, lon), which run along the last axis of `places`; NaN where those are."""
        join, nodes = self.share.world.join, closed_nodes(self.share)
        values = self._quantities.closed(quantity)
        vector = values.ndim == 4
        whole = join(np.moveaxis(values, 0, -1) if vector else values)
        sampled = RegularGridInterpolator([join(nodes[0]), *nodes[1:]], whole, bounds_error=False)(places)
        return np.moveaxis(sampled, -1, 0) if vector else np.asarray(sampled)

    def paint(self, quantity: Quantity | None, places: Array, x: Array, y: Array, heading: str) -> Axes:
        """Fill the mesh `x`, `y` with the values at `places`, and add contours, a colour bar and a title."""
        if quantity is None:
            quantity = [*self.share.scalars, "speed"][0]
        values, name = self._scalar(quantity, places)
        contours = self._style.get("contours")
        lines, line_name = (None, "") if contours is None else self._scalar(contours, places)
        low, high, cmap = self._scale(values, name)
        aspect = float(np.clip(np.ptp(y) / np.ptp(x), 0.3, 1.3))
        width = 5.2 / max(aspect, 0.45) ** 0.5
        ax = self.canvas.axes(width + 1.4, width * aspect + 0.9)
        slack = 1e-9 * (high - low)  # or rounding leaves holes where the field is at its limit
        beyond = (np.nanmin(values) < low - slack) + 2 * (np.nanmax(values) > high + slack)
        filled = ax.contourf(
            x,
            y,
            values,
            np.linspace(low - slack, high + slack, _SHADES),
            cmap=self._style.get("cmap") or cmap,
            extend=("neither", "min", "max", "both")[beyond],
        )
        filled.set_rasterized(True)
        ticks = MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
        ax.figure.colorbar(
            filled,
            ax=ax,
            ticks=[tick for tick in ticks if low - slack <= tick <= high + slack],
            label=self._style.get("label") or name,
        )
        if lines is not None and np.nanmax(lines) > np.nanmin(lines):
            # Halfway between round values: the contour of zero would trace the noise in still fluid.
            levels = np.asarray(MaxNLocator(12).tick_values(np.nanmin(lines), np.nanmax(lines)))
            ax.contour(x, y, lines, (levels[:-1] + levels[1:]) / 2, colors="black", linewidths=0.5)
            heading += f", lines of {line_name}" * (line_name not in ("", name))
        ax.set(aspect="equal", title=f"{heading}, t = {self.share.time:.5g}")
        return ax

    def _scalar(self, quantity: Quantity, places: Array) -> tuple[Array, str]:
        values, name = self.sample(quantity, places), title(quantity)
        return (magnitude(values), name and f"|{name}|") if values.ndim == places.ndim else (values, name)

    def _scale(self, values: Array, name: str) -> tuple[float, float, str]:
        """The limits and the colour map: centred on zero for what takes both signs."""
        low, high = self._limits or (float(np.nanmin(values)), float(np.nanmax(values)))
        size = max(abs(low), abs(high))
        if min(-low, high) > 0.2 * size or (self._quantities.meaning(name).to and not self._limits):
            return *(self._limits or (-size or -1.0, size or 1.0)), "RdBu_r"
        if high - low <= 1e-6 * size and not self._limits:
            low, high = low - 0.01 * size, high + (0.01 * size or 1)
        return low, high, "inferno" if name in self.share.scalars else "viridis"
