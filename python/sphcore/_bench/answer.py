"""The time that sphcore, and MagIC beside it, take to the means of a flow."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import sphcore as sc

from . import magic
from .flows import Flow
from .timing import bandwidth, race, triad

_LEGS = 4  # the codes take turns, since a shared machine's speed wanders


def time_to_answer(flow: Flow, span: float | None, rounds: int, executable: Path | None) -> Iterator[str]:
    """Run on the default grid and one thread. A `span` shorter than the transient cuts that too."""
    speed = bandwidth(race({"triad": triad(1)}, rounds)["triad"])
    span = span or flow.span
    transient = min(flow.transient, span) if span < flow.span else flow.transient
    if transient < flow.transient:
        yield "so short a run has not settled: neither its means nor its times are those of the flow"

    def line(label: str, legs: list[tuple[float, float, float]]) -> str:
        seconds, nusselt, reynolds = np.mean(legs, axis=0)
        return (
            f"{label}: Nu {nusselt:.3f} ({nusselt / flow.nusselt - 1:+.1%}), "
            f"Re {reynolds:.2f} ({reynolds / flow.reynolds - 1:+.1%}); "
            f"a free-fall time takes {seconds:.4f} s, {seconds * speed / 1e9:.2f} streamed GB"
        )

    with threadpool_limits(1, user_api="openmp"):
        model = flow.model()
    sc.run(model, transient * flow.unit, progress=False)
    label = f"Ra {flow.rayleigh:g}, cells {model.grid.cells}"
    if not executable or not (rivals := magic.rivals(flow)):
        yield line(label, [_leg(model, flow, span)])
        return
    turns = _LEGS if span >= flow.span else 1
    with ExitStack() as stack:
        peers = [
            stack.enter_context(
                closing(magic.legs(executable, flow, each, transient=transient, span=span / turns))
            )
            for each in rivals.values()
        ]
        taken = [([next(peer) for peer in peers], _leg(model, flow, span / turns)) for _ in range(turns)]
    ours = [own for _, own in taken]
    yield line(label, ours)
    for place, name in enumerate(rivals):
        results = [each[place] for each, _ in taken]
        theirs = [(each.cpu_seconds_per_free_fall_time, each.nusselt, each.reynolds) for each in results]
        yield from (line(name, theirs), results[0].description)
        own, other = np.array(ours)[:, 0], np.array(theirs)[:, 0]
        spread = f" (by turn: {', '.join(f'{ratio:.2f}' for ratio in own / other)})" * (turns > 1)
        yield f"sphcore's time over that of {name}: {own.sum() / other.sum():.2f}{spread}"


def _leg(model: sc.Model, flow: Flow, span: float) -> tuple[float, float, float]:
    """The CPU seconds of a free-fall time, Nu and Re, over the next `span`."""
    start = time.process_time()
    means = sc.run(model, model.time + span * flow.unit, average_from=model.time, progress=False).means
    nusselt = (means["nusselt_inner"].value + means["nusselt_outer"].value) / 2
    return (time.process_time() - start) / span, nusselt, means["reynolds"].value
