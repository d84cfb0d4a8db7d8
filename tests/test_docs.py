"""The README, the docs and the examples run as written."""

import inspect
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from interface import arguments, public_objects
from nbclient import NotebookClient

from qrc_qiskit.cli.app import app, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_and_its_links_lead_somewhere(page, clone):
    """Blocks marked python or sh run. Those marked console are long or need an account."""
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(code, names)
            continue
        for line in code.replace("\\\n", "").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            with pytest.raises(SystemExit) as stop:
                main(arguments)
            assert (program, stop.value.code) == ("qrc", 0), line
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs(script, tmp_path):
    assert re.search(
        r"\d", subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True)
    )


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_runs_without_warnings_and_draws_its_pictures(path, clone):
    def pictures(notebook):
        return [
            sum("image/png" in o.get("data", ()) for o in c.get("outputs", ()))
            for c in notebook.cells
        ]

    stored, notebook = (nbformat.read(path, 4) for _ in range(2))
    NotebookClient(notebook, resources={"metadata": {"path": "examples"}}).execute()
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


def test_the_api_page_lists_just_what_is_public():
    rows = re.findall(r"^\| (`[^|]*`) \|", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M)
    exported = {name.split(".")[-1] for name in public_objects()}
    commands = {f"qrc {entry.callback.__name__}" for entry in app.registered_commands}
    assert set(re.findall(r"`([\w ]+)`", "".join(rows))) == exported | commands


@pytest.mark.parametrize(("name", "thing"), public_objects().items(), ids=public_objects())
def test_a_public_docstring_is_complete(name, thing):
    text, function = inspect.getdoc(thing), not inspect.isclass(thing)
    wanted = ["Examples:\n    >>>"] + ["Raises:"] * function
    wanted += ["Returns:"] * (
        function and inspect.signature(thing).return_annotation not in (None, "None")
    )
    wanted += [f"    {argument}:" for part in arguments(thing) for argument in part]
    assert [part for part in wanted if part not in text] == []
