"""The `sphcore` command, called in this process."""

import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest
import sphcore as sc
from sphcore._cli import _COMMANDS, main, values
from sphcore._files.snapshot import read_snapshot
from sphcore._run.series import read_series

SMALL = "run convection --cells 6 8 16"


@pytest.fixture
def sphcore(capsys, tmp_path, monkeypatch):
    """Call the command in an empty folder, check its status, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def call(line, *words, status=0):
        returned = main([*line.split(), *words])
        out, err = capsys.readouterr()
        assert returned == status, err
        return err if status else out

    return call


def printed(label, text):
    return float(re.search(rf"{label} +(\S+)", text)[1])


def test_a_folder_that_names_no_stencil_goes_on_with_the_narrow_one_and_its_grid(sphcore):
    line = "run convection --rayleigh 3e3 --until"
    sphcore(f"{line} 6 --advection narrow --output straight")
    sphcore(f"{line} 2 --advection narrow --output out")
    settings = json.loads(Path("out/settings.json").read_text())
    del settings["model"]["numerics"]["advection"]
    Path("out/settings.json").write_text(json.dumps(settings))
    for until in (4, 6):
        sphcore(f"{line} {until} --output out")
    straight, resumed = (read_snapshot(Path(name, "checkpoint.h5")) for name in ("straight", "out"))
    np.testing.assert_equal(dict(resumed.fields), dict(straight.fields))


def test_below_onset_the_printed_means_are_those_of_conduction(sphcore):
    out = sphcore("run convection --cells 16 8 16 --rayleigh 100 --until 20")
    assert "100%" in out
    assert "from t = 10 to 20" in out
    assert printed("Nusselt number", out) == pytest.approx(1, abs=0.005)
    assert printed("Reynolds number", out) < 1e-3
    assert not list(Path().iterdir())


def test_flags_give_the_run_that_python_gives(sphcore):
    out = sphcore(
        f"{SMALL} --rayleigh 2D4 --prandtl=0,7 --radius_ratio 0.5 --seed 3 --r-spacing widths 1 2 1.5 "
        "--quiet --scheme ab2 --cfl 0.3 --max-dt 0.05 --no-slowing --until 3 --record-every 0.5 "
        "--snapshot-every 1 --checkpoint-every 2 --average-from 1 --wall-time 1h --output out"
    )
    model = sc.cases.convection(
        rayleigh=2e4,
        prandtl=0.7,
        radius_ratio=0.5,
        seed=3,
        cells=(6, 8, 16),
        r_spacing=sc.Widths(1, 2, 1.5),
        numerics=sc.Numerics("ab2", 0.3, 0.05, slowing=False),
    )
    intervals = {"record_every": 0.5, "snapshot_every": 1, "checkpoint_every": 2}
    result = sc.run(model, 3, output="python", average_from=1, **intervals)
    assert Path("out/series.csv").read_text() == Path("python/series.csv").read_text()
    assert json.loads(Path("out/settings.json").read_text())["run"].items() >= intervals.items()
    assert out.startswith("Means from t = 1 to 3")
    assert printed("Nusselt number", out) == pytest.approx(result.means["nusselt_outer"].value, rel=1e-4)
    assert printed("Reynolds number", out) == pytest.approx(result.means["reynolds"].value, rel=1e-4)


@pytest.mark.parametrize("case", sc.cases.__all__)
def test_every_case_runs_and_has_its_parameters_in_the_help(sphcore, case):
    assert printed("Kinetic energy", sphcore(f"run {case} --cells 16 16 16 --until 0.02")) > 0
    block = next(text for text in sphcore("run --help").split("\n\n") if text.startswith(f"{case}:"))
    for name in set(inspect.signature(getattr(sc.cases, case)).parameters) - {"numerics"}:
        assert f"--{name.replace('_', '-')} " in block


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_command_is_listed_and_has_help(sphcore, command):
    assert command in sphcore("--help")
    assert f"usage: sphcore {command}" in sphcore(f"{command} --help")


def test_the_example_case_file_runs_with_a_node_file(sphcore):
    example = Path(__file__).parents[2] / "examples" / "convection.toml"
    Path("my nodes.txt").write_bytes("r\r\n1\r\n1,2\r\n1,5\r\n1,8\r\n2\r\n".encode("utf-16"))
    flags = "--cells 4,4,8 --radius-ratio 0.5 --until 1 --average-from 0 --output out --r-spacing"
    assert "prandtl 0.7" in sphcore("run", str(example), *flags.split(), "my nodes.txt")
    assert read_snapshot("out/checkpoint.h5").grid.edges[0] == pytest.approx([1, 1.2, 1.5, 1.8, 2])


def test_starting_from_a_coarser_run_and_resuming(sphcore):
    sphcore(f"{SMALL} --until 5 --output coarse")
    finer = "run convection --cells 12 16 32 --start-from coarse --output fine --until"
    assert "stands at t = 5" in sphcore(f"{finer} 4", status=2)
    sphcore(f"{finer} 6")
    coarse, fine = read_series("coarse/series.csv"), read_series("fine/series.csv")
    assert fine["time"][[0, -1]].tolist() == [5, 6]
    assert fine["reynolds"][0] == pytest.approx(coarse["reynolds"][-1], rel=0.3)
    sphcore(f"{SMALL} --until 8 --output coarse")
    assert "resuming from fine" in sphcore(f"{finer} 7")
    assert read_series("fine/series.csv")["time"][[0, -1]].tolist() == [5, 7]


def test_the_wall_time_leaves_a_run_unfinished(sphcore):
    assert "wall time" in sphcore(f"{SMALL} --until 1e6 --wall-time 0.001 --output out", status=3)
    assert np.isfinite(read_snapshot("out/checkpoint.h5").fields["T"]).all()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rum", "did you mean 'run'"),
        ("run", "required: CASE"),
        ("run convektion", "did you mean 'convection'"),
        ("run lost.toml", "cannot read lost.toml"),
        ("run convection --raleigh 1e4", "did you mean '--rayleigh'"),
        ("run convection --ray 1e4", "unknown option --ray"),
        ("run convection 1e4", "unexpected argument '1e4'"),
        ("run convection --reynolds 10", "convection has no --reynolds"),
        ("run convection --prandtl 0", "prandtl must be positive"),
        ("run convection --prandtl -1e-3", "prandtl must be positive"),
        ("run convection --rayleigh nan", "rayleigh must be finite"),
        ("run convection --rayleigh 30,000", "rayleigh is ambiguous"),
        ("run convection --until soon", "until must be a number"),
        ("run convection --cells 8 8", "cells must be three"),
        ("run convection --cells 8000 8000 16000", "GB of memory"),
        ("run convection --record-every 0", "record_every must be positive"),
        ("run convection --wall-time 1:30:", "wall_time must be a duration"),
        ("run convection --r-spacing tanh", "r_spacing must be uniform, tanh STRENGTH"),
        (f"{SMALL} --start-from lost.h5", "lost.h5"),
        (f"{SMALL} --snapshot-every 1", "need an output folder"),
        ("info lost", "there is no file or folder lost"),
        ("info .", "holds no run"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(sphcore, line, message):
    err = sphcore(line, status=2)
    assert message in err
    assert err.count("\n") == 1
    assert not list(Path().iterdir())


def test_a_blow_up_gets_one_line(sphcore):
    err = sphcore(f"{SMALL} --rayleigh 1e9 --cfl 50", status=1)
    assert re.fullmatch(r"sphcore: error: .*(blown up|collapsed).* at t = .*\n", err)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("600", 600),
        ("1e3", 1000),
        ("90m", 5400),
        ("1.5 h", 5400),
        ("1:30:00", 5400),
        ("2-01:00:05", 176405),
        ("30:00", 1800),
        ("2-12", 216000),
        ("2-12:30", 217800),
        ("1:5:0", 3900),
    ],
)
def test_durations(text, seconds):
    assert values.seconds("wall_time", text) == seconds


@pytest.mark.parametrize("text", ["1 -0.5 0", "1,-0.5,0", "1, -0.5, 0", "1 -0,5 0", "(1.; -,5; 0)"])
def test_vectors(text):
    assert values.reals("direction", text) == [1, -0.5, 0]


def test_info(sphcore):
    assert re.search(r"sphcore +\d.*\nvector build +(baseline|v3|v4).*\nthreads +\d.*\nBLAS", sphcore("info"))
    sphcore(f"{SMALL} --until 2 --record-every 1 --output out")
    out = sphcore("info out")
    assert re.search(r"records +3, from t = 0 to 2", out)
    assert printed("rayleigh", out) == 3e4
    Path("cut.h5").write_bytes(Path("out/checkpoint.h5").read_bytes()[:2000])
    assert "cut.h5" in sphcore("info cut.h5", status=2)


def test_a_folder_keeps_its_grid_and_damping_when_the_default_changes(sphcore, monkeypatch):
    line = "run convection --rayleigh 3e3 --output out --until"
    with monkeypatch.context() as earlier:
        earlier.setattr(
            "sphcore.cases._convection._resolution", lambda *_, **__: ((5, 8, 16), sc.Tanh(0.7), 0.4)
        )
        sphcore(f"{line} 1")
    before = read_snapshot("out/checkpoint.h5").grid
    assert "interpolated" not in sphcore(f"{line} 2")
    np.testing.assert_equal(read_snapshot("out/checkpoint.h5").grid.edges, before.edges)
    assert read_snapshot("out/checkpoint.h5").damping == 0.4
    assert "radius_ratio is 0.6 there" in sphcore(f"{line} 3 --radius-ratio 0.5", status=2)
    assert "interpolated" in sphcore(f"{line} 3 --cells 6 8 16")


def test_records_and_averages_by_name(sphcore):
    line = f"{SMALL} --rayleigh 100 --until 20 --records mean_T --records max_divergence --averages T,u_r"
    assert "needs --average-from" in sphcore(line, status=2)
    out = sphcore(f"{line} --average-from 15 --output out")
    conducting = 1.5 * (2.5 * 1.5 * (2.5**2 - 1.5**2) / (2.5**3 - 1.5**3) - 1)
    assert printed("mean_T", out) == pytest.approx(conducting, rel=0.03)
    assert printed("max_divergence", out) < 1e-12
    assert re.search(r"averages +T, u_r", sphcore("info out"))
    assert "T, u_r" in sphcore("info out/averages.h5")


def test_converge_finds_the_nusselt_number_of_conduction(sphcore):
    Path("nodes.txt").write_text("1.5 1.7 2.0 2.3 2.5")
    out = sphcore(
        "converge convection --rayleigh 10 --cells 4 4 4 --r-spacing nodes.txt --sizes 4 8 12 --until 3"
    )
    assert printed("limit", out.partition("nusselt_outer")[2]) == pytest.approx(1, abs=1e-4)


def test_a_dynamo_starts_from_a_flow_without_a_field(sphcore):
    grid = "--cells 8 8 8 --symmetry 4 --ekman 0.1 --rayleigh 1e3"
    sphcore(f"run rotating_convection {grid} --until 0.02 --output flow")
    out = sphcore(f"run dynamo {grid} --start-from flow --until 0.021 --output field")
    flow, field = read_series("flow/series.csv"), read_series("field/series.csv")
    assert field["kinetic_energy"][0] == pytest.approx(flow["kinetic_energy"][-1])
    assert printed("Magnetic energy", out) > 0
    assert "b_r" in sphcore("info field")
