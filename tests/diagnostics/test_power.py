import numpy as np
import pytest
import sphcore as sc
from known_flows import SPANS, abc, model_of, rotation


def shell(n):
    return sc.Grid.shell(1, 2, cells=(n, n, 2 * n), r_spacing=sc.Tanh(0.7))


def swirl(p):
    return rotation(p) * np.sin(np.pi * (p.r - 1)) ** 2


def buoyant(n):
    heat = sc.Scalar(0.1, buoyancy=2.0)
    model = sc.Model(
        sc.Grid.ball(cells=(n, n, 2 * n)), viscosity=0.05, scalars={"T": heat}, gravity=(0.3, 0, -1)
    )
    model.set(T=lambda p: 300 + np.sin(2 * p.y + p.x))
    return model


def forced(n):
    grid = sc.Grid.sector(**SPANS, cells=(n, n, n), periodic=["lon"])
    walls = dict.fromkeys(grid.faces, sc.StressFree())

    def push(p):
        return sc.spherical(np.sin(2 * np.pi * p.lon), 0, p.r * (1 + p.t))

    return sc.Model(grid, viscosity=0.1, forcing=push, boundaries=walls)


def spun_up(n):
    model = sc.Model(shell(n), viscosity=0.1, rotation=lambda t: (-2 * t, t, 1 - 3 * t))
    model.set(swirl)
    return model


def dragged(n):
    walls = {"inner": sc.Velocity(lambda p: 3 * p.t * rotation(p))}
    return sc.Model(shell(n), viscosity=0.3, boundaries=walls)


def blown_through(n, outlet):
    def inflow(p):
        return sc.spherical((1 + p.t) * (1 + 0.3 * p.x), 0, 0)

    return sc.Model(shell(n), viscosity=0.3, boundaries={"inner": sc.Velocity(inflow), "outer": outlet})


def stirred_sector(n):
    grid = sc.Grid.sector(**SPANS, cells=(n, n, n))
    walls = dict.fromkeys(grid.faces, sc.Velocity(lambda p: (1 + p.t) * abc(p)))
    model = sc.Model(grid, viscosity=0.3, boundaries=walls, forcing=lambda p: (1 + 0.3 * (1 + p.t)) * abc(p))
    model.set(abc)
    return model


def thickening(n):
    walls = {"inner": sc.Velocity(lambda p: 3 * p.t * (rotation(p).T + np.eye(3)[2]).T), "outer": sc.Open()}
    return sc.Model(
        shell(n),
        viscosity=lambda p: 0.2 * np.exp(p.x / 2),
        boundaries=walls,
        forcing=lambda p, f: -f["velocity"],
    )


DRIVEN = {
    "varying viscosity": (thickening, "boundaries"),
    "buoyancy": (buoyant, "buoyancy"),
    "forcing": (forced, "forcing"),
    "changing rotation": (spun_up, "frame"),
    "moving wall": (dragged, "boundaries"),
    "open face": (lambda n: blown_through(n, sc.Open()), "boundaries"),
    "outflow": (lambda n: blown_through(n, sc.Outflow()), "boundaries"),
    "flow through six faces": (stirred_sector, "boundaries"),
}


def imbalance(model, n, span=0.24):
    """The power, and by how much it misses the change of the energy."""
    dt = span / (3 * n)
    for _ in range(3 * n):
        sc.step(model, dt)
    before = sc.kinetic_energy(model)
    sc.step(model, dt)
    power = sc.power(model)
    sc.step(model, dt)
    return power, power.total - (sc.kinetic_energy(model) - before) / (2 * dt)


@pytest.mark.parametrize("name", DRIVEN)
def test_the_power_is_the_change_of_the_energy_at_second_order(name):
    make, term = DRIVEN[name]
    (_, coarse), (power, fine) = (imbalance(make(n), n) for n in (8, 16))
    assert power.total == pytest.approx(sum(power[:-1]))
    assert power.viscous < 0
    assert abs(fine) < min(abs(coarse) / 3, 0.02 * abs(getattr(power, term)))


def test_the_viscous_terms_take_the_local_viscosity():
    """Between turning spheres, with a viscosity that goes as r, the spin goes as 1/r^4."""
    errors = []
    for n in (8, 16):

        def flow(p):
            return rotation(p) * (16 / p.r**4 - 1) / 15

        model = sc.Model(shell(n), viscosity=lambda p: p.r, boundaries={"inner": sc.Velocity(flow)})
        model.set(flow)
        exact = 8 * np.pi / 3 * 64 / 15 * 0.98
        errors.append([sc.dissipation(model) / exact - 1, sc.power(model).boundaries / exact - 1])
    coarse, fine = np.abs(errors)
    assert fine[0] < min(0.01, coarse[0] / 3)
    assert fine[1] < min(0.06, coarse[1] / 1.7)  # the wall gradient of a flow that was not stepped


def test_a_file_has_no_power(tmp_path):
    model_of(shell(4), abc).save(tmp_path / "a.h5")
    with pytest.raises(TypeError, match="restore"):
        sc.power(tmp_path / "a.h5")
