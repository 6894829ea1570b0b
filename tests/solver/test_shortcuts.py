"""The core takes other paths on long meridians, across wide polar caps and for the usual buoyancy."""

import numpy as np
import pytest
import sphcore as sc
from exact_flows import COMPONENTS, PI, grid_of, tangle


@pytest.mark.parametrize("longitudes", [6, 20])
@pytest.mark.parametrize(
    ("domain", "colatitudes", "faces"),
    [
        *(("ball", n, ()) for n in (63, 64, 67, 80, 96, 131)),
        ("stretched shell", 70, ("outer",)),
        ("lopsided ball", 45, ()),
        ("lopsided ball", 200, ()),  # too long for the small product
        ("sector", 32, ()),
        ("sector", 49, ("north", "east")),
    ],
)
def test_long_meridians_project_exactly(domain, colatitudes, faces, longitudes):
    grid = grid_of(domain, (5, colatitudes, longitudes))
    model = sc.Model(grid, viscosity=1e-3, boundaries=dict.fromkeys(faces, sc.Open()))
    model.set(tangle(2))
    sc.step(model)
    narrowest = (grid.edges[0][1] / 2) * np.diff(grid.edges[1]).min() ** 2 / 2
    assert sc.max_divergence(model) * narrowest < 1e-13
    if not faces:
        pressure = model.field("p")
        assert abs(np.average(pressure, weights=grid.volumes)) < 1e-12 * np.abs(pressure).max()


@pytest.mark.parametrize(("colatitudes", "spacing"), [(66, None), (65, None), (40, sc.Tanh(0.5, "end"))])
def test_long_periodic_meridians_project_exactly(colatitudes, spacing):
    window = {"r": (1, 2), "colat": (1, PI - 1), "lon": (0, 1), "periodic": ("colat", "lon")}
    grid = sc.Grid.sector(cells=(5, colatitudes, 6), colat_spacing=spacing, **window)
    model = sc.Model(grid, viscosity=1e-3)
    model.set(tangle(2))
    sc.step(model)
    assert sc.max_divergence(model) < 1e-11


@pytest.mark.parametrize("advection", ["narrow", "wide"])
@pytest.mark.parametrize("cells", [(6, 50, 280), (6, 41, 128), (6, 20, 96), (6, 70, 30)])
@pytest.mark.parametrize("domain", ["shell", "ball"])
def test_a_flow_and_its_mirror_image_stay_mirror_images(domain, cells, advection):
    """Bands of rings start from the north, so the two polar caps fall into them differently."""

    def stepped(up):
        def flow(p):
            z = up * p.z
            return np.sin(3 * p.y + z), np.cos(2 * z - p.x), up * np.sin(p.x + 2 * p.y + 1)

        heat = sc.Scalar(0.01, buoyancy=1.0)
        numerics = sc.Numerics(advection=advection)
        model = sc.Model(
            grid_of(domain, cells), viscosity=0.01, scalars={"T": heat}, gravity=(0, 1, up), numerics=numerics
        )
        model.set(flow, T=lambda p: np.sin(4 * p.x + 3 * up * p.z))
        for _ in range(2):
            sc.step(model, 2e-3)
        return model

    one, other = stepped(1), stepped(-1)
    for name, sign in (("u_r", 1), ("u_colat", -1), ("u_lon", 1), ("T", 1)):
        np.testing.assert_allclose(
            one.field(name), sign * other.field(name)[:, ::-1], atol=1e-10, err_msg=name
        )


@pytest.mark.parametrize("buoyancies", [(2.0,), (0.0, -1.0), (2.0, -1.0, 0.5)])
def test_buoyancy_does_not_jump_when_gravity_starts_to_vary_with_longitude(buoyancies):
    def stepped(ripple):
        scalars = {f"c{n}": sc.Scalar(0.01, buoyancy=b) for n, b in enumerate(buoyancies)}
        gravity = sc.spherical(lambda p: -p.r * (2 + p.z) * (1 + ripple * np.sin(p.lon)), 0, 0)
        model = sc.Model(grid_of("ball", (8, 20, 12)), viscosity=0.01, scalars=scalars, gravity=gravity)
        model.set(**{name: lambda p, n=n: np.sin(p.x + n) * p.y for n, name in enumerate(scalars)})
        for _ in range(3):
            sc.step(model, 0.02)
        return np.concatenate([model.field(name).ravel() for name in COMPONENTS])

    uniform, rippled = stepped(0.0), stepped(1e-8)
    assert 0 < np.abs(rippled - uniform).max() < 1e-6 * np.abs(uniform).max()
