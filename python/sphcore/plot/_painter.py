"""Colours, contour lines and arrows of quantities, on any surface through the flow."""

from typing import Any, TypedDict

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterMathtext, LogLocator, MaxNLocator, ScalarFormatter

from .._diagnostics.lines import magnitude
from .._diagnostics.quantities import Quantities, Quantity
from .._diagnostics.repeated import Repeated
from .._diagnostics.share import Source, share_of
from .._input import checks
from .._input.checks import Array
from ._canvas import Canvas, Destination
from ._colours import Colours, Extent, between, fitting, ticks_between
from ._labels import quantity_label, time_label
from ._view import Field, View

_SHADES = 64
_DECADES = 100  # a viscosity that varies by more than this factor is drawn by its logarithm
_ARROWS = 26  # along the longer side
# White with a dark edge shows on every colour map.
_LOOK: dict[str, Any] = {"color": "white", "edgecolor": "black", "linewidth": 0.4, "minlength": 0}


class Style(TypedDict, total=False):
    """The keywords that all pictures of a field take; see `cut`."""

    contours: Quantity | None
    limits: tuple[float, float] | None
    cmap: str | None
    label: str | None
    title: str | None
    whole: bool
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
        self._canvas = Canvas(style.get("ax"), style.get("path"))
        self._style, self._limits = style, None
        if (limits := style.get("limits")) is not None:
            pair = checks.sequence("limits", limits, 2, "a pair (low, high)")
            low, high = (checks.real("limits", limit) for limit in pair)
            if low >= high:
                raise ValueError(f"limits must rise, not run from {low:g} to {high:g}")
            self._limits = low, high
        if (cmap := style.get("cmap")) is not None and cmap not in colormaps:
            raise ValueError(f"cmap must name one of matplotlib's colour maps, not be {cmap!r}")
        share = share_of(source)
        self._cells = share.grid.cells
        if checks.flag("whole", style.get("whole", False)) and share.grid._copies != 1:
            share = Repeated(share)
        self.grid, self._share, self._quantities = share.grid, share, Quantities(share)

    def extent(self, view: View, quantity: Quantity) -> Extent:
        """How far the values range."""
        return self._sample(view, quantity)[1]

    def colours(self, quantity: Quantity, extent: Extent) -> Colours:
        """Those of the style, and else those that suit the values."""
        base, to = self._quantities.meaning(quantity)
        low, high = self._limits or extent[:2]
        if base == "viscosity" and high > _DECADES * low > 0:
            return Colours(low, high, self._style.get("cmap") or "viridis", logarithmic=True)
        one_signed = "inferno" if isinstance(quantity, str) and not base else "viridis"
        colours = (
            between(*self._limits, one_signed) if self._limits else fitting(extent, bool(to), one_signed)
        )
        return colours._replace(cmap=self._style.get("cmap") or colours.cmap)

    def draw(
        self,
        view: View,
        quantity: Quantity | None,
        arrows: Quantity | None = None,
        colours: Colours | None = None,
    ) -> Figure:
        """The whole picture, saved if the style has a path."""
        if quantity is None:
            quantity = [*self._share.scalars, "speed"][0]
        values, extent, label = self._sample(view, quantity)
        colours = colours or self.colours(quantity, extent)
        contours, heading = self._style.get("contours"), view.name
        lines, _, line_label = (None, None, "") if contours is None else self._sample(view, contours)
        inside = np.isfinite(view.places[..., 0])
        aspect = float(np.clip(np.ptp(view.y[inside]) / np.ptp(view.x[inside]), 0.3, 2))
        width = 5.2 / max(aspect, 0.45) ** (0.5 if aspect < 1 else 0.9)
        ax = self._canvas.axes(width + 1.6, width * aspect + 0.9)
        self._fill(ax, view, values if self._limits else values.clip(*colours[:2]), colours, label)
        if lines is not None and np.nanmax(lines) > np.nanmin(lines):
            # Halfway between round values: the contour of zero would trace the noise in still fluid.
            levels = np.asarray(MaxNLocator(12).tick_values(np.nanmin(lines), np.nanmax(lines)))
            ax.contour(view.x, view.y, lines, (levels[:-1] + levels[1:]) / 2, colors="black", linewidths=0.5)
            heading += f", lines of {line_label}" * (line_label not in ("", label))
        if (title := self._style.get("title")) is None:
            title = heading + ("\n" if aspect > 1.3 else ", ") + time_label(self._share)
        ax.set(aspect="equal", title=title)
        view.frame(ax)
        if arrows is not None:
            self._draw_arrows(ax, view, arrows)
        return self._canvas.finish(ax)

    def _field(self, view: View, quantity: Quantity) -> Field:
        share = self._share
        if (
            isinstance(share, Repeated)
            and isinstance(quantity, np.ndarray)
            and quantity.shape[-3:] == self._cells
        ):
            quantity = share.repeat(quantity)
        return Field(self._quantities, quantity, view.zonal)

    def _sample(self, view: View, quantity: Quantity) -> tuple[Array, Extent, str]:
        field = self._field(view, quantity)
        values = magnitude(field.at(view.places)) if field.vector else field.at(view.places)
        extent = Extent(float(np.nanmin(values)), float(np.nanmax(values)), field.least, field.most)
        return values, extent, quantity_label(self._quantities, quantity, field.vector)

    def _fill(self, ax: Axes, view: View, values: Array, colours: Colours, label: str) -> None:
        low, high, cmap, logarithmic = colours
        numbers = LogFormatterMathtext() if logarithmic else ScalarFormatter(useMathText=True)
        ticks = LogLocator().tick_values(low, high) if logarithmic else ticks_between(low, high)
        if isinstance(numbers, ScalarFormatter):
            numbers.set_powerlimits((-3, 4))
        # Without some slack, rounding leaves holes where the field is at its limit.
        slack = 1e-9 * (np.array([-low, high]) if logarithmic else np.array([low - high, high - low]))
        low, high = low + slack[0], high + slack[1]
        beyond = (np.nanmin(values) < low) + 2 * (np.nanmax(values) > high)
        filled = ax.contourf(
            view.x,
            view.y,
            values,
            np.geomspace(low, high, _SHADES) if logarithmic else np.linspace(low, high, _SHADES),
            cmap=cmap,
            norm=LogNorm() if logarithmic else None,
            extend=("neither", "min", "max", "both")[beyond],
        )
        filled.set_rasterized(True)
        ax.figure.colorbar(
            filled,
            ax=ax,
            ticks=[tick for tick in ticks if low <= tick <= high],
            format=numbers,
            label=label if self._style.get("label") is None else self._style["label"],
        ).ax.yaxis.set_offset_position("left")

    def _draw_arrows(self, ax: Axes, view: View, arrows: Quantity) -> None:
        field, plane, box = self._field(view, arrows), view.plane, np.array([ax.get_xlim(), ax.get_ylim()])
        assert plane is not None
        if not field.vector:
            raise ValueError('arrows must be a vector, such as "velocity"')
        gap = np.ptp(box, axis=1).max() / _ARROWS
        x, y = np.meshgrid(*(side.mean() + gap * np.arange(-_ARROWS // 2, _ARROWS // 2 + 1) for side in box))
        places = plane.places(x, y)
        inside = np.isfinite(places[..., 0])
        vectors = field.at(places[inside])
        u, v = plane.right @ vectors, plane.up @ vectors
        longest = float(np.hypot(u, v).max(initial=0))
        if longest > 1e-12 * np.abs(vectors).max(initial=0):
            size: dict[str, Any] = {"scale": longest / (1.4 * gap), "units": "xy", "width": 0.13 * gap}
            ax.quiver(x[inside], y[inside], u, v, pivot="middle", **size, **_LOOK)
            ax.set_xlabel(f"{ax.get_xlabel()}\nlongest arrow: {longest:.3g}")
