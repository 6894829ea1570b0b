"""Finds the nodes in a table with a header, among columns of anything else."""

import csv
import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from . import decoding

_NODES = re.compile(r"r|rad|radius|radii|radial|rayon|colat|colatitudes?|theta|nodes?|faces?|edges?")
_OTHERS = re.compile(
    r"[ijkn]|id|no|nr|num|number|index|name|note|label|type|d|delta|widths?|spacing|ratio|cent(re|er)s?|mid"
)
_FIELD = re.compile(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?')  # among spaces: a word, and its unit
_COMMENT = re.compile(r"\s*(#|!|%|//)")
_TOP = 100  # lines among which the header is looked for


class LineError(ValueError):
    """Raised with the number of a line and what is wrong there."""


class Column(NamedTuple):
    """The nodes, and whether an index beside them shows that the table was read aright."""

    nodes: list[float]
    is_indexed: bool


class _Cell(NamedTuple):
    line: int
    text: str

    @property
    def value(self) -> float | None:
        return decoding.to_number(_COMMENT.split(self.text)[0])


def pick_column(lines: list[str]) -> Column | None:
    """The column that the header names; if it names none, the only one that can hold nodes."""
    failure = None
    for by_name in (True, False):
        for header, columns in _tables(lines):
            try:
                if (found := _pick(header, columns, by_name)) is not None:
                    return found
            except LineError as error:
                failure = failure or error
        if failure:
            raise failure
    return None


def _tables(lines: list[str]) -> Iterator[tuple[list[str], list[list[_Cell]]]]:
    """Each way to read the lines as a header and its columns, from the header nearest to the data on."""
    for separator in ";\t|, ":
        rows = [[_Cell(n, text) for text in _split(line, separator)] for n, line in enumerate(lines, start=1)]
        data = [
            row for row in rows if any(c.text for c in row) and not _COMMENT.match(lines[row[0].line - 1])
        ]
        for header in reversed(rows[:_TOP]):
            if len(header) < 2 or any(cell.value is not None for cell in header):
                continue
            body = [row for row in data if row[0].line > header[0].line]
            if body and all(cell.value is None for cell in body[0]):  # the units
                body = body[1:]
            if len(body) > 2 and all(cell.value is None for row in body for cell in row[len(header) :]):
                filled = [row + [_Cell(row[0].line, "")] * len(header) for row in body]
                yield [cell.text for cell in header], [[row[n] for row in filled] for n in range(len(header))]
        named_rows = [
            row for row in data if row[0].value is None and len(row) > 3 and row[1].value is not None
        ]
        if len(named_rows) > 1 and named_rows == data[-len(named_rows) :]:  # a table on its side
            yield [row[0].text for row in named_rows], [row[1:] for row in named_rows]


def _split(line: str, separator: str) -> list[str]:
    line = line.lstrip("#!%/") if _COMMENT.match(line) else line
    if separator == " ":
        return [word.strip('"') for word in _FIELD.findall(line)]
    try:
        return [
            field.strip()
            for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
    except csv.Error:
        return []


def _pick(header: list[str], columns: list[list[_Cell]], by_name: bool) -> Column | None:
    values = [[cell.value for cell in _trimmed(column)] for column in columns]
    indices = [is_index(each) for each in values]
    titles = [re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*", "", title).lower()) for title in header]
    open_to_nodes = [n for n, words in enumerate(titles) if not any(map(_OTHERS.fullmatch, words))]
    if by_name:
        found = [n for n in open_to_nodes if any(map(_NODES.fullmatch, titles[n]))]
        # Beside "radius", a column "node" or "face" numbers them.
        found = [n for n in found if not indices[n] or titles[n][0].startswith("r")]
    else:
        found = [n for n in open_to_nodes if not indices[n] and _rises(values[n])]
    if len(found) != 1 or sum(map(bool, values)) < 2:
        return None
    centres = (
        each for words, each in zip(titles, values, strict=True) if re.search("cent[re]", " ".join(words))
    )
    if any(len(each) == len(values[found[0]]) for each in centres):
        return None  # a table of cells, which lacks the last face
    return Column(_nodes(_trimmed(columns[found[0]])), any(x for n, x in enumerate(indices) if n != found[0]))


def _trimmed(column: list[_Cell]) -> list[_Cell]:
    """Without the empty cells at its end, where another column is longer."""
    return column[: max((n + 1 for n, cell in enumerate(column) if cell.text), default=0)]


def is_index(values: list[float] | list[float | None]) -> bool:
    """Whether they count from 0 or from 1."""
    return len(values) > 2 and any(values == list(range(first, first + len(values))) for first in (0, 1))


def _rises(values: list[float | None]) -> bool:
    return len(values) > 2 and all(a is not None and b is not None and a < b for a, b in pairwise(values))


def _nodes(column: list[_Cell]) -> list[float]:
    nodes: list[float] = []
    for cell in column:
        if (value := cell.value) is None or not math.isfinite(value):
            raise LineError(
                cell.line, f"{cell.text!r} is not a finite number" if cell.text else "a node is missing"
            )
        if nodes and value <= nodes[-1]:
            raise LineError(cell.line, f"the nodes must rise, but {value:.12g} follows {nodes[-1]:.12g}")
        nodes.append(value)
    return nodes
