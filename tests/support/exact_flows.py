"""Exact solutions and test grids for the tests of the solver."""

import math

import numpy as np
import sphcore as sc
from known_flows import beltrami, position

COMPONENTS = ("u_r", "u_colat", "u_lon")
PI = math.pi
WHOLE = {"r": (0, 1), "colat": (0, PI), "lon": (0, 2 * PI)}
SHELL = WHOLE | {"r": (0.4, 1)}
DOMAINS = {
    "ball": WHOLE,
    "shell": SHELL,
    "refined ball": WHOLE | {"r_spacing": sc.Tanh(1.5, "start"), "colat_spacing": sc.Tanh(1.5)},
    "lopsided ball": WHOLE | {"r_spacing": sc.Tanh(1.2, "end"), "colat_spacing": sc.Tanh(1.0, "end")},
    "stretched shell": SHELL | {"r_spacing": sc.Widths(1, 4, 2), "colat_spacing": sc.Tanh(1.0)},
    "sector": SHELL | {"colat": (0.5, 2.0), "lon": (0.2, 1.9)},
    "cone": SHELL | {"colat": (0, 0.7)},
    "hemisphere": WHOLE | {"colat": (0, PI / 2)},
}


def grid_of(domain, cells):
    cells = (cells, cells, 2 * cells) if isinstance(cells, int) else cells
    return sc.Grid.sector(cells=cells, **DOMAINS[domain])


def decaying_abc(viscosity, k=1.5):
    return lambda p: beltrami(k * position(p)) * math.exp(-viscosity * k**2 * p.t)


def abc_model(grid, viscosity=0.1, **numerics):
    flow = decaying_abc(viscosity)
    walls = dict.fromkeys(grid.faces, sc.Velocity(flow))
    model = sc.Model(grid, viscosity=viscosity, boundaries=walls, numerics=sc.Numerics(**numerics))
    model.set(flow)
    return model


def tangle(seed, k=2.5):
    """Eight random plane waves, free of divergence."""
    rng = np.random.default_rng(seed)
    waves, phases = k * rng.normal(size=(8, 3)), rng.uniform(0, 2 * PI, 8)
    amplitudes = np.cross(waves, rng.normal(size=(8, 3))) / (4 * k)

    def flow(p):
        angles = np.tensordot(waves, position(p), 1) + phases[:, None, None, None]
        return np.tensordot(amplitudes.T, np.sin(angles), 1)

    return flow


def advance(model, until):
    sc.run(model, until, progress=False, record_every=until)
    return model


def points_now(model, name):
    p = model.grid.points(name)
    return sc.Points(p.r, p.colat, p.lon, model.time)


def component(vector, p, name):
    x, y, z = vector
    across = x * np.cos(p.lon) + y * np.sin(p.lon)
    return {
        "u_r": across * np.sin(p.colat) + z * np.cos(p.colat),
        "u_colat": across * np.cos(p.colat) - z * np.sin(p.colat),
        "u_lon": y * np.cos(p.lon) - x * np.sin(p.lon),
    }[name]


def rms(values, p):
    return math.sqrt(np.average(values**2, weights=p.r**2 * np.sin(p.colat)))


def velocity_error(model, flow):
    points = {name: points_now(model, name) for name in COMPONENTS}
    return math.hypot(
        *(rms(model.field(name) - component(flow(p), p, name), p) for name, p in points.items())
    )


def scalar_error(model, name, exact):
    """The pressure is compared up to a constant."""
    p = points_now(model, name)
    error = model.field(name) - exact(p)
    return rms(error - (name == "p") * np.average(error, weights=model.grid.volumes), p)


def order(errors):
    return math.log2(errors[-2] / errors[-1])


def largest_speed(model):
    return max(np.abs(model.field(name)).max() for name in COMPONENTS)


def total(model, name):
    return (model.field(name) * model.grid.volumes).sum()


def assert_same_fields(a, b, tolerance):
    for name in (*COMPONENTS, "p", *a.scalars):
        np.testing.assert_allclose(a.field(name), b.field(name), rtol=0, atol=tolerance, err_msg=name)
