import numpy as np
import pytest
import pyvista
import sphcore as sc
from known_flows import SPANS, SPIN, model_of, rotation
from sphcore._cli import main

GRIDS = {
    "ball": sc.Grid.ball(cells=(8, 24, 48)),
    "shell": sc.Grid.shell(0.5, 1, cells=(6, 24, 48), colat_spacing=sc.Tanh(0.6), r_spacing=sc.Tanh(1.0)),
    "sector": sc.Grid.sector(**SPANS, cells=(6, 12, 14)),
}


@pytest.fixture(scope="module", params=GRIDS)
def exported(request, tmp_path_factory):
    model = model_of(GRIDS[request.param], rotation, T=lambda p: p.x + 2 * p.z)
    return model, pyvista.read(sc.export(model, tmp_path_factory.mktemp("export") / "new" / "flow.vts"))


def test_values_are_right_at_every_point(exported):
    model, mesh = exported
    np.testing.assert_allclose(mesh["velocity"], np.cross(SPIN, mesh.points), atol=0.015)
    np.testing.assert_allclose(mesh["vorticity"] - 2 * SPIN, 0, atol=0.02)
    np.testing.assert_allclose(mesh["T"], mesh.points @ [1, 0, 2], atol=0.02)
    for name in "T", "p":
        inside = mesh[name].reshape(mesh.dimensions[::-1])[1:-1, -2:0:-1, 1:-1]
        np.testing.assert_array_equal(inside, model.field(name))


def test_cells_fill_the_domain(exported):
    model, mesh = exported
    volumes = mesh.compute_cell_sizes()["Volume"]
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(model.grid.volumes.sum(), rel=0.012)


def test_points_on_the_poles_the_seam_and_the_centre_agree(exported):
    model, mesh = exported
    _, first, group = np.unique(mesh.points + 0.0, axis=0, return_index=True, return_inverse=True)
    nr, nc, nl = model.grid.cells
    sphere = nc * (nl + 1) + 2
    distinct = {1: (nr + 1) * sphere + 1, 2: (nr + 2) * sphere, 6: mesh.n_points}
    assert len(first) == distinct[len(model.grid.faces)]
    for name in mesh.point_data:
        np.testing.assert_array_equal(mesh[name], mesh[name][first][group])


def test_the_command_exports_a_run_in_time(tmp_path, capsys):
    model = model_of(sc.Grid.ball(cells=(4, 6, 8)), rotation, θ=lambda p: p.x)
    sc.run(model, 0.2, output=tmp_path, snapshot_every=0.1, progress=False)
    assert main(["export", str(tmp_path)]) == 0
    assert "series.pvd" in capsys.readouterr().out
    reader = pyvista.get_reader(tmp_path / "paraview" / "series.pvd")
    assert reader.time_values == pytest.approx([0, 0.1, 0.2])
    reader.set_active_time_point(2)
    direct = pyvista.read(sc.export(model, tmp_path / "direct.vts"))
    assert direct.field_data["TimeValue"] == 0.2
    assert main(["export", str(tmp_path / "checkpoint.h5")]) == 0
    for mesh in reader.read()[0], pyvista.read(tmp_path / "checkpoint.vts"):
        for name in "θ", "velocity", "vorticity":
            np.testing.assert_allclose(mesh[name], direct[name], atol=1e-13)


def test_mistakes_are_refused_and_leave_nothing(tmp_path):
    model = sc.Model(sc.Grid.ball(cells=(2, 2, 2)), viscosity=1)
    with pytest.raises(ValueError, match=r"must end in \.vts"):
        sc.export(model, tmp_path / "checkpoint.h5")
    with pytest.raises(ValueError, match="not the output of a run"):
        sc.export(tmp_path, tmp_path / "paraview")
    with pytest.raises(FileNotFoundError, match="missing"):
        sc.export(tmp_path / "missing", tmp_path / "paraview")
    with pytest.raises(TypeError, match="source must be"):
        sc.export(model.grid, tmp_path / "flow.vts")
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="cannot write"):
        sc.export(model, tmp_path / "file" / "flow.vts")
