"""The drivers of MagIC and CaNS, run against small fakes of those programs."""

import math
import sys
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import pytest
from sphcore._bench import cans, flows, magic, peer

PRELUDE = """
import os, re, sys
from pathlib import Path
assert os.environ["OMP_NUM_THREADS"] == os.environ["OPENBLAS_NUM_THREADS"] == "1"
namelists = Path(sys.argv[1]).read_text()
def value(key):
    return re.search(rf"\\b{key} = '?([^,'\\s]+)", namelists)[1]
"""

# The records are unevenly spaced and linear in time, so only a mean over time gives Nu = 3.4 and Re = 44.
MAGIC = """
tag, end = value("tag"), float(value("tEND"))
restarted = value("l_start_file") == ".true."
if restarted:
    Path(value("start_file")).read_text()
Path(f"checkpoint_end.{tag}").touch()
scale = 1 if restarted else 5
parts = [0, 0.1, 1]
Path(f"heat.{tag}").write_text("".join(f"{x * end} {scale * (2.8 + x)} {3 + x} 1\\n" for x in parts))
Path(f"par.{tag}").write_text("".join(f"{x * end} {scale * (43 + 2 * x)} 0 0\\n" for x in parts))
"""

CANS = """
assert Path("data").is_dir() and value("is_impdiff") == "F" and value("nscal") == "1"
for seconds in [9.0, 9.0] + [0.25] * (int(value("nstep")) - 3) + [9.0]:
    print(" Average, minimum & maximum elapsed time: ")
    print(f"  {seconds:.16E}  {seconds:.16E}  {seconds:.16E}")
"""


def first_leg(*arguments, **options):
    with closing(magic.legs(*arguments, **options)) as legs:
        return next(legs)


Measure = Callable[..., object]
each_peer = pytest.mark.parametrize("measure", [first_leg, cans.measure], ids=["MagIC", "CaNS"])


def fake(folder: Path, body: str) -> Path:
    path = folder / "fake peer; $name"  # a shell would trip over this name
    path.write_text(f"#!{sys.executable} -S\n{PRELUDE}{body}")
    path.chmod(0o755)
    return path


@pytest.fixture
def cpu_seconds(monkeypatch: pytest.MonkeyPatch) -> list[float]:
    """Dictate the CPU time of MagIC's runs: two for the transient, the set-up alone, and a leg."""
    seconds = [5.0, 5.0, 2.0, 10.0]
    run = peer.run

    def timed_run(*arguments: Any) -> peer.Run:
        return peer.Run(run(*arguments).output, seconds.pop(0))

    monkeypatch.setattr(peer, "run", timed_run)
    return seconds


def test_cpu_time_counts_work_but_not_waiting(tmp_path: Path) -> None:
    body = "import time\ntime.sleep(0.3)\nwhile time.process_time() < 0.1: pass"
    assert 0.09 < peer.run("peer", fake(tmp_path, body), tmp_path, "", 60).cpu_seconds < 0.3


@pytest.mark.usefixtures("cpu_seconds")
def test_magic_measures_only_the_developed_flow(tmp_path: Path) -> None:
    result = first_leg(fake(tmp_path, MAGIC))
    assert (result.nusselt, result.reynolds, result.span) == pytest.approx((3.4, 44.0, 400.0))
    assert result.cpu_seconds_per_free_fall_time == pytest.approx((10 - 2) / 400)


def test_each_leg_of_magic_goes_on_from_the_last(tmp_path: Path, cpu_seconds: list[float]) -> None:
    cpu_seconds.append(6.0)
    body = "assert value('tag') != 'leg2' or value('start_file').endswith('leg1')" + MAGIC
    with closing(magic.legs(fake(tmp_path, body), span=4)) as legs:
        costs = [next(legs).cpu_seconds_per_free_fall_time for _ in range(2)]
    assert costs == pytest.approx([2.0, 1.0])


def test_magic_cost_is_never_negative(tmp_path: Path, cpu_seconds: list[float]) -> None:
    cpu_seconds[-1] = 1.9
    with pytest.raises(ValueError, match="too short"):
        first_leg(fake(tmp_path, MAGIC))


@pytest.mark.usefixtures("cpu_seconds")
def test_magic_takes_other_settings(tmp_path: Path) -> None:
    body = "assert value('l_max') == '42' and value('time_scheme') == 'ARS343' and value('difnu') == '2.5'"
    settings = magic.Settings(degree=42, scheme="ARS343", hyperviscosity=2.5)
    result = first_leg(fake(tmp_path, body + MAGIC), settings=settings, span=50)
    assert result.span == pytest.approx(50)
    assert "degree 42" in result.description


@pytest.mark.usefixtures("cpu_seconds")
@pytest.mark.parametrize(
    ("flow", "expected"),
    [
        (flows.TURBULENT, {"ra": 1e6, "ek": -1, "radratio": 0.6, "g1": 0, "g2": 1}),
        (flows.ROTATING, {"ra": 6e6, "ek": 1e-4, "radratio": 0.35, "g1": 1, "g2": 0}),
    ],
)
def test_magic_is_given_the_flow(tmp_path: Path, flow: flows.Flow, expected: dict[str, float]) -> None:
    body = f"assert all(float(value(key)) == number for key, number in {expected}.items())\n"
    body += f"assert (value('l_non_rot') == '.true.') == {expected['ek'] < 0}\n"
    body += f"assert abs(float(value('tEND')) * {expected['ra']}**0.5 - 50) < 1e-6 or value('tag') != 'leg1'"
    assert first_leg(fake(tmp_path, body + MAGIC), flow, transient=50, span=50).span == pytest.approx(50)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("43 +", "float('nan') +", "blew up"),
        ("[0, 0.1, 1]", "[0, 0.1]", "stopped short"),
        ("{3 + x}", "*****", "no readable heat"),
    ],
)
def test_magic_refuses_a_bad_run(tmp_path: Path, old: str, new: str, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        first_leg(fake(tmp_path, MAGIC.replace(old, new)))


@pytest.mark.parametrize("steps", [1, 20])
def test_cans_leaves_out_the_first_and_last_steps(tmp_path: Path, steps: int) -> None:
    result = cans.measure(fake(tmp_path, CANS), steps=steps)
    assert result.nanoseconds_per_cell == pytest.approx(0.25e9 / (128 * 96 * 96))


def test_cans_error_with_status_zero_is_refused(tmp_path: Path) -> None:
    with pytest.raises(ValueError, match="divergence is too large"):
        cans.measure(fake(tmp_path, CANS + "print('ERROR: maximum divergence is too large.')"))


@pytest.mark.parametrize(
    ("measure", "name", "value"),
    [(cans.measure, "steps", 0), (first_leg, "span", math.nan), (first_leg, "transient", 0)],
)
def test_bad_duration_is_refused(tmp_path: Path, measure: Measure, name: str, value: float) -> None:
    with pytest.raises(ValueError, match=f"{name} must be"):
        measure(fake(tmp_path, ""), **{name: value})


@each_peer
@pytest.mark.parametrize("name", ["missing", "text", "."])
def test_path_must_be_an_executable(tmp_path: Path, measure: Measure, name: str) -> None:
    (tmp_path / "text").touch()
    with pytest.raises(ValueError, match="not an executable"):
        measure(tmp_path / name)


@each_peer
def test_unknown_format_cannot_start(tmp_path: Path, measure: Measure) -> None:
    path = fake(tmp_path, "")
    path.write_text("not a program")
    with pytest.raises(ValueError, match="cannot start"):
        measure(path)


@each_peer
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("sys.exit('no such key')", "(?s)exit status 1.*no such key"),
        ("os.kill(os.getpid(), 15)", "signal 15"),
        ("print('another program')", "another program"),
    ],
)
def test_failure_is_explained(tmp_path: Path, measure: Measure, body: str, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        measure(fake(tmp_path, body))


@each_peer
def test_peer_that_hangs_is_stopped(tmp_path: Path, measure: Measure) -> None:
    with pytest.raises(ValueError, match="did not finish"):
        measure(fake(tmp_path, "import time; time.sleep(60)"), timeout=0.1)


def test_relative_path_works_and_no_file_is_left(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    path = fake(tmp_path, CANS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    cans.measure(Path(path.name))
    assert list(tmp_path.iterdir()) == [path]
