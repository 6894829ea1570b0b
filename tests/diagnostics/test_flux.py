import numpy as np
import pytest
import sphcore as sc
from known_flows import abc

WALLS = {"inner": sc.Value(1.0), "outer": sc.Value(0.0)}
DIFFUSIVITIES = {
    "uniform": 0.3,
    "of position": lambda p: 0.3 * np.exp(p.x - p.z),
    "of the fields": lambda p, f: 0.1 + f["T"] ** 2,
}


@pytest.mark.parametrize("kind", DIFFUSIVITIES)
@pytest.mark.parametrize("inner", [0.0, 0.5])
def test_the_flux_is_what_the_scheme_moves(inner, kind):
    grid = sc.Grid.sector(
        r=(inner, 1), colat=(0, np.pi), lon=(0, 2 * np.pi), cells=(8, 12, 16), r_spacing=sc.Tanh(0.6)
    )
    model = sc.Model(
        grid,
        viscosity=0.1,
        gravity=(0, 0, -1),
        boundaries=dict.fromkeys(grid.faces, sc.Velocity(abc)),
        scalars={
            "dye": sc.Scalar(0.0),
            "T": sc.Scalar(DIFFUSIVITIES[kind], buoyancy=1, boundaries={"outer": sc.Value(0.2)}),
        },
        numerics=sc.Numerics(advection="wide"),
    )
    model.set(abc, T=lambda p: np.sin(2 * p.x + p.y) + p.z**2)
    before, flux = model.field("T"), sc.flux(model)
    sc.step(model, 1e-10)
    gain = ((model.field("T") - before) * grid.volumes).sum(axis=(1, 2)) / 1e-10
    np.testing.assert_allclose(-np.diff(flux.total), gain, atol=1e-5 * np.abs(gain).max())
    np.testing.assert_array_equal(flux.r, grid.edges[0])
    np.testing.assert_allclose(np.loadtxt(repr(flux).splitlines()[2:]).T, flux, rtol=1e-5)
    assert flux.total[0] == pytest.approx(flux.advective[0])
    assert np.abs(flux.advective).max() > 0.1
    assert not sc.flux(model, "dye").total.any()


def test_steady_convection_carries_one_flux_and_has_one_nusselt_number():
    """Under a gravity that rises with r, what diffuses does not weigh what it does at rest."""
    grid = sc.Grid.sector(r=(0.55, 1.55), colat=(0, np.pi), lon=(0, 0.1), cells=(16, 24, 2), periodic=["lon"])
    heat = sc.Scalar(1.0, buoyancy=4e3, boundaries=WALLS)
    model = sc.Model(grid, viscosity=1.0, scalars={"T": heat}, gravity=lambda p: sc.spherical(-p.r, 0, 0))
    model.set(T=lambda p: 1.55 - p.r + 0.1 * np.cos(2 * p.colat))
    sc.run(model, 3.5, progress=False)
    flux, nusselt = sc.flux(model), sc.nusselt(model)
    np.testing.assert_allclose(flux.total, flux.total[0], rtol=1e-5)
    assert flux.advective.max() > 0.5 * flux.total[0] > 0
    np.testing.assert_allclose(nusselt, flux.total[0] / (0.2 * 0.55 * 1.55), rtol=0.005)


def test_conduction_through_a_varying_diffusivity_has_a_nusselt_number_of_one():
    grid = sc.Grid.shell(1, 2, cells=(24, 4, 4))
    model = sc.Model(grid, viscosity=1.0, scalars={"T": sc.Scalar(lambda p: p.r**2, boundaries=WALLS)})
    model.set(T=lambda p: (8 / p.r**3 - 1) / 7)
    np.testing.assert_allclose(sc.flux(model).total[1:-1], 4 * np.pi * 24 / 7, rtol=2e-3)
    assert sc.nusselt(model).thermal == pytest.approx(1, abs=5e-3)


def test_a_flux_needs_a_scalar():
    model = sc.Model(sc.Grid.ball(cells=(4, 4, 4)), viscosity=1.0)
    with pytest.raises(ValueError, match="has none"):
        sc.flux(model)
    with pytest.raises(ValueError, match="unknown scalar 'T'"):
        sc.flux(model, "T")
