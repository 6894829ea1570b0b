"""The cost of a step of mantle convection, against the memory's bandwidth: python benchmarks/mantle.py"""

import math
import resource
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import sphcore as sc
from sphcore._bench.timing import bandwidth, race, stepping, triad

CELLS = (64, 96, 192)


def peak_memory() -> int:
    """In bytes."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def convecting(contrast: float) -> sc.Model:
    """With plumes that have grown on a coarse grid."""
    coarse = sc.cases.mantle(contrast=contrast, cells=(16, 24, 48))
    sc.run(coarse, 0.08, progress=False)
    with TemporaryDirectory() as folder:
        coarse.save(Path(folder) / "coarse.h5")
        model = sc.cases.mantle(contrast=contrast, cells=CELLS)
        model.restore(Path(folder) / "coarse.h5")
    for _ in range(6):
        sc.step(model)
    return model


def main() -> None:
    """Print the figures."""
    before, cells = peak_memory(), math.prod(CELLS)
    calls = {"contrast 20": stepping(convecting(20))}
    print(f"contrast 20: at most {(peak_memory() - before) / cells:.0f} bytes of memory a cell")
    calls["contrast 1"] = stepping(convecting(1))
    seconds = race(calls | {"triad": triad(1)}, 5)
    for name in calls:
        streamed = seconds[name] * bandwidth(seconds["triad"]) / cells
        print(f"{name}: {1e9 * seconds[name] / cells:.0f} ns, or {streamed:.0f} streamed bytes, a cell")


if __name__ == "__main__":
    main()
