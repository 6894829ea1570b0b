"""Convection in a shell under central gravity, at Ra = 3e4: the paper's main flow.

Units: the gap, the temperature contrast, and the free-fall time at the outer wall's gravity.
Cost: about 5 seconds on one core. Run it again and it resumes from the folder `convection`.
"""

import matplotlib.pyplot as plt
import sphcore as sc


def main(cells=None, until=200.0):
    model = sc.cases.convection(rayleigh=3e4, cells=cells)
    result = sc.run(model, until, output="convection")
    for name in ("nusselt_inner", "nusselt_outer", "nusselt_viscous", "nusselt_thermal", "reynolds"):
        print(f"{name} = {result.means[name].value:.3f} +- {result.means[name].error:.3f}")

    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), width_ratios=(1, 1.7), layout="constrained")
    sc.plot.meridional(model, "T", limits=(0, 1), ax=left)
    sc.plot.surface(model, "T", ax=right)
    figure.savefig("convection.png")


if __name__ == "__main__":
    main()
