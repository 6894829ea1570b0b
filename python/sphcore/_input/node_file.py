"""Finds the nodes in a text file: a row, a column, or a column beside its index, below any header."""

import math
import os
import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from . import decoding
from .checks import Array
from .node_table import LineError, is_index, pick_column

# What spreadsheets and data frames write for a lost number must pass for neither a comment nor a header.
_LOST = r"#(?:DIV/0!|N/A|NUM!|REF!|VALUE!|NAME\?)|n/?a|null|none"
_COMMENT = re.compile(rf"({_LOST})|(?:#|!|%|//).*")
_SEPARATORS = r"\s;|=\[\]\"'"
_PLAIN_WORD = re.compile(rf"[^{_SEPARATORS},]+")
_WORD_WITH_COMMA = re.compile(rf"[^{_SEPARATORS},]+(?:,[^{_SEPARATORS},]+)*|(?<![^\s;]),\d+")
_QUOTED_DECIMAL = re.compile(r'"(\d*),(\d[^",]*)"')  # a spreadsheet's decimal comma in a comma-separated file
_EMPTY_FIELD = re.compile(r"\d *([,;]) *\1[ ,;]*\d")


class _Row(NamedTuple):
    line: int
    values: list[float]


def read_nodes(path: str | os.PathLike[str]) -> Array:
    """The rising numbers in the file: all of them, or the column that its header names."""
    lines = decoding.read_lines(path)
    if not (data := _data_lines(lines)):
        raise ValueError(f"{os.fspath(path)} holds no nodes: it needs a row or a column of bare numbers")
    column = nodes = failure = None
    try:
        nodes = _read_bare(data)
    except LineError as error:
        failure = error
    try:
        column = pick_column(lines)
    except LineError as error:
        failure = failure and error
    # A title above a wrapped row may look like a header too.
    if column is not None and (nodes is None or column.is_indexed):
        return np.array(column.nodes)
    if failure is not None:
        raise ValueError(f"{decoding.place(path, failure.args[0])}: {failure.args[1]}")
    return np.array(nodes)


def _read_bare(lines: dict[int, str]) -> list[float]:
    """A comma may part two numbers or be a decimal sign. Both are tried, and only one may make sense."""
    has_points = any("." in text for text in lines.values())
    readings, errors = [], []
    for word in (_PLAIN_WORD,) if has_points else (_WORD_WITH_COMMA, _PLAIN_WORD):
        try:
            readings.append(_nodes([_row(line, text, word) for line, text in lines.items()]))
        except LineError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.args[0])  # the reading that got furthest
    if readings[0] != readings[-1]:
        line, text = next((line, text) for line, text in lines.items() if "," in text)
        raise LineError(
            line,
            f"{text!r} is ambiguous, since a comma may be a decimal sign or part two numbers; "
            "write the nodes with decimal points",
        )
    return readings[0]


def _data_lines(lines: list[str]) -> dict[int, str]:
    """The lines that hold numbers, by their own number: no comments, blank lines, header or label."""
    bare = (_QUOTED_DECIMAL.sub(r"\1.\2", _COMMENT.sub(r"\1", whole)).strip() for whole in lines)
    data = {line: text for line, text in enumerate(bare, start=1) if _PLAIN_WORD.search(text)}
    for line, text in list(data.items()):
        labels = [word for word in _PLAIN_WORD.finditer(text) if _is_label(word[0])]
        if not labels and text != ",0":  # that is the header which pandas gives a nameless column
            break
        rest = text[labels[-1].end() :].lstrip(" \t,") if labels else ""
        # "r = 1.5 1.6 1.7" is a row with a label, and "cells 32 48 96" above others is a header.
        if len(_PLAIN_WORD.findall(rest)) >= 3 and ("." in rest or len(data) == 1):
            data[line] = rest
            break
        if len(data) > 1:  # the last stays, to be blamed
            del data[line]
    return data


def _is_label(word: str) -> bool:
    """Whether a word is not a number, a mistyped one or a lost one."""
    return decoding.to_number(word) is None and not re.fullmatch(
        rf"[+-]?\.?\d.*|{_LOST}", word, re.IGNORECASE
    )


def _row(line: int, text: str, word: re.Pattern[str]) -> _Row:
    if _EMPTY_FIELD.search(text):
        raise LineError(line, "a value is missing between two separators")
    values = []
    for found in word.findall(text):
        value = decoding.to_number(found)
        if value is None or not math.isfinite(value):
            raise LineError(
                line, f"{found!r} is not a finite number; below the header, start any text with #"
            )
        values.append(value)
    return _Row(line, values)


def _nodes(rows: list[_Row]) -> list[float]:
    rows = _without_index(_without_count(rows))
    width = len(rows[0].values)
    # Fortran and NumPy wrap a long row. Two columns are no such row: faces beside centres would rise too.
    if len(rows) > 1 and width == 2:
        _refuse_columns(rows)
    for row in rows:
        if width == 1 and len(row.values) > 1:
            raise LineError(
                row.line,
                f"found {len(row.values)} numbers, but line {rows[0].line} has one; "
                "fill every line alike, with one kind of decimal sign",
            )
    nodes = [(row.line, value) for row in rows for value in row.values]
    for (_, before), (line, value) in pairwise(nodes):
        if value <= before:
            if width > 1 and len(rows) > 2 and _is_table(rows):
                _refuse_columns(rows)
            raise LineError(line, f"the nodes must rise, but {value:.12g} follows {before:.12g}")
    return [value for _, value in nodes]


def _without_count(rows: list[_Row]) -> list[_Row]:
    """Drop a first line that counts the nodes or the cells below it, and cannot be a node itself."""
    if len(rows) < 2 or len(rows[0].values) > 1:
        return rows
    count, below = rows[0].values[0], rows[1:]
    nodes = sum(len(row.values) for row in _without_index(below))
    is_node = len(below[0].values) == 1 and count < below[0].values[0]
    return below if count in (nodes, nodes - 1) and not is_node else rows


def _without_index(rows: list[_Row]) -> list[_Row]:
    if all(len(row.values) == 2 for row in rows) and is_index([row.values[0] for row in rows]):
        return [_Row(row.line, row.values[1:]) for row in rows]
    if len(rows) == 2 and len(rows[0].values) == len(rows[1].values) and is_index(rows[0].values):
        return rows[1:]
    return rows


def _is_table(rows: list[_Row]) -> bool:
    """Whether the first two lines, read on, already fail to rise: then they are hardly one wrapped row."""
    return any(b <= a for a, b in pairwise(rows[0].values + rows[1].values[:1]))


def _refuse_columns(rows: list[_Row]) -> None:
    """Blame the line where an index breaks off, if there is one."""
    first = rows[0].values[0]
    if len(rows[0].values) == 2 and first in (0, 1) and rows[1].values[0] == first + 1:
        for count, row in enumerate(rows, start=int(first)):
            if row.values[0] != count or len(row.values) != 2:
                raise LineError(row.line, f"expected the index {count} and one node")
    raise LineError(
        rows[0].line,
        f"cannot tell which of {len(rows[0].values)} columns holds the nodes; "
        "keep one, or name it 'radius' or 'colat' in a header",
    )
