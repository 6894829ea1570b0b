"""Runs the models of one flow and keeps what was measured, so that a stopped validation can go on."""

import io
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._files.atomic import write_bytes
from .._input.checks import Array
from .._model import Model, flow_of
from .._run.converge import converge
from .._run.schedule import Schedule, passed
from .._solver.world import world

Samples: TypeAlias = dict[str, Array]
_SAVE_SECONDS = 60.0


@dataclass(frozen=True)
class Study:
    """`full` asks for the full-size grids. `folder` holds a checkpoint and the samples of each run."""

    folder: Path
    full: bool

    def converge(
        self, name: str, make: Callable[[int], Model], measure: Callable[[Model], Any], **options: Any
    ) -> Any:
        """`sphcore.converge`, in silence and in a folder of that name."""
        return converge(make, measure, output=self.folder / name, progress=False, **options)

    def follow(
        self,
        name: str,
        make: Callable[[], Model],
        until: float,
        measure: Callable[[Model], Mapping[str, ArrayLike]],
        *,
        every: float | None = None,
        after: str | None = None,
    ) -> Samples:
        """Run the model from `make`, starting where the run `after` ended if one is named.

        It is measured at the start, at the end, and on passing each multiple of `every`. Each quantity comes
        back with time as its first axis, beside "time", "steps" and "dt", the shortest automatic step so far.
        """
        rows = self._read(name)
        if rows and rows[-1]["time"] == until:
            return _stack(rows)
        model = make()
        resumed = bool(rows) and self._checkpoint(name).exists()
        if start := name if resumed else after:
            model.restore(self._checkpoint(start))
        # The samples are saved first, so they may be ahead of the checkpoint.
        rows = [row for row in rows if resumed and row["time"] <= model.time]
        shortest = float(rows[-1]["dt"]) if rows else np.inf

        def sample() -> None:
            row = {"time": model.time, "steps": model.steps, "dt": shortest, **measure(model)}
            rows.append({key: np.asarray(value, dtype=float) for key, value in row.items()})

        if not rows or rows[-1]["time"] < model.time:
            sample()
        schedule, saved = Schedule([], until), time.monotonic()
        while (before := model.time) < until:
            step = schedule.next_step(flow_of(model))
            flow_of(model).step(step.dt, step.end)
            shortest = min(shortest, step.safe)
            if passed(every, before, model.time) or model.time >= until:
                sample()
                if world().max(time.monotonic() - saved) > _SAVE_SECONDS and model.time < until:
                    self._save(name, model, rows)
                    saved = time.monotonic()
                    if world().rank == 0:
                        print(f"({name}: t = {model.time:.4g} of {until:g})", file=sys.stderr, flush=True)
        self._save(name, model, rows[:-1])
        self._write(name, rows)  # only now, since later runs take this to mean that the checkpoint is final
        return _stack(rows)

    def _checkpoint(self, name: str) -> Path:
        return self.folder / f"{name}.h5"

    def _read(self, name: str) -> list[Samples]:
        path = self.folder / f"{name}.npz"
        if not path.exists():
            return []
        with np.load(path) as file:
            columns = dict(file)
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def _save(self, name: str, model: Model, rows: list[Samples]) -> None:
        self._write(name, rows)
        model.save(self._checkpoint(name))

    def _write(self, name: str, rows: list[Samples]) -> None:
        with world().together():
            if world().rank == 0:
                self.folder.mkdir(parents=True, exist_ok=True)
                content = io.BytesIO()
                np.savez(content, **_stack(rows))  # type: ignore[arg-type]
                write_bytes(self.folder / f"{name}.npz", content.getvalue())


def _stack(rows: list[Samples]) -> Samples:
    return {key: np.stack([row[key] for row in rows]) for key in rows[0]}
