"""Estimators with targets: what the regressor and the classifier share, and the regressor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ..learning.ridge import WIDE_PENALTIES, check_fit_size, check_penalties, fit_readout
from ..learning.scaling import Scaler
from ..learning.shapes import (
    DataLayout,
    as_sequences,
    check_column_names,
    column_names,
    entries,
    is_collection,
    regression_layout,
)
from ..support.checks import check_integer
from ..support.errors import QRCError, warn_user
from .base import Data, Outputs, ReservoirEstimator, Stream
from .config import read_config
from .features import FeatureStream, training_rows


@dataclass(eq=False, repr=False, kw_only=True)
class SupervisedEstimator(ReservoirEstimator):
    """A ridge readout, for data in any layout. `QRCRegressor` describes the parameters."""

    layout: DataLayout = "auto"
    washout: int | None = None
    penalties: Sequence[float] = WIDE_PENALTIES

    @property
    def per_sequence_(self) -> bool:
        """Whether the fitted model gives one output for each whole sequence."""
        return self.layout_ == "sequences"

    @property
    def _has_independent_rows(self) -> bool:
        """Whether the readout's rows have no order, so that any may be left out to validate.

        A table of samples is often sorted by class, so its last third would be no fair test.
        """
        return self.per_sequence_ or not self.config_.remembers

    def _fit_readout(
        self, series: list[np.ndarray], targets: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Scale, run and fit. Returns the features and targets that the readout was fitted on."""
        check_penalties(self.penalties)
        data = np.concatenate(series)
        self.config_.check_data(data)
        self.scaler_ = Scaler.fit(data)
        stream = FeatureStream(self.config_, self.scaler_, self.engine)
        if self.per_sequence_:
            most = min(map(len, series)) - 1
            self.washout_ = check_integer(self.washout or 0, "washout", least=0, most=most)
            check_fit_size(len(series), 2 * stream.width, targets[0][0].size)
            features = stream.summaries(series, self.washout_)
            wanted = targets[0]
        else:
            washout = self.washout
            if washout is None and not self.config_.remembers:
                washout = 0
            features, wanted = training_rows(stream, series, targets, washout)
        self.readout_ = fit_readout(
            features,
            wanted,
            validation="leave-one-out" if self._has_independent_rows else None,
            penalties=self.penalties,
            emphasis=self.config_.emphasis(features.shape[1], data.shape[1]),
        )
        return features, wanted

    def _read_examples(
        self, X: Any, y: Any, dtype: type | None
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The series of X and the targets of each. Whole sequences have one array of targets."""
        self.config_ = read_config(self.get_params(deep=False))
        if self.layout_ == "rows":
            series = self._one_series(X, fitting=True)
            return [series], [_check_targets(y, len(series), "row", dtype)]
        if self.layout_ == "sequences":
            sequences = self._sequences(X, fitting=True)
            targets = _check_targets(y, len(sequences), "sequence", dtype)
            self._check_for_table_of_rows(sequences)
            return sequences, [targets]
        several = self._several_series(X, fitting=True)
        given = entries(y)
        if len(given) != len(several) or not all(map(np.ndim, given)):
            raise QRCError(f"X holds {len(several)} series, so y needs the targets of each.")
        column_names(given, "y")
        each = [
            _check_targets(own, len(series), "row", dtype)
            for own, series in zip(given, several, strict=True)
        ]
        if len({own.shape[1:] for own in each}) > 1:
            raise QRCError("Every series needs the same number of targets for each step.")
        return several, each

    def _sequences(self, X: Any, *, fitting: bool = False) -> list[np.ndarray]:
        """X as a list of (time, columns). A 2-D table holds one sequence in each row."""
        if not is_collection(X) and (fitting or hasattr(self, "n_features_in_")):
            X = validate_data(self, X, reset=fitting, dtype=float)
        if fitting:
            self.column_names_ = column_names(X, "X")
        check_column_names(X, self.column_names_, "X")
        return as_sequences(X, None if fitting else len(self.scaler_.low))

    def _check_for_table_of_rows(self, sequences: list[np.ndarray]) -> None:
        """Point to layout="rows" if what was read as sequences looks like a table of samples."""
        inputs = max(reservoir.num_inputs for reservoir in self.config_.reservoirs)
        if inputs > 1 and sequences[0].shape[1] == 1:
            raise QRCError(
                f"X was read as {len(sequences):,} sequences of single values, but the reservoir "
                f"takes {inputs} columns together. For a table with a target for each row, pass "
                "layout='rows'. Sequences need the shape (sequences, time, columns)."
            )
        if max(map(len, sequences)) == 1:
            warn_user(
                "Every sequence has only one step, so the reservoir's memory is not used. For one "
                "series with a target for each row, pass layout='rows'. If X is (sequences, "
                "columns, time), pass X.transpose(0, 2, 1)."
            )

    def _readout_of(self, X: Any) -> Outputs:
        """The readout for each sequence, each row, or each row of each series."""
        stream = self._features()
        if self.per_sequence_:
            sequences = self._sequences(X)
            if min(map(len, sequences)) <= self.washout_:
                raise QRCError(
                    f"Every sequence must be longer than the washout of {self.washout_}."
                )
            stream.warn_if_clipped(np.concatenate(sequences))
            return self.readout_.apply(stream.summaries(sequences, self.washout_))
        if self._holds_several(X):
            several = self._several_series(X)
            stream.warn_if_clipped(np.concatenate(several))
            return [self.readout_.apply(features) for features in stream.batch(several)]
        series = self._one_series(X)
        stream.warn_if_clipped(series)
        return self.readout_.apply(stream.feed(series))

    def _output(self, features: np.ndarray) -> np.ndarray:
        return self.readout_.apply(features)

    def _stream(self, history: ArrayLike | None) -> Stream:
        check_is_fitted(self)
        if self.per_sequence_:
            raise QRCError("This model predicts one value for each whole sequence. Use predict.")
        return super()._stream(history)

    def _to_score(self, X: Any, y: Any, weights: Any) -> tuple[Any, np.ndarray, Any]:
        """The targets, predictions and weights for a score, with several series end to end."""
        predictions = self.predict(X)
        if not isinstance(predictions, list):
            return y, predictions, weights
        if [np.shape(own)[:1] for own in entries(y)] != [one.shape[:1] for one in predictions]:
            raise QRCError("y needs one target for each step of each series in X.")
        column_names(y, "y")
        weights = None if weights is None else np.concatenate(weights)
        return np.concatenate(entries(y)), np.concatenate(predictions), weights


def _check_targets(y: Any, count: int, unit: str, dtype: type | None) -> np.ndarray:
    """The targets of so many rows or sequences, as an array."""
    if y is None:
        raise QRCError("This estimator requires y to be passed, but the target y is None.")
    if isinstance(y, list | tuple) and len({np.shape(one) for one in y}) > 1:
        raise QRCError(
            "The entries of y differ in shape, but do not have the lengths of the series in X. "
            "Give one target for each step, or one for each sequence."
        )
    targets = check_array(y, ensure_2d=False, input_name="y", dtype=dtype)
    if len(targets) != count:
        raise QRCError(
            f"Found inconsistent numbers of samples: X has {count} {unit}(s) and y has "
            f"{len(targets)}. Give one target for each {unit}."
        )
    return targets


class QRCRegressor(MultiOutputMixin, RegressorMixin, SupervisedEstimator):
    """A ridge readout of reservoir features. Targets match X by position, never by a pandas index.

    Args:
        reservoir: As in `ReservoirTransformer`.
        engine: As in `ReservoirTransformer`.
        measurement: As in `ReservoirTransformer`.
        window: As in `ReservoirTransformer`.
        amplitude: As in `ReservoirTransformer`.
        seed: As in `ReservoirTransformer`.
        interleave: As in `ReservoirTransformer`.
        repeats: As in `ReservoirTransformer`.
        lags: How many of the last rows the readout gets beside the features. They bear a
            millionth of the penalty.
        leak: As in `ReservoirTransformer`.
        layout: "rows": X is one series, with a target for each row. "series": X is a list of
            series, and y a list of their targets. "sequences": X is a list of sequences, with one
            target for each. "auto" tells them by their shapes, and warns where it cannot.
        washout: Leading rows of each series left out of the fit; by default a tenth, and at most
            100, or none if the model has no memory. Of a sequence, the steps left out of the mean;
            by default none.
        penalties: The ridge penalties to choose from, on the last third of the rows (or by
            leave-one-out, for sequences and for a model with no memory).

    Examples:
        >>> X = np.random.default_rng(0).uniform(-1, 1, (300, 2))
        >>> model = QRCRegressor(interleave=True).fit(X, X[:, 0] * X[:, 1])
        >>> model.score(X, X[:, 0] * X[:, 1]) > 0.9
        True
    """

    def fit(self, X: Data, y: Data) -> Self:
        """Learn the scaling and the readout.

        Args:
            X: One series (time, columns), or a list of series or sequences of any lengths.
            y: For each row, step or sequence, one target or several.

        Returns:
            The model.

        Raises:
            ValueError: If a parameter is invalid, or the data is too short, not finite or
                mismatched.
            TooLargeError: If the fit would pass the memory limit.

        Examples:
            >>> X = [np.sin(np.arange(50.0)), np.cos(np.arange(70.0))]
            >>> QRCRegressor().fit(X, [2 * x for x in X]).layout_
            'series'
        """
        self._start_fit()
        self.layout_ = regression_layout(X, y, self.layout)
        series, targets = self._read_examples(X, y, float)
        self._fit_readout(series, targets)
        self._end_fit()
        return self

    def predict(self, X: Data) -> Outputs:
        """Predict from the reservoirs' initial state. To continue earlier data, use `stream`.

        Args:
            X: One series, or a list of series or sequences.

        Returns:
            Shape (rows or sequences,), with a last axis if there are several targets. For a list
            of series, a list of such arrays.

        Raises:
            ValueError: If the model is not fitted, or X does not suit it.

        Examples:
            >>> x = np.sin(np.arange(50.0))
            >>> [one.shape for one in QRCRegressor().fit(x, 2 * x).predict([x[:3], x[:5]])]
            [(3,), (5,)]
        """
        return self._readout_of(X)

    def stream(self, history: ArrayLike | None = None) -> Stream:
        """Predict piece by piece.

        Args:
            history: Rows that come before the first piece. Without a leak they cost no shots.

        Returns:
            A stream, whose `feed` takes the pieces.

        Raises:
            ValueError: If the model is not fitted, or predicts for whole sequences.

        Examples:
            >>> x = np.sin(np.arange(50.0))
            >>> QRCRegressor().fit(x, 2 * x).stream(history=x).feed([0.5]).shape
            (1,)
        """
        return self._stream(history)

    def score(self, X: Data, y: Data, sample_weight: Data | None = None) -> float:
        """R² of the predictions, over all steps of all series.

        Args:
            X: As in `predict`.
            y: The true targets.
            sample_weight: A weight for each target, laid out as y is.

        Returns:
            1 at best, and 0 for predicting the mean.

        Raises:
            ValueError: If y does not match X.

        Examples:
            >>> x = np.sin(np.arange(50.0))
            >>> round(QRCRegressor(lags=1).fit(x, 2 * x).score(x, 2 * x), 3)
            1.0
        """
        truth, predictions, weights = self._to_score(X, y, sample_weight)
        return float(r2_score(truth, predictions, sample_weight=weights))
