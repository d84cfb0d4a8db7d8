"""Change every value from an origin on, and nothing that is computed at that origin may move."""

import numpy as np
import pytest

import qrc_qiskit as qrc
from qrc_qiskit.estimators.backtest import backtest
from qrc_qiskit.estimators.bands import Bands
from qrc_qiskit.estimators.evaluation import evaluate
from qrc_qiskit.estimators.search import Finalist

pytestmark = pytest.mark.filterwarnings("ignore:.*the training range")
NOISE = np.random.default_rng(3).normal(size=6200)
SERIES = 2 + np.sin(0.25 * np.arange(160)) + 0.01 * NOISE[:160]
# The forecasts after a jump overshoot, and so show where their limits are.
SERIES[[126, 131]] = 9, 0.1
ORIGIN = 133
MODELS = [
    {"lags": 2, "difference": False},
    {"lags": 2, "difference": True, "strategy": "direct"},
    {"lags": 3, "leak": 0.5, "window": 3, "measurement": qrc.Shadows(500), "difference": True},
]


def futures():
    """The series, and others that are the same only before the origin."""
    later = 1000 * NOISE[: len(SERIES) - ORIGIN]
    return [SERIES, *(np.concatenate([SERIES[:ORIGIN], one]) for one in (later, -later))]


def assert_all_same(results):
    for other in results[1:]:
        np.testing.assert_allclose(other, results[0], rtol=1e-9, atol=1e-9)


def forecaster(**parameters):
    return qrc.Forecaster("k3", horizon=4, engine="direct", seed=0, **parameters)


@pytest.mark.parametrize("parameters", MODELS)
def test_predictions_forecasts_and_bands(parameters):
    model = forecaster(**parameters).fit(SERIES[:120])
    assert_all_same([model.predict(one[120:])[: ORIGIN + 1 - 120] for one in futures()])
    bands, origins, results = Bands(model.model_, model.tables_, 4), np.arange(120, 150), []
    for one in futures():
        forecasts = model.model_.forecast(one[:, None], origins, 4, "direct")
        edges = bands.around(forecasts, one[:, None], origins, 0.8)
        results.append(np.array([forecasts, *edges])[:, origins <= ORIGIN])
    assert_all_same(results)


@pytest.mark.parametrize("parameters", MODELS)
def test_a_backtest(parameters):
    config, results = forecaster(**parameters).fit(SERIES).config_, []
    origins = np.arange(80, 160)
    for one in futures():
        errors, _ = backtest(config, [one[:, None]], 4, folds=4, loops=80)
        truth = one.take(origins[:, None] + np.arange(4), mode="clip")
        results.append((errors[:, :, 0] + truth)[origins <= ORIGIN])
    assert_all_same(results)


def test_an_evaluation_with_its_search():
    model = forecaster(lags="auto", strategy="direct")
    results = [evaluate(model, one[:, None], 120).predictions for one in futures()]
    assert_all_same([one[: ORIGIN + 1 - 120] for one in results])


def test_a_regressor_and_the_drivers_of_a_forecaster():
    regressor = qrc.QRCRegressor("k3", engine="direct", lags=2, leak=0.4).fit(SERIES, NOISE[:160])
    assert_all_same([regressor.predict(one)[:ORIGIN] for one in futures()])
    driven = forecaster(lags=2).fit(NOISE[:120] + SERIES[:120], drivers=SERIES[:120])
    assert_all_same([driven.forecast(40, drivers=one[120:])[: ORIGIN - 120] for one in futures()])


def test_the_search_goes_by_the_newest_data():
    noise, walk = NOISE[:3100], np.cumsum(NOISE[3100:] + 0.3)
    assert forecaster().fit(np.concatenate([noise, walk])).differenced_
    assert not forecaster().fit(np.concatenate([walk, noise])).differenced_


def test_a_reservoir_is_not_kept_for_a_gain_that_is_noise():
    linear = Finalist(None, np.zeros(8))
    steady, erratic = (Finalist(None, -0.05 + size * np.tile([1, -1], 4)) for size in (0.01, 0.2))
    assert steady.is_worth_a_reservoir(linear)
    assert not erratic.is_worth_a_reservoir(linear)
