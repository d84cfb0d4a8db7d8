from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FAST = "--engine direct --reservoir k3"
DAYS = pd.bdate_range("2024-01-01", periods=83).strftime("%Y-%m-%d").tolist()


@pytest.fixture
def frame(command):
    """80 business days, saved newest first under names that look like positions."""
    x = np.random.default_rng(0).uniform(size=80)
    frame = pd.DataFrame({"day": DAYS[:80], "1": x, "2": 2 * x, "3": 9000 + np.sin(np.arange(80))})
    frame[::-1].to_csv("days.csv", index=False)
    return frame


def test_features_carry_their_dates_last(command, frame):
    labels = command(f"features days.csv --column 2 --out f.csv --json {FAST}")["labels"]
    table = pd.read_csv("f.csv")
    assert list(table) == [*labels, "day"] and table.day.tolist() == DAYS[:80]
    command(f"features days.csv --column 2 --out f.csv --time none {FAST}")
    assert list(pd.read_csv("f.csv")) == labels


def test_a_forecast_continues_the_dates(command, frame, monkeypatch):
    figures = []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda f, *_, **__: figures.append(f))
    command(f"forecast days.csv --column 4 --horizon 3 {FAST}")
    table = pd.read_csv("results/forecast.csv")
    assert (table.columns[0], table.columns[-1], table.day.tolist()) == ("3", "day", DAYS[80:])
    ends = [np.max(line.get_xdata()) for ax in figures[0].axes for line in ax.lines]
    assert np.datetime64(DAYS[-1]) in ends


@pytest.mark.parametrize("file", ["days.csv", ""])
def test_a_saved_forecaster_reads_its_column_by_name_and_dates_its_forecast(command, frame, file):
    command(f"fit days.csv --column 4 --horizon 3 --out m.json {FAST}")
    command(f"predict m.json {file} --out p.csv")
    table = pd.read_csv("p.csv")
    assert table.day.tolist() == DAYS[80:] and abs(table["3"] - 9000).max() < 10


def test_the_default_names_of_pandas_are_never_positions(command, frame):
    Path("bare.csv").write_text(pd.DataFrame(frame.to_numpy()[:, 1:]).to_csv(index=False))
    command(f"fit bare.csv --column 3 --out m.json {FAST}")
    assert abs(np.array(command("predict m.json bare.csv --json")["forecast"]) - 9000).max() < 10


def test_each_prediction_stands_beside_its_date(command, frame):
    command(f"fit days.csv --column 2 --target 3 --out m.json {FAST}")
    command("predict m.json days.csv --out p.csv")
    joined = pd.read_csv("p.csv").merge(frame, on="day")
    assert len(joined) == 80 and joined.prediction.corr(joined["2"]) > 0.9
