"""What has no meaning for a frozen flow is refused or warned of, and `set` leaves that flow alone."""

import numpy as np
import pytest
import sphcore as sc
from exact_flows import grid_of
from known_flows import rotation


def test_setting_a_scalar_leaves_the_flow_as_it_was():
    walls = {"outer": sc.Velocity(lambda p: (0, 0, p.t))}
    model = sc.Model(
        grid_of("ball", 4), viscosity=0, flow="frozen", boundaries=walls, scalars={"c": sc.Scalar(0.1)}
    )
    model.set(rotation)
    before = model.field("u_r")
    sc.step(model, 0.3)
    model.set(c=lambda p: p.x)
    np.testing.assert_array_equal(model.field("u_r"), before)


def test_what_would_be_lost_in_silence_is_not():
    grid = grid_of("shell", 4)
    with pytest.warns(UserWarning, match="rotation has no effect"):
        sc.Model(grid, viscosity=0, flow="frozen", rotation=(0, 0, 1))
    with pytest.warns(UserWarning, match="keeps only 0%"):
        sc.Model(grid, viscosity=0, flow="frozen").set((0, 0, 1))
    with pytest.raises(ValueError, match="frozen flow stays"):
        sc.Model(grid, viscosity=0, flow="frozen", numerics=sc.Numerics(hold_angular_momentum=True))
