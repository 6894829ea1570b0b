"""The time that sphcore, and MagIC beside it, take to the means of a flow."""

import time
from collections.abc import Iterator
from pathlib import Path

from threadpoolctl import threadpool_limits

import sphcore as sc

from . import magic
from .flows import Flow
from .timing import bandwidth, race, triad


def time_to_answer(flow: Flow, span: float | None, rounds: int, executable: Path | None) -> Iterator[str]:
    """Run on the default grid and one thread. A `span` shorter than the transient cuts that too."""
    speed = bandwidth(race({"triad": triad(1)}, rounds)["triad"])
    span = span or flow.span
    transient = min(flow.transient, span) if span < flow.span else flow.transient
    if transient < flow.transient:
        yield "so short a run has not settled: neither its means nor its times are those of the flow"

    def line(label: str, nusselt: float, reynolds: float, seconds: float) -> str:
        return (
            f"{label}: Nu {nusselt:.3f} ({nusselt / flow.nusselt - 1:+.1%}), "
            f"Re {reynolds:.2f} ({reynolds / flow.reynolds - 1:+.1%}); "
            f"a free-fall time takes {seconds:.4f} s, {seconds * speed / 1e9:.2f} streamed GB"
        )

    with threadpool_limits(1, user_api="openmp"):
        model = flow.model()
    settled = transient * flow.unit
    sc.run(model, settled, progress=False)
    start = time.process_time()
    means = sc.run(model, settled + span * flow.unit, average_from=settled, progress=False).means
    seconds = (time.process_time() - start) / span
    nusselt = (means["nusselt_inner"].value + means["nusselt_outer"].value) / 2
    yield line(f"Ra {flow.rayleigh:g}, cells {model.grid.cells}", nusselt, means["reynolds"].value, seconds)
    if executable and flow in magic.CHEAPEST:
        peer = magic.measure(executable, flow, transient=transient, span=span)
        yield line("MagIC", peer.nusselt, peer.reynolds, peer.cpu_seconds_per_free_fall_time)
        yield peer.description
        yield f"sphcore's time over MagIC's: {seconds / peer.cpu_seconds_per_free_fall_time:.2f}"
