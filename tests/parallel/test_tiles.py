"""Threads that share layers give the answer of one thread, and the memory that a model takes is foreseen."""

import math

import numpy as np
import pytest
import sphcore as sc
from exact_flows import COMPONENTS, PI, tangle
from sphcore._solver import exchange, layout
from sphcore._solver.world import world

CELLS = (6, 70, 96)
WAVY = sc.Velocity(lambda p: (0.1 * np.sin(p.t + p.z), 0.05 * p.x, 0.02))
SETUPS = {
    "shell": (sc.Grid.shell(1, 1.3, cells=CELLS), {"outer": sc.StressFree()}),
    "ball": (sc.Grid.ball(cells=CELLS), {}),
    "window": (
        sc.Grid.sector(r=(1, 1.3), colat=(1, PI - 1), lon=(0, 1), cells=CELLS, periodic=("colat", "lon")),
        {"outer": sc.Open()},
    ),
    "sector": (
        sc.Grid.sector(r=(1, 1.3), colat=(0.5, 2), lon=(0, 1), cells=CELLS),
        {"north": WAVY, "inner": WAVY, "south": sc.Open(), "east": sc.Open()},
    ),
}


def stepped(monkeypatch, threads, name, viscosity, flow):
    monkeypatch.setattr(layout, "available_threads", lambda world: threads)
    grid, walls = SETUPS[name]
    heat = sc.Scalar(viscosity, buoyancy=1.0, boundaries={"outer": sc.Value(lambda p: p.z * p.t)})
    model = sc.Model(
        grid,
        viscosity=viscosity,
        boundaries=walls,
        scalars={"T": heat, "dye": sc.Scalar(0.0)},
        gravity=sc.spherical(lambda p: -p.r, 0, 0),
        rotation=(0, 0, 1) if flow == "inertial" else None,
        numerics=sc.Numerics(advection="wide", damping=0.5),
        flow=flow,
    )
    model.set(tangle(1), T=lambda p: p.x * p.z, dye=lambda p: np.sin(5 * p.z + p.y))
    for _ in range(2):
        sc.step(model, 1e-3)
    return model._flow.threads, [model.field(field) for field in (*COMPONENTS, "T", "dye")]


# At the larger viscosity a sweep in colatitude reaches through every band.
@pytest.mark.parametrize(
    ("name", "viscosity", "flow"),
    [
        ("shell", 0.01, "inertial"),
        ("shell", 30.0, "inertial"),
        ("shell", 1.0, "frozen"),
        ("ball", 0.01, "inertial"),
        ("window", 30.0, "inertial"),
        ("sector", 0.3, "inertial"),
    ],
)
def test_sixteen_threads_on_six_layers(monkeypatch, name, viscosity, flow):
    _, alone = stepped(monkeypatch, 1, name, viscosity, flow=flow)
    threads, shared = stepped(monkeypatch, 16, name, viscosity, flow=flow)
    assert threads > CELLS[0] or name == "ball"
    for found, expected in zip(shared, alone, strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("cells", [(2, 2, 2), (3, 256, 512), (59, 320, 640), (7, 35, 700), (256, 1024, 2048)])
@pytest.mark.parametrize("threads", [1, 2, 7, 128])
def test_tiles_cover_the_grid(monkeypatch, cells, threads):
    monkeypatch.setattr(layout, "available_threads", lambda world: threads)
    dealt = layout.deal(sc.Grid.shell(1, 2, cells=cells), world())
    assert (dealt.slab_ends[-1], dealt.band_ends[-1]) == cells[:2]
    assert min(np.diff(dealt.slab_ends)) >= 2
    assert min(np.diff(dealt.band_ends)) >= min(4, cells[1])
    if cells[0] > 50:
        assert dealt.threads >= 0.9 * threads


def test_more_than_two_billion_values_are_counted(monkeypatch):
    monkeypatch.setattr(layout, "_machine_memory", lambda: 2**30)
    monkeypatch.setattr(layout, "available_threads", lambda world: 128)
    cells = (2048, 2048, 4096)
    with pytest.raises(ValueError, match="GB of memory") as refusal:
        sc.Model(sc.Grid.shell(1, 2, cells=cells), viscosity=1.0)
    gigabytes = float(str(refusal.value).split("about ")[1].split()[0])
    assert 64 < 1e9 * gigabytes / math.prod(cells) < 75  # seven fields and a spectrum


def test_long_messages_go_in_pieces(monkeypatch):
    monkeypatch.setattr(exchange, "_LONGEST_MESSAGE", 80)
    values = np.zeros((5, 5))
    pieces = exchange._pieces(values)
    for number, piece in enumerate(pieces):
        piece[...] = number
    assert [piece.size for piece in pieces] == [10, 10, 5]
    np.testing.assert_array_equal(values.ravel(), np.arange(25) // 10)
