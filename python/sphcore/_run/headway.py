"""Tells a step that has collapsed from one that an input has shortened, for a while or for good."""

import math

from .._solver.flow import Flow, InstabilityError
from .ledger import Ledger

# A step is suspect when it is below this share of the longest so far, with this many steps to go.
_COLLAPSED, _HOPELESS = 1e-4, 1e7
_PATIENCE = 200  # such steps in a row; the way up to a jump and away from it takes fewer


def _longest(flow: Flow, ledger: Ledger, safe: float) -> float:
    """Once the fields have been set, the earlier steps say nothing."""
    earlier = ledger.longest_step if flow.clock.last_dt else 0.0
    return min(max(earlier, safe), flow.problem.numerics.max_dt or math.inf)


def suspect(flow: Flow, ledger: Ledger, safe: float, until: float) -> bool:
    """Whether a step of that length may be part of a collapse."""
    return safe < _COLLAPSED * _longest(flow, ledger, safe) and until - flow.clock.time > _HOPELESS * safe


def require_headway(flow: Flow, ledger: Ledger, safe: float, until: float) -> str:
    """Raise if the step has collapsed. Return a warning if it has settled at a much shorter length."""
    ledger.short_steps = ledger.short_steps + 1 if suspect(flow, ledger, safe, until) else 0
    longest = ledger.longest_step = _longest(flow, ledger, safe)
    if ledger.short_steps == _PATIENCE // 2:
        ledger.short_step = safe
    if ledger.short_steps < _PATIENCE:
        return ""
    fall = f"from {longest:.3g} to {safe:.3g} {flow.trouble_spot()}"
    # Under a force that has been switched on, twice as many steps shorten the step by a factor of 0.7.
    if not flow.unsteady or safe < ledger.short_step / 2:
        raise InstabilityError(
            f"the time step has collapsed {fall}; use a smaller cfl or more cells, or, if the flow really "
            "needs such steps, set max_dt"
        )
    ledger.longest_step, ledger.short_steps = safe, 0
    left = (until - flow.clock.time) / safe
    return f"the time step has fallen {fall}; at that length {left:.1g} steps are left"
