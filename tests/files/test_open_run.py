"""A run's snapshots as one dataset."""

import numpy as np
import pytest
import sphcore as sc
import xarray
from sphcore._files import open_run


def turning(cells=(4, 6, 8)):
    """The velocity is (-y, x, 0), and the scalar z + t."""
    grid = sc.Grid.shell(1, 2, cells=cells)
    walls = dict.fromkeys(grid.faces, sc.StressFree())
    model = sc.Model(grid, viscosity=0, boundaries=walls, scalars={"age": sc.Scalar(0, source=1.0)})
    model.set(lambda p: (-p.y, p.x, 0), age=lambda p: p.z)
    return model


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("run")
    sc.run(turning(), 0.2, output=path, snapshot_every=0.1, progress=False)
    return path


@pytest.mark.parametrize("dask", [True, False])
def test_all_snapshots_are_one_lazy_dataset_at_the_centres(dask, folder, monkeypatch):
    if not dask:
        monkeypatch.setattr(open_run, "find_spec", lambda name: None)
    data = sc.open_run(folder)
    assert not data["age"].variable._in_memory
    assert data.time.values.tolist() == [0, 0.1, 0.2]
    assert {data[name].dims for name in data if name != "volume"} == {("time", "r", "colat", "lon")}
    assert all({"units", "long_name"} <= data[name].attrs.keys() for name in data.coords)
    assert abs(data["age"] - data.r * np.cos(data.colat) - data.time).max() < 0.01
    assert abs(data["u_lon"] - data.r * np.sin(data.colat)).max() < 0.01
    assert float(data.volume.sum()) == pytest.approx(4 * np.pi * 7 / 3)
    for name in ("u_r", "u_colat"):
        np.testing.assert_equal(data[name][2, [3, 1], -1].values, data[name].values[2, [3, 1], -1])


def test_xarray_joins_the_snapshots_by_their_time(folder):
    with xarray.open_mfdataset(f"{folder}/snapshots/*.h5", data_vars="all") as data:
        np.testing.assert_equal(data["age"].values, sc.open_run(folder)["age"].values)
        assert data.time.values.tolist() == [0, 0.1, 0.2]


def test_snapshots_from_another_grid_are_interpolated(tmp_path):
    for until, cells in ((0.1, (4, 8, 8)), (0.2, (6, 10, 12))):
        sc.run(turning(cells), until, output=tmp_path, progress=False)
    with pytest.warns(UserWarning, match="another grid"):
        data = sc.open_run(tmp_path)
    assert data["age"].shape == (2, 6, 10, 12)
    assert abs(data["age"] - data.r * np.cos(data.colat) - data.time).max() < 0.01


def test_a_wrong_folder_is_named(tmp_path):
    with pytest.raises(ValueError, match="not the output of a run"):
        sc.open_run(tmp_path)
    with pytest.raises(FileNotFoundError, match="absent"):
        sc.open_run(tmp_path / "absent")
