"""Stokes flow does not depend on ranks or threads. The ranks run this file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sphcore as sc
from threadpoolctl import threadpool_limits

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
FREE = sc.StressFree()
LEAKY = sc.Velocity(lambda p: (1 + p.t + p.y, p.z, 0))
DOMAINS = {
    "shell": (
        sc.Grid.shell(0.5, 1, cells=(7, 24, 40), r_spacing=sc.Tanh(1.0)),
        {"inner": FREE, "outer": FREE},
    ),
    "ball": (sc.Grid.ball(cells=(4, 6, 8)), {"outer": LEAKY}),
    "box": (
        sc.Grid.sector(r=(0.5, 1), colat=(1, 2), lon=(0, 1), cells=(7, 5, 6)),
        dict.fromkeys(("outer", "north", "south", "west", "east"), FREE),
    ),
}


def make(domain):
    grid, boundaries = DOMAINS[domain]
    model = sc.Model(
        grid,
        flow="stokes",
        viscosity=lambda p, f: 5 ** -f["T"],
        scalars={"T": sc.Scalar(0.1, buoyancy=100.0)},
        gravity=lambda p: (0.2, 0, -1 - p.x),
        boundaries=boundaries,
    )
    model.set(T=lambda p: np.sin(2 * p.x + p.y + 3 * p.z) ** 2)
    return model


def stepped(model):
    for _ in range(2):
        sc.step(model)
    return np.concatenate([model.field(name).ravel() for name in ("u_r", "u_colat", "u_lon", "T", "p")])


def test_threads_agree():
    with threadpool_limits(3, user_api="openmp"):
        threaded = make("shell")
    assert threaded._flow.threads > 1
    np.testing.assert_allclose(stepped(threaded), stepped(make("shell")), atol=1e-9)


@pytest.mark.skipif(MPIEXEC is None, reason="this environment has no mpiexec")
def test_two_ranks_agree_with_one_and_take_over_its_checkpoint(tmp_path):
    for domain in DOMAINS:
        model = make(domain)
        first = stepped(model)
        model.save(tmp_path / f"{domain}.h5")
        np.save(tmp_path / domain, [first, stepped(model)])
    command = [MPIEXEC, "-n", "2", sys.executable, __file__, tmp_path]
    subprocess.run(command, check=True, timeout=200, env={**os.environ, "UCX_TLS": "self,sm"})


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for domain in DOMAINS:
        (first, second), model = np.load(folder / f"{domain}.npy"), make(domain)
        np.testing.assert_allclose(stepped(model), first, atol=1e-8)
        model.save(folder / "ranks.h5")
        straight = stepped(model)
        model.restore(folder / "ranks.h5")
        np.testing.assert_array_equal(stepped(model), straight)
        model.restore(folder / f"{domain}.h5")
        np.testing.assert_allclose(stepped(model), second, atol=1e-8)
