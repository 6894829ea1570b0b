"""Flow without inertia, against exact solutions."""

import math
from functools import partial

import numpy as np
import pytest
import sphcore as sc
import stokes_flows as flows
from stokes_flows import INNER, OUTER, errors, manufactured

PI = np.pi
UNEVEN = {"r_spacing": sc.Tanh(1.0), "colat_spacing": sc.Tanh(0.6)}
mirrored = partial(flows.slipping, mirror=True)


def sector(n, colat=(0, PI), lon=(0, 2 * PI), inner=INNER, **options):
    cells = n, round(2 * n * np.ptp(colat) / PI), 2 * round(n * np.ptp(lon) / PI)
    return sc.Grid.sector(r=(inner, OUTER), colat=colat, lon=lon, cells=cells, **options)


def slippery(grid, but=()):
    return {face: sc.StressFree() for face in grid.faces if face not in but}


def source(x):
    return flows.crossing(x) + x / (x**2).sum(axis=0) ** 1.5 / 4


def squeezed(x):
    return np.array([x[0] * (1 + x[2] ** 2), -2 * x[1], x[2] - x[2] ** 3 / 3])


def sheared(x):
    """It runs along the plane y = 0 with no stress, and through the centre."""
    return np.array([np.cos(x[1] + 0 * x[2]) + x[2], x[1] * x[0], 1 - x[2] * x[0]])


def swirl(x):
    """About z, with no shear on the cones at 0.5 and 1.5 radians."""
    r = np.sqrt((x**2).sum(axis=0))
    return (1 + r * np.cos(PI * (np.arccos(x[2] / r) - 0.5))) * np.array([-x[1], x[0], 0 * r])


GENERAL, MIRRORED = (flows.wavy, flows.pressure), (flows.mirrored, flows.mirrored_pressure)
WALLS = ("inner", "outer")
CASES = {  # the grid's options, the faces that move, the velocity, and the viscosity and the pressure
    "stress-free": ({}, (), flows.slipping, GENERAL),
    "moving and uneven": (UNEVEN, WALLS, flows.slipping, GENERAL),
    "flow through the walls": ({}, WALLS, source, GENERAL),
    "ball": ({"inner": 0}, WALLS, flows.crossing, GENERAL),
    "wedge": ({"lon": (0.3, 0.3 + PI), "periodic": "lon"}, ("inner",), mirrored, MIRRORED),
    "hemisphere": ({"colat": (PI / 2, PI)}, (), mirrored, MIRRORED),
    "half": ({"lon": (0, PI)}, (), mirrored, MIRRORED),
    "three quarters": ({"lon": (0, 1.5 * PI)}, (), mirrored, MIRRORED),
    "octant of a ball": ({"inner": 0, "colat": (0, PI / 2), "lon": (0, PI / 2)}, WALLS, squeezed, MIRRORED),
    "half of a ball": ({"inner": 0, "lon": (0, PI)}, WALLS, sheared, MIRRORED),
    "band": ({"colat": (0.5, 1.5), "lon": (0, PI), "periodic": "lon"}, WALLS, swirl, MIRRORED),
}


def solved(case, n):
    options, moving, u, (viscosity, p) = CASES[case]
    grid = sector(n, **options)
    model = manufactured(grid, u, viscosity, p, slippery(grid, but=moving))
    return model, errors(model, u, p)


@pytest.mark.parametrize("case", CASES)
def test_second_order_with_a_viscosity_that_varies_in_three_dimensions(case):
    (coarse, wrong), (fine, less_wrong) = solved(case, 8), solved(case, 16)
    assert (np.log2(wrong / less_wrong) > [1.9, 1.7, 1.85]).all()
    assert less_wrong[0] < 0.015
    assert sc.max_divergence(fine) < 1e-8
    # Three quarters of a shell take one more on the finer grid, and rounding can add another.
    assert iterations(fine) <= iterations(coarse) + (2 if case == "three quarters" else 1) <= 15


def iterations(model):
    return model._solver.parts.stokes.iterations


def thieulot(x):
    """Velocity, buoyancy and pressure of Thieulot (2017), doi:10.5194/se-8-1181-2017, for m = 3."""
    r, alpha, beta = np.sqrt((x**2).sum(axis=0)), -28 / 127, 360 / 127
    f, g = alpha / r**6 + beta * r, (alpha / (2 * r**4) - 2 * beta * r**3 / 3 + 2) / r**2
    u = (g + f) * x[2] * x / r**2 + f / r * np.array([-x[1], x[0], -r])
    return u, (6 * alpha / r**4 - 8 * beta * r**3 + 48) * x[2] / r, 6 * r**2 * g * x[2]


def test_thieulots_flow_converges_with_any_number_of_longitudes():
    def wrong(n, longitudes):
        wall = sc.Velocity(lambda p: tuple(thieulot(flows.position(p))[0]))
        model = sc.Model(
            sc.Grid.shell(INNER, OUTER, cells=(n, 2 * n, longitudes)),
            flow="stokes",
            viscosity=lambda p: p.r**4,
            scalars={"density": sc.Scalar(0.0, buoyancy=1.0)},
            gravity=sc.spherical(-1, 0, 0),
            boundaries={"inner": wall, "outer": wall},
        )
        model.set(density=lambda p: thieulot(flows.position(p))[1])
        assert iterations(model) == 0
        return errors(model, lambda x: thieulot(x)[0], lambda x: thieulot(x)[2])

    coarse, fine = wrong(32, 4), wrong(64, 4)
    assert (np.log2(coarse / fine) > 1.8).all()
    assert fine[0] < 1e-3
    np.testing.assert_allclose(wrong(32, 16)[1:], coarse[1:], rtol=1e-6)


def test_a_zonal_force_does_not_feel_the_number_of_longitudes():
    speeds = [
        sc.Model(
            sc.Grid.shell(INNER, OUTER, cells=(6, 8, n)),
            flow="stokes",
            viscosity=1.0,
            forcing=lambda p: (-p.y, p.x, 0),
        ).field("u_lon")[..., 0]
        for n in (2, 32)
    ]
    np.testing.assert_allclose(*speeds, rtol=1e-10)


@pytest.mark.parametrize("inner", [0, INNER])
def test_a_rigid_rotation_feels_no_stress(inner):
    def rigid(x):
        return np.cross([0.3, -0.5, 0.8], x, axisb=0, axisc=0)

    grid = sector(8, inner=inner, r_spacing=sc.Tanh(1.0))
    walls = dict.fromkeys(grid.faces, sc.Velocity(lambda p: tuple(rigid(flows.position(p)))))
    model = sc.Model(grid, flow="stokes", viscosity=lambda p: flows.wavy(flows.position(p)), boundaries=walls)
    assert np.abs(model.field("p")).max() < 1e-8
    at = grid.points("u_lon")
    exact = at.r * (0.8 * np.sin(at.colat) - np.cos(at.colat) * (0.3 * np.cos(at.lon) - 0.5 * np.sin(at.lon)))
    np.testing.assert_allclose(model.field("u_lon"), exact, atol=1e-12)


@pytest.mark.parametrize("case", ["stress-free", "hemisphere", "half", "cap", "band"])
def test_free_walls_leave_no_net_rotation(case):
    grid = sector(6, **({"colat": (0, 1)} if case == "cap" else CASES[case][0]))
    model = sc.Model(
        grid,
        flow="stokes",
        viscosity=lambda p: flows.wavy(flows.position(p)),
        forcing=lambda p: (-(p.y**3) + p.z * (case != "band"), p.x, p.x * p.y),
        boundaries=slippery(grid),
    )
    free = {"stress-free": [0, 1, 2], "half": [1]}.get(case, [2])
    assert np.abs(sc.angular_momentum(model)[free]).max() < 1e-13 * math.sqrt(sc.kinetic_energy(model))
    assert sc.kinetic_energy(model) < 2e-3
    assert iterations(model) < 40


@pytest.mark.parametrize(
    ("viscosity", "most"),
    [
        (lambda p: 10 ** (2.5 * p.x), 40),
        (lambda p: np.where((p.x - 0.6) ** 2 + p.y**2 + (p.z - 0.4) ** 2 < 0.05, 1e-3, 1.0), 130),
        (lambda p: np.where(p.x + p.z > 0.1, 1e3, 1.0), 150),
    ],
    ids=["1e5", "soft blob", "stiff half"],
)
def test_large_contrasts_and_jumps_converge(viscosity, most):
    model = sc.Model(sector(8), flow="stokes", viscosity=viscosity, forcing=lambda p: (p.y * p.z, 0, p.x))
    assert iterations(model) <= most


def test_a_viscosity_may_depend_on_the_velocity():
    def speed(f):
        return np.sqrt((f["velocity"] ** 2).sum(axis=0))

    def model_of(viscosity):
        return sc.Model(
            sector(6), flow="stokes", viscosity=viscosity, forcing=lambda p: (-99 * p.y, 99 * p.x, 0)
        )

    model = model_of(lambda p, f: 1 + speed(f) / 2)
    found = model._flow.coefficient("velocity")[1:-1, 1:-1, 1:-1].copy()
    assert found.max() > 1.5
    np.testing.assert_allclose(model.field("u_lon"), model_of(lambda p: found).field("u_lon"), rtol=1e-5)
