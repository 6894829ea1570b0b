"""Draw a run: cuts, maps, profiles, spectra and the time series; or make movies of it."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .._diagnostics.fields import Fields
from .._diagnostics.share import saved_flows, share_of
from .._diagnostics.spectra import has_harmonics
from .._files import hdf5
from .._files.snapshot import Snapshot, read_snapshot
from .._input import checks
from .._input.grid import Grid
from .._solver.world import world
from ._canvas import save
from ._curves import profile, series, spectrum
from ._cuts import cut_view, meridional_view, zonal_view
from ._map import map_view
from ._movie import write_movies
from ._painter import Painter, Style
from ._view import View

Pictures = dict[str, Callable[[], Figure]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `sphcore plot`."""
    add = parser.add_argument
    add("source", type=Path, metavar="FOLDER", help="the output of a run, or one HDF5 file")
    add("--output", type=Path, metavar="DIR", help="where the pictures go (default: FOLDER/plots)")
    add(
        "--field",
        nargs="+",
        metavar="NAME",
        help="such as T, u_r or vorticity_z (default: scalars, speed, u_r)",
    )
    add("--time", type=float, metavar="T", help="draw the snapshot nearest to this time (default: the last)")
    add("--radius", type=float, metavar="R", help="of the maps (default: halfway)")
    add("--lon", type=float, metavar="RADIANS", help="of the meridional cuts")
    add("--cut", nargs="+", default=[], metavar="AXIS=VALUE", help="more planes, such as z=-0.33")
    add("--format", default="png", choices=["png", "pdf", "svg"], help="default: png")
    add("--whole", action="store_true", help="repeat a periodic wedge round the axis")
    add("--range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="the limits of the colour bars")
    add("--movie", action="store_true", help="make GIFs of all snapshots instead, with fixed colour limits")


def execute(args: argparse.Namespace) -> int:
    """Write the pictures, and print their paths."""
    source, style = args.source, Style(whole=args.whole, limits=args.range)
    folder = args.output or (
        source / "plots" if source.is_dir() else source.with_name(f"{source.stem}_plots")
    )
    with world().together():
        if world().rank == 0:
            for path in (_movies if args.movie else _stills)(args, style, folder):
                print(path, flush=True)
    return 0


def _stills(args: argparse.Namespace, style: Style, folder: Path) -> Iterator[Path]:
    source, recorded = args.source, (args.source / "series.csv").is_file()
    averages = source / "averages.h5"
    means = read_snapshot(averages) if averages.is_file() and args.time is None else None
    if not recorded or args.time is not None or any(source.glob("**/*.h5")):
        flow = _nearest(saved_flows(source), args.time)
        mark = f"sphcore at t = {flow.time!r};"
        averaged = {*(means.fields if means else ())} - {*Fields(share_of(flow))}
        chosen = args.field and [name for name in args.field if name not in averaged]
        for name, draw in ({} if chosen == [] else _pictures(flow, chosen, args, style)).items():
            path = folder / f"{name}.{args.format}"
            if args.time is not None and (not args.output or _is_another(path, mark)):
                path = folder / f"{name}_t={flow.time:.13g}.{args.format}"
            yield save(draw(), path, mark)
    if means is not None:
        for name in (name for name in means.fields if not args.field or name in args.field):
            yield save(
                _draw(means, style, zonal_view(means.grid), name), folder / f"mean_{name}_zonal.{args.format}"
            )
            yield save(profile(means, name), folder / f"mean_{name}_profile.{args.format}")
    if recorded:
        yield save(series(source), folder / f"series.{args.format}")


def _movies(args: argparse.Namespace, style: Style, folder: Path) -> Iterator[Path]:
    if args.time is not None or args.format != "png":
        raise ValueError("--movie makes GIFs of all the snapshots, so it takes neither --time nor --format")
    if len(files := saved_flows(args.source)) < 2:
        raise ValueError(
            f"a movie needs several snapshots, and {args.source} has one; run with --snapshot-every"
        )
    flow = read_snapshot(files[-1])
    fields, views = Fields(share_of(flow)), _views(Painter(flow, style).grid, args)
    names = [
        checks.choice("field", name, fields) for name in args.field or [*fields.share.scalars, "speed"][:1]
    ]
    movies = {folder / f"{name}_{place}.gif": (view, name) for name in names for place, view in views.items()}
    return write_movies(files, movies, style)


def _is_another(path: Path, mark: str) -> bool:
    return path.is_file() and mark.encode() not in path.read_bytes()


def _nearest(files: list[Path], time: float | None) -> Snapshot:
    if time is None:
        return read_snapshot(files[-1])
    checks.real("--time", time)

    def distance(path: Path) -> float:
        with hdf5.opened(path) as file, hdf5.blaming(path):
            return abs(float(file.attrs["time"]) - time)

    return read_snapshot(min(files, key=distance))


def _views(grid: Grid, args: argparse.Namespace) -> dict[str, View]:
    views = {f"{axis}={value:g}": cut_view(grid, axis, value) for axis, value in map(_plane, args.cut)}
    views |= {"map": map_view(grid, args.radius), "meridional": meridional_view(grid, args.lon)}
    if grid.edges[1][0] - 1e-10 <= np.pi / 2 <= grid.edges[1][-1] + 1e-10:
        views["equatorial"] = cut_view(grid, "z", 0)
    return views


def _pictures(flow: Snapshot, chosen: list[str] | None, args: argparse.Namespace, style: Style) -> Pictures:
    fields, grid, pictures = Fields(share_of(flow)), Painter(flow, style).grid, Pictures()
    share, views = fields.share, _views(grid, args)
    names = [checks.choice("field", name, fields) for name in chosen or _usual(fields)]
    for name in names:
        base, to = fields.meanings[name]
        arrows = (
            None if to else {"speed": "velocity", "velocity": "velocity", "magnetic": "magnetic"}.get(base)
        )
        for place, view in views.items():
            pictures[f"{name}_{place}"] = partial(
                _draw, flow, style, view, name, arrows if view.plane else None
            )
        pictures[f"{name}_profile"] = partial(profile, flow, name)
    if grid._wraps(2):
        eastward = [components[2] for components in share.vectors.values()]
        for name in chosen or [*share.scalars, *eastward]:
            pictures[f"{name}_zonal"] = partial(_draw, flow, style, zonal_view(grid), name)
    if "magnetic" in share.vectors and "b_r" in names:
        pictures["b_r_outer_map"] = partial(_draw, flow, style, map_view(grid, grid.edges[0][-1]), "b_r")
    if has_harmonics(grid) and share.vectors:
        for name in [*share.vectors, *share.scalars]:
            pictures[f"{name}_spectrum"] = partial(spectrum, flow, name)
    return pictures


def _usual(fields: Fields) -> list[str]:
    share = fields.share
    if not share.vectors:
        return share.scalars
    radial = [components[0] for components in share.vectors.values()]
    varying = [fields.name_of("viscosity")] * isinstance(share.coefficient("velocity"), np.ndarray)
    return [*share.scalars, fields.name_of("speed"), *radial, *varying]


def _draw(flow: Snapshot, style: Style, view: View, name: str, arrows: str | None = None) -> Figure:
    return Painter(flow, style).draw(view, name, arrows)


def _plane(text: str) -> tuple[str, float]:
    axis, _, value = text.replace(" ", "").partition("=")
    try:
        return checks.choice("axis", axis, "xyz"), float(value)
    except ValueError:
        raise ValueError(f"--cut must be x, y or z and a number, such as z=-0.33, not {text!r}") from None
