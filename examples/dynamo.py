"""A convective dynamo: case 1 of Christensen et al. (2001), and its radial field on the outer wall.

The flow repeats four times round the axis, so a quarter of a turn is enough. The published magnetic energy
density is 626.41, which the field nears in about five viscous times.
Units: the gap, the temperature contrast and the viscous time; the field is an Alfvén speed.
Cost: about two minutes on one core.
"""

import sphcore as sc


def main(cells=(24, 48, 24), until=5.0):
    model = sc.cases.dynamo(symmetry=4, cells=cells)
    sc.run(model, until)
    print(f"magnetic energy density {sc.magnetic_energy(model) / model.grid.volumes.sum():.1f}")
    print(f"axial dipole {sc.gauss_coefficients(model, 1).g[1, 0]:.3f}")
    sc.plot.surface(model, "b_r", r=model.grid.edges[0][-1], path="dynamo.png")


if __name__ == "__main__":
    main()
