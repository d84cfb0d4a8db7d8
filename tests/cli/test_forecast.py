import dataclasses
from pathlib import Path

import dense
import numpy as np
import pandas as pd
import pytest
from reservoirpy.datasets import santafe_laser

import qrc_qiskit as qrc
from qrc_qiskit.cli.forecast import _rounded


def dated(path, rows=36):
    """Monthly values, newest first, under names that look like positions."""
    months = pd.date_range("2020-01-01", periods=rows, freq="MS")
    values = np.random.default_rng(0).normal(size=(rows, 2)) + np.arange(rows)[:, None]
    table = pd.DataFrame({"month": months, "3": values[:, 0], "2": 100 + values[:, 1]})
    table[::-1].to_csv(path, index=False)
    return table


def test_forecast_beats_the_baselines_on_the_laser_and_says_when_it_does_not(command):
    np.savetxt("laser.csv", santafe_laser()[:1500], header="laser")
    data = command("forecast laser.csv --column Laser --reservoir k9 --engine direct --json")
    assert len(data["forecast"]) == len(data["band"]["low"]) == data["at_horizon"]["steps"] == 10
    scores = data["nrmse"]
    assert max(scores["qrc"], scores["combined"]) < min(scores["linear"], scores["persistence"]) / 2
    said = command("forecast data.csv --column x --reservoir k5 --horizon 1 --engine direct")
    assert "lower at one step." in said
    assert "beats both baselines" in said
    said = command("forecast data.csv --column 4 --shots 100 --reservoir k3 --engine direct")
    assert "The reservoir added nothing" in said
    assert "The linear baseline wins" in said


def test_forecast_scores_without_the_held_out_part_and_forecasts_with_it(command):
    values = np.loadtxt("data.csv", delimiter=",", skiprows=1, usecols=0)
    values[-1] = 5
    np.save("spiked.npy", values)
    flags = "--reservoir k5 --amplitude 0.3 --repeats 1 --engine direct --level 0.5"
    data = command(f"forecast spiked.npy {flags} --json")
    options = {"horizon": 10, "strategy": "direct", "amplitude": 0.3, "engine": "direct"}
    model = qrc.Forecaster("k5", lags="auto", **options).fit(values[:320])
    expected = qrc.learning.nrmse(values[320:], model.predict(values[320:]))
    assert data["nrmse"]["combined"] == pytest.approx(expected)
    assert data["forecast"] == pytest.approx(model.fit(values).forecast())
    assert data["band"]["high"] == pytest.approx(model.forecast_interval(0.5)[1])


def test_two_columns_of_36_values_get_a_dated_forecast(command):
    dated("sales.csv")
    flags = "--horizon 12 --engine direct --repeats 1 --header 1"
    data = command(f"forecast sales.csv --column 2 --column 3 {flags} --json")
    written, band = pd.read_csv("results/forecast.csv"), pd.read_csv("results/band.csv")
    assert list(written["month"]) == data["time"] == [f"2023-{k:02}-01" for k in range(1, 13)]
    np.testing.assert_allclose(written[data["column"]], data["forecast"])
    np.testing.assert_allclose(written["3"], np.arange(36, 48), atol=4)
    assert (band["3 low"] < written["3"]).all()
    assert (written["3"] < band["3 high"]).all()
    assert data["at_horizon"]["steps"] == 6


def test_predictions_carry_dates_and_a_stored_name_is_no_position(command):
    table = dated("sales.csv", 60).rename(columns={"2": "y"})
    table[["month", "3", "y"]][::-1].to_csv("sales.csv", index=False)
    command("fit sales.csv --column 2 --strategy closed-loop --horizon 1 --lags 1 --out f.json")
    for file in ("", "sales.csv"):
        data = command(f"predict f.json {file} --horizon 2 --json")
        assert data["time"] == ["2025-01-01", "2025-02-01"]
        assert data["forecast"] == pytest.approx([60, 61], abs=4)
    command("fit sales.csv --column 2 --target y --lags 1 --out r.json")
    command("predict r.json sales.csv --out r.csv")
    written = pd.read_csv("r.csv", parse_dates=["month"]).merge(table, on="month")
    assert np.abs(written["prediction"] - written["y"]).mean() < 3


def test_fit_can_choose(command):
    data = command("fit data.csv --column x --reservoir auto --lags 0 --horizon 1 --out m --json")
    assert data["choices"]["lags"] == 0
    assert data["validation_rmse"] < 0.01


def test_users_text_stays_text(command):
    assert "=[bold]$x^{$\\x1b: trained" in command("forecast data.csv --column 4 --reservoir k3")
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
        ("forecast data.csv --column x --backend ibm_fez", "No IBM Quantum account"),
        ("forecast data.csv --column x --backend fake_fez", "Set a window"),
        ("forecast data.csv --column x --reservoir k3 --out short.csv", "cannot use"),
        ("forecast data.csv --column x --level 80", "--level"),
        ("forecast data.csv --column x --strategy nonsense", "strategy"),
        ("forecast data.csv --column x --reservoir auto --reservoir k3", "no other"),
        ("fit data.csv --column u --target x --out m --strategy nonsense", "--strategy would"),
        ("fit data.csv --column u --target x --out m --horizon 10", "--horizon would"),
        ("fit data.csv --column u --target x --out m --no-difference", "no effect"),
        ("fit data.csv --column u --target x --out m --reservoir auto", "no effect"),
        ("predict m --yes --max-qpu-seconds 3", "--yes, --max-qpu-seconds would"),
        ("predict m --mode batch", "without --runs"),
        ("predict m --runs r --backend fake_fez --engine direct", "--engine would"),
        ("predict m --column x", "without a FILE"),
        ("predict data.csv", "not a model"),
    ],
)
def test_bad_input_gets_one_message(command, line, message):
    assert message in command(line, status=1).splitlines()[-1]


def test_forecast_says_when_another_method_wins_at_the_horizon(command):
    sunspots = Path(__file__).parents[2] / "examples" / "sunspots.csv"
    said = command("forecast --horizon 11 --reservoir k5 --engine direct", str(sunspots))
    assert "At 11 steps the persistence baseline does better" in said


def test_forecast_prints_its_coverage_and_only_the_digits_that_count(command):
    np.save("noise.npy", 500 + 30 * np.random.default_rng(0).normal(size=100))
    flags = "--reservoir k3 --amplitude 0.2 --repeats 1 --lags 0 --horizon 2 --engine direct"
    line = f"forecast noise.npy {flags}"
    said, data = command(line), command(f"{line} --json")
    shares = data["coverage"], data["at_horizon"]["coverage"]
    assert "{:.0%} of 20 values at one step and {:.0%} of 19 values at 2".format(*shares) in said
    last = [data["forecast"][1], data["band"]["low"][1], data["band"]["high"][1]]
    assert said.split()[-3:] == [str(round(value)) for value in last]
    assert pd.read_csv("results/forecast.csv").iloc[1, 0] == pytest.approx(last[0], rel=1e-12)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (33.0021, 18, "33"),
        (63622.8, 1900, "63600"),
        (-0.001, 0.3, "0.00"),
        (1000000.537, 0.5, "1000000.54"),
        (1.2341e-12, 2e-14, "1.234e-12"),
        (50.00000000001, 0, "50"),
    ],
)
def test_a_value_is_rounded_at_the_second_digit_of_its_error(value, error, text):
    assert _rounded([value], error) == [text]


def test_a_tuned_file_gives_its_lags_and_differencing_unless_a_flag_does(command):
    design = qrc.load_design(Path(__file__).parents[1] / "fixtures" / "design_v2.json")
    dataclasses.replace(design, lags=3, difference=True).save("tuned.json")
    dataclasses.replace(design, lags=2, difference=True).save("other.json")
    flags = "data.csv --column u --reservoir tuned.json --engine direct --horizon 1 --repeats 1"
    for line, expected in [
        (f"forecast {flags}", (3, True)),
        (f"fit {flags} --out m", (3, True)),
        (f"fit {flags} --out m --lags 0 --no-difference", (0, False)),
    ]:
        choices = command(f"{line} --json")["choices"]
        assert (choices["lags"], choices["difference"]) == expected
    assert "--lags" in command(f"fit {flags} --out m --reservoir other.json", status=1)


def test_the_leak_flag_reaches_the_model(command):
    command("fit data.csv --column x --reservoir k3 --leak 0.3 --engine direct --out m")
    assert qrc.load_model("m").config_.leak == 0.3
    for leak in (1, 0.5):
        command(f"features short.csv --reservoir k3 --leak {leak} --out {leak}.csv")
    np.testing.assert_allclose(pd.read_csv("0.5.csv").iloc[0], pd.read_csv("1.csv").iloc[0] / 2)
    assert "leak" in command("forecast data.csv --column x --leak 2", status=1)


def test_predict_prints_only_the_digits_that_count(command):
    np.save("noise.npy", 500 + 30 * np.random.default_rng(0).normal(size=100))
    command("fit noise.npy --reservoir k3 --horizon 2 --engine direct --out m")
    last = command("predict m --json")["forecast"][-1]
    assert command("predict m").split()[-1] == str(round(last))


def test_a_targeted_measurement_reads_the_strings_of_the_delays(command):
    command("features data.csv --column u --measurement targeted --window 4 --out f.csv")
    assert list(pd.read_csv("f.csv"))[:4] == qrc.preset("k9").delay_labels(4)
