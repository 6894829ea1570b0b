"""Results against radius, as text."""

from typing import NamedTuple

import numpy as np


def table(result: NamedTuple) -> str:
    """A named tuple of arrays of one length, as columns under its name."""
    heading = "".join(f"{name:>14}" for name in result._fields)
    rows = ("".join(f"{value + 0.0:14.6g}" for value in row) for row in np.column_stack(result))
    return "\n".join([type(result).__name__, heading, *rows])
