"""Time MagIC, a spectral solver, on convection under central gravity at Ra = 3e4."""

import math
import tempfile
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from . import peer

RAYLEIGH = 3e4
_FREE_FALL_TIME = 1 / math.sqrt(RAYLEIGH)  # in viscous times, MagIC's unit, at Pr = 1
_STEPS_PER_RECORD = 20  # a record costs MagIC time, so take few
_TRANSIENT_COURANT_FACTOR = 1.5  # the first plumes are faster than any later ones
_INSTANT = 1e-6  # in free-fall times: a run that ends after its first step
_ADVICE = "lower max_step or raise courant_factor"

_NAMELISTS = """\
&grid
  l_max = {settings.degree}, nalias = {settings.nalias}, minc = 1
  n_r_max = {settings.radial_points}, n_cheb_max = {settings.radial_modes}
/
&control
  mode = 1, tag = '{tag}', l_non_rot = .true.
  n_time_steps = 100000000, tEND = {end:.9e}
  time_scheme = '{settings.scheme}', courfac = {settings.courant_factor}, dtMax = {max_step:.9e}
  l_newmap = {mapped}, map_function = 'arcsin', alph1 = {settings.mapping}
/
&phys_param
  ra = {rayleigh}, pr = 1., prmag = 0., ek = -1., radratio = 0.6
  g0 = 0., g1 = 0., g2 = 1.
  ktops = 1, kbots = 1, ktopv = 2, kbotv = 2
/
&start_field
  {start}
/
&output_control
  n_log_step = {steps_per_record}, n_graphs = 0, n_rsts = 1
/
"""
_FROM_NOISE = "l_start_file = .false., init_s1 = 1, amp_s1 = 0.01"
_FROM_TRANSIENT = "l_start_file = .true., start_file = 'checkpoint_end.transient', l_reset_t = .true."


@dataclass(frozen=True)
class Settings:
    """MagIC's numerical choices.

    The defaults are the cheapest found that keep Nu and Re within 1% of 3.40 and 44.0. They are not
    converged: the low degree raises Nu, and the few radial points lower it.
    """

    degree: int = 24
    nalias: int = 23  # 20 removes all angular aliasing, 30 none; this gives 32 x 64 points
    radial_points: int = 11
    radial_modes: int = 11
    mapping: float = 0.0  # from 0, Chebyshev points, toward 1, even spacing
    scheme: str = "CNAB2"
    courant_factor: float = 0.7  # divides the step; so low that it acts only in bursts
    max_step: float = 0.12  # in free-fall times

    def __str__(self) -> str:
        return (
            f"degree {self.degree} (nalias {self.nalias}), {self.radial_points} radial points "
            f"({self.radial_modes} modes, mapping {self.mapping:g}), {self.scheme}, "
            f"courfac {self.courant_factor:g}, step at most {self.max_step:g}"
        )


CHEAPEST = Settings()


@dataclass(frozen=True)
class MagicResult:
    """The cost and the means of the developed flow, over `span` free-fall times."""

    cpu_seconds_per_free_fall_time: float
    nusselt: float
    reynolds: float
    span: float
    description: str


def measure(
    executable: Path,
    settings: Settings = CHEAPEST,
    *,
    transient: float = 100.0,
    span: float = 400.0,
    timeout: float = 3600.0,
) -> MagicResult:
    """Run MagIC on one thread through `transient` free-fall times, then measure over `span` more.

    MagIC draws new initial noise for each run, so the means scatter from call to call.
    """
    executable = peer.find("MagIC", executable)
    for label, duration in (("transient", transient), ("span", span)):
        if not 0 < duration < math.inf:
            raise ValueError(f"{label} must be a positive number of free-fall times, not {duration}")
    cautious = replace(settings, courant_factor=max(settings.courant_factor, _TRANSIENT_COURANT_FACTOR))
    with tempfile.TemporaryDirectory(prefix="sphcore-magic-") as name:
        folder = Path(name)
        namelists = _namelists(cautious, "transient", _FROM_NOISE, transient)
        run = peer.run("MagIC", executable, folder, namelists, timeout)
        _series(folder / "par.transient", transient, run)  # refuse a bad start before the long run
        # MagIC's serial timer ticks about once a step, which biases it, so time the set-up and subtract it.
        namelists = _namelists(settings, "setup", _FROM_TRANSIENT, _INSTANT)
        setup = peer.run("MagIC", executable, folder, namelists, timeout)
        namelists = _namelists(settings, "developed", _FROM_TRANSIENT, span)
        run = peer.run("MagIC", executable, folder, namelists, timeout)
        heat = _series(folder / "heat.developed", span, run)
        flow = _series(folder / "par.developed", span, run)

    seconds = run.cpu_seconds - setup.cpu_seconds
    if seconds <= 0:
        raise ValueError(f"a span of {span:g} is too short to tell MagIC's steps from its set-up")
    reached = flow[-1][0] / _FREE_FALL_TIME
    return MagicResult(
        cpu_seconds_per_free_fall_time=seconds / reached,
        nusselt=(_mean(heat, 1) + _mean(heat, 2)) / 2,  # inner and outer wall
        reynolds=_mean(flow, 1),
        span=reached,
        description=f"MagIC, {settings}",
    )


def _namelists(settings: Settings, tag: str, start: str, duration: float) -> str:
    return _NAMELISTS.format(
        settings=settings,
        tag=tag,
        start=start,
        end=duration * _FREE_FALL_TIME,
        max_step=settings.max_step * _FREE_FALL_TIME,
        mapped=".true." if settings.mapping else ".false.",
        rayleigh=RAYLEIGH,
        steps_per_record=_STEPS_PER_RECORD,
    )


def _series(path: Path, duration: float, run: peer.Run) -> list[tuple[float, float, float]]:
    """Read the time and the next two columns of a series, which must be finite and complete."""
    try:
        lines = map(str.split, path.read_text(encoding="ascii").splitlines())
        rows = [(float(time), float(first), float(second)) for time, first, second, *_ in lines]
    except (OSError, ValueError) as error:
        raise peer.failure("MagIC", f"left no readable {path.name}", run.output) from error
    if not all(math.isfinite(value) for row in rows for value in row):
        raise peer.failure("MagIC", f"blew up: {_ADVICE}", run.output)
    if len(rows) < 2 or rows[-1][0] < (1 - 1e-6) * duration * _FREE_FALL_TIME:
        reason = f"stopped short of {duration:g} free-fall times; if it blew up, {_ADVICE}"
        raise peer.failure("MagIC", reason, run.output)
    return rows


def _mean(rows: list[tuple[float, float, float]], column: int) -> float:
    """Average over time by the trapezoidal rule, because the step may vary."""
    area = sum((b[0] - a[0]) * (a[column] + b[column]) / 2 for a, b in pairwise(rows))
    return area / (rows[-1][0] - rows[0][0])
