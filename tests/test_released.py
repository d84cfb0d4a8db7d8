"""What a release offered is still there."""

import importlib

import pytest

import qrc_qiskit as qrc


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
