"""Files for ParaView: VTK's XML structured grid, and its collection of such files in time."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from .._files.atomic import Draft, check_path, naming, write_bytes
from .._input.checks import Array
from .._input.points import Points
from .._solver.world import World, world
from .quantities import Quantities, closed_nodes
from .share import Share, Source, saved_flows, share_of


def export(source: Source, path: str | os.PathLike[str]) -> Path:
    """Write the scalars, "p", and the Cartesian "velocity" and "vorticity" for ParaView.

    A viscosity that varies is written too, as are "magnetic" and "current". A model or a file goes to one
    file, whose `path` ends in .vts. The folder of a run goes to the folder `path`: a file for each snapshot,
    and series.pvd, which plays them. Returns the file to open.
    """
    path, job = check_path("path", path), world()
    run = None
    if isinstance(source, str | os.PathLike) and saved_flows(Path(source)) != [Path(source)]:
        run = Path(source)
    if run is None and path.suffix != ".vts":
        raise ValueError(f"path must end in .vts, which tells ParaView the format, not be {path}")
    if not isinstance(source, str | os.PathLike):
        share = share_of(source)
        if share.world is job:
            _write_grid(share, path)
            return path
    with job.together():
        if job.rank == 0:
            _write_run(run, path) if run else _write_grid(share_of(source), path)
    return path / "series.pvd" if run else path


def _write_run(run: Path, folder: Path) -> None:
    entries = []
    for file in saved_flows(run):
        share, name = share_of(file), f"{file.stem}.vts"
        _write_grid(share, folder / name)
        entries.append(f'<DataSet timestep="{share.time!r}" file={quoteattr(name)}/>')
    lines = [
        '<VTKFile type="Collection" version="1.0">',
        "<Collection>",
        *entries,
        "</Collection>",
        "</VTKFile>",
    ]
    write_bytes(folder / "series.pvd", _xml(lines) + b"\n")


def _write_grid(share: Share, path: Path) -> None:
    """Every rank of the share's world must call it. The values are those of `Quantities.closed`."""
    quantities, job = Quantities(share), share.world
    components = _contents(quantities)
    shape = [count + 2 for count in share.grid.cells]
    with ExitStack() as stack:
        with job.together():
            if job.rank == 0:
                with naming(path):
                    path.parent.mkdir(parents=True, exist_ok=True)
                draft = stack.enter_context(Draft(path))
                draft.write(_header(shape, components, share.time))
        for name in [*components, None]:
            values = _positions(share) if name is None else quantities.closed(name)
            values = values.reshape(-1, *values.shape[-3:])
            # VTK runs through lon fastest; with colat reversed, its cells are then right-handed.
            for block in _blocks(job, values.transpose(1, 2, 3, 0)[:, ::-1], shape[0]):
                draft.write(block)
        with job.together():
            if job.rank == 0:
                draft.write(b"\n</AppendedData>\n</VTKFile>\n")
                draft.publish(durable=False)


def _contents(quantities: Quantities) -> dict[str, int]:
    """The names of what is written, and the number of components of each."""
    share = quantities.share
    if share.averaged_from is not None:
        return {name: 3 if share.field(name).ndim == 4 else 1 for name in share.names}
    vectors = ["velocity", "vorticity", *["magnetic", "current"] * ("magnetic" in share.vectors)]
    varies = isinstance(share.coefficient("velocity"), np.ndarray)
    scalars = [*share.scalars, *map(quantities.name_of, ["p", *["viscosity"] * varies])]
    return dict.fromkeys(map(quantities.name_of, vectors), 3) | dict.fromkeys(scalars, 1)


def _positions(share: Share) -> Array:
    """Points that coincide on a pole or along the seam do so to the last bit, so that they can be merged."""
    r, colat, lon = np.ix_(*closed_nodes(share))
    points = Points(r, colat, lon)
    positions = np.stack([points.x, points.y, points.z])
    if share.grid._is_singular(1, 1):
        positions[:2, :, -1] = 0
    if share.grid._copies == 1:
        positions[..., -1] = positions[..., 0]
    return positions


def _blocks(job: World, layers: Array, count: int) -> Iterator[bytes]:
    """On rank 0: the size of an array of `count` layers, then the layers of all ranks, one at a time."""
    counts = job.gather(len(layers))
    if job.rank > 0:
        for layer in layers:
            job.comm.Ssend(np.ascontiguousarray(layer), 0)
        return
    yield (count * layers[0].nbytes).to_bytes(8, "little")
    for rank, held in enumerate(counts):
        for k in range(held):
            layer = np.empty(layers[0].shape) if rank else layers[k]
            if rank:
                job.comm.Recv(layer, rank)
            yield layer.astype("<f8").tobytes()


def _header(shape: Sequence[int], components: dict[str, int], time: float) -> bytes:
    extent = " ".join(f"0 {count - 1}" for count in reversed(shape))
    arrays, offset = [], 0
    for name, count in [*components.items(), ("Points", 3)]:
        arrays.append(
            f'<DataArray type="Float64" Name={quoteattr(name)} NumberOfComponents="{count}" '
            f'format="appended" offset="{offset}"/>'
        )
        offset += 8 + 8 * count * int(np.prod(shape))
    clock = (
        f'<DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{time!r}</DataArray>'
    )
    return _xml(
        [
            '<VTKFile type="StructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
            f'<StructuredGrid WholeExtent="{extent}">',
            f"<FieldData>{clock}</FieldData>",
            f'<Piece Extent="{extent}">',
            '<PointData Vectors="velocity">' if "velocity" in components else "<PointData>",
            *arrays[:-1],
            "</PointData>",
            f"<Points>{arrays[-1]}</Points>",
            "</Piece>",
            "</StructuredGrid>",
            '<AppendedData encoding="raw">',
            "_",
        ]
    )


def _xml(lines: Sequence[str]) -> bytes:
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines]).encode()
