"""What a run knows beside its model. A checkpoint holds all of it."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._files.hdf5 import Writer


@dataclass
class Ledger:
    """The records so far, and what the next record, snapshot and checkpoint depend on."""

    columns: list[str] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)
    closing_row: bool = False  # the last row is there only because the run ended there
    snapshots: int = 0
    snapshot_time: float | None = None  # of the latest
    longest_step: float = 0.0
    fork: str | None = None  # the file with the state before the steps were cut to land on `fork_until`
    fork_until: float | None = None

    def add(self, record: dict[str, float]) -> None:
        """Add a row. The first one settles the columns."""
        self.columns = self.columns or list(record)
        self.rows.append([float(record.get(column, np.nan)) for column in self.columns])

    def write(self, writer: Writer) -> None:
        """Add the ledger to a checkpoint."""
        if writer.file is not None:
            series = writer.file.create_dataset("run/series", data=self.rows, fletcher32=bool(self.rows))
            series.attrs["ledger"] = json.dumps({key: x for key, x in vars(self).items() if key != "rows"})

    @classmethod
    def read(cls, file: Any) -> "Ledger | None":
        """The ledger of an open checkpoint; None if `Model.save` wrote it."""
        if "run" not in file:
            return None
        series = file["run/series"]
        return cls(rows=series[()].tolist(), **json.loads(series.attrs["ledger"]))
