import numpy as np
import pytest
import sphcore as sc
from known_flows import SPANS, abc, model_of

# In a unit ball: the flow, and its poloidal, toroidal, two axisymmetric and symmetric energies over pi.
FLOWS = {
    "spin about z": (lambda p: (-p.y, p.x, 0), [0, 4 / 15, 0, 4 / 15, 4 / 15]),
    "spin about x": (lambda p: (0, -p.z, p.y), [0, 4 / 15, 0, 0, 0]),
    "stream along z": (lambda p: (0, 0, 1), [2 / 3, 0, 2 / 3, 0, 0]),
    "stream along x": (lambda p: (1, 0, 0), [2 / 3, 0, 0, 0, 2 / 3]),
    "shear": (lambda p: (p.y + p.z, 0, 0), [2 / 15, 2 / 15, 0, 1 / 15, 2 / 15]),
}


@pytest.mark.parametrize("name", FLOWS)
@pytest.mark.parametrize("lopsided", [False, True])
def test_flows_whose_parts_are_known(name, lopsided):
    flow, exact = FLOWS[name]
    errors = []
    for n in (10, 20):
        share = np.linspace(0, 1, n + 1)
        colat = np.pi * (share + lopsided * 0.3 * share * (1 - share))
        grid = sc.Grid((share, colat, np.linspace(0, 2 * np.pi, 2 * n + 1)), ("lon",))
        model = model_of(grid, flow)
        parts = sc.energy_parts(model)
        assert parts.poloidal + parts.toroidal == pytest.approx(sc.kinetic_energy(model), rel=1e-13)
        errors.append(np.abs(np.array(parts) / np.pi - exact).max())
    assert errors[1] < min(4e-3, errors[0] / 3.2)


@pytest.mark.parametrize("longitudes", [7, 8])
def test_any_stream_function_is_toroidal_and_any_gradient_poloidal(longitudes):
    grid = sc.Grid.sector(
        r=(1, 2), colat=(0, np.pi), lon=(0, 0.9), cells=(3, 37, longitudes), periodic=["lon"]
    )
    rng, dlon, dcolat = np.random.default_rng(1), 0.9 / longitudes, np.pi / 37
    stream = np.pad(rng.normal(size=(3, 36, longitudes)), [(0, 0), (1, 1), (0, 0)])
    south = (np.roll(stream, -1, 2) - stream) / dlon / np.sin(grid.edges[1].clip(0.01, 3.14))[:, None]
    walls = dict.fromkeys(grid.faces, sc.StressFree())
    model = sc.Model(grid, viscosity=1.0, boundaries=walls)
    model.set(sc.spherical(0, south, -np.diff(stream, axis=1) / dcolat))
    assert sc.energy_parts(model).toroidal == pytest.approx(sc.kinetic_energy(model), rel=1e-12)
    model.set(sc.spherical(rng.normal(size=(4, 37, longitudes)), 0, 0))  # and the gradient that projects it
    assert sc.energy_parts(model).poloidal == pytest.approx(sc.kinetic_energy(model), rel=1e-12)


def test_what_has_no_parts_is_refused():
    with pytest.raises(ValueError, match="pole to pole"):
        sc.energy_parts(model_of(sc.Grid.sector(**SPANS, cells=(4, 4, 4)), abc))
    with pytest.raises(ValueError, match="no magnetic field"):
        sc.energy_parts(model_of(sc.Grid.ball(cells=(4, 4, 4)), abc), "magnetic")
