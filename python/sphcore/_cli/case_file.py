"""Reads a case file: TOML with top-level keys, whose values may also be written as after a flag."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from .._input import decoding

_ASSIGNMENT = re.compile(r"""\s*["']?(?P<key>[\w-]+)["']?\s*=\s*(?P<value>.*)""")
_CURLY_QUOTES = str.maketrans("\u201c\u201d\u201e\u2018\u2019", '"""\'\'')


class Entry(NamedTuple):
    """A value as it was given, and the file and line that gave it; a flag has no place."""

    value: Any
    place: str = ""


def read_case_file(path: Path) -> dict[str, Entry]:
    """The entries, by their keys. A hyphen in a key stands for an underscore, and capitals do not count."""
    lines = decoding.read_lines(path)
    places: dict[str, int] = {}
    for number, line in enumerate(lines, start=1):
        if re.fullmatch(r"\s*\[+\s*[A-Za-z][\w. -]*\]+\s*(#.*)?", line):
            raise ValueError(f"{decoding.place(path, number)}: a case file has no sections; remove this line")
        if found := _ASSIGNMENT.fullmatch(line):
            key = found["key"].replace("-", "_").lower()
            if key in places:
                raise ValueError(
                    f"{decoding.place(path, number)}: {key} is set in line {places[key]} already"
                )
            places[key] = number
            lines[number - 1] = f'"{key}" = {_as_toml(found["value"])}'
    try:
        table = tomllib.loads("\n".join(lines) + "\n")
    except tomllib.TOMLDecodeError as error:
        reason, _, where = str(error).partition(" (at ")
        at = re.match(r"line (\d+)", where)
        number = int(at[1]) if at else max(places.values(), default=1)
        raise ValueError(
            f"{decoding.place(path, number)}: not valid TOML ({reason}); a line reads key = value, "
            "or # comment"
        ) from None
    return {
        key: Entry(value, decoding.place(path, places[key]) if key in places else str(path))
        for key, value in table.items()
    }


def _as_toml(text: str) -> str:
    """Quote a value that TOML would refuse, such as 3D4, 0,7 or True: the reader of its option judges it."""
    for attempt in (text, text.translate(_CURLY_QUOTES)):
        try:
            tomllib.loads(f"key = {attempt}")
        except tomllib.TOMLDecodeError:
            continue
        return attempt
    bare = text.partition("#")[0].strip()
    goes_on = bare.count("[") > bare.count("]")
    return text if goes_on or not bare or bare[0] in "\"'{" else json.dumps(bare, ensure_ascii=False)
