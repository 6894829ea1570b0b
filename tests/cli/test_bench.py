"""The benchmark runs, and its figures fit together. How fast anything is belongs in no test."""

import re

import pytest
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


@pytest.mark.parametrize("words", [["stepp"], ["--magic", "no-such-file"], ["--rounds", "0"]])
def test_bad_arguments_are_refused_before_any_work(capsys, words):
    assert main(["bench", *words]) == 2
    assert not capsys.readouterr().out
