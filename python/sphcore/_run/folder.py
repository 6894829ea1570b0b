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

from .._files import checkpoint
from .._files.atomic import PARTIAL, naming, write_bytes
from .._files.snapshot import write_snapshot
from .._model import Model
from .ledger import Ledger
from .series import as_text

_FORKS = "before-landing-*.h5"
_SNAPSHOTS = "snapshot-*.h5"


class Folder:
    """The files of one model's run. `token` is that of the checkpoint now in the folder."""

    def __init__(self, path: Path, model: Model, settings: dict[str, Any]) -> None:
        self.path, self.model, self.settings = path, model, settings
        self.checkpoint, self._series = path / "checkpoint.h5", path / "series.csv"
        self._snapshots, self._settings = path / "snapshots", path / "settings.json"
        self.token = ""
        self._flow = model._flow
        self._world = self._flow.world
        self._series_size = -1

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
        stack.callback(fcntl.flock, lock, fcntl.LOCK_UN)  # a child that a callback forked would keep it

    def require_no_results(self) -> None:
        """Refuse a folder whose files a new run would overwrite."""

        def check() -> None:
            found = [path for path in (self._series, self._settings) if path.exists()]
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

    def tidy(self, ledger: Ledger, description: dict[str, Any]) -> None:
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
            write_bytes(self._settings, json.dumps(description, indent=2).encode() + b"\n")
            if ledger.rows:
                self._rewrite_series(ledger)

        self._on_first_rank(action)

    def _rewrite_series(self, ledger: Ledger) -> None:
        content = (",".join(ledger.columns) + "\n" + as_text(ledger.rows)).encode()
        write_bytes(self._series, content)
        self._series_size = len(content)

    def append_row(self, ledger: Ledger) -> None:
        """Add the last row to series.csv. If someone has changed or moved the file, write it anew."""

        def action() -> None:
            if not self._series.exists() or self._series.stat().st_size != self._series_size:
                self._rewrite_series(ledger)
                return
            try:
                with naming(self._series), self._series.open("ab") as file:
                    size = file.write(as_text(ledger.rows[-1:]).encode())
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

    def write_fork(self, ledger: Ledger, until: float) -> None:
        """Keep the state from which a longer run would go on otherwise than the run to `until` does."""
        name = _FORKS.replace("*", self._world.gather(uuid.uuid4().hex[:8])[0])
        checkpoint.save(self._flow, self.path / name, self.settings, ledger.write)
        ledger.fork, ledger.fork_until = name, until
