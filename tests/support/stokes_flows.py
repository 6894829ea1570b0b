"""Exact flows without inertia: any velocity, pressure and viscosity, and the force that they need."""

import numpy as np
import sphcore as sc

VELOCITY = ("u_r", "u_colat", "u_lon")
INNER, OUTER = 0.5, 1.0


def _steps(x, h):
    return h * np.eye(3).reshape(3, 3, *[1] * (x.ndim - 1))


def gradient(f, x, h=2e-4):
    return np.array([f(x + step) - f(x - step) for step in _steps(x, h)]) / (2 * h)


def position(p):
    return np.array(np.broadcast_arrays(p.x, p.y, p.z))


def wavy(x):
    """It varies more than a hundredfold in the unit ball, and along every direction."""
    return np.exp(2 * x[0] + x[2] * x[1] - 1.3 * x[2])


def mirrored(x):
    return np.exp(3 * x[0] ** 2 + x[2] ** 2 - 2 * x[1] ** 2)


def pressure(x):
    return np.sin(x[0] + 2 * x[2]) + x[1]


def mirrored_pressure(x):
    return np.cos(2 * x[0]) + x[2] ** 2


def slipping(x, mirror=False):
    """No shear on the two spheres, and no angular momentum. With `mirror`, none on the coordinate planes."""
    r = np.sqrt((x**2).sum(axis=0))
    n, rate = x / r, np.pi / (OUTER - INNER)
    (a, b, c), q = n, rate * (r - INNER)
    # Harmonics, each with its degree and the gradient of its polynomial.
    rising = [(2, a * a - c * c, np.array([2 * a, 0 * b, -2 * c]))]
    turning = np.array([b * c, a * c, a * b])
    if not mirror:
        rising += [(2, a * (b + c), np.array([b + c, a, a])), (1, b, np.array([0 * a, 1 + 0 * b, 0 * c]))]
        turning = turning + np.array([0 * a, c, b])
    u = r * np.cos(q) * np.cross(n, turning, axis=0)
    for degree, value, slope in rising:
        u += degree * (degree + 1) * np.sin(q) / r * value * n / 6
        u += (np.sin(q) / r + rate * np.cos(q)) * (slope - degree * value * n) / 6
    return u


def crossing(x):
    """It crosses the centre, the poles and every sphere."""
    a, b, c = x
    return np.array([np.sin(b + c) + 1, a * c + np.cos(2 * a), np.exp(a - b)])


def manufactured(grid, u, viscosity, p, boundaries=None):
    """The model that has this solution. Its faces move with the flow, unless `boundaries` say otherwise."""

    def force(points, h=2e-4):
        x = position(points)
        ahead, behind = (np.array([u(x + sign * step) for step in _steps(x, h)]) for sign in (1, -1))
        slopes, laplacian = (ahead - behind) / (2 * h), ((ahead + behind).sum(axis=0) - 6 * u(x)) / h**2
        along_viscosity = np.einsum(
            "i...,ij...->j...", gradient(viscosity, x), slopes + slopes.swapaxes(0, 1)
        )
        return tuple(gradient(p, x) - viscosity(x) * laplacian - along_viscosity)

    walls = dict.fromkeys(grid.faces, sc.Velocity(lambda points: tuple(u(position(points)))))
    return sc.Model(
        grid,
        flow="stokes",
        viscosity=lambda points: viscosity(position(points)),
        forcing=force,
        boundaries=walls | (boundaries or {}),
    )


def errors(model, u, p):
    """The velocity's rms and largest error, and the pressure's rms error, each over its own size."""
    grid, wrong, true = model.grid, [], []
    for direction, name in enumerate(VELOCITY):
        at = grid.points(name)
        s, c, lon = np.broadcast_arrays(np.sin(at.colat), np.cos(at.colat), at.lon)
        units = ((s * np.cos(lon), s * np.sin(lon), c), (c * np.cos(lon), c * np.sin(lon), -s))
        unit = np.array([*units, (-np.sin(lon), np.cos(lon), 0 * s)][direction])
        true.append((unit * u(position(at))).sum(axis=0).ravel())
        wrong.append(model.field(name).ravel() - true[-1])
    wrong, true = np.concatenate(wrong), np.concatenate(true)
    exact = p(position(grid.points("p")))
    exact = exact - np.average(exact, weights=grid.volumes)
    squares = [np.average(f**2, weights=grid.volumes) for f in (model.field("p") - exact, exact)]
    rms = np.linalg.norm(wrong) / np.linalg.norm(true)
    return np.array([rms, np.abs(wrong).max() / np.abs(true).max(), np.sqrt(squares[0] / squares[1])])
