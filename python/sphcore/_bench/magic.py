"""Time MagIC, a spectral solver, on a convecting flow."""

import math
import tempfile
from collections.abc import Generator
from dataclasses import dataclass, replace
from itertools import count, pairwise
from pathlib import Path

from . import peer
from .flows import MILD, ROTATING, TURBULENT, Flow

_STEPS_PER_RECORD = 10  # a record costs MagIC time, so take few
# The parts of the transient: the share of each, and by how much more it divides the step. Its plumes are
# faster than any later ones.
_TRANSIENT = {"plumes": (0.25, 2.0), "settling": (0.75, 1.5)}
_INSTANT = 1e-6  # in free-fall times: a run that ends after its first step
_ADVICE = "lower max_step or raise courant_factor"

_NAMELISTS = """\
&grid
  l_max = {settings.degree}, nalias = {settings.nalias}, minc = 1
  n_r_max = {settings.radial_points}, n_cheb_max = {settings.radial_modes}
/
&control
  mode = 1, tag = '{tag}', l_non_rot = {at_rest}
  n_time_steps = 100000000, tEND = {end:.9e}
  time_scheme = '{settings.scheme}', courfac = {settings.courant_factor}, dtMax = {max_step:.9e}
  intfac = {settings.rotation_factor}
  difnu = {settings.hyperviscosity}, difkap = 0., ldif = 1, ldifexp = 4
  l_newmap = {mapped}, map_function = 'arcsin', alph1 = {settings.mapping}
/
&phys_param
  ra = {flow.rayleigh}, pr = 1., prmag = 0., ek = {ekman}, radratio = {flow.radius_ratio}
  g0 = 0., {gravity}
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
_FROM_RUN = "l_start_file = .true., start_file = 'checkpoint_end.{}', l_reset_t = .true."


@dataclass(frozen=True)
class Settings:
    """MagIC's numerical choices."""

    degree: int = 24
    nalias: int = 23  # 20 removes all angular aliasing, 30 none; this gives 32 x 64 points
    radial_points: int = 11
    radial_modes: int = 11
    mapping: float = 0.0  # from 0, Chebyshev points, toward 1, even spacing
    scheme: str = "CNAB2"
    courant_factor: float = 0.7  # divides the step; so low that it acts only in bursts
    max_step: float = 0.12  # in free-fall times
    rotation_factor: float = 0.15  # the longest step, times the rate of rotation
    hyperviscosity: float = 0.0  # what the highest degree adds to the viscosity, in units of that

    def __str__(self) -> str:
        damping = f", difnu {self.hyperviscosity:g}"
        return (
            f"degree {self.degree} (nalias {self.nalias}), {self.radial_points} radial points "
            f"({self.radial_modes} modes, mapping {self.mapping:g}), {self.scheme}, "
            f"courfac {self.courant_factor:g}, intfac {self.rotation_factor:g}, "
            f"step at most {self.max_step:g}{damping if self.hyperviscosity else ''}"
        )


# The cheapest found that keep Nu and Re within 1%, 1.5% and 2%. They are not converged: the low degree
# raises Nu, and the few radial points lower it. With AVX-512, SHTns needs a multiple of 16 colatitudes.
CHEAPEST = {
    MILD[1]: Settings(),
    TURBULENT: Settings(97, 23, 25, 25, 0.9, "ARS343", 0.2, 0.075),
    ROTATING: Settings(64, 24, 33, 33, 0.8, "ARS343", 0.3, 1.0, 1.15),
}
# With a hyperviscosity fitted to the answer, even a very low degree meets it. The first leaves to that as
# much of the dissipation as sphcore leaves to its damping, a fifth; the second, the lowest tried, a third.
_HYPERVISCOUS = {
    TURBULENT: {
        "MagIC as damped": Settings(54, 25, 21, 21, 0.9, "ARS343", 0.25, 0.085, hyperviscosity=3.1),
        "MagIC most damped": Settings(25, 24, 25, 25, 0.9, "ARS343", 0.3, 0.11, hyperviscosity=3.2),
    }
}


def rivals(flow: Flow) -> dict[str, Settings]:
    """The settings that have been tuned for a flow, by the label of each."""
    return {"MagIC": CHEAPEST[flow], **_HYPERVISCOUS.get(flow, {})} if flow in CHEAPEST else {}


@dataclass(frozen=True)
class MagicResult:
    """The cost and the means of the developed flow, over `span` free-fall times."""

    cpu_seconds_per_free_fall_time: float
    nusselt: float
    reynolds: float
    span: float
    description: str


def legs(
    executable: Path,
    flow: Flow = MILD[1],
    settings: Settings | None = None,
    *,
    transient: float = 100.0,
    span: float = 400.0,
    timeout: float = 7200.0,
) -> Generator[MagicResult, None, None]:
    """Run MagIC on one thread through `transient` free-fall times; then for `span` more, whenever asked.

    MagIC draws new initial noise for each run, so the means scatter from call to call.
    """
    executable = peer.find("MagIC", executable)
    for label, duration in (("transient", transient), ("span", span)):
        if not 0 < duration < math.inf:
            raise ValueError(f"{label} must be a positive number of free-fall times, not {duration}")
    settings = settings or CHEAPEST[flow]
    with tempfile.TemporaryDirectory(prefix="sphcore-magic-") as name:
        folder = Path(name)

        def run(tag: str, after: str | None, duration: float, chosen: Settings = settings) -> peer.Run:
            start = _FROM_NOISE if after is None else _FROM_RUN.format(after)
            namelists = _namelists(flow, chosen, tag, start, duration)
            return peer.run("MagIC", executable, folder, namelists, timeout)

        after = None
        for tag, (share, caution) in _TRANSIENT.items():
            cautious = replace(settings, courant_factor=caution * settings.courant_factor)
            done = run(tag, after, share * transient, cautious)
            _series(folder / f"par.{tag}", flow, share * transient, done)  # refuse a bad start early
            after = tag
        # MagIC's serial timer ticks about once a step, which biases it, so time the set-up and subtract it.
        # This step is tiny, since MagIC lengthens only a step that it can double.
        setup = run("leg0", after, _INSTANT, replace(settings, max_step=settings.max_step / 10))
        for before, tag in pairwise(f"leg{number}" for number in count()):
            done = run(tag, before, span)
            heat, motion = (_series(folder / f"{kind}.{tag}", flow, span, done) for kind in ("heat", "par"))
            if (seconds := done.cpu_seconds - setup.cpu_seconds) <= 0:
                raise ValueError(f"a span of {span:g} is too short to tell MagIC's steps from its set-up")
            reached = motion[-1][0] / flow.free_fall_time
            nusselt = (_mean(heat, 1) + _mean(heat, 2)) / 2  # inner and outer wall
            yield MagicResult(seconds / reached, nusselt, _mean(motion, 1), reached, f"MagIC, {settings}")


def _namelists(flow: Flow, settings: Settings, tag: str, start: str, duration: float) -> str:
    return _NAMELISTS.format(
        settings=settings,
        tag=tag,
        start=start,
        end=duration * flow.free_fall_time,
        max_step=settings.max_step * flow.free_fall_time,
        mapped=".true." if settings.mapping else ".false.",
        flow=flow,
        at_rest=".false." if flow.ekman else ".true.",
        ekman=flow.ekman or -1.0,
        gravity="g1 = 1., g2 = 0." if flow.ekman else "g1 = 0., g2 = 1.",
        steps_per_record=_STEPS_PER_RECORD,
    )


def _series(path: Path, flow: Flow, duration: float, run: peer.Run) -> list[tuple[float, float, float]]:
    """Read the time and the next two columns of a series, which must be finite and complete."""
    try:
        lines = map(str.split, path.read_text(encoding="ascii").splitlines())
        rows = [(float(time), float(first), float(second)) for time, first, second, *_ in lines]
    except (OSError, ValueError) as error:
        raise peer.failure("MagIC", f"left no readable {path.name}", run.output) from error
    if not all(math.isfinite(value) for row in rows for value in row):
        raise peer.failure("MagIC", f"blew up: {_ADVICE}", run.output)
    if len(rows) < 2 or rows[-1][0] < (1 - 1e-6) * duration * flow.free_fall_time:
        reason = f"stopped short of {duration:g} free-fall times; if it blew up, {_ADVICE}"
        raise peer.failure("MagIC", reason, run.output)
    return rows


def _mean(rows: list[tuple[float, float, float]], column: int) -> float:
    """Average over time by the trapezoidal rule, because the step may vary."""
    area = sum((b[0] - a[0]) * (a[column] + b[column]) / 2 for a, b in pairwise(rows))
    return area / (rows[-1][0] - rows[0][0])
