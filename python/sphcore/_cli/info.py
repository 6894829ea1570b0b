"""`sphcore info`: describes the installation, or what a file or an output folder holds."""

import argparse
import platform
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from .._files.snapshot import describe_file
from .._run.series import read_series
from .._solver.extension import BUILD, blas_libraries, is_compiled, usable_builds
from .._solver.machine import _machine_memory, available_threads
from .._solver.world import world


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "paths",
        nargs="*",
        type=Path,
        metavar="PATH",
        help="a snapshot, a checkpoint, a file of averages, a series or an output folder",
    )


def execute(args: argparse.Namespace) -> int:
    """Print a table for each path, or one for the installation."""
    for count, facts in enumerate(map(_describe, args.paths) if args.paths else [_installation()]):
        width = max(map(len, facts))
        print("\n" * bool(count) + "\n".join(f"{key:{width}}  {value}" for key, value in facts.items()))
    return 0


def _installation() -> dict[str, str]:
    ranks = world()
    blas = dict.fromkeys(f"{library.internal_api} {library.version}" for library in blas_libraries())
    return {
        "sphcore": f"{version('sphcore')} in {Path(__file__).parents[1]}",
        "vector build": f"{BUILD} on {platform.machine()} (usable: {', '.join(usable_builds())})",
        "threads": f"{available_threads(ranks)} (set by OMP_NUM_THREADS)",
        "BLAS": ", ".join(blas) or "unknown",
        "precisions": ", ".join(filter(is_compiled, ("double", "single"))),
        "memory": f"{_machine_memory() / 1e9:.3g} GB",
        "MPI ranks": str(ranks.size),
        "Python": platform.python_version(),
        **{name: _version(name) for name in ("numpy", "scipy", "h5py", "matplotlib", "mpi4py", "xarray")},
    }


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "not installed"


def _describe(path: Path) -> dict[str, str]:
    if not path.exists():
        raise ValueError(f"there is no file or folder {path}")
    if path.is_dir():
        return _describe_folder(path)
    return {"file": str(path), **(_describe_series(path) if path.suffix == ".csv" else describe_file(path))}


def _describe_series(path: Path) -> dict[str, str]:
    series = read_series(path)
    times = series["time"]
    span = f", from t = {times[0]:g} to {times[-1]:g}" if len(times) else ""
    return {"records": f"{len(times)}{span}", "columns": ", ".join(series)}


def _describe_folder(folder: Path) -> dict[str, str]:
    series, checkpoint, averages = (folder / name for name in ("series.csv", "checkpoint.h5", "averages.h5"))
    if not series.exists() and not checkpoint.exists():
        if runs := sorted(path.parent.name for path in folder.glob("*/checkpoint.h5")):
            return {"folder": str(folder), "runs": ", ".join(runs)}
        raise ValueError(f"{folder} holds no run: it has neither {series.name} nor {checkpoint.name}")
    return {
        "folder": str(folder),
        **(describe_file(checkpoint) if checkpoint.exists() else {"checkpoint": "none"}),
        **(_describe_series(series) if series.exists() else {}),
        **({"averages": describe_file(averages)["fields"]} if averages.exists() else {}),
        "snapshots": str(len(list(folder.glob("snapshots/*.h5")))),
    }
