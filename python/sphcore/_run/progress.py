"""Shows how a run is getting on: a bar on a terminal or in a notebook, plain lines anywhere else."""

import importlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .._solver.launcher import launch

_BAR_SECONDS, _LINE_SECONDS = 0.25, 10.0
_SHARE = 0.005  # of the wall time at most; costlier updates come less often


class Progress:
    """Only the `speaker` among the ranks prints. A reader that has gone away does not stop the run."""

    def __init__(self, wanted: bool, speaker: bool, until: float) -> None:
        self._wanted, self._speaker, self._until = wanted, speaker, until
        self._bar: _TerminalBar | _NotebookBar | None = None
        self._first: tuple[float, float] | None = None  # the wall time and the model time at the start
        self._next = math.inf

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Keep the bar, if there is one, on the screen."""
        if self._wanted and self._speaker:
            self._bar = _make_bar()
        try:
            yield
        finally:
            if self._bar is not None:
                with suppress(OSError):
                    self._bar.stop()
                self._bar = None

    @property
    def due(self) -> bool:
        """Whether it is time for an update."""
        return time.monotonic() >= self._next

    def say(self, text: str) -> None:
        """Print a line, if progress is wanted."""
        if self._wanted and self._speaker:
            with suppress(OSError):
                print(text, flush=True)

    def warn(self, text: str) -> None:
        """Print a line that must not be missed."""
        if self._speaker:
            with suppress(OSError):
                print(text, file=sys.stderr, flush=True)

    def update(self, measure: Callable[[], dict[str, float]]) -> None:
        """Show the present state. Every rank must call it."""
        if not self._wanted:
            return
        now, record = time.monotonic(), measure()
        if not self._speaker:
            return
        began, start = self._first = self._first or (now, record["time"])
        done = (record["time"] - start) / (self._until - start) if self._until > start else 1.0
        parts = [f"t {record['time']:.5g}/{self._until:.5g}", f"step {record['step']}"]
        parts += [f"dt {record['dt']:.2g}", f"energy {record['kinetic_energy']:.4g}"]
        if "nusselt_outer" in record:
            parts.append(f"Nu {record['nusselt_outer']:.4g}")
        if done >= 1:
            parts.append(f"took {_clock_face(now - began)}")
        elif done > 0:
            parts.append(f"{_clock_face((now - began) * (1 - done) / done)} left")
        if self._bar is None:
            self.say(f"{math.floor(100 * done):3d}%  {'  '.join(parts)}")
        else:
            with suppress(OSError):
                self._bar.show(done, "  ".join(parts))
        pause = _LINE_SECONDS if self._bar is None else _BAR_SECONDS
        self._next = now + max(pause, min((time.monotonic() - now) / _SHARE, _LINE_SECONDS))


class _TerminalBar:
    def __init__(self) -> None:
        from rich import progress  # slow to load, and of no use to a batch job
        from rich.table import Column

        self._bar = progress.Progress(
            progress.BarColumn(bar_width=None, table_column=Column(ratio=1)),
            progress.TextColumn("{task.description}", markup=False),
            auto_refresh=False,
            expand=True,
        )
        self._task = self._bar.add_task("", total=1.0)
        self._bar.start()

    def show(self, done: float, text: str) -> None:
        self._bar.update(self._task, completed=done, description=text, refresh=True)

    def stop(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """One output that is replaced in place. It needs no widgets, and a saved notebook keeps it."""

    def __init__(self) -> None:
        self._handle: Any = None

    def show(self, done: float, text: str) -> None:
        forms = {
            "text/plain": f"{math.floor(100 * done):3d}%  {text}",
            "text/html": f'<progress value="{done:.3f}"></progress><pre>{text}</pre>',
        }
        if self._handle is None:
            self._handle = importlib.import_module("IPython.display").display(
                forms, raw=True, display_id=True
            )
        else:
            self._handle.update(forms, raw=True)

    def stop(self) -> None:
        pass


def _make_bar() -> _TerminalBar | _NotebookBar | None:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _NotebookBar()
    # Open MPI gives its ranks a terminal, whatever becomes of their output.
    if launch() is not None or os.environ.get("TERM") == "dumb" or not (sys.stdout and sys.stdout.isatty()):
        return None
    return _TerminalBar()


def _clock_face(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"
