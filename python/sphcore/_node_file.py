"""Reads the text file behind `Nodes`."""

import os

import numpy as np

from ._checks import Array


def read_nodes(path: str | os.PathLike[str]) -> Array:
    """The numbers in the file."""
    try:
        return np.loadtxt(path)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot read nodes from {os.fspath(path)}: {error}") from None
