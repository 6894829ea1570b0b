"""Time one step of CaNS, a Cartesian solver of the same family of scheme."""

import math
import re
import statistics
import tempfile
from dataclasses import dataclass
from pathlib import Path

from . import peer

CELLS = (128, 96, 96)
_WARM_UP_STEPS = 2  # these touch the work arrays for the first time
_STEP_TIME = re.compile(r"elapsed time:\s+(\d+\.\d*(?:E[-+]?\d+)?)", re.IGNORECASE)

# Vortices between a hot and a cold plate. Two periodic directions give CaNS its cheapest transforms.
# The step is fixed, so the only check that is needed is the one on the last step.
_NAMELISTS = """\
&dns
  ng = {cells[0]}, {cells[1]}, {cells[2]}
  l = 1., 1., 1.
  gtype = 1, gr = 0.
  cfl = 0.95, dtmax = 1.e-3, dt_f = 1.e-3
  visci = 1000.
  inivel = 'tgv', is_wallturb = F
  nstep = {steps}, time_max = 1.e9, tw_max = 1.e9, stop_type = T, F, F
  restart = F, is_overwrite_save = T, nsaves_max = 0
  icheck = {steps}, iout0d = 0, iout1d = 0, iout2d = 0, iout3d = 0, isave = 0
  cbcvel(0:1,1:3,1) = 'P', 'P', 'P', 'P', 'D', 'D'
  cbcvel(0:1,1:3,2) = 'P', 'P', 'P', 'P', 'D', 'D'
  cbcvel(0:1,1:3,3) = 'P', 'P', 'P', 'P', 'D', 'D'
  cbcpre = 'P', 'P', 'P', 'P', 'N', 'N'
  bcvel = 18*0., bcpre = 6*0.
  bforce = 3*0., is_forced = 3*F, velf = 3*0.
  gacc = 0., 0., -1.
  nscal = 1
  dims = 1, 1, ipencil_axis = 1
/
&scalar
  iniscal = 'cou', alphai = 1000.
  beta = 1., is_boussinesq_buoyancy = T
  cbcscal = 'P', 'P', 'P', 'P', 'D', 'D'
  bcscal = 0., 0., 0., 0., 0.5, -0.5
/
&numerics
  is_impdiff = F, is_impdiff_1d = F
/
&other_options
  is_debug = F, is_timing = T
/
"""


@dataclass(frozen=True)
class CansResult:
    """The cost of one RK3 step for one cell, without set-up or output."""

    nanoseconds_per_cell: float
    description: str


def measure(executable: Path, *, steps: int = 20, timeout: float = 600.0) -> CansResult:
    """Run CaNS on one thread and take the median of `steps` steps, by its own wall clock."""
    executable = peer.find("CaNS", executable)
    if steps < 1:
        raise ValueError(f"steps must be at least 1, not {steps}")
    total = _WARM_UP_STEPS + steps + 1  # the last step holds the check, so it is not counted
    with tempfile.TemporaryDirectory(prefix="sphcore-cans-") as name:
        folder = Path(name)
        (folder / "data").mkdir()  # CaNS writes its grid there
        run = peer.run("CaNS", executable, folder, _NAMELISTS.format(cells=CELLS, steps=total), timeout)

    if "ERROR" in run.output:  # CaNS can give up and still exit with status 0
        raise peer.failure("CaNS", "reported an error", run.output)
    seconds = [float(text) for text in _STEP_TIME.findall(run.output)]
    if len(seconds) != total:
        raise peer.failure("CaNS", f"timed {len(seconds)} steps of {total}", run.output)
    cells = " x ".join(map(str, CELLS))
    return CansResult(
        nanoseconds_per_cell=1e9 * statistics.median(seconds[_WARM_UP_STEPS:-1]) / math.prod(CELLS),
        description=f"CaNS, {cells} cells, one scalar, explicit diffusion, median of {steps} RK3 steps",
    )
