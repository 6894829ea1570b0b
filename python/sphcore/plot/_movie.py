"""The snapshots of a run as animated GIFs, whose colours mean the same in every frame."""

import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

from .._files.atomic import naming, write_bytes
from ._colours import Extent, joined
from ._painter import Painter, Style
from ._view import View

_MILLISECONDS = 100  # of a frame


def write_movies(
    files: Sequence[Path], movies: Mapping[Path, tuple[View, str]], style: Style
) -> Iterator[Path]:
    """Write each view of a quantity to its path, and yield that path."""
    extents: dict[Path, list[Extent]] = {path: [] for path in movies}
    for file in files:
        painter = Painter(file, style)
        for path, (view, name) in movies.items():
            extents[path].append(painter.extent(view, name))
    for path, (view, name) in movies.items():
        colours = painter.colours(name, joined(extents[path]))
        frames: list[Image.Image] = []
        for file in files:
            png = io.BytesIO()
            Painter(file, style).draw(view, name, colours=colours).savefig(png, format="png", dpi=100)
            frames.append(_indexed(Image.open(png).convert("RGB")))
        gif = io.BytesIO()
        frames[0].save(gif, "GIF", save_all=True, append_images=frames[1:], duration=_MILLISECONDS, loop=0)
        with naming(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(path, gif.getvalue())
        yield path


def _indexed(frame: Image.Image) -> Image.Image:
    """In its 256 commonest colours, which keeps every shade exact. Pillow's own rounding would shift them."""
    pixels = np.asarray(frame).astype(np.int32)
    packed, places, counts = np.unique(pixels @ [65536, 256, 1], return_inverse=True, return_counts=True)
    colours = packed[:, None] >> np.array([16, 8, 0]) & 255
    palette = colours[np.argsort(-counts)[:256]]
    nearest = KDTree(palette).query(colours)[1]
    indexed = Image.fromarray(nearest[places].reshape(pixels.shape[:2]).astype(np.uint8))
    indexed.putpalette(palette.ravel().tolist())
    return indexed
