"""The steady flow in a spinning, precessing sphere, in the paper's three planes.

Units: the radius, and the inverse of the rate of spin.
Cost: about 20 seconds on one core.
"""

import matplotlib.pyplot as plt
import sphcore as sc


def past_the_wall(p, fields):
    """The velocity less the rigid rotation of the wall."""
    return fields["velocity"] - [0 * p.x, -p.z, p.y]


def upward(p, fields):
    return past_the_wall(p, fields)[2]


def main(cells=(32, 32, 64), until=150.0):
    model = sc.cases.precession(reynolds=500, poincare=0.1, cells=cells)
    sc.run(model, until)
    print(f"energy {sc.kinetic_energy(model):.5f}, angular momentum {sc.angular_momentum(model).round(4)}")

    figure, axes = plt.subplots(1, 3, figsize=(14, 4), layout="constrained")
    for ax, z in zip(axes, (-0.66, -0.33, 0), strict=True):
        sc.plot.cut(model, upward, z=z, arrows=past_the_wall, label="relative velocity along z", ax=ax)
    figure.savefig("precession.png")


if __name__ == "__main__":
    main()
