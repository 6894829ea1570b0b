"""Draw a run: cuts, a map, profiles, spectra and the time series."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._diagnostics.quantities import Quantities
from .._diagnostics.share import saved_flows, share_of
from .._diagnostics.spectra import has_harmonics
from .._files.snapshot import Snapshot, describe_file, read_snapshot
from .._input import checks
from .._solver.world import world
from . import cut, equatorial, meridional, profile, series, spectrum, surface

Pictures = dict[str, Callable[..., object]]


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


def execute(args: argparse.Namespace) -> int:
    """Write the pictures, and print their paths."""
    source, pictures = args.source, Pictures()
    if (source / "series.csv").is_file():
        pictures["series"] = partial(series, source)
    if not pictures or args.time is not None or any(source.glob("**/*.h5")):
        pictures = _flow_pictures(_nearest(saved_flows(source), args.time), args) | pictures
    folder = args.output or (
        source / "plots" if source.is_dir() else source.with_name(f"{source.stem}_plots")
    )
    for name, draw in pictures.items():
        path = folder / f"{name}.{args.format}"
        draw(path=path)
        if world().rank == 0:
            print(path, flush=True)
    return 0


def _nearest(files: list[Path], time: float | None) -> Snapshot:
    if time is None:
        return read_snapshot(files[-1])
    checks.real("--time", time)
    return read_snapshot(min(files, key=lambda file: abs(float(describe_file(file)["time"]) - time)))


def _flow_pictures(flow: Snapshot, args: argparse.Namespace) -> Pictures:
    """What the user has placed comes first, so that a place outside the domain is refused early."""
    share, pictures = share_of(flow), Pictures()
    names = [checks.choice("field", name, Quantities(share)) for name in args.field or []]
    planes = [_plane(text) for text in args.cut]
    colat = flow.grid.edges[1]
    for name in names or [*share.scalars, "speed", "u_r"]:
        arrows = "velocity" if name in ("speed", "velocity") else None
        for axis, value in planes:
            where: dict[str, Any] = {axis: value}
            pictures[f"{name}_{axis}={value:g}"] = partial(cut, flow, name, arrows=arrows, **where)
        pictures[f"{name}_map"] = partial(surface, flow, name, r=args.radius)
        pictures[f"{name}_meridional"] = partial(meridional, flow, name, lon=args.lon, arrows=arrows)
        if colat[0] - 1e-10 <= np.pi / 2 <= colat[-1] + 1e-10:
            pictures[f"{name}_equatorial"] = partial(equatorial, flow, name, arrows=arrows)
        pictures[f"{name}_profile"] = partial(profile, flow, name)
    if has_harmonics(flow.grid):
        for name in ["velocity", *share.scalars]:
            pictures[f"{name}_spectrum"] = partial(spectrum, flow, name)
    return pictures


def _plane(text: str) -> tuple[str, float]:
    axis, _, value = text.replace(" ", "").partition("=")
    try:
        return checks.choice("axis", axis, "xyz"), float(value)
    except ValueError:
        raise ValueError(f"--cut must be x, y or z and a number, such as z=-0.33, not {text!r}") from None
