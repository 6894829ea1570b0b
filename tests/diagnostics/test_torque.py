import numpy as np
import pytest
import sphcore as sc
from known_flows import SPANS, SPIN, abc, gauss_rule, model_of, position, rotation, twice_abc_strain

SIDES = ("inner", "outer", "north", "south", "west", "east")
# Where two faces meet, the flow's own error adds up to h^2 log h: halving h gains 3 rather than 4.
WITH_EDGES = 2.8


def exact_torque(grid, face, stress):
    """Gauss quadrature of a Cartesian stress tensor, stress(points)[i, j], over a face."""
    normal, side = divmod(SIDES.index(face), 2)
    points, widths = gauss_rule(grid)
    points[normal], widths[normal] = grid.edges[normal][[-side]], np.ones(1)
    p = sc.Points(*np.ix_(*points))
    outward = position(p) / p.r
    east = np.stack([-np.sin(p.lon), np.cos(p.lon), 0 * p.r])
    areas = (
        p.r**2 * np.sin(p.colat) * outward,
        p.r * np.sin(p.colat) * np.cross(east, outward, axis=0),
        p.r * east,
    )
    force = (1 - 2 * side) * np.einsum("ij...,j...->i...", stress(p), areas[normal])
    return np.einsum("iabc,a,b,c->i", np.cross(position(p), force, axis=0), *widths)


def isotropic(pressure):
    return -np.eye(3)[:, :, None, None, None] * pressure


def worst_error(model, viscous, pressure):
    """Over all faces, with the constant in the pressure taken from the model."""
    grid = model.grid
    offset = np.average(model.field("p") - pressure(grid.points("p")), weights=grid.volumes)
    exact = [
        exact_torque(grid, f, lambda p: viscous(p) + isotropic(pressure(p) + offset)) for f in grid.faces
    ]
    return np.abs([sc.torque(model, f) for f in grid.faces] - np.array(exact)).max() / np.abs(exact).max()


def test_spheres_rotating_about_a_tilted_axis():
    errors = []
    exact = 8 * np.pi * 0.7 * 1e-4 * SPIN * 8 / 7
    for n in (8, 16):
        grid = sc.Grid.shell(1, 2, cells=(n, n, 2 * n), r_spacing=sc.Tanh(1.0))
        model = sc.Model(grid, viscosity=0.7, boundaries={"inner": sc.Velocity(lambda p: 1e-4 * rotation(p))})
        model.set(lambda p: 1e-4 * rotation(p) * (8 / p.r**3 - 1) / 7)
        while model.time < 0.8:
            sc.step(model, 0.03 / n)
        errors.append(np.array([sc.torque(model, "inner") + exact, sc.torque(model, "outer") - exact]))
    coarse, fine = np.array(errors) / np.linalg.norm(exact)
    assert np.abs(fine).max() < min(0.01, np.abs(coarse).max() / 3.5)
    assert np.abs(4 * fine - coarse).max() / 3 < 1e-3


def test_hydrostatic_pressure_in_a_sector():
    errors = []
    for n in (8, 16):
        grid = sc.Grid.sector(**SPANS, cells=(n, n, n), colat_spacing=sc.Tanh(0.8))
        model = sc.Model(grid, viscosity=0.1, forcing=(0.3, 0.5, -1.0))
        errors.append(worst_error(model, lambda p: 0, lambda p: 0.3 * p.x + 0.5 * p.y - p.z))
        assert not sc.torque(model, "outer").any()
    assert errors[1] < min(0.01, errors[0] / 3.5)


def test_rigid_rotation_presses_on_a_sector_without_shear():
    errors = []
    for n in (8, 16):
        grid = sc.Grid.sector(**SPANS, cells=(n, n, n))
        model = model_of(grid, rotation, viscosity=0.05)
        while model.time < 0.3:
            sc.step(model, 0.08 / n)
        errors.append(worst_error(model, lambda p: 0, lambda p: np.square(rotation(p)).sum(axis=0) / 2))
    assert errors[1] < min(0.01, errors[0] / WITH_EDGES)


@pytest.mark.parametrize(
    "spans",
    [
        SPANS,
        {"r": (0, 1.5), "colat": (0, 1.2), "lon": (0.3, 1.5)},
        {**SPANS, "colat": (0, 1), "lon": (0, 2 * np.pi)},
    ],
    ids=["six faces", "centre and pole", "cone"],
)
def test_decaying_abc_flow(spans):
    viscosity, end, errors = 0.3, 0.25, []
    decay = np.exp(-viscosity * end)
    for n in (8, 16):
        grid = sc.Grid.sector(**spans, cells=(n, n, n * round(np.ptp(spans["lon"]) ** 0.5)))
        model = model_of(grid, lambda p: np.exp(-viscosity * p.t) * abc(p), viscosity)
        for _ in range(8 * n):
            sc.step(model, end / (8 * n))
        errors.append(
            worst_error(
                model,
                lambda p: viscosity * decay * twice_abc_strain(p),
                lambda p: -np.square(decay * abc(p)).sum(axis=0) / 2,
            )
        )
    assert errors[1] < min(0.04, errors[0] / WITH_EDGES)


def test_a_stress_free_sphere_feels_no_torque():
    model = sc.Model(sc.Grid.ball(cells=(6, 8, 12)), viscosity=1.0, boundaries={"outer": sc.StressFree()})
    model.set(lambda p: (p.y**2 + p.z, p.x * p.z, np.sin(p.y)))
    assert np.abs(sc.torque(model, "outer")).max() < 1e-13


def test_a_face_that_the_grid_lacks_is_refused():
    model = sc.Model(sc.Grid.ball(cells=(4, 4, 4)), viscosity=1.0)
    with pytest.raises(ValueError, match="is the centre"):
        sc.torque(model, "inner")
    with pytest.raises(ValueError, match="did you mean 'outer'"):
        sc.torque(model, "outter")
    with pytest.raises(TypeError, match="model"):
        sc.torque(model.grid, "outer")
