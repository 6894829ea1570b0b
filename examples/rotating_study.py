"""A small study of rotating convection, from the runs to a paper's figure and table.

Each Rayleigh number is run on three grids and extrapolated. At 1e5 it is case 0 of Christensen et al. (2001),
whose energy density is 58.348. A warning tells of any number that these grids are too coarse for.
Running the script again resumes from the folder `study`.
Units: the gap, the temperature contrast and the viscous time.
Cost: about 45 seconds on one core.
"""

from functools import partial

import matplotlib.pyplot as plt
import sphcore as sc

RAYLEIGHS = (8e4, 9e4, 1e5)


def measure(model):
    volume, parts = model.grid.volumes.sum(), sc.energy_parts(model)
    return {
        "Nu": sc.nusselt(model).outer,
        "energy": sc.kinetic_energy(model) / volume,
        "poloidal": parts.poloidal / volume,
        "zonal": parts.axisymmetric_toroidal / volume,
        "power": sc.power(model).buoyancy / volume,
    }


def main(cells=(24, 36, 24), until=0.9):
    latest = {}

    def make(rayleigh, n):
        scaled = [n * count // cells[0] for count in cells]
        latest[rayleigh] = sc.cases.rotating_convection(rayleigh=rayleigh, symmetry=4, cells=scaled)
        return latest[rayleigh]

    ladder = {"sizes": (2 * cells[0] // 3, 5 * cells[0] // 6, cells[0]), "until": until, "settle": until / 3}
    table = {
        ra: sc.converge(partial(make, ra), measure, output=f"study/{ra:g}", **ladder) for ra in RAYLEIGHS
    }

    print(f"{'Ra':>8}", *(f"{name:>18}" for name in table[RAYLEIGHS[0]]))
    for rayleigh, row in table.items():
        print(f"{rayleigh:8g}", *(f"{f'{each.limit:.5g} ± {each.error:.2g}':>18}" for each in row.values()))

    # The columns drift, so the mean flow is averaged over time as well as longitude.
    model = latest[RAYLEIGHS[-1]]
    start, end = model.time, model.time + until / 8
    sc.run(model, end, output="study/means", averages=["u_lon", "T"], average_from=start)

    figure, axes = plt.subplot_mosaic("ab;cd", figsize=(9, 7.5), layout="compressed", height_ratios=(3, 2))
    sc.plot.equatorial(model, "u_r", contours="T", whole=True, title="", ax=axes["a"])
    sc.plot.zonal("study/means/averages.h5", "u_lon", contours="T", title="", ax=axes["b"])
    flux = sc.flux(model)
    for kind in ("advective", "diffusive", "total"):
        axes["c"].plot(flux.r, getattr(flux, kind) / flux.total[-1], label=kind)
    axes["c"].set(xlabel="$r$", ylabel="share of the heat flow")
    axes["c"].legend(fontsize="small", frameon=False)
    limits, errors = zip(*((row["Nu"].limit, row["Nu"].error) for row in table.values()), strict=True)
    axes["d"].errorbar(RAYLEIGHS, limits, errors, marker="o", capsize=3)
    axes["d"].set(xlabel="Rayleigh number", ylabel="Nusselt number", xticks=RAYLEIGHS)
    for letter, ax in axes.items():
        ax.set_title(f"({letter})", loc="left")
    figure.savefig("rotating_study.png", dpi=150, bbox_inches="tight")


if __name__ == "__main__":
    main()
