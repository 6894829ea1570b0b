"""Decides where a run with an output folder starts: from its model, or from what the folder holds."""

import json
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from .._files import hdf5
from .._files.checkpoint import Stored, inspect, load
from .._files.lineage import Kinship, Lineage
from .._input.problem import Numerics
from .._model import flow_of
from .folder import Folder
from .ledger import Ledger
from .loop import Plan

# Settings that may change between the legs of one run.
_FREE = {"cells", "r_spacing", "colat_spacing", *(option.name for option in fields(Numerics))}


def start(folder: Folder, plan: Plan, say: Callable[[str], None]) -> Ledger:
    """Bring the model and the folder's checkpoint into agreement, and return the ledger to go on with."""
    model, until = folder.model, plan.until
    if not folder.holds(folder.checkpoint):
        folder.require_no_results()
        if until < model.time:
            raise too_early(until, model.time)
        folder.write_checkpoint(Ledger())
        return Ledger()
    with inspect(flow_of(model), folder.checkpoint) as stored:
        ledger, settings = _read_run(folder, stored)
        kinship = model._lineage.kinship(stored.token, model.steps)
        _require_same_run(folder, stored, kinship, settings)
        if ledger is None:
            folder.require_no_results()
        if kinship in (Kinship.STRANGER, Kinship.FAILED):
            load(flow_of(model), stored)
            model._lineage = Lineage()
            say(f"resuming from {stored.path} at t = {model.time:.6g}, step {model.steps}")
    if folder.settings:  # what is not said again still holds, unless it is free to change
        settings = {key: value for key, value in settings.items() if key not in _FREE} | folder.settings
    folder.token, folder.settings = stored.token, settings
    if not stored.same_grid:
        cells = "x".join(map(str, stored.grid.cells))
        name = f"checkpoint-{cells}-step{stored.clock.steps}-{stored.token[:4]}.h5"
        folder.keep_checkpoint(name)
        say(f"interpolated from another grid, of {cells} cells; its checkpoint is kept as {name}")
    if ledger is None or kinship is Kinship.CHANGED or not stored.exact:
        ledger = ledger or Ledger()
        ledger.closing_row, ledger.longest_step, ledger.fork = False, 0.0, None
        folder.write_checkpoint(ledger)
    elif until > model.time:
        if _same_orders(ledger, plan):
            ledger = _undo_ending(folder, ledger, until)
        else:  # no straight run is like this one, so the ending stays
            ledger.closing_row, ledger.fork = False, None
    return ledger


def _same_orders(ledger: Ledger, plan: Plan) -> bool:
    if ledger.orders is None:  # format version 1 does not tell the intervals, and had nothing else
        return not (plan.records.names or plan.averages.quantities)
    return ledger.orders == plan.orders


def too_early(until: float, time: float) -> ValueError:
    """The error for a run that would go backward."""
    return ValueError(f"until ({until:.10g}) lies before the model's time ({time:.10g})")


def _read_run(folder: Folder, stored: Stored) -> tuple[Ledger | None, dict[str, Any]]:
    flow = flow_of(folder.model)
    with flow.world.together(), hdf5.blaming(stored.path):
        if not stored.token:
            raise hdf5.BadFileError(f"{stored.path} is a snapshot, not a checkpoint")
        ledger = Ledger.read(stored.file, flow.layers if stored.same_grid else None)
        return ledger, json.loads(stored.file.attrs["settings"])


def _require_same_run(folder: Folder, stored: Stored, kinship: Kinship, settings: dict[str, Any]) -> None:
    """The model that wrote the checkpoint may go on whatever its functions now give; another must match."""
    if kinship is not Kinship.STRANGER:
        return
    changed = [
        f"{key} is {settings[key]} there and {value} here"
        for key, value in folder.settings.items()
        if key not in _FREE and settings.get(key, value) != value
    ]
    if reasons := changed or stored.misfits + stored.changes:
        raise ValueError(
            f"{folder.path} holds a run with other physics: {'; '.join(reasons)}. Choose another folder"
        )
    if folder.model.time > stored.clock.time:
        raise ValueError(
            f"{folder.path} holds a run at t = {stored.clock.time:.6g}, and this model, at "
            f"t = {folder.model.time:.6g}, does not come from it; choose another folder"
        )


def _undo_ending(folder: Folder, ledger: Ledger, until: float) -> Ledger:
    """Take back what was done only to end at an earlier time, so that the run goes on as a straight one."""
    flow = flow_of(folder.model)
    if ledger.closing_row:
        ledger.series.rows.pop()
        ledger.closing_row = False
    if ledger.fork is None or ledger.fork_until == until:
        return ledger
    path, ledger.fork = folder.path / Path(ledger.fork).name, None
    if not folder.holds(path):
        return ledger
    with inspect(flow, path) as stored:
        earlier, _ = _read_run(folder, stored)
        if earlier is None or not stored.exact:
            return ledger
        load(flow, stored)
    earlier.snapshots, earlier.snapshot_time = ledger.snapshots, ledger.snapshot_time
    return earlier
