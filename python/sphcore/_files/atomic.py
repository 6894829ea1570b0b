"""Writes a file so that it is either whole or as it was, whenever the process dies or the disk fills."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._input import checks

PARTIAL = ".*.sphcore-partial"  # the names that files have while they are written


def check_path(name: str, value: Any) -> Path:
    """Return `value`, which must name a file or a folder."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a path, not {checks.describe(value)}")
    if not os.fspath(value):
        raise ValueError(f"{name} must be a path, not an empty string")
    return Path(value)


def reworded(error: Exception, message: str) -> Exception:
    """The same kind of error, with another message."""
    new = type(error)(message)
    if isinstance(error, OSError) and isinstance(new, OSError):
        new.errno = error.errno
    return new


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Make an error of the system name the file that could not be written."""
    try:
        yield
    except OSError as error:
        raise reworded(error, f"cannot write {path}: {error.strerror or error}") from error


class Draft(io.FileIO):
    """A hidden file that `publish` renames to `path`.

    A failed write raises only then: HDF5 cannot close a file after one, and other ranks may still be sending.
    """

    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_file():
            raise ValueError(f"cannot write {path}: it is a folder or a device, not a file")
        self._path = path
        self._hidden = path.with_name(PARTIAL.replace("*", f"{path.name}.{os.getpid()}"))
        self._failure: OSError | None = None
        with naming(path):
            super().__init__(self._hidden, "w+")

    def write(self, data: Any, /) -> int:
        """Write all of `data`, or remember why not."""
        rest = memoryview(data).cast("B")
        size = len(rest)
        with self._deferring():
            while len(rest) and self._failure is None:
                rest = rest[super().write(rest) :]
        return size

    def truncate(self, size: int | None = None, /) -> int:
        """Set the length, or remember why not."""
        with self._deferring():
            super().truncate(size)
        return size or 0

    @contextmanager
    def _deferring(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failure = self._failure or error

    def publish(self, durable: bool = True) -> None:
        """Put the file in place. A `durable` one reaches the disk first, and so survives a power cut."""
        with naming(self._path):
            if self._failure is not None:
                raise self._failure
            if durable:
                os.fsync(self.fileno())
            super().close()
            os.replace(self._hidden, self._path)

    def close(self) -> None:
        """Throw away what has not been published."""
        with suppress(OSError):
            super().close()
        with suppress(OSError, AttributeError):  # the latter if __init__ refused the path
            self._hidden.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    """Give a small file this content, unless it has it already."""
    if not (path.is_file() and path.read_bytes() == content):
        with Draft(path) as draft:
            draft.write(content)
            draft.publish(durable=False)
