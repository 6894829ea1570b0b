"""Each example runs, at a small size, and draws its picture."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.stem)
def test_example(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    example = runpy.run_path(str(script))
    assert "Units:" in example["__doc__"]
    assert "Cost:" in example["__doc__"]
    example["main"](cells=(8, 8, 16), until=0.05)
    plt.close("all")
    assert plt.imread(f"{script.stem}.png").std() > 0.05
