"""Mantle convection with a viscosity that falls twentyfold from cold to hot: case A3 of Zhong et al. (2008).

Units: the gap, the temperature contrast, and the time that heat takes to diffuse across the gap.
Cost: about 20 seconds on one core. Run it again and it resumes from the folder `mantle`.
"""

import matplotlib.pyplot as plt
import numpy as np
import sphcore as sc


def main(cells=None, until=1.0):
    model = sc.cases.mantle(rayleigh=7e3, contrast=20, cells=cells)
    sc.run(model, until, output="mantle")
    nusselt = sc.nusselt(model)
    print(f"mean temperature = {np.average(model.field('T'), weights=model.grid.volumes):.4f}")
    print(f"Nusselt number = {nusselt.outer:.3f} at the top, {nusselt.inner:.3f} at the bottom")

    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), width_ratios=(1, 1.7), layout="constrained")
    sc.plot.meridional(model, "viscosity", lon=np.pi / 8, arrows="velocity", ax=left)
    sc.plot.surface(model, "T", ax=right)
    figure.savefig("mantle.png")


if __name__ == "__main__":
    main()
