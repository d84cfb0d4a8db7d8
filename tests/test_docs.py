"""The README, the docs and the examples run as written."""

import inspect
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from interface import arguments, public_objects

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
