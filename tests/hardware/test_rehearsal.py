import numpy as np
import pytest
from strategies import assert_standard, signal

import qrc_qiskit as qrc


@pytest.mark.parametrize("name", ["k9", "ising"])
def test_runtimes_sampler_in_local_mode_agrees_with_the_sampler_engine(fez, tmp_path, name):
    paulis, inputs = ["XYZ", "ZZI", "YIY", "IXX"], signal(5 if name == "k9" else 2)
    options = {"measurement": qrc.Targeted(paulis, 4000), "window": 3}
    found = qrc.run(name, inputs, engine=qrc.RuntimeEngine(fez, tmp_path, yes=True), **options)
    again = qrc.run(name, inputs, engine=qrc.RuntimeEngine(fez, tmp_path), **options)
    np.testing.assert_array_equal(again.values, found.values)
    readings = options["measurement"].for_reservoir(qrc.preset("k9")).settings.readings
    options["measurement"] = options["measurement"].with_shots(10**12)
    expected = qrc.run(name, inputs, engine=qrc.SamplerEngine(fez), **options).values
    assert_standard((found.values - expected) / np.sqrt((1 - expected**2) / readings))


def test_local_mode_gives_each_basis_its_own_randomness(fez, tmp_path):
    engine, rows = qrc.RuntimeEngine(fez, tmp_path, yes=True), 100
    values = qrc.run(
        "k3", [0.5] * rows, engine=engine, measurement=qrc.Shadows(300), window=1, seed=0
    ).values
    assert np.abs(np.corrcoef(values.T) - np.eye(3)).max() < 4.5 / np.sqrt(rows)


@pytest.mark.parametrize(
    "option", [{"mode": "batch"}, {"max_pending": 2}, {"wait": False}], ids=str
)
def test_an_option_for_the_queue_is_not_ignored_in_silence(tmp_path, option):
    plan = qrc.plan_run("k3", [0.5], "fake_manila", measurement=qrc.Shadows(3), window=1)
    with pytest.warns(qrc.QRCWarning, match="no queue"):
        qrc.HardwareRun.create(tmp_path, plan).submit(yes=True, **option)
    with pytest.warns(qrc.QRCWarning, match="service is not used"):
        qrc.HardwareRun(tmp_path, service=object())
