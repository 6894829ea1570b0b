"""Hill's vortex at Re = 2500, drawn before, on and after the centre of the ball.

Units: the vortex moves at speed 1 and starts one unit from the centre.
Cost: about a minute on one core.
"""

import matplotlib.pyplot as plt
import sphcore as sc


def main(cells=(128, 128, 128), until=1.5):
    model = sc.cases.hill(cells=cells)  # or variant="axis", or variant="refined"
    start = sc.kinetic_energy(model)
    figure, axes = plt.subplots(1, 3, figsize=(14, 3.2), layout="constrained")
    for third, ax in enumerate(axes, start=1):
        sc.run(model, until * third / 3)
        sc.plot.meridional(model, "vorticity_y", limits=(-25, 25), ax=ax)
        ax.plot(0, 0, "ko")
        ax.set(xlim=(-1, 1), ylim=(-0.8, 0.8))
    print(f"{model.steps} steps; {1 - sc.kinetic_energy(model) / start:.1%} of the energy is gone")
    figure.savefig("hill_vortex.png")


if __name__ == "__main__":
    main()
