"""sphcore.run in one process: schedules, resuming, refusals and means."""

import errno
import io
import json
import math
import signal
import sys

import h5py
import numpy as np
import pytest
import sphcore as sc
from hypothesis import given, settings
from hypothesis import strategies as st
from run_models import assert_same_state, ball, contents, jet, open_jet, shell
from scipy.signal import lfilter
from sphcore._files.snapshot import read_snapshot
from sphcore._run import watch
from sphcore._run.means import time_mean
from sphcore._run.series import read_series


def run(model, until, output=None, **options):
    return sc.run(model, until, output=output, progress=False, **options)


def snapshot_times(folder):
    return [read_snapshot(path).time for path in sorted(folder.glob("snapshots/*.h5"))]


def assert_same_run(model, folder, straight, straight_folder):
    assert_same_state(model, straight)
    assert (folder / "series.csv").read_text() == (straight_folder / "series.csv").read_text()


def test_records_snapshots_and_callbacks_fall_on_their_multiples(tmp_path):
    model, seen = shell(), []
    callbacks = [sc.Every(0.3, lambda m: seen.append((m.time, sc.kinetic_energy(m), sc.nusselt(m).inner)))]
    result = run(model, 0.95, tmp_path, record_every=0.1, snapshot_every=0.4, callbacks=callbacks)
    assert (model.time, result.finished, result.reason) == (0.95, True, "finished")
    series = read_series(tmp_path / "series.csv")
    np.testing.assert_equal(series, result.series)
    assert series["time"].tolist() == [n / 10 for n in range(10)] + [0.95]
    assert snapshot_times(tmp_path) == [0, 0.4, 0.8, 0.95]
    recorded = [series[name][:10:3] for name in ("time", "kinetic_energy", "nusselt_inner")]
    np.testing.assert_allclose(np.transpose(seen), recorded, rtol=1e-14)
    momentum = [series[f"angular_momentum_{axis}"][-1] for axis in "xyz"]
    np.testing.assert_allclose(momentum, sc.angular_momentum(model), rtol=1e-14)
    assert json.loads((tmp_path / "settings.json").read_text())["model"]["viscosity"] == 0.02


def test_the_reynolds_number_of_a_rigid_rotation():
    model = sc.Model(sc.Grid.ball(2, cells=(16, 24, 8)), viscosity=0.1)
    model.set(lambda p: (-p.y, p.x, 0))
    series = run(model, 0).series
    assert series["reynolds"][0] == pytest.approx(math.sqrt(2 / 5) * 2 * 2 / 0.1, rel=0.005)
    assert not any(name.startswith("nusselt") for name in series)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(until=st.floats(0.3, 3), interval=st.none() | st.floats(0.3, 2))
def test_no_step_is_a_sliver_unless_the_times_given_demand_it(until, interval):
    model = sc.Model(sc.Grid.ball(cells=(4, 4, 4)), viscosity=0, numerics=sc.Numerics(max_dt=0.1))
    steps, step = [], model._flow.step
    model._flow.step = lambda dt, end: (steps.append(dt), step(dt, end))
    run(model, until, record_every=interval)
    assert model.time == until
    assert sum(steps) == pytest.approx(until)
    assert max(steps) <= 0.1 * (1 + 1e-8)
    if interval is None:
        assert len(steps) == math.ceil(until / 0.1 - 1e-8)
    assert min(steps if interval is None else steps[:-2]) >= 0.05
    assert min(steps) > 1e-4


def test_times_that_nearly_coincide_share_a_step():
    model = sc.Model(sc.Grid.ball(cells=(4, 4, 4)), viscosity=0, numerics=sc.Numerics(max_dt=0.2))
    seen = []
    result = run(
        model, 3 * 0.1 + 1, record_every=0.1, callbacks=[sc.Every(0.33333, lambda m: seen.append(m.time))]
    )
    assert seen == [0, 0.33333, 0.66666, 1]
    assert result.series["dt"][1:].min() > 0.03


def test_output_and_checkpoints_by_the_clock_leave_the_trajectory_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(watch, "CHECKPOINT_SECONDS", 0.0)
    monkeypatch.setattr(watch, "_CHECKPOINT_SHARE", math.inf)
    model, plain, saved = shell(), shell(), []
    run(plain, 1, callbacks=[sc.Every(0.7, lambda m: None)])
    look = sc.Every(0.7, lambda m: saved.append(read_snapshot(tmp_path / "checkpoint.h5").time))
    run(model, 1, tmp_path, callbacks=[look])
    assert_same_state(model, plain)
    assert 0.4 < saved[1] < 0.7


@pytest.mark.parametrize("scheme", ["rk3", "ab2"])
@pytest.mark.parametrize("make", [shell, ball, jet, open_jet])
def test_a_run_that_is_extended_equals_a_straight_one(make, scheme, tmp_path):
    straight = make(scheme)
    expected = run(straight, 3, tmp_path / "straight")
    for until in (1.234, 1.24, 3):
        result = run(model := make(scheme), until, tmp_path / "legs")
        assert model.time == result.series["time"][-1] == until
    assert_same_run(model, tmp_path / "legs", straight, tmp_path / "straight")
    np.testing.assert_equal(result.means, expected.means)
    assert snapshot_times(tmp_path / "legs") == [1.234, 1.24, 3]


@pytest.mark.parametrize("live", [False, True])
def test_legs_on_and_off_the_schedule_repeat_no_callback(live, tmp_path):
    seen = []
    options = {"record_every": 0.25, "callbacks": [sc.Every(0.4, lambda m: seen.append(m.time))]}
    run(straight := shell("ab2"), 1.5, tmp_path / "straight", **options)
    model = shell("ab2")
    for until in (0.01, 0.4, 0.5, 0.77, 0.77, 1.5):
        run(model := model if live else shell("ab2"), until, tmp_path / "legs", **options)
    assert_same_run(model, tmp_path / "legs", straight, tmp_path / "straight")
    assert seen == [0, 0.4, 0.8, 1.2] * 2


def test_a_run_stopped_after_every_step_equals_a_straight_one(tmp_path, capsys):
    run(straight := jet("ab2"), 0.6, tmp_path / "straight", snapshot_every=0.25)
    for _ in range(straight.steps - 1):
        result = run(jet("ab2"), 0.6, tmp_path / "legs", snapshot_every=0.25, wall_time=1e-9)
        assert (result.finished, result.reason) == (False, "wall time")
    run(model := jet("ab2"), 0.6, tmp_path / "legs", snapshot_every=0.25)
    assert_same_run(model, tmp_path / "legs", straight, tmp_path / "straight")
    assert snapshot_times(tmp_path / "legs") == [0, 0.25, 0.5, 0.6]
    assert "stopped by wall time" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGUSR1"])
def test_a_signal_leaves_a_checkpoint_and_the_old_handler(name, tmp_path):
    number = getattr(signal, name)
    handler = signal.getsignal(number)
    send = sc.Every(0.5, lambda m: m.time == 0.5 and signal.raise_signal(number))
    result = run(shell(), 2, tmp_path, callbacks=[send])
    assert (result.finished, result.reason) == (False, name)
    assert read_snapshot(tmp_path / "checkpoint.h5").time == 0.5
    assert signal.getsignal(number) == handler


def test_without_a_folder_ctrl_c_interrupts_between_steps():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    model = shell()
    try:
        with pytest.raises(KeyboardInterrupt):
            run(model, 2, callbacks=[sc.Every(1, lambda m: signal.raise_signal(signal.SIGINT))])
    finally:
        signal.signal(signal.SIGINT, previous)
    assert model.steps == 1
    assert run(model, 0.5).finished


def test_running_a_finished_run_again_changes_nothing(tmp_path):
    first = run(shell(), 1, tmp_path)
    before = contents(tmp_path)
    np.testing.assert_equal(run(shell(), 1, tmp_path).means, first.means)
    assert contents(tmp_path) == before
    run(model := shell(), 0.5, tmp_path)
    assert model.time == 1
    assert (tmp_path / "checkpoint.h5").read_bytes() == before["checkpoint.h5"]


def test_a_live_model_keeps_what_was_done_to_it_between_runs(tmp_path):
    model, plain = shell(), shell()
    for each, output in ((model, tmp_path), (plain, None)):
        run(each, 0.5, output)
        each.set(salt=7)
        run(each, 0.7, output)
        sc.step(each)
        run(each, 1.2, output)
    assert_same_state(model, plain)
    assert {0, 0.5, 0.7, 1.2} <= set(read_series(tmp_path / "series.csv")["time"])


def test_a_model_from_elsewhere_is_not_set_back(tmp_path):
    run(shell(), 0.2, tmp_path)
    run(model := shell(), 0.5)
    with pytest.raises(ValueError, match="does not come from it"):
        run(model, 1, tmp_path)
    assert model.time == 0.5


@pytest.mark.parametrize("cells", [(8, 8, 16), (10, 8, 12)])
@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"viscosity": 0.021}, "viscosity is 0.02 there and 0.021 here"),
        ({"gravity": lambda p: sc.spherical(-1 - 1e-6 * np.sin(4 * p.lon), 0, 0)}, "gravity differs"),
        ({"rotation": None}, "rotation differs"),
        ({"forcing": lambda p: (0, 0, 1e-9 * p.t)}, "forcing differs"),
        ({"boundaries": {}}, "'inner' is Velocity there and NoSlip here"),
        ({"boundaries": {"inner": sc.Velocity(lambda p: (-p.y * p.t, p.x * p.t, 0))}}, "velocity on 'inner'"),
        ({"scalars": {"T": sc.Scalar(0.02)}}, "'salt'"),
    ],
)
def test_a_folder_with_other_physics_is_refused_untouched(change, complaint, cells, finished_run):
    before = contents(finished_run)
    with pytest.raises(ValueError, match=f"other physics.*{complaint}"):
        run(shell(cells=cells, **change), 1, finished_run)
    assert contents(finished_run) == before


@pytest.fixture(scope="module")
def finished_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    run(shell(), 0.3, folder, settings={"seed": 1})
    return folder


def test_other_settings_are_refused(finished_run):
    with pytest.raises(ValueError, match="seed is 1 there and 2 here"):
        run(shell(), 1, finished_run, settings={"seed": 2})


def test_the_same_physics_written_otherwise_resumes(tmp_path):
    run(shell(), 0.3, tmp_path, settings={"cfl": 1.5})
    model = shell(
        gravity=lambda p: (-p.x / p.r, -p.y / p.r, -p.z / p.r), numerics=sc.Numerics("ab2", cfl=0.2)
    )
    assert 0.3 in run(model, 0.4, tmp_path, settings={"cfl": 0.2}).series["time"]


def test_forcing_given_as_an_array_is_compared_on_the_grid(tmp_path):
    def forced(seed):
        return shell(forcing=sc.spherical(0, 0, np.random.default_rng(seed).random((8, 8, 16))))

    run(forced(1), 0.1, tmp_path)
    assert run(forced(1), 0.2, tmp_path).finished
    with pytest.raises(ValueError, match="forcing differs"):
        run(forced(2), 0.3, tmp_path)


def test_a_function_that_draws_random_numbers_does_not_bar_resuming(tmp_path):
    rng = np.random.default_rng(0)
    for until in (0.1, 0.2):
        model = shell(forcing=lambda p: (0, 0, 0.01 * p.t * rng.random(p.r.shape)))
        assert run(model, until, tmp_path).series["time"][-1] == until


def test_another_resolution_resumes_and_keeps_the_old_checkpoint(tmp_path):
    first = run(shell(), 0.5, tmp_path)
    old = (tmp_path / "checkpoint.h5").read_bytes()
    second = run(shell(cells=(12, 12, 24)), 0.51, tmp_path)
    assert second.series["time"].tolist() == [*first.series["time"], 0.51]
    assert second.series["kinetic_energy"][-1] == pytest.approx(first.series["kinetic_energy"][-1], rel=0.05)
    assert [path.read_bytes() for path in tmp_path.glob("checkpoint-8x8x16-*.h5")] == [old]


@pytest.mark.parametrize("name", ["series.csv", "settings.json", "snapshots/mine.h5", "checkpoint.h5"])
def test_a_folder_with_foreign_files_is_refused(name, tmp_path):
    (tmp_path / "snapshots").mkdir()
    (tmp_path / name).write_text("mine")
    with pytest.raises(ValueError, match=name):
        run(shell(), 1, tmp_path)
    assert contents(tmp_path) == {name: b"mine", ".lock": b""}


def test_a_folder_in_use_is_refused(tmp_path):
    with pytest.raises(ValueError, match="another run is writing"):
        run(shell(), 1, tmp_path, callbacks=[sc.Every(1, lambda m: run(shell(), 1, tmp_path))])
    assert run(shell(), 0.1, tmp_path).finished


def test_readers_and_meddlers_do_not_disturb_a_run(tmp_path):
    folder, held = tmp_path / "read", []

    def read(model):
        held.extend(h5py.File(path) for path in folder.rglob("*.h5"))
        (folder / "series.csv").write_text("saved by a spreadsheet")

    options = {"record_every": 0.1, "snapshot_every": 0.2, "checkpoint_every": 0.2}
    run(straight := shell(), 0.7, tmp_path / "straight", **options)
    run(shell(), 0.4, folder, callbacks=[sc.Every(0.2, read)], **options)
    run(model := shell(), 0.7, folder, **options)
    assert_same_run(model, folder, straight, tmp_path / "straight")
    for file in held:
        with file:
            assert np.isfinite(file["T"][()]).all()


def test_a_blow_up_says_where_and_leaves_a_checkpoint_that_a_smaller_step_can_use(tmp_path):
    def reckless(cfl):
        model = sc.Model(sc.Grid.ball(cells=(8, 8, 16)), viscosity=0, numerics=sc.Numerics(cfl=cfl))
        model.set(lambda p: (np.sin(3 * p.y), np.sin(3 * p.z), np.sin(3 * p.x)))
        return model

    with pytest.raises(sc.InstabilityError, match=r"at t = .* r = .*last good checkpoint"):
        run(reckless(30), 1000, tmp_path)
    run(model := reckless(1), 1, tmp_path)
    assert sc.kinetic_energy(model) <= sc.kinetic_energy(reckless(1))


def test_a_step_that_shrinks_without_end_stops_the_run(tmp_path):
    model = sc.Model(
        sc.Grid.ball(cells=(4, 4, 4)), viscosity=0.01, rotation=lambda t: (0, 0, 1 / abs(1.05 - t))
    )
    with pytest.raises(sc.InstabilityError, match="collapsed"):
        run(model, 2, tmp_path, checkpoint_every=0.5)
    assert read_snapshot(tmp_path / "checkpoint.h5").time == 1


def test_after_an_error_the_same_model_resumes_from_the_checkpoint(tmp_path):
    def fail(model):
        if model.time == 0.6:
            raise OSError(errno.EIO, "mine")

    options = {"record_every": 0.1, "checkpoint_every": 0.4, "snapshot_every": 0.5}
    run(straight := shell(), 1, tmp_path / "straight", **options)
    with pytest.raises(OSError, match="mine"):
        run(model := shell(), 1, tmp_path / "legs", callbacks=[sc.Every(0.1, fail)], **options)
    run(model, 1, tmp_path / "legs", **options)
    assert_same_run(model, tmp_path / "legs", straight, tmp_path / "straight")
    assert snapshot_times(tmp_path / "legs") == [0, 0.5, 1]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"until": math.nan}, "until"),
        ({"until": -1}, "before the model's time"),
        ({"record_every": 0}, "record_every"),
        ({"record_every": 1e-300}, "too short"),
        ({"snapshot_every": 1}, "need an output"),
        ({"callbacks": [print]}, "callbacks"),
        ({"callbacks": print}, "callbacks"),
        ({"average_from": 2}, "average_from"),
        ({"wall_time": "1h"}, "wall_time"),
        ({"settings": {"f": print}}, "settings"),
        ({"output": 3}, "output"),
        ({"output": __file__}, "not a folder"),
    ],
)
def test_a_wrong_argument_is_named_before_any_step(options, complaint):
    model = ball()
    with pytest.raises((ValueError, TypeError), match=complaint):
        sc.run(model, **{"until": 1} | options)
    assert model.steps == 0


def test_progress_is_plain_lines_off_a_terminal(capsys):
    sc.run(model := shell(), 0.3)
    last = capsys.readouterr().out.splitlines()[-1]
    assert last.startswith(f"100%  t 0.3/0.3  step {model.steps}")
    assert f"energy {sc.kinetic_energy(model):.4g}  Nu {sc.nusselt(model).outer:.4g}" in last


def test_progress_is_a_bar_on_a_terminal(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    sc.run(shell(), 0.3)
    assert "\r" in terminal.getvalue()
    assert "t 0.3/0.3" in terminal.getvalue()


def test_means_weigh_records_by_time_from_average_from():
    assert time_mean(
        np.array([0, 1, 1.1, 1.2, 4]), np.array([0, 1, 1.1, 1.2, 4]), 0.5
    ).value == pytest.approx(2.25)
    result = run(shell(), 1, record_every=0.25, average_from=0.25)
    energy = result.series["kinetic_energy"]
    assert result.means["kinetic_energy"].value == pytest.approx(np.trapezoid(energy[1:]) / 3)


@pytest.mark.parametrize(("memory", "count"), [(0.0, 200), (0.9, 400), (0.9, 4000)])
def test_the_error_of_a_mean_matches_that_of_an_autoregressive_process(memory, count):
    noise = np.random.default_rng(1).normal(size=(200, count + 200))
    errors = [time_mean(np.arange(count), x, 0).error for x in lfilter([1], [1, -memory], noise)[:, 200:]]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(1 / (1 - memory) / math.sqrt(count), rel=0.15)


def test_a_half_written_last_line_is_left_out(tmp_path):
    path = tmp_path / "series.csv"
    path.write_text("time,step\n0.5,1\n0.7")
    assert read_series(path)["time"].tolist() == [0.5]
    path.write_text("time,step\n0.5,1\n0.7\n")
    with pytest.raises(ValueError, match="line 3"):
        read_series(path)
