"""All the snapshots of a run as one dataset, which reads a file only when its values are wanted."""

import os
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .atomic import check_path


def open_run(folder: str | os.PathLike[str]) -> Any:
    """The snapshots in a run's folder, as an `xarray.Dataset` over time, r, colat and lon.

    Every field lies at the cell centres, and `volume` holds the cells' volumes. Nothing is read until it is
    needed; with dask installed, a reduction too goes through the files one by one. Snapshots from before a
    change of grid are interpolated to the last one. Without any snapshot, the checkpoint stands for one.
    """
    from .snapshot import import_xarray  # here, so that h5py is loaded only by those who use files

    import_xarray("open_run")
    from .stack import stacked

    path = check_path("folder", folder).absolute()
    dataset, regridded = stacked(_files(path))
    if regridded:
        warnings.warn(
            f"{regridded} snapshots in {path} are on another grid, and are interpolated", stacklevel=2
        )
    if find_spec("dask") is None:
        return dataset
    return dataset.chunk({"time": 1}).assign({name: x for name, x in dataset.items() if "time" not in x.dims})


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        if path.exists():
            raise ValueError(f"{path} is a file; open_run takes the folder of a run")
        raise FileNotFoundError(f"there is no folder {path}")
    for pattern in ("snapshots/[!.]*.h5", "snapshot-*.h5", "checkpoint.h5"):
        if files := sorted(path.glob(pattern), key=lambda file: (len(file.name), file.name)):
            return files
    raise ValueError(f"{path} is not the output of a run: it holds neither snapshots/*.h5 nor checkpoint.h5")
