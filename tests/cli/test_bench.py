"""The benchmark runs, and its figures fit together. How fast anything is belongs in no test."""

import re

import pytest
import sphcore as sc
from sphcore._bench import flows, magic, parts, worker
from sphcore._bench.answer import time_to_answer
from sphcore._cli import main

SMALL = ["--cells", "8", "16", "32", "--rounds", "2"]


def test_the_phases_add_up_to_the_step(capsys):
    assert main(["bench", *SMALL]) == 0
    output = capsys.readouterr().out
    *phases, total = (float(ns) for ns in re.findall(r"([\d.]+) ns a cell", output))
    assert len(phases) >= 5
    assert sum(phases) == pytest.approx(total, abs=0.5)
    speed, streamed = re.search(r"([\d.]+) GB/s", output)[1], re.findall(r"(\d+) streamed bytes", output)[-1]
    assert float(streamed) == pytest.approx(float(speed) * total, rel=0.05)


def test_the_other_parts_report(capsys):
    assert main(["bench", "variants", "threads", "sizes", *SMALL]) == 0
    output = capsys.readouterr().out
    for figure in ("ball over shell", "speed-up", "peak memory of the model", r"\(8, 8, 16\) cells"):
        assert re.search(rf"{figure}: \d", output)


def test_single_precision_is_measured_in_a_process_of_its_own(capsys):
    assert main(["bench", "precision", *SMALL]) == 0
    assert re.search(r"speed-up of single: \d.*\n.*memory over that of double: \d", capsys.readouterr().out)


@pytest.mark.parametrize(("usable", "report"), [(["v4", "v3"], "v3 over v4: 1.50"), (["v3"], "not measured")])
def test_builds_are_compared_with_the_best(monkeypatch, capsys, usable, report):
    monkeypatch.setattr(parts, "usable_builds", lambda: usable)
    monkeypatch.setattr(worker, "measure", lambda *_, build: {"seconds": {"v4": 2, "v3": 3}[build]})
    assert main(["bench", "builds"]) == 0
    assert report in capsys.readouterr().out


def test_each_setting_of_magic_is_reported_with_its_own_means(monkeypatch):
    def legs(executable, flow, settings, **_):
        while True:
            yield magic.MagicResult(4, settings.degree, 1, 1, str(settings))

    monkeypatch.setattr(magic, "legs", legs)
    monkeypatch.setattr(flows.Flow, "model", lambda _: sc.cases.convection(cells=(4, 6, 8)))
    monkeypatch.setattr("sphcore._bench.answer._leg", lambda *_: (1, 9, 260))
    report = "\n".join(time_to_answer(flows.TURBULENT, 1, 1, "magic"))
    for name, settings in magic.rivals(flows.TURBULENT).items():
        assert f"{name}: Nu {settings.degree}.000" in report
        assert f"time over that of {name}: 0.25" in report
    assert report.count("difnu") == 2


def test_a_flow_in_viscous_units_is_timed_over_its_free_fall_times(monkeypatch):
    model = sc.cases.rotating_convection(symmetry=4, cells=(6, 8, 8))
    monkeypatch.setattr(flows.Flow, "model", lambda _: model)
    warning, report = time_to_answer(flows.Flow(1e5, 1.25, 10.8, 100, 100, ekman=1e-3), 2, 1, None)
    assert "not settled" in warning
    assert "cells (6, 8, 8): Nu" in report
    assert model.time == pytest.approx(4 / 1e5**0.5)


@pytest.mark.parametrize("words", [["stepp"], ["--magic", "no-such-file"], ["--rounds", "0"]])
def test_bad_arguments_are_refused_before_any_work(capsys, words):
    assert main(["bench", *words]) == 2
    assert not capsys.readouterr().out
