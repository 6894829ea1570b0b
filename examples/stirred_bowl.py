"""A hemispherical bowl whose flat lid starts to turn, and stirs a drop of dye.

No built-in case covers this: it shows a sector, a wall that changes in time, a passive scalar and torques.
Units: the radius of the bowl, and the inverse of the lid's final rate of rotation.
Cost: under 10 seconds on one core.
"""

import matplotlib.pyplot as plt
import numpy as np
import sphcore as sc

REYNOLDS = 300.0


def lid(p):
    rate = np.tanh(p.t)
    return -rate * p.y, rate * p.x, 0


def main(cells=(40, 32, 64), until=30.0):
    bowl = sc.Grid.sector(r=(0, 1), colat=(np.pi / 2, np.pi), lon=(0, 2 * np.pi), cells=cells)
    model = sc.Model(
        bowl,
        viscosity=1 / REYNOLDS,
        boundaries={"north": sc.Velocity(lid)},  # the side nearer the north pole: here the plane z = 0
        scalars={"dye": sc.Scalar(1e-3)},
    )
    model.set(dye=lambda p: np.exp(-((p.x - 0.5) ** 2 + p.y**2 + (p.z + 0.3) ** 2) / 0.04))
    sc.run(model, until)
    # Once the flow is steady, the bowl takes up all the torque that the lid puts in.
    for face in bowl.faces:
        print(f"torque on {face}: {sc.torque(model, face)[2]:+.5f}")

    figure, (left, right) = plt.subplots(1, 2, figsize=(12, 3.5), layout="constrained")
    sc.plot.meridional(model, "u_lon", arrows="velocity", ax=left)
    sc.plot.meridional(model, "dye", ax=right)
    figure.savefig("stirred_bowl.png")


if __name__ == "__main__":
    main()
