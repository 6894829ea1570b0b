"""A dynamo in a heated, rotating, stress-free ball in a vacuum: benchmark 2 of Marti et al. (2014).

Its published numbers are Ekman 5e-4, magnetic Rossby 1/14000, Roberts 7 and Rayleigh 200. From t = 6 the
kinetic energy should swing between 33681 and 37444, and the magnetic one between 867.7 and 943.4.
Units: the radius and the magnetic diffusion time; the field is an Alfvén speed, the published one times
the square root of 14000.
Cost: about 50 minutes on one core. The field is barely sustained, so its energy needs the extrapolation.
"""

import numpy as np
import sphcore as sc

ROSSBY, EKMAN, ROBERTS, RAYLEIGH = 1 / 14000, 5e-4, 7.0, 200.0


def temperature(p):
    threefold = (p.r * np.sin(p.colat)) ** 3 * (np.cos(3 * p.lon) + np.sin(3 * p.lon))
    return (1 - p.r**2) * (0.5 + 1e-5 / 8 * np.sqrt(35 / np.pi) * threefold)


def velocity(p):
    s, cos, sin = p.r**2, np.cos(p.lon), np.sin(p.lon)
    a = 10 / (7 * 3**0.5) * s * 3 * np.polyval([29, -217, 343, -147], s)
    b = 10 / (7 * 3**0.5) * s * 14 * np.polyval([27, 39, -125, -9], s)
    zonal = np.polyval([20790, 1881, -15345, -58113, 43700], s) * np.sin(p.colat)
    zonal = zonal + 1485 * s * np.polyval([70, -167, 115, -9], s) * np.sin(3 * p.colat)
    eastward = np.cos(2 * p.colat) * (a * sin - b * cos) - 5 * p.r / 792 * zonal
    return sc.spherical(0, -np.cos(p.colat) * (a * cos + b * sin), eastward)


def field(p):
    s, cos, sin = p.r**2, np.cos(p.lon), np.sin(p.lon)
    tilted = 1.5 * p.r * (1 - s) * np.polyval([3, -3, 1], s) / ROSSBY**0.5
    rings = 2.25 * s * (1 - s) * np.polyval([4, -5, 2], s) * np.sin(p.colat) / ROSSBY**0.5
    return sc.spherical(0, tilted * (cos + sin), np.cos(p.colat) * (tilted * (cos - sin) + rings))


def build(cells):
    heat = sc.Scalar(
        ROBERTS, source=3 * ROBERTS, buoyancy=ROBERTS * RAYLEIGH / ROSSBY, boundaries={"outer": sc.Value(0)}
    )
    model = sc.Model(
        sc.Grid.ball(cells=cells),
        viscosity=EKMAN / ROSSBY,
        boundaries={"outer": sc.StressFree()},
        scalars={"T": heat},
        gravity=lambda p: sc.spherical(-p.r, 0, 0),
        rotation=(0, 0, 0.5 / ROSSBY),
        magnetic=sc.Magnetic(1.0),
        numerics=sc.Numerics(advection="wide", hold_angular_momentum=True, precision="single"),
    )
    model.set(velocity=velocity, T=temperature, magnetic=field)
    return model


def swing(model, span):
    """The range of the kinetic and of the magnetic energy, over a few more periods."""
    end, kinetic, magnetic = model.time + span, [], []
    while model.time < end:
        sc.step(model)
        kinetic.append(sc.kinetic_energy(model))
        magnetic.append(sc.magnetic_energy(model))
    return {
        "K, least": min(kinetic),
        "K, most": max(kinetic),
        "M, least": min(magnetic),
        "M, most": max(magnetic),
    }


def main(cells=(32, 32, 64), until=2.0):
    """Settle on `cells`, which is about the coarsest grid that keeps the field; then on two finer ones."""
    models = []

    def make(n):
        models[:] = [build([count * n // cells[0] for count in cells])]
        return models[0]

    sizes = [cells[0] * halves // 2 for halves in (2, 3, 4)]
    print(
        sc.converge(make, lambda model: swing(model, until / 40), sizes=sizes, until=until, settle=until / 2)
    )
    sc.plot.meridional(models[0], "b_lon", path="whole_sphere_dynamo.png")


if __name__ == "__main__":
    main()
