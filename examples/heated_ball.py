"""Convection in a ball that is heated throughout and cooled at its wall, at 25 times the onset.

Units: the radius and the thermal diffusion time; at rest, the centre would be at T = 1/2.
Cost: about 15 seconds on one core.
"""

import numpy as np
import sphcore as sc

RAYLEIGH, PRANDTL = 2e5, 1.0


def main(cells=(32, 32, 64), until=0.5):
    heat = sc.Scalar(1.0, buoyancy=RAYLEIGH * PRANDTL, source=3.0, boundaries={"outer": sc.Value(0)})
    model = sc.Model(
        sc.Grid.ball(cells=cells, r_spacing=sc.Tanh(1.0, "end")),
        viscosity=PRANDTL,
        scalars={"T": heat},
        gravity=lambda p: sc.spherical(-p.r, 0, 0),
    )
    model.set(T=lambda p: (1 - p.r**2) * (0.5 + 0.01 * np.sin(3 * p.x + 2 * p.z + 1)))

    def report(model):
        print(f"t = {model.time:.2f}: T at the centre is {model.probe('T', 0, 0, 0):.4f}")

    sc.run(model, until, callbacks=[sc.Every(until / 5, report)], progress=False)
    sc.plot.meridional(model, "T", arrows="velocity", path="heated_ball.png")


if __name__ == "__main__":
    main()
