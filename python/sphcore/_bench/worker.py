"""Measures a model in a process of its own, or in several under MPI, and prints the result as JSON."""

import json
import os
import resource
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import sphcore as sc

from .._solver.extension import BUILD
from .._solver.world import world
from .timing import heated_flow, race, stepping


def mpiexec() -> str | None:
    """The launcher of this environment, or else that of the system."""
    return shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")


def measure(
    cells: Sequence[int], rounds: int, ranks: int = 1, precision: str = "double", build: str = BUILD
) -> dict[str, Any]:
    """The `seconds` of a step; and the peak `memory` and the `messages` of the neediest rank."""
    launcher = [mpiexec() or "mpiexec", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, "-m", __name__, precision, str(rounds), *map(str, cells)]
    environment = {"UCX_TLS": "self,sm", **os.environ, "OMP_NUM_THREADS": "1", "SPHCORE_BUILD": build}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise OSError(f"the benchmark on {ranks} rank(s) failed: {done.stderr.strip()[-400:]}")
    result: dict[str, Any] = json.loads(done.stdout.splitlines()[-1])
    return result


def _peak_memory() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would report the parent's peak here
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _main(precision: str, rounds: int, *cells: int) -> None:
    numerics = sc.Numerics(precision=precision)
    # This loads every library, so that the growth from here on is the model's.
    sc.step(heated_flow((8, 8, 16), numerics=numerics))
    before = _peak_memory()
    model = heated_flow(cells, numerics=numerics)
    seconds = race({"step": stepping(model)}, rounds)["step"]
    messages = max(world().gather(model._flow.message_sizes), key=sum)
    result = {"seconds": seconds, "memory": world().max(_peak_memory() - before), "messages": messages}
    if world().rank == 0:
        print(json.dumps(result))


if __name__ == "__main__":
    _main(sys.argv[1], *map(int, sys.argv[2:]))
