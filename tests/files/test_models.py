import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import random_unitary
from qiskit_aer.noise import NoiseModel

import qrc_qiskit as qrc

FIXTURES = Path(__file__).parents[1] / "fixtures"
WAVE = np.sin(0.3 * np.arange(120))
SEQUENCES = [np.sin(rate * np.arange(9 + k)) for k, rate in enumerate([0.2, 1.0] * 5)]


def fitted():
    """One model of each kind, with what it is asked."""
    mixed = ["k5", "ising", qrc.UnitaryReservoir(random_unitary(4, seed=1))]
    readings = [qrc.Targeted(["XY", "ZI"], 500), qrc.Shadows(500), qrc.CyclicMUB(500)]
    frame = pd.DataFrame({"a": WAVE, "b": WAVE**2})
    return {
        "regressor": (
            qrc.QRCRegressor(mixed, measurement=readings, window=[3, None, 2]).fit(frame, WAVE),
            frame[:9],
        ),
        "forecaster": (
            qrc.Forecaster("k5", horizon=3, strategy="direct", difference=True).fit(WAVE),
            WAVE[:9],
        ),
        "classifier": (qrc.QRCClassifier("k3").fit(SEQUENCES, ["slow", "fast"] * 5), SEQUENCES),
        "transformer": (
            qrc.ReservoirTransformer("k5", measurement=qrc.Exact(["XY"])).fit(WAVE),
            WAVE[:9],
        ),
    }


@pytest.mark.filterwarnings("ignore:.*outside the training range")
@pytest.mark.parametrize("kind", ["regressor", "forecaster", "classifier", "transformer"])
def test_a_saved_model_gives_the_same(tmp_path, kind):
    model, data = fitted()[kind]
    qrc.save_model(model, tmp_path / "model.json")
    loaded, method = (
        qrc.load_model(tmp_path / "model.json"),
        "transform" if kind == "transformer" else "predict",
    )
    np.testing.assert_array_equal(getattr(loaded, method)(data), getattr(model, method)(data))


def test_a_new_process_predicts_the_same_even_with_shots(tmp_path):
    model = qrc.Forecaster(
        measurement=qrc.Shadows(5000), window=6, strategy="direct", horizon=4
    ).fit(WAVE)
    qrc.save_model(model, tmp_path / "model.json")
    script = "import qrc_qiskit as qrc; print(qrc.load_model('model.json').forecast().tolist())"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    assert json.loads(printed) == model.forecast().tolist()


def test_train_on_a_simulator_and_predict_on_a_device(tmp_path, fez):
    noisy, reading = qrc.SamplerEngine(fez), qrc.Targeted(qrc.preset("k5").delay_labels(4), 20_000)
    model = qrc.Forecaster("k5", engine=noisy, measurement=reading, window=4, seed=0).fit(WAVE[:-1])
    qrc.save_model(model, tmp_path / "model.json")
    assert qrc.load_model(tmp_path / "model.json").forecast() == model.forecast()
    device = qrc.RuntimeEngine("fake_fez", tmp_path / "runs", yes=True)
    forecast = qrc.load_model(tmp_path / "model.json", engine=device).forecast()
    assert forecast == pytest.approx(WAVE[-1], abs=5 * model.readout_.validation_error[0])
    (folder,) = (tmp_path / "runs").iterdir()
    assert len(qrc.HardwareRun(folder).collect().values) == 1


@pytest.mark.filterwarnings("ignore:.*outside the training range")
def test_version_1_files_still_open(tmp_path):
    expected = json.loads((FIXTURES / "model_v1_outputs.json").read_text())
    # The regressor takes shots, whose noise in one prediction has a deviation of 1.1e-3.
    for kind, tolerance in (("forecaster", 1e-6), ("regressor", 5 * 2**0.5 * 1.1e-3)):
        model = qrc.load_model(FIXTURES / f"model_v1_{kind}.json")
        np.testing.assert_allclose(model.predict(WAVE[:9]), expected[kind], atol=tolerance)
        qrc.save_model(model, tmp_path / "again.json")
        again = qrc.load_model(tmp_path / "again.json")
        np.testing.assert_array_equal(again.predict(WAVE[:9]), model.predict(WAVE[:9]))
    classifier = qrc.load_model(FIXTURES / "model_v1_classifier.json")
    assert classifier.predict(SEQUENCES).tolist() == ["slow", "fast"] * 5
    assert (classifier.predict_proba(SEQUENCES)[1::2, 0] > 0.9).all()


def version_2_models():
    """Models with what version 2 added, fitted lazily, and a question for each."""
    pair, drivers = np.column_stack([WAVE, WAVE**2]), np.cos(np.arange(123.0))
    options = {"engine": "direct", "seed": 0, "lags": 2}
    return {
        "forecaster": (
            lambda: qrc.Forecaster("k3", horizon=3, interleave=True, repeats=2, **options).fit(
                pair, drivers=drivers[:120]
            ),
            lambda model: model.forecast_interval(drivers=drivers[120:]),
        ),
        "classifier": (
            lambda: qrc.QRCClassifier("k3", **options).fit(SEQUENCES, [s > 0.5 for s in SEQUENCES]),
            lambda model: model.predict_proba(SEQUENCES[:1]),
        ),
    }


@pytest.mark.filterwarnings("ignore:.*the training range")
@pytest.mark.parametrize("kind", ["forecaster", "classifier"])
def test_version_2_holds_the_wiring_drivers_and_probabilities(tmp_path, kind):
    fit, ask = version_2_models()[kind]
    qrc.save_model(model := fit(), tmp_path / "model.json")
    np.testing.assert_array_equal(ask(qrc.load_model(tmp_path / "model.json")), ask(model))


@pytest.mark.filterwarnings("ignore:.*the training range")
def test_version_2_files_still_open():
    expected = json.loads((FIXTURES / "model_v2_outputs.json").read_text())
    forecaster = qrc.load_model(FIXTURES / "model_v2_forecaster.json")
    future = forecaster.forecast(drivers=np.cos(np.arange(120.0, 123)))
    np.testing.assert_allclose(future, expected["forecaster"], atol=1e-6)
    assert forecaster.time_.following(2).labels() == ["2024-04", "2024-05"]
    classifier = qrc.load_model(FIXTURES / "model_v2_classifier.json")
    np.testing.assert_allclose(classifier.predict_proba(SEQUENCES[:1]), expected["classifier"])


@pytest.mark.filterwarnings("ignore:.*the training range")
def test_version_3_files_still_open():
    """A forecaster with a leak and a named driver."""
    expected = json.loads((FIXTURES / "model_v3_outputs.json").read_text())
    forecaster = qrc.load_model(FIXTURES / "model_v3_forecaster.json")
    drivers = pd.DataFrame({"tide": np.cos(np.arange(60.0, 63))})
    np.testing.assert_allclose(forecaster.forecast(drivers=drivers), expected["forecaster"])
    with pytest.raises(qrc.QRCError, match="tide"):
        forecaster.forecast(drivers=drivers.rename(columns={"tide": "wind"}))


@pytest.mark.filterwarnings("ignore:.*the training range")
def test_a_chosen_model_keeps_its_choices_and_would_choose_again(tmp_path):
    model = qrc.Forecaster("auto", engine="direct", repeats=1).fit([WAVE[:60], WAVE[50:]])
    qrc.save_model(model, tmp_path / "model.json")
    loaded = qrc.load_model(tmp_path / "model.json")
    assert loaded.choices_ == model.choices_
    assert (loaded.reservoir, loaded.amplitude, loaded.repeats) == ("auto", None, 1)
    np.testing.assert_array_equal(loaded.forecast(4), model.forecast(4))


def test_users_own_reservoirs_and_measurements_are_fitted_and_saved(tmp_path):
    @dataclasses.dataclass(frozen=True)
    class Swap(qrc.Reservoir, kind="swap-in-a-model"):
        angle: float

        def step_circuit(self, style="native"):
            step = QuantumCircuit(2)
            step.swap(0, 1)
            step.rz(self.angle, 0)
            return step

    class OnlyZ(qrc.Measurement, kind="z-in-a-model"):
        def observables(self, num_qubits):
            return ["Z"]

    model = qrc.Forecaster(Swap(0.3), measurement=OnlyZ(), lags=2, horizon=4).fit(WAVE[:-4])
    qrc.save_model(model, tmp_path / "model.json")
    assert len(model.readout_.weights) == 3
    loaded = qrc.load_model(tmp_path / "model.json")
    object.__setattr__(loaded.reservoir, "angle", 2.0)
    assert loaded.config_.reservoirs[0].record()["angle"] == 0.3
    np.testing.assert_allclose(
        qrc.load_model(tmp_path / "model.json").forecast(), WAVE[-4:], atol=1e-5
    )


def test_users_own_circuits_and_engines_are_fitted_and_saved(tmp_path):
    class Misread(qrc.Engine, kind="misread-in-a-model"):
        def readout(self, qubit):
            return [[0.9, 0.1], [0.1, 0.9]]

    class Unnamed(qrc.Engine):
        readout = Misread.readout

    angle, step = Parameter("angle"), QuantumCircuit(2)
    step.reset(0)
    step.ry(np.pi * angle, 0)
    step.swap(0, 1)
    reservoir, path = qrc.CircuitReservoir([step, step], inputs=[angle]), tmp_path / "model.json"
    for engine, given in ((Misread(), None), (Unnamed(), Unnamed())):
        model = qrc.QRCRegressor(reservoir, engine=engine, measurement=qrc.Shadows(10**6))
        assert model.fit(WAVE, WAVE).score(WAVE, WAVE) > 0.99
        qrc.save_model(model, path)
        again = qrc.load_model(path, engine=given)
        np.testing.assert_array_equal(again.predict(WAVE[:9]), model.predict(WAVE[:9]))
    with pytest.raises(qrc.QRCError, match="engine="):
        qrc.load_model(path)


def test_refusals(tmp_path):
    path = tmp_path / "model.json"
    with pytest.raises(qrc.QRCError, match="not fitted"):
        qrc.save_model(qrc.Forecaster(), path)
    assert not path.exists()
    qrc.save_model(qrc.Forecaster("k3", engine=qrc.AerEngine(NoiseModel())).fit(WAVE), path)
    with pytest.raises(qrc.QRCError, match="which engine"):
        qrc.load_model(path)
    text = path.read_text()
    for changed, message in [
        (text[:99], "damaged"),
        (text.replace('"version": 3', '"version": 4'), "Upgrade"),
    ]:
        path.write_text(changed)
        with pytest.raises(qrc.QRCError, match=message):
            qrc.load_model(path, engine="direct")
