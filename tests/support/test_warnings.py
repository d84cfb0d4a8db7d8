"""Warnings point at the user's own line, however deep they arise."""

import numpy as np
import pytest

import qrc_qiskit as qrc


def test_a_warning_points_at_the_line_that_called_the_package():
    model = qrc.QRCRegressor("k3", engine="direct").fit(np.arange(50.0), np.arange(50.0))
    with pytest.warns(qrc.QRCWarning, match="clipped") as caught:
        model.stream(history=[500.0, 1.0])
    assert [warning.filename for warning in caught] == [__file__]
