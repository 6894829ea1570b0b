"""Threads, vector builds and MPI ranks give the answer of one process. The other processes run this file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sphcore as sc
from exact_flows import COMPONENTS, PI, decaying_abc, grid_of, tangle
from sphcore._solver.extension import BUILD, usable_builds
from sphcore._solver.world import world

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
needs_mpi = pytest.mark.skipif(MPIEXEC is None, reason="this environment has no mpiexec")
CELLS = (11, 33, 22)


def models():
    flow, free, gap = sc.Velocity(decaying_abc(0.02)), sc.StressFree(), sc.Open()
    inflow = sc.Velocity(lambda p: sc.spherical(1 + 0.3 * np.sin(5 * p.t + 3 * p.lon), 0, 0))
    window = sc.Grid.sector(r=(1, 2), colat=(1, PI - 1), lon=(0, 1), cells=CELLS, periodic=("colat", "lon"))
    held = sc.Numerics(hold_angular_momentum=True)
    setups = {
        "ball": (
            grid_of("ball", CELLS),
            {"outer": flow},
            {"rotation": lambda t: (t, 0, 1), "forcing": tangle(4)},
        ),
        "held": (grid_of("lopsided ball", CELLS), {"outer": free}, {"numerics": held}),
        "shell": (grid_of("stretched shell", CELLS), {"inner": free}, {"numerics": sc.Numerics("ab2")}),
        "window": (window, {"inner": inflow, "outer": sc.Outflow()}, {}),
        "open": (
            grid_of("sector", CELLS),
            {"inner": gap, "outer": gap, "north": flow, "south": gap, "east": gap},
            {},
        ),
        "outflow": (grid_of("sector", CELLS), {"west": flow, "south": sc.Outflow(), "north": free}, {}),
    }
    for name, (grid, walls, options) in setups.items():
        values = dict.fromkeys(grid.faces, sc.Value(lambda p: p.z * p.t)) | {"outer": sc.Value(2)}
        fluxes = dict.fromkeys(grid.faces, sc.Flux(lambda p: 0.01 * p.x))
        scalars = {
            "T": sc.Scalar(0.03, buoyancy=1.0, boundaries=values),
            "c": sc.Scalar(0.01, boundaries=fluxes, source=lambda p: p.y * np.cos(p.t)),
        }
        gravity = sc.spherical(lambda p: -p.r, 0, 0)
        yield (
            name,
            sc.Model(grid, viscosity=0.02, boundaries=walls, scalars=scalars, gravity=gravity, **options),
        )


def results():
    found = {}
    for name, model in models():
        model.set(tangle(1), T=lambda p: p.x * p.z)
        for _ in range(4):
            sc.step(model)
        p = model.grid.points("p")
        fields = [model.field(field) for field in (*COMPONENTS, "p", "T", "c")]
        probes = model.probe("velocity", p.x[:, ::8, ::7] * 0.999, p.y[:, ::8, ::7], p.z[:, ::8, ::7])
        numbers = [model.time, sc.kinetic_energy(model), sc.dissipation(model), *sc.angular_momentum(model)]
        if name == "shell":
            numbers += sc.nusselt(model)[:2]
        found[name] = np.concatenate([np.ravel(part) for part in (*fields, probes, numbers)])
    return found


@pytest.fixture(scope="module")
def alone():
    return results()


def launch(*arguments, ranks=1, **environment):
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    environment = os.environ | {"UCX_TLS": "self,sm"} | environment
    command = [*launcher, sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300, check=False)


def assert_agrees(alone, folder, ranks=1, **environment):
    done = launch(__file__, folder, ranks=ranks, **environment)
    assert done.returncode == 0, done.stderr
    first, *others = (np.load(folder / f"{rank}.npz") for rank in range(ranks))
    for name, expected in alone.items():
        np.testing.assert_allclose(first[name], expected, rtol=1e-10, atol=1e-10, err_msg=name)
        for other in others:
            np.testing.assert_array_equal(other[name], first[name])


@pytest.mark.parametrize("threads", ["2", "3"])
def test_threads(alone, tmp_path, threads):
    assert_agrees(alone, tmp_path, OMP_NUM_THREADS=threads)


@pytest.mark.parametrize("build", [build for build in usable_builds() if build != BUILD])
def test_vector_builds(alone, tmp_path, build):
    assert_agrees(alone, tmp_path, SPHCORE_BUILD=build)


@needs_mpi
@pytest.mark.parametrize(("ranks", "threads"), [(2, "2"), (3, "1"), (4, "1")])
def test_ranks(alone, tmp_path, ranks, threads):
    assert_agrees(alone, tmp_path, ranks, OMP_NUM_THREADS=threads)


@needs_mpi
@pytest.mark.parametrize(
    ("message", "script"),
    [
        ("at most 1 MPI ranks", "sc.Model(sc.Grid.ball(cells=(3, 4, 4)), viscosity=1)"),
        ("ZeroDivisionError", "m.set(lambda p: (1 / float(p.r.min() > 0.2), 0, 0))"),
        ("InstabilityError", "m.set(lambda p: (p.y**2, p.z, p.x)); [sc.step(m, 50) for _ in range(99)]"),
        ("KeyError", "from mpi4py import MPI; {0: 0}[MPI.COMM_WORLD.rank]; sc.step(m)"),
    ],
)
def test_trouble_on_any_rank_ends_the_job(message, script):
    start = "import sphcore as sc; m = sc.Model(sc.Grid.ball(cells=(8, 4, 8)), viscosity=1e-4); "
    done = launch("-c", start + script, ranks=2)
    assert done.returncode != 0
    assert message in done.stderr


if __name__ == "__main__":
    np.savez(Path(sys.argv[1]) / f"{world().rank}.npz", **results())
