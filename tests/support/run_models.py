"""Small models that between them use all that a checkpoint must hold, and ways to compare runs of them."""

import numpy as np
import sphcore as sc


def swirl(p):
    return np.sin(2 * p.z) + np.cos(p.y), np.sin(2 * p.x) + np.cos(p.z), np.sin(2 * p.y) + np.cos(p.x)


def shell(scheme="rk3", cells=(8, 8, 16), **changes):
    """Rotating convection with a second scalar, a source and a wall that moves in time."""
    walls = {"inner": sc.Value(1), "outer": sc.Value(0)}
    arguments = {
        "viscosity": 0.02,
        "scalars": {
            "T": sc.Scalar(0.02, buoyancy=1, boundaries=walls),
            "salt": sc.Scalar(0.01, boundaries={"outer": sc.Flux(0.01)}, source=lambda p: p.x * np.cos(p.t)),
        },
        "boundaries": {"inner": sc.Velocity(lambda p: (-p.y * np.sin(p.t), p.x * np.sin(p.t), 0))},
        "gravity": sc.spherical(-1, 0, 0),
        "rotation": (0, 0, 0.5),
        "numerics": sc.Numerics(scheme),
    } | changes
    model = sc.Model(sc.Grid.shell(1, 2, cells=cells, r_spacing=sc.Tanh(1.0)), **arguments)
    model.set(swirl, T=lambda p: 2 / p.r - 1 + 0.1 * np.sin(3 * p.x + p.z))
    return model


def ball(scheme="rk3", cells=(8, 8, 16)):
    """A stress-free ball in a tumbling frame, with its angular momentum held."""
    model = sc.Model(
        sc.Grid.ball(cells=cells),
        viscosity=0.01,
        boundaries={"outer": sc.StressFree()},
        rotation=lambda t: (0.2 * np.sin(t), 0, 0.5),
        numerics=sc.Numerics(scheme, hold_angular_momentum=True),
    )
    model.set(swirl)
    return model


def jet(scheme="rk3", cells=(12, 10, 10), sides="periodic"):
    return sc.cases.jet(cells=cells, reynolds=100, sides=sides, numerics=sc.Numerics(scheme))


def open_jet(scheme="rk3"):
    return jet(scheme, sides="open")


def fields(model):
    return {name: model.field(name) for name in ("u_r", "u_colat", "u_lon", *model.scalars, "p")}


def assert_same_state(model, other):
    assert (model.time, model.steps) == (other.time, other.steps)
    np.testing.assert_equal(fields(model), fields(other))


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
