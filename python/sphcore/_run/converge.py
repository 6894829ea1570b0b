"""`converge`: runs one problem on several grids, with steps in proportion, and extrapolates."""

import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from .._files.atomic import check_path
from .._input import checks
from .._model import Model
from .._solver.agreement import agree
from .._solver.world import world
from .extrapolation import Convergences, extrapolate
from .ladder import Ladder, Unfinished

__all__ = ["Unfinished", "check_sizes", "converge", "workplace"]


def converge(
    make: Callable[[int], Model],
    measure: Callable[[Model], Any],
    *,
    sizes: Iterable[int],
    until: float,
    settle: float | None = None,
    average_from: float | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Any:
    """Run `make(n)` for each of `sizes`, and extrapolate `measure(model)` to a spacing and a step of zero.

    It returns a `Convergence`, or a dictionary of them if `measure` gives a mapping or a named tuple.
    Either prints as a table. Grids that are too coarse to extrapolate cause a warning.

    Args:
        make: gives the model of size n, whose spacing must go as 1/n in every direction that matters
        measure: gives a number, or a mapping of numbers; at the end of a run it may step the model further
        sizes: two or more; it takes three to observe the order, and so to be sure of the error
        until: the model time to stop at
        settle: start each finer run from the end of the one before, and run it for this much longer
        average_from: measure at every record, and take the means from this time on
        output: a folder for the runs, from which the same call resumes
        progress: whether to show how the runs get on
    """
    for name, function, meaning in (("make", make, "the size"), ("measure", measure, "the model")):
        if not callable(function):
            raise TypeError(f"{name} must be a function of {meaning}, not {checks.describe(function)}")
        checks.takes_one_argument(name, function, meaning)
    sizes, until = check_sizes(sizes), checks.real("until", until)
    settle = None if settle is None else checks.positive("settle", settle)
    if average_from is not None and (average_from := checks.real("average_from", average_from)) >= until:
        raise ValueError(f"average_from ({average_from:g}) must lie before until ({until:g})")
    folder = None if output is None else check_path("output", output)
    agree(sizes=sizes, until=until, settle=settle, average_from=average_from, output=folder)
    with workplace(folder or (None if settle else Path())) as place:  # only a state to hand on needs one
        ladder = Ladder(make, measure, until, settle, average_from, place, folder is not None, progress)
        found = [ladder.climb(sizes[: level + 1]) for level in range(len(sizes))]
    if any(each.keys() != found[0].keys() for each in found):
        raise ValueError("measure must give the same names on every grid")
    to_limit = partial(extrapolate, sizes, steady=ladder.steady(sizes), regular=ladder.regular)
    results = Convergences(
        {name: to_limit(*zip(*(each[name] for each in found), strict=True)) for name in found[0]}
    )
    for name, each in results.items():
        if each.problem and world().rank == 0:
            what = f" {name}" if name else ""
            warnings.warn(
                f"the sizes {sizes} are too coarse to extrapolate{what}: {each.problem}", stacklevel=2
            )
    return results[""] if list(results) == [""] else results


def check_sizes(sizes: Any) -> list[int]:
    """Return two or more different whole numbers, in rising order."""
    if not isinstance(sizes, Iterable) or isinstance(sizes, str):
        raise TypeError(f"sizes must be whole numbers, such as (12, 16, 24), not {checks.describe(sizes)}")
    rising = sorted(checks.whole("each of sizes", size, 1) for size in sizes)
    if len(rising) < 2 or any(a == b for a, b in pairwise(rising)):
        raise ValueError(f"sizes must be two or more different numbers, not {tuple(rising)}")
    return rising


@contextmanager
def workplace(output: Path | None) -> Iterator[Path]:
    """The folder asked for, or one that goes afterwards."""
    ranks = world()
    if output is not None:
        yield output
        return
    # Ranks on other machines see the working directory, but not this machine's temporary one.
    with tempfile.TemporaryDirectory(prefix="sphcore-", dir="." if ranks.size > 1 else None) as own:
        yield Path(ranks.gather(own)[0])
