"""A file gives the numbers that its model gave."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import sphcore as sc
from known_flows import SPANS, abc

VERSION_1 = Path(__file__).parents[1] / "data" / "run-v1"
WALLS = {"inner": sc.Value(1.0), "outer": sc.Value(0.0)}


def wedge():
    return sc.cases.rotating_convection(symmetry=4, cells=(5, 8, 6))


def varying():
    grid = sc.Grid.sector(**SPANS, cells=(4, 5, 6))
    model = sc.Model(
        grid,
        viscosity=lambda p, f: np.exp(p.x - f["T"]),
        boundaries={"inner": sc.StressFree(), "east": sc.Velocity(abc), "west": sc.Open()},
        scalars={"T": sc.Scalar(lambda p, f: 1 + f["T"] ** 2, boundaries=WALLS)},
    )
    model.set(abc, T=lambda p: np.sin(3 * p.y))
    return model


@pytest.mark.parametrize("make", [wedge, varying])
def test_a_snapshot_and_a_checkpoint_agree_with_their_model(make, tmp_path):
    model = make()
    sc.run(model, 0.002, output=tmp_path, progress=False)
    measures = [sc.kinetic_energy, sc.angular_momentum, sc.dissipation, sc.nusselt, sc.flux, sc.vorticity]
    measures += [lambda source, face=face: sc.torque(source, face) for face in model.grid.faces]
    measures += [lambda source: sc.radial_profile(source, "viscosity"), *[sc.energy_parts] * (make is wedge)]
    for source in (tmp_path, tmp_path / "checkpoint.h5"):
        for measure in measures:
            np.testing.assert_allclose(measure(source), measure(model), rtol=1e-12, atol=1e-12)
        assert sc.max_divergence(source) == sc.max_divergence(model)
    assert np.isfinite(sc.nusselt(tmp_path).viscous) == (make is wedge)


def test_files_of_version_1_give_what_their_series_holds():
    series = np.genfromtxt(VERSION_1 / "series.csv", delimiter=",", names=True)[-1]
    [snapshot] = (VERSION_1 / "snapshots").iterdir()
    assert sc.kinetic_energy(snapshot) == pytest.approx(series["kinetic_energy"], rel=1e-12)
    assert sc.angular_momentum(snapshot)[0] == pytest.approx(series["angular_momentum_x"], abs=1e-12)
    assert sc.max_divergence(snapshot) < 1e-12
    assert sum(sc.energy_parts(snapshot)[:2]) == pytest.approx(series["kinetic_energy"], rel=1e-12)
    with pytest.raises(ValueError, match=r"use the run's checkpoint\.h5"):
        sc.dissipation(snapshot)
    assert sc.dissipation(VERSION_1) == 0  # from the checkpoint: this run has no viscosity
    assert not sc.flux(VERSION_1).total[[0, -1]].any()
    with pytest.raises(ValueError, match="has a Value"):
        sc.nusselt(VERSION_1)


def test_nusselt_numbers_from_what_version_1_kept_of_the_physics(tmp_path):
    model = wedge()
    model.save(tmp_path / "old.h5")
    with h5py.File(tmp_path / "old.h5", "r+") as file:
        del file.attrs["heating"]
    np.testing.assert_allclose(sc.nusselt(tmp_path / "old.h5"), sc.nusselt(model)._replace(viscous=np.nan))


def test_the_released_name_of_the_argument():
    assert sc.kinetic_energy(model=wedge()) == 0
    with pytest.raises(TypeError, match="model must be a Model or the path"):
        sc.kinetic_energy(3)
