from pathlib import Path

import dense
import numpy as np
import pytest
from reservoirpy.datasets import santafe_laser

import qrc_qiskit as qrc


def test_forecast_beats_the_baselines_on_the_laser_and_says_when_it_does_not(command):
    np.savetxt("laser.csv", santafe_laser(), header="laser")
    data = command("forecast laser.csv --column Laser --horizon 7 --json")
    assert len(data["forecast"]) == 7
    assert data["nrmse"]["qrc"] < min(data["nrmse"]["linear"], data["nrmse"]["persistence"]) / 2
    assert "The linear baseline wins" in command("forecast data.csv --column 4 --shots 100")


def test_forecast_learns_nothing_from_the_held_out_part(command):
    values = np.loadtxt("data.csv", delimiter=",", skiprows=1, usecols=0)
    values[-1] = 50
    np.save("spiked.npy", values)
    model = qrc.Forecaster(horizon=10, strategy="direct").fit(values[:320])
    expected = qrc.learning.nrmse(values[320:], model.predict(values[320:]))
    assert command("forecast spiked.npy --json")["nrmse"]["qrc"] == pytest.approx(expected)


def test_users_text_stays_text(command):
    assert "=[bold]$x^{$\\x1b: trained" in command("forecast data.csv --column 4")
    assert Path("results/forecast.csv").read_text().startswith("'=[bold]")
    command("fit data.csv --column 4 --out model.json")
    assert "=[bold]$x^{$\\x1b" in command("predict model.json")


def test_fit_predict_and_features(command):
    command("fit data.csv --column x --horizon 3 --out model.json")
    own = command("predict model.json --json")["forecast"]
    assert command("predict model.json data.csv --engine direct --json")[
        "forecast"
    ] == pytest.approx(own)
    command("fit data.csv --column u --target echo --reservoir k5 --reservoir k3 --out echo.json")
    command("predict echo.json data.csv --out echo.csv")
    truth = np.loadtxt("data.csv", delimiter=",", skiprows=1, usecols=2)
    assert qrc.learning.nrmse(truth[9:], np.loadtxt("echo.csv", skiprows=10)) < 0.2
    labels = command("features short.csv --reservoir k5 --out f.csv --json")["labels"]
    expected = dense.features(qrc.preset("k5"), 0.25 + np.array([0, 1, 3, 2]) / 6, paulis=labels)
    np.testing.assert_allclose(np.loadtxt("f.csv", delimiter=",", skiprows=1), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("forecast absent.csv", "cannot be read"),
        ("forecast short.csv", "too short"),
        ("forecast data.csv", "several columns"),
        ("forecast data.csv --column x --horizon 0", "horizon"),
        ("forecast data.csv --column x --horizon 5000", "too short"),
        ("forecast data.csv --column x --reservoir k7", "neither a preset"),
        ("forecast data.csv --column x --reservoir data.csv", "not a design"),
        ("forecast data.csv --column x --backend ibm_fez", "only simulates"),
        ("forecast data.csv --column x --backend fake_fez", "Set a window"),
        ("forecast data.csv --column x --out short.csv", "cannot use"),
        ("predict data.csv", "not a model"),
    ],
)
def test_bad_input_gets_one_message(command, line, message):
    assert message in command(line, status=1).splitlines()[-1]
