import json

import pytest

import qrc_qiskit as qrc
from qrc_qiskit.support import progress
from qrc_qiskit.support.storage import atomic_file, read_document, write_document


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "kept"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_file(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-20], "damaged"),
        (lambda text: text.replace("0.25", "0.26"), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "Upgrade"),
        (lambda text: text.replace('"version": 1', '"version": []'), "damaged"),
        (lambda text: text.replace("qrc_qiskit model", "qrc_qiskit run"), "not a qrc_qiskit model"),
        (lambda text: "[]", "not a qrc_qiskit model"),
    ],
)
def test_documents_notice_damage(tmp_path, change, message):
    path = tmp_path / "file.json"
    write_document(path, "model", 1, {"value": 0.25})
    path.write_text(change(path.read_text()))
    with pytest.raises(qrc.QRCError, match=message):
        read_document(path, "model", 1)


def test_reformatting_is_no_damage(tmp_path):
    path = tmp_path / "file.json"
    write_document(path, "model", 1, {"b": 0.1, "a": [1]})
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2, sort_keys=True))
    assert read_document(path, "model", 1) == {"b": 0.1, "a": [1]}


def test_long_work_shows_the_outermost_progress_on_stderr(monkeypatch, capsys):
    monkeypatch.delenv("QRC_PROGRESS")
    monkeypatch.setattr(progress, "_SHOW_AFTER", 0)
    with progress.progress("[bold]outer", 4) as outer, progress.progress("inner", 4) as inner:
        inner(1)
        outer(1)
    assert capsys.readouterr() == ("", "[bold]outer: 1 of 4\n")
