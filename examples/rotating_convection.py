"""Convection in a rotating shell: case 0 of Christensen et al. (2001), whose energy density is 58.348.

The flow repeats four times round the axis, so a quarter of a turn is enough. This grid gives 1.6% more.
Units: the gap, the temperature contrast and the viscous time.
Cost: about 25 seconds on one core.
"""

import numpy as np
import sphcore as sc

INNER, OUTER = 7 / 13, 20 / 13
EKMAN, RAYLEIGH = 1e-3, 1e5


def temperature(p):
    across = 2 * p.r - INNER - OUTER
    columns = (1 - across**2) ** 3 * np.sin(p.colat) ** 4 * np.cos(4 * p.lon)
    return INNER * OUTER / p.r - INNER + 0.0885 * columns


def main(cells=(32, 64, 32), until=1.0):
    grid = sc.Grid.sector(
        r=(INNER, OUTER),
        colat=(0, np.pi),
        lon=(0, np.pi / 2),
        periodic=("lon",),
        cells=cells,
        r_spacing=sc.Tanh(1.5),
    )
    heat = sc.Scalar(1.0, buoyancy=RAYLEIGH, boundaries={"inner": sc.Value(1), "outer": sc.Value(0)})
    model = sc.Model(
        grid,
        viscosity=1.0,
        scalars={"T": heat},
        gravity=lambda p: sc.spherical(-p.r / OUTER, 0, 0),
        rotation=(0, 0, 1 / EKMAN),
    )
    model.set(T=temperature)
    sc.run(model, until)
    print(f"energy density {sc.kinetic_energy(model) / grid.volumes.sum():.3f}")
    sc.plot.equatorial(model, "T", arrows="velocity", path="rotating_convection.png")


if __name__ == "__main__":
    main()
