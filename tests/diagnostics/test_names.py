"""A scalar may be named like a derived quantity, and the magnetic field goes wherever the velocity goes."""

import numpy as np
import pytest
import sphcore as sc
from known_flows import SPIN, model_of, rotation
from sphcore._solver.flow import Flow

TAKEN = ["vorticity", "vorticity_r", "speed", "viscosity", "magnetic", "b_r", "current", "Points"]


def test_a_scalar_keeps_its_name_and_hides_nothing(tmp_path):
    import pyvista

    model = sc.Model(
        sc.Grid.ball(cells=(6, 12, 24)), viscosity=0.3, scalars=dict.fromkeys(TAKEN, sc.Scalar(1))
    )
    model.set(rotation, **dict.fromkeys(TAKEN, 7.0))
    mesh = pyvista.read(sc.export(model, tmp_path / "flow.vts"))
    for name in TAKEN:
        np.testing.assert_allclose(mesh.point_data[name], 7)
        np.testing.assert_allclose(sc.radial_profile(model, name).mean, 7)
        assert sc.spectrum(model, name).energy[0, 0] == pytest.approx(49 / 2 * 4 / 3 * np.pi)
    np.testing.assert_allclose(mesh["u_vorticity"] - 2 * SPIN, 0, atol=0.1)
    np.testing.assert_allclose(sc.vorticity(model).T - 2 * SPIN, 0, atol=0.1)
    np.testing.assert_allclose(sc.radial_profile(model, "u_viscosity").mean, 0.3)
    assert sc.plot.equatorial(model, "vorticity_r").axes[0].collections[0].cmap.name == "inferno"


def test_the_pressure_is_found_only_when_it_is_read(monkeypatch):
    model, asked, padded = model_of(sc.Grid.ball(cells=(4, 4, 8)), rotation, T=1.0), [], Flow.padded
    monkeypatch.setattr(Flow, "padded", lambda flow, name: asked.append(name) or padded(flow, name))
    sc.radial_profile(model, lambda p, f: f["u_r"] * f["T"] * f["vorticity_z"])
    sc.power(model)
    assert "p" not in asked
    sc.radial_profile(model, lambda p, f: f["p"] * f["p"])
    assert asked.count("p") == 1


def test_a_function_may_change_what_it_is_given():
    def shifted(p, f):
        values = f["T"]
        values += 1
        return values

    model = model_of(sc.Grid.ball(cells=(4, 4, 8)), rotation, T=1.0)
    np.testing.assert_allclose(sc.radial_profile(model, shifted).mean, 2)
    np.testing.assert_allclose(model.field("T"), 1)


@pytest.fixture(scope="module")
def magnetic():
    """A uniform field along z, and one that a uniform current along z winds round it."""
    model = sc.Model(sc.Grid.ball(cells=(8, 16, 16)), viscosity=1.0, magnetic=sc.Magnetic(1.0))
    model.set(magnetic=lambda p: (-p.y, p.x, 1))
    return model


def test_the_magnetic_field_has_the_quantities_of_the_velocity(magnetic, tmp_path):
    import pyvista

    magnetic.save(tmp_path / "field.h5")
    for source in (magnetic, tmp_path / "field.h5"):
        for name, exact in {"b_z": 1, "b_x": 0, "current_z": 2, "current": 2}.items():
            np.testing.assert_allclose(sc.radial_profile(source, name).mean, exact, atol=0.03)
        parts, spectrum = sc.energy_parts(source, "magnetic"), sc.spectrum(source, "magnetic")
        np.testing.assert_allclose(np.array(parts) / np.pi, np.array([10, 4, 10, 4, 4]) / 15, rtol=0.02)
        assert spectrum.energy[1, 0] == pytest.approx(sc.magnetic_energy(magnetic), rel=1e-4)
        mesh = pyvista.read(sc.export(source, tmp_path / "field.vts"))
        np.testing.assert_allclose(mesh["current"] - [0, 0, 2], 0, atol=0.1)
        np.testing.assert_allclose(mesh["magnetic"][:, 2], 1, atol=0.05)


def test_the_lorentz_force_is_in_the_power():
    model = sc.Model(sc.Grid.shell(1, 2, cells=(12, 12, 16)), viscosity=0.01, magnetic=sc.Magnetic(0.01))
    model.set(magnetic=lambda p: (0, np.sin(np.pi * p.r) ** 2 * p.z, 1 - np.sin(np.pi * p.r) ** 2 * p.y))
    energies = []
    for step in range(12):
        sc.step(model, 0.005)
        energies.append(sc.kinetic_energy(model))
        if step == 10:
            power = sc.power(model)
    assert power.total == pytest.approx((energies[11] - energies[9]) / 0.01, rel=0.01)
    assert power.lorentz > power.total > 0


def test_an_array_with_named_dimensions_is_placed_by_them():
    model = model_of(sc.Grid.ball(cells=(4, 4, 4)), rotation, T=lambda p: p.r)
    turned = model.to_xarray()["T"].transpose("lon", "r", "colat")
    np.testing.assert_allclose(sc.radial_profile(model, turned).mean, model.grid.centres[0])
