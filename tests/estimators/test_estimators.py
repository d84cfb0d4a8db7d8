import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import qrc_qiskit as qrc

pytestmark = pytest.mark.filterwarnings("ignore:.*outside the training range")
U = np.random.default_rng(0).uniform(-3, 5, 600)
Y = np.roll(U, 2)
SINE = np.sin(0.25 * np.arange(430))
ROWS_ARE_TIME = {
    "check_methods_sample_order_invariance": "Rows are time steps, so their order is the data.",
    "check_methods_subset_invariance": "A row's output depends on the rows before it.",
}


@parametrize_with_checks(
    [
        kind(engine="direct")
        for kind in (qrc.ReservoirTransformer, qrc.QRCRegressor, qrc.QRCClassifier, qrc.Forecaster)
    ],
    expected_failed_checks=lambda model: (
        {} if isinstance(model, qrc.QRCClassifier) else ROWS_ARE_TIME
    ),
)
@pytest.mark.filterwarnings("ignore::qrc_qiskit.QRCWarning")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def regressor(**parameters):
    return qrc.QRCRegressor(**{"engine": "direct", **parameters})


def test_a_flat_array_is_a_series():
    flat, column = regressor().fit(U, Y), regressor().fit(U[:, None], Y)
    np.testing.assert_array_equal(flat.predict(U[:5]), column.predict(U[:5, None]))
    assert flat.score(U, Y) > 0.95
    with pytest.raises(qrc.QRCError, match=r"reshape\(-1, 1\)"):
        regressor().fit(U[:10], Y[:10])


def test_the_transformer_is_run_on_the_scaled_signal():
    frame = pd.DataFrame({"a": U, "b": -2 * U})
    model = qrc.ReservoirTransformer(["k3", "k5"], amplitude=[0.1, 0.4], window=[None, 3])
    features = model.set_output(transform="pandas").fit_transform(frame)
    assert features.shape == (600, 36)
    unit = 2 * (U - U.min()) / np.ptp(U) - 1
    np.testing.assert_allclose(
        features.filter(like="a_r0_"), qrc.run("k3", 0.5 + 0.1 * unit).values, atol=1e-12
    )
    np.testing.assert_allclose(
        features.filter(like="b_r1_"), qrc.run("k5", 0.5 - 0.4 * unit, window=3).values, atol=1e-12
    )


def test_pipelines_and_grid_searches():
    pipeline = make_pipeline(qrc.ReservoirTransformer(engine="direct"), Ridge(1e-3))
    grid = {"reservoirtransformer__reservoir": [qrc.preset("k3"), qrc.preset("k9")]}
    search = GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(2)).fit(U[:, None], np.roll(U, 6))
    assert search.best_index_ == 1
    search = GridSearchCV(
        qrc.Forecaster(engine="direct"), {"window": [1, 9]}, cv=TimeSeriesSplit(2)
    )
    assert search.fit(pd.Series(SINE)).best_params_ == {"window": 9}


def test_one_target_for_each_sequence():
    sequences = np.random.default_rng(1).uniform(size=(300, 6, 2))
    targets = sequences[:, -1, 0] - sequences[:, -2, 1]
    model = regressor(reservoir="k5").fit(sequences[:200], targets[:200])
    assert model.score(sequences[200:], targets[200:]) > 0.95
    with pytest.raises(qrc.QRCError, match="one target for each sequence"):
        model.fit(sequences, np.zeros(6))
    with pytest.raises(qrc.QRCError, match="same columns"):
        regressor().fit(sequences, targets).predict(sequences[:, :, :1])


def test_ragged_sequences_are_classified():
    rng = np.random.default_rng(2)
    labels = np.repeat(["slow", "medium", "fast"], 20)
    rates = {"slow": 0.3, "medium": 0.8, "fast": 1.5}
    sequences = [
        np.sin(rates[label] * np.arange(rng.integers(20, 40)) + rng.uniform(0, 7))
        for label in labels
    ]
    assert cross_val_score(qrc.QRCClassifier(engine="direct"), sequences, labels, cv=3).min() > 0.9


def test_a_shifted_pandas_index_is_matched_by_position():
    series = pd.Series(SINE, name="level")
    model = regressor().fit(series.iloc[:-1].to_frame(), series.iloc[1:])
    np.testing.assert_array_equal(
        model.predict(series), regressor().fit(SINE[:-1], SINE[1:]).predict(SINE)
    )


def test_nan_is_refused():
    holed = np.where(np.arange(600) == 7, np.nan, U)
    for attempt in (
        lambda: regressor().fit(holed, Y),
        lambda: regressor().fit(U, holed),
        lambda: regressor().fit(U, Y).predict(holed),
    ):
        with pytest.raises(ValueError, match="NaN"):
            attempt()


def test_an_all_zero_column_changes_nothing():
    wide = np.column_stack([U, np.zeros(600)])
    np.testing.assert_allclose(
        regressor().fit(wide, Y).predict(wide), regressor().fit(U, Y).predict(U), atol=1e-8
    )


def test_as_many_rows_as_features():
    model = regressor(washout=0).fit(U[:63], U[:63])
    assert model.readout_.weights.shape == (63,)
    assert model.score(U[63:], U[63:]) > 0.8  # Plain least squares blows up at this size.


def test_later_values_are_clipped_and_counted():
    model = regressor().fit(U, Y)
    with pytest.warns(qrc.QRCWarning, match="2 of 3 value"):
        beyond = model.predict([99.0, 0.0, -99.0])
    np.testing.assert_allclose(beyond, model.predict([U.max(), 0.0, U.min()]))


def test_the_same_seed_twice():
    def predictions(seed):
        return regressor(measurement=qrc.Shadows(300), seed=seed).fit(U, Y).predict(U)

    np.testing.assert_array_equal(predictions(1), predictions(1))
    assert (predictions(1) != predictions(2)).any()


@pytest.mark.parametrize("window", [None, 5])
@pytest.mark.parametrize("measurement", [None, qrc.Shadows(300)])
def test_predict_changes_nothing_and_pieces_give_the_whole(window, measurement):
    model = regressor(window=window, measurement=measurement).fit(U, Y)
    before, whole = pickle.dumps(model), model.predict(U)
    stream = model.stream()
    np.testing.assert_allclose(
        np.concatenate([stream.feed(part) for part in np.split(U, [1, 3, 200])]), whole, atol=1e-10
    )
    assert pickle.dumps(model) == before
    np.testing.assert_array_equal(pickle.loads(before).predict(U), whole)
    assert not hasattr(clone(model), "config_")


@pytest.mark.parametrize("window", [None, 5])
def test_history_is_explicit(window):
    model = regressor(window=window).fit(U, Y)
    np.testing.assert_allclose(
        model.stream(U[:300]).feed(U[300:]), model.predict(U)[300:], atol=1e-10
    )
    assert abs(model.predict(U[300:])[0] - model.predict(U)[300]) > 0.1


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: qrc.Forecaster(horizon=50, strategy="direct").fit(U[:40]), "too short"),
        (lambda: qrc.Forecaster(strategy="direct").fit(U).forecast(5), "fitted for 1 step"),
        (lambda: qrc.Forecaster(difference="yes").fit(U), "difference"),
        (lambda: regressor().fit(U * 1e200, Y), "Rescale"),
        (lambda: regressor(amplitude=0.7).fit(U, Y), "amplitude"),
        (lambda: regressor(window=[1, 2]).fit(U, Y), "2 values for 1 reservoir"),
        (lambda: regressor(repeats=0).fit(U, Y), "repeats"),
        (lambda: regressor(lags=-1).fit(U, Y), "lags"),
        (lambda: regressor(interleave="yes").fit(U, Y), "interleave"),
        (lambda: regressor(repeats=3, window=2).fit(U, Y), "at least 3"),
        (lambda: regressor(layout="columns").fit(U, Y), "layout"),
        (lambda: regressor(washout=599).fit(U, Y), "too short"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(qrc.QRCError, match=message):
        attempt()
