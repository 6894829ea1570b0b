"""Properties that vary, on threads and ranks, from a checkpoint, and in single precision.

The other processes run this file.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sphcore as sc
from manufactured import COMPONENTS, of_points, scalar, velocity
from sphcore._solver.extension import binding
from sphcore._solver.world import world

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
CELLS = (9, 19, 26)
STREAM = sc.Velocity(lambda p: (1 + p.t) * of_points(velocity)(p))
SETUPS = {
    "ball": (sc.Grid.ball(cells=CELLS), {"outer": STREAM}, "rk3"),
    "band": (
        sc.Grid.sector(r=(0.5, 1), colat=(1, np.pi - 1), lon=(0, 1), cells=CELLS, periodic=("colat", "lon")),
        {"inner": sc.Velocity(sc.spherical(1, 0, 0)), "outer": sc.Outflow()},
        "ab2",
    ),
    "box": (
        sc.Grid.sector(r=(0.5, 1), colat=(0.6, 2), lon=(0, 1.5), cells=CELLS),
        {"inner": sc.Open(), "north": STREAM, "south": sc.Open(), "west": sc.StressFree(), "east": sc.Open()},
        "rk3",
    ),
}


def make(name, precision="double"):
    grid, walls, scheme = SETUPS[name]
    values = dict.fromkeys(grid.faces, sc.Value(lambda p: of_points(scalar)(p) + p.t))
    fluxes = dict.fromkeys(grid.faces, sc.Flux(lambda p: 0.01 * p.x * (1 + p.t)))
    return sc.Model(
        grid,
        viscosity=lambda p, f: np.where(p.r + 0.1 * p.x > 0.93, 0.3, 1e-3) * np.exp(f["T"] + 0.1 * f["u_r"]),
        boundaries=walls,
        scalars={
            "T": sc.Scalar(lambda p, f: 0.02 * (1 + f["T"] ** 2), boundaries=values),
            "c": sc.Scalar(
                lambda p: 0.1 * p.r**4, boundaries=fluxes, source=lambda p, f: f["T"] - 30 * f["c"]
            ),
        },
        forcing=lambda p, f: -f["c"] * f["velocity"],
        numerics=sc.Numerics(scheme, precision=precision),
    )


def start(model):
    model.set(velocity=of_points(velocity), T=of_points(scalar))
    return model


def stepped(model, dt=None):
    for _ in range(3):
        sc.step(model, dt)
    return np.concatenate([[model.time], *(model.field(name).ravel() for name in (*COMPONENTS, "T", "c"))])


@pytest.fixture(scope="module")
def alone():
    return {name: stepped(start(make(name))) for name in SETUPS}


@pytest.mark.parametrize(("ranks", "threads"), [(1, "2"), (3, "1")])
def test_threads_and_ranks_agree(alone, tmp_path, ranks, threads):
    if ranks > 1 and MPIEXEC is None:
        pytest.skip("this environment has no mpiexec")
    command = [*([MPIEXEC, "-n", str(ranks)] if ranks > 1 else []), sys.executable, __file__, str(tmp_path)]
    support = str(Path(__file__).parents[1] / "support")
    environment = os.environ | {"UCX_TLS": "self,sm", "OMP_NUM_THREADS": threads}
    environment["PYTHONPATH"] = os.pathsep.join([support, os.environ.get("PYTHONPATH", support)])
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    found = np.load(tmp_path / "0.npz")
    for name, expected in alone.items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-9, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("name", SETUPS)
def test_a_checkpoint_resumes_bit_for_bit(tmp_path, name):
    model, resumed = start(make(name)), make(name)
    stepped(model)
    model.save(tmp_path / "half.h5")
    resumed.restore(tmp_path / "half.h5")
    model.field("p")  # a look must change nothing
    np.testing.assert_array_equal(stepped(resumed), stepped(model))


@pytest.mark.parametrize("name", SETUPS)
def test_single_precision_agrees(name):
    try:
        binding("single")
    except ValueError:
        pytest.skip("compiled without single precision")
    single, double = (stepped(start(make(name, precision)), 1e-3) for precision in ("single", "double"))
    np.testing.assert_allclose(single, double, atol=1e-4)


if __name__ == "__main__":
    np.savez(
        Path(sys.argv[1]) / f"{world().rank}.npz", **{name: stepped(start(make(name))) for name in SETUPS}
    )
