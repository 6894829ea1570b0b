"""The benchmark runs, and its figures fit together. How fast anything is belongs in no test."""

import re

import pytest
import sphcore as sc
from sphcore._bench import flows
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
