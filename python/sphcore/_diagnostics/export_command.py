"""Write a run's snapshots for ParaView."""

import argparse
from pathlib import Path

from .._solver.world import world
from .export import export


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `sphcore export`."""
    parser.add_argument("source", type=Path, metavar="FOLDER", help="the output of a run, or one HDF5 file")
    parser.add_argument(
        "--output", type=Path, metavar="PATH", help="default: FOLDER/paraview, or the file's name with .vts"
    )


def execute(args: argparse.Namespace) -> int:
    """Export, and say which file to open."""
    default = args.source / "paraview" if args.source.is_dir() else args.source.with_suffix(".vts")
    written = export(args.source, args.output or default)
    if world().rank == 0:
        print(f"Open {written} in ParaView")
    return 0
