"""What a release offered is still there."""

import importlib
import json
from pathlib import Path

import pytest
from interface import interface

import qrc_qiskit as qrc

RELEASES = sorted(Path(__file__).parent.glob("fixtures/interface_*.json"))


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("learning.forecaster", "Forecaster"),
        ("learning.supervised", "QRCClassifier"),
        ("learning.supervised", "QRCRegressor"),
        ("learning.transformer", "ReservoirTransformer"),
        ("files.series", "read_series"),
    ],
)
def test_a_moved_name_keeps_its_import_path(module, name):
    assert getattr(importlib.import_module(f"qrc_qiskit.{module}"), name) is getattr(qrc, name)


def test_every_released_name_argument_and_flag_is_still_offered():
    """The fixture is `interface()` at a release. Add one for each release; never regenerate one."""
    now, lost = interface(), []
    for path in RELEASES:
        for name, (ordered, named) in json.loads(path.read_text(encoding="utf-8")).items():
            first, rest = now.get(name, ([None], []))
            if name not in now or first[: len(ordered)] != ordered or set(named) - {*first, *rest}:
                lost.append(name)
    assert RELEASES
    assert lost == []
