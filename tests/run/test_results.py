"""Records, averages, means that must not alias, and what a folder says of its run."""

import json
import math

import h5py
import numpy as np
import pytest
import sphcore as sc
from run_models import assert_same_state, shell
from sphcore._files.snapshot import read_snapshot
from sphcore._run.series import read_series

TINY = sc.Grid.shell(0.5, 1, cells=(4, 4, 4))


def run(model, until, output=None, **options):
    return sc.run(model, until, output=output, progress=False, **options)


def heated(source, max_dt=0.05, **options):
    """A fluid at rest, whose scalar is the integral of its source."""
    numerics = sc.Numerics(max_dt=max_dt)
    return sc.Model(
        TINY, viscosity=0, scalars={"c": sc.Scalar(0, source=source)}, numerics=numerics, **options
    )


def shaken():
    """Its angular momentum is sin(2 pi t), in units of `swing`; a period takes 20 steps."""
    model = sc.Model(
        TINY,
        viscosity=0,
        boundaries=dict.fromkeys(TINY.faces, sc.StressFree()),
        forcing=lambda p: sc.spherical(
            0, 0, 2e-4 * math.pi * p.r * np.sin(p.colat) * np.cos(2 * math.pi * p.t)
        ),
        numerics=sc.Numerics(max_dt=0.05, tolerance=math.inf),
    )
    model.set(lambda p: (-1e-4 * p.y, 1e-4 * p.x, 0))
    swing = sc.angular_momentum(model)[2]
    model.set((0, 0, 0))
    return model, swing


@pytest.mark.parametrize("until", [8, 16])
def test_default_records_follow_a_period_that_divides_their_gap(until):
    model, swing = shaken()
    means = run(model, until).means
    assert abs(means["angular_momentum_z"].value) < 0.05 * swing
    # Sampled every ten steps, the energy would be zero each time.
    assert means["kinetic_energy"].value == pytest.approx(1e-4 * swing / 4, rel=0.08)


def test_an_interval_that_aliases_is_reported_and_its_mean_mended():
    model, swing = shaken()
    with pytest.warns(UserWarning, match="too far apart to resolve.*angular_momentum_z"):
        result = run(model, 10, record_every=1, average_from=0)
    value, error = result.means["kinetic_energy"]
    assert result.series["kinetic_energy"].max() < 1e-8 * swing
    assert abs(value - 1e-4 * swing / 4) < 3 * error < 1e-4 * swing / 4


@pytest.mark.filterwarnings("error")
def test_an_interval_that_resolves_the_flow_is_not_reported():
    assert run(shaken()[0], 4, record_every=0.2).finished


def test_records_and_averages_are_those_of_the_exact_solution(tmp_path):
    model = heated(lambda p: p.x * np.cos(p.t), max_dt=0.1)
    averages = {"c": "c", "the square": lambda p, f: f["c"] ** 2, "flow": lambda p, f: (f["c"], 0, 1)}
    records = {"at a point": lambda m: m.field("c")[1, 1, 0], "mean_c": "mean_c"}
    result = run(model, 9, tmp_path, records=records, averages=averages, average_from=0.73, record_every=0.1)
    x, times = TINY.points("c").x, result.series["time"]
    mean = (math.cos(0.73) - math.cos(9)) / (9 - 0.73)
    square = 0.5 - (math.sin(18) - math.sin(1.46)) / (9 - 0.73) / 4
    np.testing.assert_allclose(result.series["at a point"], x[1, 1, 0] * np.sin(times), atol=1e-4)
    np.testing.assert_allclose(result.series["mean_c"], 0, atol=1e-12)
    assert result.means["at a point"].value == pytest.approx(x[1, 1, 0] * mean, rel=0.005)
    np.testing.assert_allclose(result.averages["c"], x * mean, atol=2e-3)
    np.testing.assert_allclose(result.averages["the square"], x**2 * square, atol=2e-3)
    np.testing.assert_allclose(result.averages["flow"], [x * mean, 0 * x, 0 * x + 1], atol=2e-3)
    saved = read_snapshot(tmp_path / "averages.h5")
    np.testing.assert_equal(dict(saved.fields), dict(result.averages))
    assert (saved.averaged_from, saved.time) == (0.73, 9)
    with pytest.raises(ValueError, match="means over time"):
        model.restore(tmp_path / "averages.h5")


def test_records_and_averages_resume_bit_for_bit_and_change_no_step(tmp_path):
    options = {"records": ["power"], "averages": ["T", "velocity"], "average_from": 0.33}
    expected = run(straight := shell(), 2, tmp_path / "straight", **options)
    assert not run(shell(), 2, tmp_path / "legs", wall_time=1e-9, **options).averages
    for until in (0.9, 2, 2):
        result = run(model := shell(), until, tmp_path / "legs", **options)
    run(plain := shell(), 2)
    assert_same_state(model, straight)
    assert_same_state(model, plain)
    np.testing.assert_equal(result.series, expected.series)
    np.testing.assert_equal(result.averages, expected.averages)
    assert [path.name for path in (tmp_path / "legs").glob("aver*")] == ["averages.h5"]


def test_what_is_added_to_an_old_folder_loses_nothing(tmp_path):
    old = run(heated(1.0), 0.77, tmp_path, averages=["c"], average_from=0).series
    with pytest.warns(UserWarning, match="'c' start at t = 0.77"):
        result = run(
            heated(1.0), 2, tmp_path, records={"t": lambda m: m.time}, averages=["c"], average_from=0.5
        )
    count, series = len(old["time"]), read_series(tmp_path / "series.csv")
    np.testing.assert_equal({name: series[name][:count] for name in old}, old)
    np.testing.assert_equal(series["t"], [math.nan] * count + series["time"][count:].tolist())
    assert all(line.endswith(",") for line in (tmp_path / "series.csv").read_text().split()[1 : count + 1])
    assert result.means["t"].value == pytest.approx((series["time"][count] + 2) / 2)
    np.testing.assert_allclose(result.averages["c"], (0.77 + 2) / 2)
    np.testing.assert_allclose(read_snapshot(tmp_path / "averages-0-to-0.77.h5").fields["c"], 0.77 / 2)
    np.testing.assert_equal(run(heated(1.0), 2.5, tmp_path).series["t"][: len(series["t"])], series["t"])


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"records": {"a,b": sc.kinetic_energy}}, "cannot head a column"),
        ({"records": {"time": sc.kinetic_energy}}, "already"),
        ({"records": {"spin": sc.angular_momentum}}, "one number"),
        ({"records": {"x": 3}}, "function of the model"),
        ({"records": ["powre"]}, "did you mean 'power'"),
        ({"averages": ["c"]}, "need average_from"),
        ({"averages": ["C"], "average_from": 0.5}, "did you mean 'c'"),
        ({"averages": {"x": lambda p: p.x}, "average_from": 0.5}, "two arguments"),
        ({"averages": {"r": "c"}, "average_from": 0.5}, "cannot name"),
    ],
)
def test_a_wrong_record_or_average_is_named_before_any_step(options, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        run(model := heated(1.0), 1, **options)
    assert model.steps == 0


def test_a_column_that_comes_unasked_leaves_no_empty_cell(tmp_path):
    run(heated(1.0), 0.3, tmp_path)
    (model := heated(1.0)).records.update(mean_c="mean_c")
    run(model, 0.6, tmp_path)
    np.testing.assert_allclose(
        np.loadtxt(tmp_path / "series.csv", delimiter=",", skiprows=1)[[0, -1], -1], [math.nan, 0.6]
    )


def test_each_scalar_has_nusselt_numbers_of_its_own():
    walls = {"inner": sc.Value(1), "outer": sc.Value(0)}
    scalars = {"T": sc.Scalar(1.0, boundaries=walls), "xi": sc.Scalar(0.01, boundaries=walls)}
    series = run(model := sc.Model(TINY, viscosity=1, scalars=scalars), 0.02).series
    assert [series[f"nusselt_inner{end}"][-1] for end in ("", "_T", "_xi")] == [
        sc.nusselt(model, name).inner for name in ("T", "T", "xi")
    ]


def test_a_varying_viscosity_counts_by_its_mean_and_a_frozen_flow_has_no_reynolds_number():
    def record(**options):
        model = sc.Model(TINY, **options)
        model.set(lambda p: (-p.y, p.x, 0))
        return run(model, 0).series

    uniform = record(viscosity=0.1)["reynolds"]
    assert record(viscosity=lambda p: 0.1 + 0.05 * p.z)["reynolds"] == pytest.approx(uniform)
    frozen = record(viscosity=0.1, flow="frozen")
    assert "reynolds" not in frozen
    assert frozen["rms_speed"] == pytest.approx(uniform * 0.1 / 0.5)


@pytest.mark.parametrize("every", [0.5, 0.02])
def test_snapshots_stay_in_order_when_a_leg_asks_for_more(every, tmp_path):
    run(heated(1.0, 0.3), 1, tmp_path, record_every=every)
    run(heated(1.0, 0.3), 1.04, tmp_path, snapshot_every=every)
    times = [read_snapshot(path).time for path in sorted(tmp_path.glob("snapshots/*.h5"))]
    assert times == ([1, 1.04] if every == 0.5 else [1, 1.02, 1.04])


def test_the_physics_on_record_is_what_the_model_read(tmp_path):
    rate = [1.0]
    model = heated(lambda p: rate[0])
    rate[0] = 2.0
    run(model, 0.1, tmp_path)
    with pytest.raises(ValueError, match="source of c differs"):
        run(heated(2.0), 0.2, tmp_path)
    assert run(heated(1.0), 0.2, tmp_path).finished


def test_a_function_is_not_asked_about_times_before_its_run(tmp_path):
    run(heated(lambda p: 1 + 0 * p.t), 1, tmp_path / "first")
    asked = []
    model = heated(lambda p: asked.append(p.t) or 2.0)
    asked.clear()
    model.restore(tmp_path / "first")
    run(model, 1.2, tmp_path / "second")
    assert (min(asked), max(asked)) == (1, 1.2)


def test_models_that_differ_in_anything_read_differently(tmp_path):
    def swinging(rate):
        return lambda p: np.sin(rate * p.t)

    sources = [1.0, 2.0, swinging(1), swinging(2), np.ones((4, 4, 4)), np.eye(4)[:, :, None] + np.zeros(4)]
    models = [heated(source) for source in sources]
    models += [heated(1.0, rotation=(0, 0, 1)), heated(1.0, gravity=(0, 0, 1)), heated(1.0, 0.04)]
    assert len({repr(model) for model in models}) == len(models)
    assert repr(heated(swinging(1))) == repr(models[2])
    run(heated(1.0), 0.1, tmp_path, record_every=0.1, settings={"seed": 1})
    run(heated(1.0, 0.04), 0.2, tmp_path, settings={"note": "finer"})
    run(heated(1.0, 0.01), 0.2, tmp_path)
    found = json.loads((tmp_path / "settings.json").read_text())
    assert (found["model"]["numerics"]["max_dt"], found["settings"]) == (0.04, {"seed": 1, "note": "finer"})
    assert [(leg["until"], leg["model"]["numerics"]["max_dt"]) for leg in found["earlier"]] == [(0.1, 0.05)]
    with h5py.File(tmp_path / "checkpoint.h5") as file:
        assert json.loads(file.attrs["settings"]) == found["settings"]


def test_a_jump_that_shortens_the_step_for_good_is_no_collapse(capsys):
    class Passed(Exception):
        pass

    def stop(model):
        if model.steps > 300:
            raise Passed

    model = sc.Model(TINY, viscosity=0, rotation=lambda t: (0, 0, 1e5 * (t > 2)))
    with pytest.raises(Passed):
        run(model, 1e4, records={"stop": lambda m: stop(m) or 0})
    assert "the time step has fallen" in capsys.readouterr().err


@pytest.mark.parametrize("order", [2, 4, 8])
def test_a_fast_travelling_wave_averages_out(order):
    """Its exact mean over a span T is at most 2/(order T) of its amplitude."""
    grid = sc.Grid.shell(1, 2, cells=(2, 16, 64))
    numerics = sc.Numerics(cfl=0.5)
    model = sc.Model(grid, viscosity=0, flow="frozen", scalars={"c": sc.Scalar(0)}, numerics=numerics)
    model.set(lambda p: (-p.y, p.x, 0), c=lambda p: np.sin(p.colat) ** order * np.cos(order * p.lon))
    mean = sc.run(model, 12, average_from=0, averages=["c"], progress=False).averages["c"]
    assert np.abs(mean).max() < 2 / (order * 12) + 0.015
    assert np.abs(model.field("c")).max() > 0.5
