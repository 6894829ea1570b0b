"""Flows with known derivatives, for the tests of diagnostics, pictures and exports."""

import numpy as np
import sphcore as sc

SPIN = np.array([0.5, -0.3, 0.8])
SPANS = {"r": (1.0, 2.0), "colat": (0.6, 1.5), "lon": (0.3, 1.3)}


def position(p):
    return np.stack([p.x, p.y, p.z])


def rotation(p):
    return np.cross(SPIN, position(p), axisb=0, axisc=0)


def beltrami(where):
    """An ABC flow, which is its own curl."""
    x, y, z = where[0] + 0.3, where[1] - 0.2, where[2] + 0.5
    return np.array(
        [np.sin(z) + 0.6 * np.cos(y), 0.8 * np.sin(x) + np.cos(z), 0.6 * np.sin(y) + 0.8 * np.cos(x)]
    )


def abc(p):
    return beltrami(position(p))


def twice_abc_strain(p):
    """By a complex step, which is exact to rounding."""
    steps = 1e-20j * np.eye(3)[:, :, None, None, None]
    gradient = np.array([beltrami(position(p) + step).imag for step in steps]) / 1e-20
    return gradient + gradient.swapaxes(0, 1)


def model_of(grid, velocity, viscosity=0.3, **scalars):
    """A model that holds `velocity`, on its faces too."""
    model = sc.Model(
        grid,
        viscosity=viscosity,
        boundaries=dict.fromkeys(grid.faces, sc.Velocity(velocity)),
        scalars={name: sc.Scalar(viscosity) for name in scalars},
    )
    model.set(velocity, **scalars)
    return model


def gauss_rule(grid):
    """Nodes and weights along r, colat and lon."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    return [e[0] + np.ptp(e) * (nodes + 1) / 2 for e in grid.edges], [
        np.ptp(e) * weights / 2 for e in grid.edges
    ]
