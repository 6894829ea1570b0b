"""Model.save, Model.restore, snapshots, and the promise that old files open."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import sphcore as sc
import xarray
from run_models import assert_same_state, ball, fields, jet, open_jet, shell
from sphcore._files.snapshot import describe_file, read_snapshot
from sphcore._run.series import read_series

KEPT = Path(__file__).parents[1] / "data" / "run-v1"


def stepped(model, steps=5):
    for _ in range(steps):
        sc.step(model)
    return model


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
@pytest.mark.parametrize("make", [shell, ball, jet, open_jet])
def test_a_restored_model_goes_on_bit_for_bit(make, scheme, tmp_path):
    model = stepped(make(scheme), 12)
    model.save(tmp_path / "state.h5")
    other = stepped(make(scheme), 2)
    other.restore(tmp_path / "state.h5")
    assert_same_state(model, other)
    assert_same_state(stepped(model), stepped(other))


@pytest.mark.parametrize("make", [shell, jet])
def test_a_blown_up_model_is_not_saved_but_can_be_restored(make, tmp_path):
    path = tmp_path / "state.h5"
    model = stepped(make())
    model.save(path)
    good = path.read_bytes()
    with pytest.raises(sc.InstabilityError):
        [sc.step(model, 50.0) for _ in range(100)]
    with pytest.raises(sc.InstabilityError):
        model.save(path)
    assert path.read_bytes() == good
    model.restore(path)
    assert_same_state(stepped(model), stepped(make(), 10))


def smooth(grid):
    """A flow along the walls that crosses the axis and the centre, and a scalar."""
    model = sc.Model(
        grid,
        viscosity=0.1,
        boundaries=dict.fromkeys(grid.faces, sc.StressFree()),
        scalars={"c": sc.Scalar(0.1)},
    )
    model.set(lambda p: (0, -p.z * np.cos(p.r), p.y * np.cos(p.r)), c=lambda p: np.sin(p.x + 2 * p.y) + p.z)
    return model


@pytest.mark.parametrize("shape", [sc.Grid.ball, lambda **options: sc.Grid.shell(0.4, 1, **options)])
@pytest.mark.parametrize("cells", [(24, 30, 44), (9, 10, 20)], ids=["finer", "coarser"])
def test_restoring_onto_another_grid_gives_the_same_flow(shape, cells, tmp_path):
    smooth(shape(cells=(14, 16, 32))).save(tmp_path / "state.h5")
    grid = shape(cells=cells, r_spacing=sc.Tanh(1.0))
    model, exact = smooth(grid), smooth(grid)
    model.set((0, 0, 0), c=0)
    model.restore(tmp_path / "state.h5")
    assert sc.max_divergence(model) < 1e-10
    # A cubic errs by up to 0.1 (k h)^4 = 6e-3 here; the velocity also has the error of each projection.
    for name, error in {"c": 6e-3, "u_r": 0.02, "u_colat": 0.02, "u_lon": 0.02}.items():
        assert np.abs(model.field(name) - exact.field(name)).max() < error


def test_a_jet_restored_onto_a_finer_grid_keeps_its_clock_and_runs_on(tmp_path):
    coarse = stepped(jet(cells=(16, 24, 24)), 20)
    coarse.save(tmp_path / "state.h5")
    fine = jet(cells=(24, 36, 36))
    fine.restore(tmp_path / "state.h5")
    assert (fine.time, fine.steps) == (coarse.time, coarse.steps)
    assert sc.kinetic_energy(fine) == pytest.approx(sc.kinetic_energy(coarse), rel=0.1)
    assert sc.max_divergence(stepped(fine)) < 1e-10


def test_restoring_with_other_physics_takes_the_fields_and_the_new_walls(tmp_path):
    model = stepped(shell())
    model.save(tmp_path / "state.h5")
    other = shell("ab2", viscosity=0.05, boundaries={})
    other.restore(tmp_path / "state.h5")
    np.testing.assert_allclose(other.field("T"), model.field("T"), atol=1e-14)
    assert np.abs(model.probe("velocity", 1, 0, 0)).max() > 0.1
    assert np.abs(other.probe("velocity", 1, 0, 0)).max() < 1e-12


def test_a_missing_or_unknown_field_or_another_domain_is_named(tmp_path):
    path = tmp_path / "state.h5"
    shell().save(path)
    scalars = {"T": sc.Scalar(0.1), "dye": sc.Scalar(0.1)}
    with pytest.raises(ValueError, match=r"state\.h5.*lacks the model's 'dye'.*holds 'salt'"):
        shell(scalars=scalars).restore(path)
    ball().save(path)
    with pytest.raises(ValueError, match=r"its domain is r 0 to 1.*the model's is r 0 to 2"):
        sc.Model(sc.Grid.ball(2, cells=(8, 8, 16)), viscosity=1).restore(path)


def foreign(path):
    with h5py.File(path, "w") as file:
        file["u_r"] = np.zeros(3)


def edit(change):
    def damage(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return damage


@pytest.mark.parametrize("cells", [(8, 8, 16), (6, 8, 12)])
@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "truncated"),
        (lambda path: path.write_bytes(b""), "empty"),
        (lambda path: path.write_text("time,step\n"), "not an HDF5 file"),
        (foreign, "another program"),
        (edit(lambda file: file.attrs.modify("format_version", 99)), "version 99"),
        (edit(lambda file: file.pop("salt")), "damaged"),
        (edit(lambda file: file["salt"].__setitem__(3, np.nan)), "not finite"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_changes_nothing(damage, complaint, cells, tmp_path):
    path = tmp_path / "state.h5"
    stepped(shell("ab2"), 2).save(path)
    damage(path)
    model = stepped(shell("ab2", cells))
    with pytest.raises(ValueError, match=rf"state\.h5.*{complaint}"):
        model.restore(path)
    assert_same_state(stepped(model, 2), stepped(shell("ab2", cells), 7))


def test_a_flipped_bit_in_a_field_is_noticed(tmp_path):
    path, model = tmp_path / "state.h5", shell()
    model.save(path)
    content = bytearray(path.read_bytes())
    content[content.index(model.field("T")[3].tobytes())] ^= 1
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"state\.h5.*damaged"):
        model.restore(path)


def test_a_wrong_path_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.h5"):
        shell().restore(tmp_path / "absent.h5")
    with pytest.raises(OSError, match=r"cannot write .*absent/state\.h5"):
        shell().save(tmp_path / "absent" / "state.h5")
    with pytest.raises(ValueError, match="not a file"):
        shell().save(tmp_path)
    with pytest.raises(TypeError, match="path"):
        shell().save(3)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("make", [shell, ball, jet, open_jet])
@pytest.mark.parametrize("file", ["snapshots/snapshot-000000.h5", "checkpoint.h5"])
def test_xarray_finds_faces_and_centres_unaided(make, file, tmp_path):
    model = make()
    sc.run(model, 0.2, output=tmp_path, progress=False)
    with xarray.open_dataset(tmp_path / file) as data:
        xarray.testing.assert_equal(data, model.to_xarray())
        assert data.attrs["time"] == 0.2
        assert data.u_r.dims == ("r_face", "colat", "lon")
        for name, values in fields(model).items():
            points, (r, colat, lon) = model.grid.points(name), (data[dim] for dim in data[name].dims)
            np.testing.assert_equal(data[name].values, values)
            np.testing.assert_equal(r.values, points.r[:, 0, 0])
            np.testing.assert_equal(colat.values, points.colat[0, :, 0])
            np.testing.assert_equal(lon.values, points.lon[0, 0])
    snapshot = read_snapshot(tmp_path / file)
    np.testing.assert_equal(snapshot.grid.edges, model.grid.edges)
    np.testing.assert_equal(dict(snapshot.fields), fields(model))
    assert snapshot.grid.periodic == model.grid.periodic


def kept_model():
    """What wrote tests/data/run-v1, run until 0.25. The scalar is 1 + t and the velocity (-y, x, 0)."""
    model = sc.Model(
        sc.Grid.shell(1, 2, cells=(4, 4, 4)),
        viscosity=0.0,
        boundaries={"inner": sc.StressFree(), "outer": sc.StressFree()},
        scalars={"age": sc.Scalar(0.1, source=1.0)},
        numerics=sc.Numerics("ab2", max_dt=0.01),
    )
    model.set(lambda p: (-p.y, p.x, 0), age=1)
    return model


@pytest.mark.parametrize("file", ["snapshots/snapshot-000000.h5", "checkpoint.h5"])
def test_files_of_version_1_still_open(file):
    assert describe_file(KEPT / file)["format"].endswith("version 1")
    model = kept_model()
    model.restore(KEPT / file)
    for found in (read_snapshot(KEPT / file).fields, fields(model)):
        points = model.grid.points("u_lon")
        np.testing.assert_allclose(found["age"], 1.25)
        np.testing.assert_allclose(found["u_lon"], points.r * np.sin(points.colat), rtol=0.01)
    assert (model.time, model.steps) == (0.25, 25)


def test_a_folder_of_version_1_still_resumes(tmp_path):
    assert read_series(KEPT / "series.csv")["step"].tolist() == [0, 10, 20, 25]
    model = kept_model()
    model.set(age=0)
    result = sc.run(model, 0.5, output=shutil.copytree(KEPT, tmp_path / "run"), progress=False)
    np.testing.assert_allclose(model.field("age"), 1.5)
    assert result.series["step"].tolist() == [0, 10, 20, 30, 40, 50]


def second_kept_model():
    """What wrote tests/data/run-v2, run until 0.25 with `SECOND_ORDERS`. The scalar is 1 + t."""
    model = sc.Model(
        sc.Grid.shell(1, 2, cells=(4, 4, 4)),
        viscosity=lambda p, f: 0.01 * f["age"],
        scalars={"age": sc.Scalar(0.1, source=1.0)},
        magnetic=sc.Magnetic(0.1),
        numerics=sc.Numerics(max_dt=0.05),
    )
    model.set(age=1, magnetic=lambda p: sc.spherical(0, 0, 1e-3 * np.sin(np.pi * p.r) * np.sin(p.colat)))
    return model


SECOND_ORDERS = {"record_every": 0.25, "records": ["mean_age"], "averages": ["age"], "average_from": 0}


def test_a_folder_of_version_2_still_opens_and_resumes(tmp_path):
    folder = shutil.copytree(KEPT.with_name("run-v2"), tmp_path / "run")
    assert describe_file(folder / "checkpoint.h5")["format"].endswith("version 2")
    np.testing.assert_allclose(sc.open_run(folder)["viscosity"], 0.0125)
    np.testing.assert_allclose(read_snapshot(folder / "averages.h5").fields["age"], 1.125)
    model, straight = second_kept_model(), second_kept_model()
    model.set(age=0, magnetic=(0, 0, 0))
    result = sc.run(model, 0.5, output=folder, progress=False, **SECOND_ORDERS)
    sc.run(straight, 0.5, progress=False)
    np.testing.assert_allclose(result.series["mean_age"], [1, 1.25, 1.5])
    np.testing.assert_allclose(result.averages["age"], 1.25)
    assert sc.magnetic_energy(model) == pytest.approx(sc.magnetic_energy(straight), rel=1e-3)
