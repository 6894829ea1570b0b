"""What a run knows beside its model. A checkpoint holds all of it."""

import json
import math
from collections.abc import Container, Mapping
from dataclasses import asdict, dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from .._files.hdf5 import Writer
from .._input.checks import Array
from .pace import Pace
from .series import as_columns, as_table
from .tally import Sums


@dataclass
class Table:
    """Rows of numbers. Those from before a column was added are shorter than the later ones."""

    columns: list[str] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)

    def add(self, record: Mapping[str, float], asked: Container[str] = ()) -> None:
        """Add a row, and any column that is new.

        Only a column that was `asked` for leaves the earlier rows empty: readers such as `np.loadtxt` must
        not fail on an old folder for the sake of a column that comes by itself.
        """
        for name in (name for name in record if name not in self.columns):
            for row in self.rows:
                row += [math.nan] * (name not in asked and len(row) == len(self.columns))
            self.columns.append(name)
        self.rows.append([float(record.get(column, np.nan)) for column in self.columns])

    def arrays(self) -> dict[str, Array]:
        """One array for each column."""
        return as_columns(self.columns, self.rows)

    def write(self, file: Any, name: str) -> None:
        """Make it a dataset."""
        table = as_table(len(self.columns), self.rows)
        widths = [(width, len(list(rows))) for width, rows in groupby(self.rows, len)]
        dataset = file.create_dataset(name, data=table, fletcher32=bool(self.rows))
        dataset.attrs["table"] = json.dumps({"columns": self.columns, "widths": widths})

    @classmethod
    def read(cls, dataset: Any) -> "Table":
        """The table that `write` made."""
        layout = json.loads(dataset.attrs["table"])
        widths = [width for width, count in layout["widths"] for _ in range(count)]
        rows = [row[:width] for row, width in zip(dataset[()].tolist(), widths, strict=True)]
        return cls(layout["columns"], rows)


@dataclass
class Ledger:
    """The records so far, and what the next record, snapshot and checkpoint depend on."""

    series: Table = field(default_factory=Table)
    checks: Table = field(default_factory=Table)  # the usual columns at times between the records
    sums: Sums = field(default_factory=Sums)
    pace: Pace = field(default_factory=Pace)
    closing_row: bool = False  # the last row is there only because the run ended there
    snapshots: int = 0
    snapshot_time: float | None = None  # of the latest
    longest_step: float = 0.0
    short_steps: int = 0  # how many in a row have been far shorter than that
    short_step: float = 0.0  # one of those, to tell whether they still shrink
    fork: str | None = None  # the file with the state before the steps were cut to land on `fork_until`
    fork_until: float | None = None
    orders: dict[str, Any] | None = None  # what the latest leg was asked to do on its way

    def write(self, writer: Writer) -> None:
        """Add the ledger to a checkpoint."""
        if writer.file is not None:
            self.series.write(writer.file, "run/series")
            self.checks.write(writer.file, "run/checks")
            plain = {key: x for key, x in vars(self).items() if not isinstance(x, Table | Sums)}
            writer.file["run/series"].attrs["ledger"] = json.dumps(plain, default=asdict)
        self.sums.write(writer)

    @classmethod
    def read(cls, file: Any, layers: range | None) -> "Ledger | None":
        """The ledger of an open checkpoint, with the sums in `layers`; None if `Model.save` wrote it."""
        if "run" not in file:
            return None
        series = file["run/series"]
        plain = json.loads(series.attrs["ledger"])
        if file.attrs["format_version"] == 1:
            return cls(Table(plain.pop("columns"), series[()].tolist()), **plain)
        sums, pace = Sums() if layers is None else Sums.read(file, layers), Pace(**plain.pop("pace"))
        return cls(Table.read(series), Table.read(file["run/checks"]), sums, pace, **plain)
