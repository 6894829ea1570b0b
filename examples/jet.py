"""A round jet at Re = 5000 in a sector, on half the paper's cells in each direction.

Units: the diameter of the nozzle, and the mean speed through it.
Cost: about 20 seconds on one core; the paper's (256, 96, 96) cells take 16 times as long.
"""

import sphcore as sc


def main(cells=(128, 48, 48), until=40.0):
    model = sc.cases.jet(cells=cells, sides="periodic")  # with "open", the jet draws fluid in
    sc.run(model, until, output="jet")
    sc.plot.meridional(model, "speed", limits=(0, 1.2), path="jet.png")


if __name__ == "__main__":
    main()
