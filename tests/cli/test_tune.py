from pathlib import Path

import numpy as np
import pytest
from strategies import NAME

import qrc_qiskit as qrc
from qrc_qiskit.cli.app import main

QUICK = "--qubits 2 --starts 2 --iterations 40 --jobs 1"


def test_a_tuned_file_works_in_place_of_a_preset(command):
    found = command(f"tune data.csv --column x --shots 500 {QUICK} --json")
    assert found["nrmse"]["tuned"] < found["nrmse"]["k9"] / 2
    assert found["predicted_error"] == qrc.load_design("results/tuned.json").predicted_error
    assert Path("results/tuned.png").read_bytes().startswith(b"\x89PNG")
    scores = command("forecast data.csv --column x --reservoir results/tuned.json --json")["nrmse"]
    assert scores["combined"] < 1.5 * found["nrmse"]["tuned"]
    again = command("tune data.csv --column x --reservoir results/tuned.json --jobs 1 --json")
    assert (again["reservoir"], again["origin"]) == (found["reservoir"], None)


def test_the_test_rows_are_never_seen(command):
    line = f"tune changed.csv --horizon 3 --difference {QUICK} --json"
    values, found = np.sin(np.arange(200) / 3), []
    for scale in (1, 0.5):
        values[160:] *= scale
        np.savetxt("changed.csv", values)
        found.append(command(line))
    assert found[0].pop("nrmse") != found[1].pop("nrmse")
    assert found[0] == found[1]
    assert len(found[0]["targets"]) == 3


def test_targets_from_several_columns(command):
    line = f"tune data.csv --column u --column x --test-fraction 0 {QUICK} --target echo --target"
    text = command(line, NAME, "--out", "mine/d.json")
    assert "=[bold]$x^{$\\x1b" in text
    assert "test NRMSE" not in text
    d = qrc.load_design("mine/d.json")
    assert (d.reservoir.num_inputs, sum(d.rows), d.targets) == (2, 360, ["echo", NAME])


def test_the_lags_are_chosen_unless_they_are_given(command):
    line = f"tune data.csv --column u --target echo --test-fraction 0 {QUICK} --json"
    assert command(line)["lags"] in (2, 4, 8, 16)
    assert command(f"{line} --lags 0")["lags"] == 0


def test_an_online_file_works_in_place_of_a_preset(command):
    found = command(f"tune data.csv --column x --online --shots 500 {QUICK} --json")
    assert qrc.load_design("results/tuned.json").online
    assert found["nrmse"]["tuned"] < found["nrmse"]["k9"] / 2
    scores = command("forecast data.csv --column x --reservoir results/tuned.json --json")["nrmse"]
    assert scores["combined"] < 1.5 * found["nrmse"]["tuned"]


def test_a_trend_is_differenced(command):
    np.savetxt("trend.csv", np.arange(200) + np.sin(np.arange(200)))
    found = command("tune trend.csv --reservoir k5 --jobs 1 --json")
    assert found["differenced"]
    assert qrc.load_design("results/tuned.json").difference is True
    assert found["nrmse"]["tuned"] < 0.2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("short.csv --no-difference --test-fraction 0", "Too few rows"),
        ("data.csv --target echo", "name the inputs"),
        ("data.csv --column u --target echo --horizon 2", "for forecasts"),
        ("data.csv --column x --horizon 0", "--horizon"),
        ("data.csv --column x --test-fraction 0.001", "test row"),
        ("data.csv --column x --qubits 9", "at most 4"),
        ("data.csv --column x --out .", "--out"),
        ("data.csv --column x --out data.csv/d.json", "cannot use"),
    ],
)
def test_refusals(command, line, message):
    assert message in command(f"tune {line}", status=1)


def test_a_warning_is_shown_once_however_many_models_draw_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("rising.npy", np.linspace(0, 3, 200) + np.random.default_rng(0).normal(size=200) / 9)
    flags = "--no-difference --qubits 1 --lags 0 --starts 1 --iterations 3 --jobs 1"
    with pytest.raises(SystemExit):
        main(["tune", "rising.npy", *flags.split()])
    assert capsys.readouterr().err.count("outside the training range") == 1
