"""Files of models with a magnetic field, or with coefficients that vary."""

import numpy as np
import pytest
import sphcore as sc
from sphcore._files.snapshot import read_snapshot
from sphcore._solver.extension import is_compiled


def convecting(cells=(6, 8, 8), viscosity=0.05, scalar="T", **options):
    heat = sc.Scalar(0.05, buoyancy=1, boundaries={"inner": sc.Value(1), "outer": sc.Value(0)})
    grid = sc.Grid.shell(1, 2, cells=cells)
    model = sc.Model(grid, viscosity=viscosity, scalars={scalar: heat}, gravity=(0, 0, -1), **options)
    model.set(**{scalar: lambda p: 2 / p.r - 1})
    return model


def magnetic(cells=(6, 8, 8), diffusivity=0.05):
    model = convecting(cells, magnetic=sc.Magnetic(diffusivity))
    model.set(magnetic=lambda p: sc.spherical(0, 0, np.sin(np.pi * p.r) * np.sin(p.colat)))
    return model


def varying(contrast=3):
    return convecting(viscosity=lambda p, f: 0.05 * contrast ** -f["T"])


@pytest.mark.parametrize(("make", "names"), [(magnetic, ["b_r", "b_colat", "b_lon"]), (varying, [])])
def test_a_run_resumes_bit_for_bit(make, names, tmp_path):
    sc.run(straight := make(), 2, progress=False)
    for until in (1.3, 2):
        sc.run(model := make(), until, output=tmp_path, progress=False)
    saved = read_snapshot(tmp_path / "checkpoint.h5")
    for name in ("u_r", "T", "p", *names):
        np.testing.assert_equal(model.field(name), straight.field(name))
        np.testing.assert_equal(saved.fields[name], straight.field(name))
        assert saved.fields[name].shape == saved.grid.points(name).r.shape


def test_other_physics_is_told_apart(tmp_path):
    sc.run(varying(), 0, output=tmp_path, progress=False)
    for other, complaint in [
        (varying(3.001), "the viscosity differs"),
        (convecting(), "the viscosity is a function there and 0.05 here"),
        (convecting(flow="frozen"), "the flow is inertial there and frozen here"),
        (magnetic(), "the magnetic field is absent there"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            sc.run(other, 1, output=tmp_path)
    data = sc.open_run(tmp_path)
    np.testing.assert_allclose(data["viscosity"], 0.05 * 3.0 ** -data["T"])


def test_a_field_goes_to_another_grid_and_outlives_a_file_without_one(tmp_path):
    magnetic((8, 12, 8)).save(tmp_path / "magnetic.h5")
    model = convecting((12, 16, 8), magnetic=sc.Magnetic(0.1))
    model.restore(tmp_path / "magnetic.h5")
    field = model.field("b_lon")
    np.testing.assert_allclose(field, magnetic((12, 16, 8)).field("b_lon"), atol=0.01)
    sc.run(plain := convecting(), 0.5, output=tmp_path / "plain", progress=False)
    model.restore(tmp_path / "plain")
    np.testing.assert_allclose(model.field("b_lon"), field, atol=1e-12)
    assert sc.kinetic_energy(model) == pytest.approx(sc.kinetic_energy(plain), rel=0.3)
    with pytest.raises(ValueError, match="holds a magnetic field"):
        plain.restore(tmp_path / "magnetic.h5")


def test_a_scalar_may_be_called_b_r(tmp_path):
    convecting(scalar="b_r").save(tmp_path / "state.h5")
    saved = read_snapshot(tmp_path / "state.h5")
    assert saved.fields["b_r"].shape == saved.grid.points("b_r").r.shape == saved.grid.cells


@pytest.mark.skipif(not is_compiled("single"), reason="this build has no single precision")
@pytest.mark.parametrize("order", [("single", "double"), ("double", "single"), ("single", "single")])
def test_a_file_of_either_precision_restores_into_both(order, tmp_path):
    first, second = (convecting(numerics=sc.Numerics(precision=precision)) for precision in order)
    sc.run(first, 1, output=tmp_path, averages=["T"], average_from=0, progress=False)
    result = sc.run(second, 1, output=tmp_path, averages=["T"], average_from=0, progress=False)
    for name in ("u_r", "T"):
        np.testing.assert_allclose(second.field(name), first.field(name), atol=1e-5 * (order[0] != order[1]))
    assert sc.max_divergence(second) < (1e-12 if order[1] == "double" else 1e-5)
    assert result.averages["T"].dtype == read_snapshot(tmp_path / "checkpoint.h5").fields["T"].dtype == float
