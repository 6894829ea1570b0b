"""Flow without inertia, against exact solutions."""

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
    assert iterations(fine) <= iterations(coarse) + 1 <= 15


def iterations(model):
    return model._solver.parts.stokes.iterations
