"""The part of a command's help that lists the cases."""

import shutil
import textwrap
from collections.abc import Iterable
from typing import Any

from .options import Case
from .values import SPACINGS

_COLUMN = 24  # where argparse starts its own explanations


def describe_cases(cases: Iterable[Case], example: str) -> str:
    """Each case with its parameters and their defaults."""
    width = max(shutil.get_terminal_size().columns - 2, 60)
    blocks = []
    for case in cases:
        lines = [textwrap.fill(f"{case.name}: {case.summary}", width, subsequent_indent=" " * 4)]
        rows = [
            (
                f"{option.flag} {option.placeholder}{' ...' * option.takes_several}",
                option.help,
                option.default,
            )
            for option in case.parameters
        ]
        for usage, meaning, default in [*rows, ("--until T", "the model time to stop at", case.duration)]:
            start = f"  {usage}  ".ljust(_COLUMN)
            text = meaning if default is None else f"{meaning} (default: {as_typed(default)})"
            lines.append(textwrap.fill(text, width, initial_indent=start, subsequent_indent=" " * _COLUMN))
        blocks.append("\n".join(lines))
    notes = (
        f"A SPACING is {SPACINGS}.",
        'A case file holds case = "convection" and any of these options as keys, such as radius_ratio = 0.5. '
        "Flags override it.",
        f"example: {example}",
    )
    return "\n\n".join([*blocks, *(textwrap.fill(note, width, break_on_hyphens=False) for note in notes)])


def as_typed(value: Any) -> str:
    """A value as it would follow its flag."""
    if isinstance(value, tuple | list):
        return " ".join(map(as_typed, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
