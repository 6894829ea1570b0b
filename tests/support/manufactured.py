"""A steady flow and a scalar that a forcing and a source make exact. The coefficients vary a hundredfold.

The derivatives are Cartesian differences of fourth order, so they share nothing with the solver.
"""

import numpy as np
import sphcore as sc
from sphcore._model import flow_of

_STEP = 2e-3
COMPONENTS = ("u_r", "u_colat", "u_lon")


def gradient(function):
    """The function of x whose first axis is the direction of the derivative."""

    def derivatives(x):
        shifts = _STEP * np.eye(3).reshape(3, 3, *[1] * (x.ndim - 1))
        return np.array(
            [
                (8 * (function(x + h) - function(x - h)) - (function(x + 2 * h) - function(x - 2 * h)))
                for h in shifts
            ]
        ) / (12 * _STEP)

    return derivatives


def divergence(function):
    return lambda x: np.trace(gradient(function)(x))


def of_points(function):
    return lambda p: function(np.array([p.x, p.y, p.z]))


def velocity(x):
    """It crosses the poles and the centre, and is strained there."""
    x, y, z = x
    return np.array(
        [np.sin(1.5 * y + z + 0.3), np.cos(x - 1.2 * z + 0.7), np.sin(x + y + 0.5)]
    ) + 0.4 * np.array([x, 0.5 * y, -1.5 * z])


def pressure(x):
    return np.sin(x[0] + 0.5) * np.cos(x[1] - x[2])


def scalar(x):
    return np.sin(1.3 * x[0] + 0.4) * np.cos(x[1] + 0.2) + x[2] * (1 + 0.5 * x[0])


def viscosity(x):
    return 0.2 * 10 ** (0.6 * x[0] - 0.5 * x[1] + 0.62 * x[2])


def diffusivity(x):
    return 0.2 * 10 ** (-0.5 * x[0] - 0.62 * x[1] + 0.6 * x[2])


def forcing(x, velocity=velocity, viscosity=viscosity, pressure=pressure):
    def momentum_flux(x):
        u, du = velocity(x), gradient(velocity)(x)
        return u[:, None] * u - viscosity(x) * (du + du.swapaxes(0, 1))

    return divergence(momentum_flux)(x) + gradient(pressure)(x)


def source(x):
    return divergence(lambda x: velocity(x) * scalar(x) - diffusivity(x) * gradient(scalar)(x))(x)


def unit_vectors(p):
    sin, cos = np.sin(p.colat), np.cos(p.colat)
    return np.array(
        [
            [sin * np.cos(p.lon), sin * np.sin(p.lon), cos],
            [cos * np.cos(p.lon), cos * np.sin(p.lon), -sin],
            [-np.sin(p.lon), np.cos(p.lon), 0 * sin],
        ]
    )


def inward_flux(face):
    direction, side = divmod(("inner", "outer", "north", "south", "west", "east").index(face), 2)
    flux = of_points(lambda x: diffusivity(x) * gradient(scalar)(x))
    return lambda p: (2 * side - 1) * (unit_vectors(p)[direction] * flux(p)).sum(axis=0)


def model_on(grid, flow="inertial", **numerics):
    """Faces take turns to hold the scalar's value and its flux. The viscosity reads the scalar, in effect."""
    walls = {
        face: sc.Flux(inward_flux(face)) if n % 3 == 1 else sc.Value(of_points(scalar))
        for n, face in enumerate(grid.faces)
    }
    model = sc.Model(
        grid,
        flow=flow,
        viscosity=lambda p, f: of_points(viscosity)(p) * np.exp(0.3 * (f["c"] - of_points(scalar)(p))),
        boundaries=dict.fromkeys(grid.faces, sc.Velocity(of_points(velocity))),
        scalars={"c": sc.Scalar(of_points(diffusivity), boundaries=walls, source=of_points(source))},
        forcing=of_points(forcing) if flow == "inertial" else None,
        numerics=sc.Numerics(**numerics),
    )
    model.set(velocity=of_points(velocity), c=of_points(scalar))
    return model


def velocity_errors(model, velocity=velocity):
    """The squared error in each cell."""
    total = 0
    for direction, name in enumerate(COMPONENTS):
        p = model.grid.points(name)
        error = model.field(name) - (unit_vectors(p)[direction] * of_points(velocity)(p)).sum(axis=0)
        if error.shape != model.grid.cells:
            error = (np.delete(error, 0, direction) + np.delete(error, -1, direction)) / 2
        total = total + error**2
    return total


def errors(model):
    """The root mean square errors of the velocity and of the scalar."""
    volumes = model.grid.volumes
    squares = velocity_errors(model), (model.field("c") - of_points(scalar)(model.grid.points("c"))) ** 2
    return np.sqrt([np.average(each, weights=volumes) for each in squares])


def advance(model, until):
    while (left := until - model.time) > 1e-12 * until:
        sc.step(model, min(flow_of(model).safe_step(left), left))
    return model
