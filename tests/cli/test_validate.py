"""`sphcore validate`: its rules, its exit status, and resuming."""

import math

import numpy as np
import pytest
import sphcore as sc
from sphcore._cli import main
from sphcore._validate import command, study, verdict, waves


def test_a_second_order_sequence_extrapolates_to_its_limit():
    sizes = (10, 15)
    *_, order, limit = verdict.converging("x", sizes, [3 + 7 / n**2 for n in sizes], 3.0, "exact")
    assert (order.value, limit.value) == pytest.approx((2, 3))
    assert order.passed
    assert limit.passed


def test_first_order_and_a_wrong_limit_both_fail():
    sizes = (10, 20)
    *_, order, limit = verdict.converging("x", sizes, [3 + 7 / n for n in sizes], 3.0, "exact")
    assert order.value == pytest.approx(1)
    assert order.passed is False
    assert limit.passed is False


def test_nan_passes_no_rule():
    verdicts = [
        verdict.relative("x", math.nan, 1, "", 0.1),
        verdict.absolute("x", math.nan, 1, "", 0.1),
        verdict.at_least("x", math.nan, 1),
        verdict.at_most("x", math.nan, 1),
        verdict.order("x", (1, 2), (1, math.nan)),
        verdict.order("x", (1, 2), (1, -0.1)),
    ]
    assert [each.passed for each in verdicts] == [False] * 6


def test_a_real_flow_passes_and_leaves_nothing_behind(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["validate", "torque"]) == 0
    report = capsys.readouterr().out
    assert f"{64 * math.pi / 7:.7g}  exact" in report
    assert "4 of 4 figures pass" in report
    assert not list(tmp_path.iterdir())


def test_the_bound_on_a_waves_limit_is_honest_and_close(tmp_path):
    *_, bound, limit = waves.gravity_wave(study.Study(tmp_path, full=False))
    assert limit.passed
    assert abs(limit.value - 1) <= bound.value <= 3 * abs(limit.value - 1)


def test_a_miss_or_a_blow_up_fails_the_command_but_not_the_other_flows(capsys, monkeypatch):
    def blows_up(_):
        raise sc.InstabilityError("the flow has blown up")

    flows = {
        "wild": blows_up,
        "off": lambda _: iter([verdict.relative("energy", 1.02, 1.0, "a table", 0.01)]),
        "good": lambda _: iter([verdict.at_most("error", 0.5, 1)]),
    }
    monkeypatch.setattr(command, "FLOWS", flows)
    assert main(["validate"]) == 1
    report = capsys.readouterr().out
    assert "+2.00%" in report
    assert "1 of 3 figures pass; 2 FAIL, in wild, off" in report


def test_an_unknown_flow_is_refused_before_any_work(capsys):
    assert main(["validate", "torque", "marti3"]) != 0
    captured = capsys.readouterr()
    assert "did you mean 'marti-3'" in captured.err
    assert not captured.out


def test_an_interrupted_run_resumes_to_the_same_samples(tmp_path, monkeypatch):
    monkeypatch.setattr(study, "_SAVE_SECONDS", 0.0)
    seen = []

    def follow(folder, stop=math.inf):
        def measure(model):
            if model.time > stop:
                raise KeyboardInterrupt
            seen.append(model.time)
            return {"momentum": sc.angular_momentum(model)}

        seen.clear()
        return study.Study(tmp_path / folder, full=False).follow(
            "run", lambda: sc.cases.precession(cells=(6, 6, 12)), 5.0, measure, every=1.0
        )

    straight = follow("straight")
    with pytest.raises(KeyboardInterrupt):
        follow("broken", stop=2.9)
    resumed = follow("broken")
    assert min(seen) > 2.9
    again = follow("broken")
    assert not seen
    for name, values in straight.items():
        np.testing.assert_array_equal(resumed[name], values)
        np.testing.assert_array_equal(again[name], values)
