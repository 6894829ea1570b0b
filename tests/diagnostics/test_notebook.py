"""In a real Jupyter kernel."""

import base64
import io

import nbformat
from matplotlib.image import imread
from nbclient import NotebookClient

CELLS = [
    "import sphcore as sc\nmodel = sc.cases.convection(cells=(4, 6, 8))\nmodel",
    "model.grid",
    "result = sc.run(model, 1)",
    "result",
    "sc.plot.profile(model, 'T')",
    "import matplotlib.pyplot as plt\nplt.close(plt.figure())\nsc.plot.series(result, 'nusselt')",
]


def test_a_session(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in CELLS])
    NotebookClient(notebook, timeout=200, startup_timeout=200, kernel_name="python3").execute()
    model, grid, progress, result, *pictures = (cell.outputs for cell in notebook.cells)
    for outputs, words in [(model, "'T'"), (grid, "(4, 6, 8)"), (result, "finished")]:
        [shown] = outputs
        assert words in shown.data["text/plain"]
    assert "t 1/1" in str(progress)
    assert len(progress) == 1
    for outputs in pictures:  # once each, with or without pyplot
        [shown] = outputs
        assert imread(io.BytesIO(base64.b64decode(shown.data["image/png"]))).std() > 0.05
