"""The output folder of a run: its lock and its files. Every rank makes each call, and rank 0 alone writes."""

import fcntl
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from .._files import checkpoint, hdf5
from .._files.atomic import PARTIAL, naming, write_bytes
from .._files.averages import starts_of, write_averages
from .._files.snapshot import write_snapshot
from .._model import Model, flow_of
from .averages import Averages
from .ledger import Ledger, Table
from .series import as_text

_FORKS = "before-landing-*.h5"
_SNAPSHOTS = "snapshot-*.h5"
_LASTING = ("sphcore", "settings", "model")  # what settings.json keeps of an earlier leg


class Folder:
    """The files of one model's run. `token` is that of the checkpoint now in the folder."""

    def __init__(self, path: Path, model: Model, settings: dict[str, Any]) -> None:
        self.path, self.model, self.settings = path, model, settings
        self.checkpoint, self._series = path / "checkpoint.h5", path / "series.csv"
        self._snapshots, self._settings = path / "snapshots", path / "settings.json"
        self.averages, self.token = path / "averages.h5", ""
        self._flow = flow_of(model)
        self._world = self._flow.world
        self._series_size = self._series_width = -1

    def _on_first_rank(self, action: Callable[[], object]) -> None:
        with self._world.together():
            if self._world.rank == 0:
                action()

    def holds(self, path: Path) -> bool:
        """Whether a file exists, as rank 0 sees it."""
        return self._world.gather(self._world.rank == 0 and os.path.exists(path))[0]

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. The system lifts the lock when the process ends, however it ends."""
        with ExitStack() as stack:
            self._on_first_rank(lambda: self._lock(stack))
            yield

    def _lock(self, stack: ExitStack) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise ValueError(f"output {self.path} is a file, not a folder")
        with naming(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context((self.path / ".lock").open("a"))
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise ValueError(
                f"another run is writing to {self.path}; wait for it to end, or choose another folder"
            ) from None
        except OSError:  # some cluster file systems are mounted without locks
            return
        owner = os.getpid()

        @stack.callback
        def unlock() -> None:
            """A child that a callback forked would keep the lock, and must not lift it either."""
            if os.getpid() == owner:
                fcntl.flock(lock, fcntl.LOCK_UN)

    def require_no_results(self) -> None:
        """Refuse a folder whose files a new run would overwrite."""

        def check() -> None:
            found = [path for path in (self._series, self._settings, self.averages) if path.exists()]
            if found := found + sorted(self._snapshots.glob("*.h5")):
                raise ValueError(
                    f"{self.path} holds {found[0].relative_to(self.path)}, but no checkpoint of that run to "
                    "resume from; choose another folder, or empty this one"
                )

        self._on_first_rank(check)

    def keep_checkpoint(self, name: str) -> None:
        """Give the checkpoint a second name, under which it outlives the next."""

        def link() -> None:
            kept = self.path / name
            with naming(kept):
                kept.unlink(missing_ok=True)  # the same checkpoint, from an attempt that was killed
                try:
                    os.link(self.checkpoint, kept)
                except OSError:  # a file system without hard links
                    shutil.copyfile(self.checkpoint, kept)

        self._on_first_rank(link)

    def tidy(self, ledger: Ledger) -> None:
        """Make the files agree with the checkpoint: what was written after it will be written again."""

        def action() -> None:
            with naming(self._snapshots):
                self._snapshots.mkdir(exist_ok=True)
            for path in [*self.path.glob(PARTIAL), *self._snapshots.glob(PARTIAL)]:
                path.unlink()
            for path in self._snapshots.glob(_SNAPSHOTS):
                number = path.stem.partition("-")[2]
                if number.isdecimal() and int(number) >= ledger.snapshots:
                    path.unlink()
            if ledger.series.rows:
                self._rewrite_series(ledger.series)

        self._on_first_rank(action)

    def describe(self, leg: dict[str, Any], first_time: float, will_step: bool) -> None:
        """Write settings.json. What ran otherwise before stays on record, with the time of its end."""

        def action() -> None:
            earlier = []
            with suppress(OSError, ValueError, LookupError, TypeError):  # there is none, or it was edited
                old = json.loads(self._settings.read_bytes())
                if not will_step:
                    return
                earlier = [each for each in old.get("earlier", []) if each["until"] <= self.model.time]
                ran = self.model.time > (earlier[-1]["until"] if earlier else first_time)
                if ran and any(old[key] != leg[key] for key in _LASTING):
                    earlier.append({"until": self.model.time} | {key: old[key] for key in _LASTING})
            content = leg | ({"earlier": earlier} if earlier else {})
            write_bytes(self._settings, json.dumps(content, indent=2).encode() + b"\n")

        self._on_first_rank(action)

    def _rewrite_series(self, series: Table) -> None:
        content = (",".join(series.columns) + "\n" + as_text(len(series.columns), series.rows)).encode()
        write_bytes(self._series, content)
        self._series_size, self._series_width = len(content), len(series.columns)

    def append_row(self, series: Table) -> None:
        """Add the last row to series.csv. A new column, or a file that was touched, has it written anew."""

        def action() -> None:
            size = self._series.stat().st_size if self._series.exists() else None
            if (size, len(series.columns)) != (self._series_size, self._series_width):
                self._rewrite_series(series)
                return
            try:
                with naming(self._series), self._series.open("ab") as file:
                    size = file.write(as_text(len(series.columns), series.rows[-1:]).encode())
            except OSError:
                with suppress(OSError):
                    os.truncate(self._series, self._series_size)
                raise
            self._series_size += size

        self._on_first_rank(action)

    def write_snapshot(self, ledger: Ledger) -> None:
        """Write the next snapshot."""
        self._flow.require_finite()
        self._on_first_rank(lambda: self._snapshots.mkdir(exist_ok=True))
        name = _SNAPSHOTS.replace("*", f"{ledger.snapshots:06d}")
        write_snapshot(self._flow, self._snapshots / name, self.settings)
        ledger.snapshots, ledger.snapshot_time = ledger.snapshots + 1, self.model.time

    def write_checkpoint(self, ledger: Ledger) -> None:
        """Replace the checkpoint, then remove the forks that only older ones refer to."""
        self.token = checkpoint.save(self._flow, self.checkpoint, self.settings, ledger.write)

        def prune() -> None:
            for path in self.path.glob(_FORKS):
                if path.name != ledger.fork:
                    path.unlink()

        self._on_first_rank(prune)

    def write_averages(self, averages: Averages) -> None:
        """Replace averages.h5. If a mean in it is not carried on, it is kept under another name."""
        if not averages.begun:
            return
        tallies = averages.sums.tallies

        def keep() -> None:
            with suppress(FileNotFoundError, hdf5.BadFileError), hdf5.opened(self.averages) as file:
                starts, end = starts_of(file), file.attrs["time"]
                if any(
                    since < end and (name not in tallies or tallies[name].since != since)
                    for name, since in starts.items()
                ):
                    self.averages.replace(self.path / f"averages-{min(starts.values()):.9g}-to-{end:.9g}.h5")

        self._on_first_rank(keep)
        write_averages(self._flow, self.averages, self.settings, averages.means())

    def write_fork(self, ledger: Ledger, until: float) -> None:
        """Keep the state from which a longer run would go on otherwise than the run to `until` does."""
        name = _FORKS.replace("*", self._world.gather(uuid.uuid4().hex[:8])[0])
        checkpoint.save(self._flow, self.path / name, self.settings, ledger.write)
        ledger.fork, ledger.fork_until = name, until
