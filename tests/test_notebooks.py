"""The tutorials run in a real kernel."""

import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_runs_without_warnings_and_draws_its_pictures(path, tmp_path):
    def pictures(notebook):
        return [
            sum("image/png" in o.get("data", ()) for o in c.get("outputs", ()))
            for c in notebook.cells
        ]

    stored, notebook = (nbformat.read(path, 4) for _ in range(2))
    shutil.copy(path.with_name("sunspots.csv"), tmp_path)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(notebook) == pictures(stored)
    texts = [out.get("text", "") for cell in notebook.cells for out in cell.get("outputs", ())]
    assert [text for text in texts if "Warning" in text] == []


def test_progress_shows_in_a_notebook(monkeypatch):
    monkeypatch.delenv("QRC_PROGRESS")
    code = """
from qrc_qiskit.support import progress
progress._SHOW_AFTER = 0
bar = progress.progress("<b>Work", 3)
bar.__enter__()(1)
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    (output,) = NotebookClient(notebook).execute().cells[0].outputs
    assert (
        output.data["text/html"] == '<progress value="1" max="3"></progress> &lt;b&gt;Work: 1 of 3'
    )
