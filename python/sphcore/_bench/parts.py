"""The parts of the benchmark. Each yields the lines that it prints."""

import importlib.util
import math
import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import sphcore as sc

from .._solver.extension import usable_builds
from . import cans, flows, worker
from .answer import time_to_answer
from .timing import CELLS, bandwidth, heated_flow, phase_shares, race, stepping, triad

_LARGE, _THIN = (59, 320, 640), (3, 256, 512)


@dataclass(frozen=True)
class Settings:
    """What the command line chose."""

    cells: tuple[int, int, int]
    rounds: int
    span: float | None
    magic: Path | None
    cans: Path | None


def _scaled(cells: tuple[int, int, int], settings: Settings) -> tuple[int, int, int]:
    """A grid that goes with the default one, with its surfaces shrunk or grown to go with the chosen one."""
    factor = math.sqrt(math.prod(settings.cells) / math.prod(CELLS))
    rings, longitudes = (8 * max(1, round(n * factor / 8)) for n in cells[1:])
    return cells[0], rings, longitudes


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
    """Two threads against one, and the same on three large layers."""
    for cells in (settings.cells, _scaled(_THIN, settings)):
        seconds = race({str(n): stepping(heated_flow(cells, threads=n)) for n in (1, 2)}, settings.rounds)
        yield f"cells {cells}, speed-up: {seconds['1'] / seconds['2']:.2f}"


def precision(settings: Settings) -> Iterator[str]:
    """Single precision against double."""
    calls = {
        name: stepping(heated_flow(settings.cells, numerics=sc.Numerics(precision=name)))
        for name in ("double", "single")
    }
    seconds = race(calls, settings.rounds)
    yield f"speed-up of single: {seconds['double'] / seconds['single']:.2f}"
    double, single = (worker.measure(settings.cells, 1, precision=name)["memory"] for name in calls)
    yield f"its memory over that of double: {single / max(double, 1):.2f}"


def builds(settings: Settings) -> Iterator[str]:
    """Each other vector build that runs here, against the best."""
    best, *others = names = usable_builds()
    if not others:
        yield f"not measured: {best} is the only build that is installed and runs here"
        return
    turns = [
        {name: worker.measure(settings.cells, settings.rounds, build=name)["seconds"] for name in names}
        for _ in range(5)
    ]
    for name in others:
        yield f"{name} over {best}: {statistics.median(turn[name] / turn[best] for turn in turns):.2f}"


def sizes(settings: Settings) -> Iterator[str]:
    """A grid ten times as large, with the wide surfaces of real studies, and a tiny grid."""
    cells = _scaled(_LARGE, settings)
    for grid in (settings.cells, cells):
        memory = worker.measure(grid, 1)["memory"]
        yield f"cells {grid}, peak memory of the model: {memory / math.prod(grid):.0f} bytes a cell"
    start = time.perf_counter()
    large = heated_flow(cells)
    set_up = time.perf_counter() - start
    calls = {"large": stepping(large), "usual": stepping(heated_flow(settings.cells))}
    seconds = race(calls, max(1, settings.rounds // 4))
    growth = math.prod(cells) / math.prod(settings.cells)
    ratio = seconds["large"] / seconds["usual"] / growth
    yield f"cells {cells}, {growth:.1f} times as many: a cell costs {ratio:.2f} times as much"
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
    """The time to a Nusselt and a Reynolds number within 1%, at Ra = 1e4 to 5e4."""
    for flow in flows.MILD:
        yield from time_to_answer(flow, settings.span, settings.rounds, settings.magic)


def turbulent(settings: Settings) -> Iterator[str]:
    """The same within 1.5%, at Ra = 1e6: a minute, and twenty more with MagIC."""
    yield from time_to_answer(flows.TURBULENT, settings.span, settings.rounds, settings.magic)


def rotating(settings: Settings) -> Iterator[str]:
    """The same within 2%, at Ekman number 1e-4 and Ra = 6e6: six minutes, and twenty more with MagIC."""
    yield from time_to_answer(flows.ROTATING, settings.span, settings.rounds, settings.magic)


PARTS = {
    part.__name__: part
    for part in (step, variants, threads, precision, builds, sizes, ranks, convection, turbulent, rotating)
}
