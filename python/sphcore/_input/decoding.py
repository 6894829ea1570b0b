"""The one place that decodes users' text: files as editors and spreadsheets save them, numbers as typed."""

import codecs
import os
import re
from pathlib import Path

UNREADABLE = "\N{REPLACEMENT CHARACTER}"  # stands for each byte that is not of the file's encoding
_MOST_BYTES = 2**24
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\x1a]")  # the last is the end-of-file mark of DOS
_ODD_SPACE = re.compile(r"[^\S\t ]")
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def read_lines(path: str | os.PathLike[str]) -> list[str]:
    """The lines of a text file, with plain spaces and nothing invisible.

    A legacy code page is not guessed. Its letters become `UNREADABLE`, which is harmless in a comment.
    """
    try:
        with Path(path).open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {os.fspath(path)}: {error.strerror}") from None
    text = data.decode(_encoding(data), errors="replace")
    if "\0" in text:
        raise ValueError(f"{os.fspath(path)} is not a text file; save it as plain text")
    if len(data) > _MOST_BYTES:
        raise ValueError(f"{os.fspath(path)} is too large: the limit is {_MOST_BYTES >> 20} MB")
    return [_ODD_SPACE.sub(" ", line) for line in re.split(r"\r*\n|\r", _INVISIBLE.sub("", text))]


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without its mark, UTF-16 still shows: every other byte of Latin text is zero.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def place(path: str | os.PathLike[str], line: int) -> str:
    """The start of a message about a line of a file."""
    return f"{os.fspath(path)}, line {line}"


def to_number(word: str) -> float | None:
    """The number that `word` spells, if any. Fortran's 1.5D+00 and the decimal comma of 1,5 are read."""
    word = word.strip().replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(word):
        return None
    return float(word.lower().replace("d", "e").replace(",", "."))


def lone_number(name: str, word: str) -> float:
    """A number that has no neighbours to tell whether its comma is decimal."""
    if _GROUPED.fullmatch(word.strip()):
        raise ValueError(
            f"{name} is ambiguous: write {word.replace(',', '')} or {word.replace(',', '.')}, not {word}"
        )
    number = to_number(word)
    if number is None:
        raise ValueError(f"{name} must be a number, not {word!r}")
    return number
