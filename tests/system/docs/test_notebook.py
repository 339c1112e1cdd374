"""Runs the manual's notebook in a real kernel."""

import nbclient
import nbformat

from support import ROOT


def test_the_notebook_shows_progress_a_result_a_plot_and_a_table(tmp_path):
    notebook = nbformat.read(ROOT / "docs/first-front.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    search, plot, table = (cell.outputs for cell in notebook.cells if cell.cell_type == "code")
    assert search[0].data["text/html"] == '<progress value="1.000"></progress> finished'
    assert "text/html" in search[-1].data
    assert any("image/png" in output.get("data", {}) for output in plot)
    assert table[0].data["text/plain"].split()[:4] == ["height", "count", "cost", "reach"]
