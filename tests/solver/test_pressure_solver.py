"""The projection is exact with the eigenvectors of either direction, whichever the grid calls for."""

import numpy as np
import pytest
import sphcore as sc
from exact_flows import COMPONENTS, PI, tangle

GRIDS = {
    # Thin domains have them in radius: short and long lines, with and without dropped points.
    "three layers": {"cells": (3, 50, 8)},
    "some dropped": {"cells": (41, 200, 4)},
    "half dropped": {"cells": (31, 140, 4), "r_spacing": sc.Tanh(2)},
    # Deep or very stretched ones have them in colatitude, folded or not.
    "folded": {"cells": (100, 67, 4)},
    "lopsided": {"cells": (100, 45, 4), "colat_spacing": sc.Tanh(0.5, "end")},
    "stretched": {"cells": (24, 200, 4), "r_spacing": sc.Tanh(4.5), "colat_spacing": sc.Tanh(0.5, "end")},
}


@pytest.mark.parametrize("opening", [None, "inner", "south", "east"])
@pytest.mark.parametrize("name", GRIDS)
def test_the_divergence_is_round_off(name, opening):
    colat, lon = ((0, PI), (0, 2 * PI)) if opening is None else ((0.4, PI - 0.4), (0, 1))
    grid = sc.Grid.sector(r=(1, 2), colat=colat, lon=lon, **GRIDS[name])
    model = sc.Model(grid, viscosity=1e-3, boundaries={opening: sc.Open()} if opening else {})
    model.set(tangle(2))
    sc.step(model, 1e-4)
    narrowest = min(np.diff(grid.edges[0]).min(), np.diff(grid.edges[1]).min() ** 2)
    assert max(np.abs(model.field(field)).max() for field in COMPONENTS) > 0.1
    assert sc.max_divergence(model) * narrowest < 1e-14
