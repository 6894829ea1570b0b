"""The parts of the benchmark. Each yields the lines that it prints."""

import importlib.util
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

import sphcore as sc

from . import cans, magic, worker
from .timing import bandwidth, heated_flow, phase_shares, race, stepping, triad

# Mean Nusselt and Reynolds numbers of Gastine, Wicht and Aurnou (2015), by Rayleigh number.
_SPECTRAL = {1e4: (2.51, 23.3), 3e4: (3.40, 44.0), 5e4: (3.89, 57.5)}
_SETTLED = 100.0  # free-fall times


@dataclass(frozen=True)
class Settings:
    """What the command line chose."""

    cells: tuple[int, int, int]
    rounds: int
    span: float
    magic: Path | None
    cans: Path | None


def _cost(label: str, seconds: float, cells: int, speed: float) -> str:
    each = seconds / cells
    return f"{label:24}{1e9 * each:8.1f} ns a cell {each * speed:8.0f} streamed bytes a cell"


def step(settings: Settings) -> Iterator[str]:
    """One RK3 step with temperature in a shell, on one thread, by phase."""
    model, cells = heated_flow(settings.cells), math.prod(settings.cells)
    seconds = race({"step": stepping(model), "triad": triad(1)}, settings.rounds)
    speed = bandwidth(seconds["triad"])
    yield f"cells {settings.cells}; the triad moves {speed / 1e9:.1f} GB/s"
    for phase, share in phase_shares(model, settings.rounds).items():
        yield _cost(phase, share * seconds["step"], cells, speed)
    yield _cost("total", seconds["step"], cells, speed)
    if settings.cans:
        peer = cans.measure(settings.cans)
        yield _cost("CaNS", 1e-9 * peer.nanoseconds_per_cell, 1, speed)
        yield peer.description


def variants(settings: Settings) -> Iterator[str]:
    """What a ball, rotation, wide advection and the slowing add to a step."""
    cells, plain = settings.cells, sc.Numerics(slowing=False)
    models = {
        "shell": heated_flow(cells),
        "ball": heated_flow(cells, ball=True),
        "rotating shell": heated_flow(cells, rotation=(0, 0, 1)),
        "wide advection": heated_flow(cells, numerics=sc.Numerics(advection="wide")),
        "shell without slowing": heated_flow(cells, numerics=plain),
        "ball without slowing": heated_flow(cells, ball=True, numerics=plain),
    }
    seconds = race({name: stepping(model) for name, model in models.items()}, settings.rounds)
    for name in ("ball", "rotating shell", "wide advection"):
        yield f"{name} over shell: {seconds[name] / seconds['shell']:.2f}"
    for name in ("shell", "ball"):
        yield f"{name} over {name} without slowing: {seconds[name] / seconds[f'{name} without slowing']:.2f}"


def threads(settings: Settings) -> Iterator[str]:
    """Two threads against one."""
    seconds = race(
        {str(n): stepping(heated_flow(settings.cells, threads=n)) for n in (1, 2)}, settings.rounds
    )
    yield f"speed-up: {seconds['1'] / seconds['2']:.2f}"


def sizes(settings: Settings) -> Iterator[str]:
    """Memory, a grid ten times as large, its set-up, and a tiny grid."""
    memory = worker.measure(settings.cells, 1)["memory"]
    yield f"peak memory of the model: {memory / math.prod(settings.cells):.0f} bytes a cell"
    cells = [8 * max(1, round(n * 10 ** (1 / 3) / 8)) for n in settings.cells]
    start = time.perf_counter()
    large = heated_flow(cells)
    set_up = time.perf_counter() - start
    calls = {"large": stepping(large), "usual": stepping(heated_flow(settings.cells))}
    seconds = race(calls, max(1, settings.rounds // 4))
    growth = math.prod(cells) / math.prod(settings.cells)
    ratio = seconds["large"] / seconds["usual"] / growth
    yield f"cells {tuple(cells)}, {growth:.1f} times as many: a cell costs {ratio:.2f} times as much"
    yield f"their set-up takes the time of {set_up / seconds['large']:.1f} steps"
    tiny = race({"step": stepping(heated_flow((8, 8, 16)))}, 20 * settings.rounds)["step"]
    yield f"a step on (8, 8, 16) cells: {1e3 * tiny:.3f} ms"


def ranks(settings: Settings) -> Iterator[str]:
    """Two MPI ranks against one."""
    if not (worker.mpiexec() and importlib.util.find_spec("mpi4py")):
        yield "not measured: it needs mpi4py and mpiexec"
        return
    turns = [[worker.measure(settings.cells, settings.rounds, n) for n in (1, 2)] for _ in range(3)]
    one, two = sorted(turns, key=lambda pair: pair[0]["seconds"] / pair[1]["seconds"])[1]
    yield f"speed-up: {one['seconds'] / two['seconds']:.2f}"
    yield f"memory of a rank over that of one process: {two['memory'] / max(one['memory'], 1):.2f}"
    yield f"a rank sends {len(two['messages'])} messages and {sum(two['messages']) / 1e6:.2f} MB in a stage"


def convection(settings: Settings) -> Iterator[str]:
    """The time to a Nusselt and a Reynolds number within 1%, on the default grids and one thread."""
    speed = bandwidth(race({"triad": triad(1)}, settings.rounds)["triad"])

    def line(label: str, rayleigh: float, nusselt: float, reynolds: float, seconds: float) -> str:
        off = [
            100 * (x / known - 1) for x, known in zip((nusselt, reynolds), _SPECTRAL[rayleigh], strict=True)
        ]
        return (
            f"{label}: Nu {nusselt:.3f} ({off[0]:+.1f}%), Re {reynolds:.2f} ({off[1]:+.1f}%); "
            f"a free-fall time takes {seconds:.4f} s, {seconds * speed / 1e9:.2f} streamed GB"
        )

    for rayleigh in _SPECTRAL:
        with threadpool_limits(1, user_api="openmp"):
            model = sc.cases.convection(rayleigh=rayleigh)
        sc.run(model, _SETTLED, progress=False)
        start = time.process_time()
        means = sc.run(model, _SETTLED + settings.span, average_from=_SETTLED, progress=False).means
        seconds = (time.process_time() - start) / settings.span
        nusselt = (means["nusselt_inner"].value + means["nusselt_outer"].value) / 2
        yield line(
            f"Ra {rayleigh:g}, cells {model.grid.cells}", rayleigh, nusselt, means["reynolds"].value, seconds
        )
        if settings.magic and rayleigh == magic.RAYLEIGH:
            peer = magic.measure(settings.magic)
            yield line("MagIC", rayleigh, peer.nusselt, peer.reynolds, peer.cpu_seconds_per_free_fall_time)
            yield peer.description


PARTS = {part.__name__: part for part in (step, variants, threads, sizes, ranks, convection)}
