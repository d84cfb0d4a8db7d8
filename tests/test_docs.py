"""The README, the docs and the examples run as written."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qrc_qiskit as qrc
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


def test_the_api_page_lists_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = [
        name for module in (qrc, qrc.algebra, qrc.analysis, qrc.learning) for name in module.__all__
    ]
    names += [f"qrc {entry.callback.__name__}" for entry in app.registered_commands]
    assert [name for name in names if not re.search(rf"`(qrc\.)?{name}\b", text)] == []
