"""Line plots: against time, against radius, and against degree and order."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._diagnostics.profiles import profile_of
from .._diagnostics.quantities import Quantities, Quantity
from .._diagnostics.share import Source, share_of
from .._diagnostics.spectra import split
from .._input import checks
from .._input.checks import Array
from .._run.series import CLOCK_COLUMNS, read_series
from ._canvas import Canvas, Destination, Picture
from ._labels import column_label, quantity_label, time_label

_MOST_PANELS = 6
_ENERGIES = {"velocity": "kinetic energy", "magnetic": "magnetic energy"}
# Columns that start so share a panel.
_FAMILIES = ("nusselt", "angular_momentum", "power", "energy", "magnetic_energy", "torque")


def series(
    source: Any,
    columns: str | Sequence[str] | None = None,
    *,
    ax: Axes | None = None,
    path: Destination = None,
) -> Figure:
    """Draw columns of a run's records against time; by default all.

    `source` is a run's folder, a series.csv, the result of `sphcore.run`, or a dictionary of columns.
    "nusselt", "angular_momentum", "power", "energy", "magnetic_energy" and "torque" stand for all columns
    that start so. With `ax`, all share one panel.
    """
    canvas, table = Canvas(ax, path), _table(source)
    panels: dict[str, list[str]] = {}
    for name in [*(name for name in table if name not in CLOCK_COLUMNS), *(table.keys() & {"dt"})]:
        panels.setdefault(
            next((stem for stem in _FAMILIES if f"{name}_".startswith(f"{stem}_")), name), []
        ).append(name)
    if columns is not None:
        options = {name: [name] for name in table} | panels
        names = [columns] if isinstance(columns, str) else columns
        panels = {checks.choice("column", name, options): options[name] for name in names}
    if not panels:
        raise ValueError("series needs at least one column beside the time")
    axes = _panels(len(panels)) if ax is None else [ax] * len(panels)
    for panel, (heading, members) in zip(axes, panels.items(), strict=True):
        # A power that no force supplies would only crowd the legend.
        for name in [name for name in members if np.nan_to_num(table[name]).any()] or members:
            values = np.where(table[name] > 0, table[name], np.nan) if name == "dt" else table[name]
            label = column_label(name if ax else name.removeprefix(f"{heading}_"))
            panel.plot(table["time"], values, marker="." * (len(values) < 30), linewidth=1.2, label=label)
        panel.set_ylabel(", ".join(map(column_label, panels if ax else [heading])))
        panel.grid(alpha=0.3)
        if len(panel.lines) > 1 or len(members) > 1:
            beside: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
            panel.legend(fontsize="small", **({} if ax else beside))
    axes[-1].set_xlabel("time")
    return canvas.finish(axes[-1])


def _panels(count: int) -> list[Axes]:
    """One above the other; in two columns if they would not fit a page."""
    columns = 1 + (count > _MOST_PANELS)
    rows = -(-count // columns)
    figure = Picture((1 + 6.5 * columns, 0.8 + 1.8 * max(rows, 2)), layout="constrained")
    axes: list[Axes] = []
    for column, row in (divmod(index, rows) for index in range(count)):
        axes.append(figure.add_subplot(rows, columns, row * columns + column + 1, sharex=[*axes, None][0]))
        axes[-1].tick_params(labelbottom=row == rows - 1 or len(axes) == count)
    axes[rows - 1].set_xlabel("time")
    return axes


def _table(source: Any) -> Mapping[str, Array]:
    if isinstance(source, str | os.PathLike):
        return read_series(Path(source, "series.csv") if Path(source).is_dir() else source)
    table = getattr(source, "series", source)
    if not isinstance(table, Mapping) or "time" not in table:
        raise TypeError(
            "source must be a run's folder, the result of sphcore.run, or a dictionary with a column 'time', "
            f"not {checks.describe(source)}"
        )
    return {name: np.asarray(values, dtype=float) for name, values in table.items()}


def profile(
    source: Source, quantity: Quantity, *, ax: Axes | None = None, path: Destination = None
) -> Figure:
    """Draw `sphcore.radial_profile`: the mean over each sphere, in a band as wide as the rms departures."""
    canvas, quantities = Canvas(ax, path), Quantities(share_of(source))
    values = quantities.centred(quantity)
    r, mean, deviation = profile_of(quantities.share, values)
    ax = canvas.axes(6, 4)
    [line] = ax.plot(r, mean, marker=".", label="mean")
    ax.fill_between(r, mean - deviation, mean + deviation, color=line.get_color(), alpha=0.2, label="± rms")
    label = quantity_label(quantities, quantity, values.ndim == 4)
    ax.set(xlabel="$r$", ylabel=label, title=time_label(quantities.share))
    ax.grid(alpha=0.3)
    ax.legend()
    return canvas.finish(ax)


def spectrum(
    source: Source, name: str = "velocity", *, ax: Axes | None = None, path: Destination = None
) -> Figure:
    """Draw `sphcore.spectrum` by degree and by order, as far as the grid resolves them."""
    canvas, share = Canvas(ax, path), share_of(source)
    result = split(share, name)
    ax = canvas.axes(6, 4)
    for energy, label in (
        (result.by_degree[: result.resolved + 1], "by degree"),
        (result.by_order, "by order"),
    ):
        present = np.flatnonzero(energy > 1e-24 * result.energy.sum())  # a symmetry leaves only rounding
        ax.plot(present, energy[present], marker=".", linewidth=1, label=label)
    ax.set(
        yscale="log" if result.energy.any() else "linear",
        xlabel="spherical-harmonic degree or order",
        ylabel=_ENERGIES[name] if name in share.vectors else f"half the integral of {name}²",
        title=time_label(share) + ": no energy" * (not result.energy.any()),
    )
    ax.locator_params(axis="x", integer=True)
    ax.grid(alpha=0.3)
    ax.legend()
    return canvas.finish(ax)
