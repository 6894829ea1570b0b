"""The flow that the benchmark steps, and the clocks that time it."""

import math
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import sphcore as sc

from .._solver.extension import core

CELLS = (96, 96, 128)
_TRIAD_POINTS = 20_000_000  # 480 MB in all, well beyond any cache


def heated_flow(cells: Sequence[int], *, ball: bool = False, threads: int = 1, **options: Any) -> sc.Model:
    """Convection with temperature, already in motion, so that no term works on zeros."""
    if ball:
        grid = sc.Grid.ball(2.5, cells=cells)
    else:
        grid = sc.Grid.shell(1.5, 2.5, cells=cells, r_spacing=sc.Tanh(1.2))
    heat = sc.Scalar(0.006, buoyancy=1.0, boundaries=dict.fromkeys(grid.faces, sc.Value(0.0)))
    with threadpool_limits(threads, user_api="openmp"):
        model = sc.Model(
            grid, viscosity=0.006, scalars={"T": heat}, gravity=lambda p: sc.spherical(-p.r, 0, 0), **options
        )
    model.set(lambda p: (0.1 * p.y * p.z, 0.1 * p.x, -0.1 * p.x * p.y), T=lambda p: 0.01 * p.x * p.z)
    return model


def stepping(model: sc.Model) -> Callable[[], object]:
    """A call that takes one automatic step."""
    return lambda: sc.step(model)


def triad(threads: int) -> Callable[[], object]:
    """A call that runs one STREAM triad."""
    a, b, c = np.ones((3, _TRIAD_POINTS))
    return lambda: core.triad(a, b, c, threads)


def bandwidth(seconds: float) -> float:
    """The bytes a second of a triad that took so long."""
    return 24 * _TRIAD_POINTS / seconds


def race(calls: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The median seconds of each call. They take turns, so that a noisy machine disturbs all alike."""
    seconds = defaultdict(list)
    for _ in range(rounds):
        for name, call in calls.items():
            call()  # brings back into cache what fits there, as in a real run
            start = time.perf_counter()
            call()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(values) for name, values in seconds.items()}


def phase_shares(model: sc.Model, steps: int) -> dict[str, float]:
    """The share of a step that each phase takes."""
    engine, seconds = model._flow, defaultdict[str, float](float)

    def timed(name: str, phase: Callable[[], None]) -> Callable[[], None]:
        def call() -> None:
            start = time.perf_counter()
            phase()
            seconds[name] += time.perf_counter() - start

        return call

    phases, engine.phases[:] = (
        list(engine.phases),
        [(name, timed(name, phase)) for name, phase in engine.phases],
    )
    start = time.perf_counter()
    for _ in range(steps):
        sc.step(model)
    total = time.perf_counter() - start
    engine.phases[:] = phases
    seconds["step size, Python"] = total - math.fsum(seconds.values())
    return {name: part / total for name, part in seconds.items()}
