"""A steady plume above a hot sphere inside a cold one, with gravity along the polar axis and across it.

Units: the gap, the temperature contrast and the free-fall time.
Cost: about 30 seconds on one core.
"""

import math

import matplotlib.pyplot as plt
import sphcore as sc


def main(cells=(48, 48, 64), until=60.0):
    figure, (*cuts, history) = plt.subplots(1, 3, figsize=(14, 4), layout="constrained")
    for ax, label, tilt, line in zip(cuts, ("along", "across"), (0, math.pi / 2), ("-", "--"), strict=True):
        model = sc.cases.vertical_gravity(tilt=tilt, cells=cells)
        series = sc.run(model, until).series
        print(f"gravity {label} the axis: Nu = {sc.nusselt(model).inner:.4f}")
        sc.plot.meridional(model, "T", limits=(0, 1), ax=ax)
        for wall, colour in (("inner", "C3"), ("outer", "C0")):
            history.plot(series["time"], series[f"nusselt_{wall}"], colour + line, label=f"{wall}, {label}")
    history.set(xlabel="time", ylabel="Nusselt number")
    history.legend()
    figure.savefig("vertical_gravity.png")


if __name__ == "__main__":
    main()
