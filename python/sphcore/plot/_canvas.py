"""Where a picture goes: a figure of its own or the user's axes, and perhaps a file."""

import io
import os
from pathlib import Path
from typing import Any, TypeAlias

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from .._files.atomic import check_path, naming
from .._input import checks
from .._solver.world import world

Destination: TypeAlias = str | os.PathLike[str] | None


class Picture(Figure):
    """A figure that a notebook shows, whether or not pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=100, bbox_inches="tight")
        return png.getvalue()


class Canvas:
    """A figure that pyplot does not know, so that no display is needed and none is left open."""

    def __init__(self, ax: Axes | None, path: Destination) -> None:
        if ax is not None and not isinstance(ax, Axes):
            raise TypeError(f"ax must be matplotlib axes, not {checks.describe(ax)}")
        self._ax = ax
        self._path: Path | None = None if path is None else check_path("path", path)
        if self._path is not None:
            formats = [f".{suffix}" for suffix in FigureCanvasBase.get_supported_filetypes()]
            checks.choice("picture format", self._path.suffix.lower(), formats)

    def axes(self, width: float, height: float) -> Axes:
        """The user's axes, or new ones on a figure of this size in inches."""
        return self._ax or Picture((width, height), layout="compressed").add_subplot()

    def finish(self, ax: Axes) -> Figure:
        """Save the figure that holds `ax`, if a path was given, and return it."""
        figure = ax.figure.figure
        assert isinstance(figure, Figure)
        if self._path is not None:
            with world().together():
                if world().rank == 0:
                    save(figure, self._path)
        return figure


def save(figure: Figure, path: Path, title: str | None = None) -> Path:
    """Write a figure, with a title among the file's metadata. A vector format is made fit for print."""
    options: dict[str, Any] = {} if title is None else {"metadata": {"Title": title}}
    dpi = 300 if path.suffix.lower() in (".pdf", ".svg", ".eps") else 150
    with naming(path), rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):  # journals refuse Type 3
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=dpi, bbox_inches="tight", **options)
    return path
