"""Regression and classification with a ridge readout."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin, MultiOutputMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

from ..learning.ridge import WIDE_PENALTIES, fit_readout, washout_rows
from ..support.errors import QRCError
from .estimator import ReservoirEstimator, Stream, is_ragged


def _check_targets(y: Any, count: int, unit: str, **options: Any) -> np.ndarray:
    if y is None:
        raise QRCError("This estimator requires y to be passed, but the target y is None.")
    targets = check_array(y, ensure_2d=False, input_name="y", **options)
    if len(targets) != count:
        raise QRCError(
            f"Found inconsistent numbers of samples: X has {count} {unit}(s) and y has "
            f"{len(targets)}. Give one target for each {unit}."
        )
    return targets


class QRCRegressor(MultiOutputMixin, RegressorMixin, ReservoirEstimator):
    """A ridge readout of reservoir features.

    X is (time, columns) with a target for each row, or it is (sequences, time, columns) or a list
    of sequences with a target for each. Targets match X by position, never by a pandas index.

    Args:
        washout: Leading rows left out of the fit. By default a tenth, and at most 100.
        penalties: The ridge penalties to choose from, on the last third of the rows (or by
            leave-one-out, for sequences).

    The other arguments are those of `ReservoirTransformer`.
    """

    def __init__(
        self,
        reservoir: Any = "k9",
        *,
        engine: Any = "aer",
        measurement: Any = None,
        window: Any = None,
        amplitude: Any = 0.25,
        seed: int | None = None,
        washout: int | None = None,
        penalties: Sequence[float] = WIDE_PENALTIES,
    ) -> None:
        super().__init__(
            reservoir,
            engine=engine,
            measurement=measurement,
            window=window,
            amplitude=amplitude,
            seed=seed,
        )
        self.washout = washout
        self.penalties = penalties

    def fit(self, X: Any, y: Any) -> Self:
        """Learn the scaling and the readout."""
        self._forget()
        if per_sequence := is_ragged(X):
            sequences = self._sequences(X, fitting=True)
            targets = _check_targets(y, len(sequences), "sequence", dtype=float)
            self._fit_bank(np.concatenate(sequences))
            features, skip = self.bank_.summaries(sequences, self.engine), 0
        else:
            series = self._series(X, fitting=True)
            targets = _check_targets(y, len(series), "row", dtype=float)
            skip = washout_rows(self.washout, len(series))
            self._fit_bank(series)
            features, _ = self.bank_.features(self.bank_.scale(series), self.engine)
        validation = "leave-one-out" if per_sequence else None
        self.readout_ = fit_readout(
            features[skip:], targets[skip:], validation=validation, penalties=self.penalties
        )
        self.per_sequence_ = per_sequence
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Predict from the maximally mixed state. To continue earlier data, use `stream`."""
        check_is_fitted(self, "readout_")
        if self.per_sequence_:
            return self.readout_.predict(self.bank_.summaries(self._sequences(X), self.engine))
        return self.stream().feed(X)

    def stream(self, history: Any = None) -> Stream:
        """Predict piece by piece, after the rows of `history` if given."""
        check_is_fitted(self, "readout_")
        if self.per_sequence_:
            raise QRCError("This model predicts one value for each whole sequence. Use predict.")
        return Stream(self, history, self.readout_.predict)


class QRCClassifier(ClassifierMixin, ReservoirEstimator):
    """One label for each sequence, from its last features and their mean over time.

    X is (sequences, time), (sequences, time, columns), or a list of sequences of any lengths. The
    readout is a ridge classifier whose penalty is chosen by leave-one-out. The arguments are those
    of `ReservoirTransformer`.
    """

    def fit(self, X: Any, y: Any) -> Self:
        """Learn the scaling and the readout."""
        self._forget()
        sequences = self._sequences(X, fitting=True)
        labels = column_or_1d(_check_targets(y, len(sequences), "sequence", dtype=None), warn=True)
        check_classification_targets(labels)
        classes = np.unique(labels)
        if len(classes) < 2:
            raise QRCError("y holds only one class. Give sequences of at least two.")
        self._fit_bank(np.concatenate(sequences))
        signs = np.where(labels[:, None] == classes, 1.0, -1.0)
        self.readout_ = fit_readout(
            self.bank_.summaries(sequences, self.engine),
            signs[:, 1] if len(classes) == 2 else signs,
            validation="leave-one-out",
            penalties=WIDE_PENALTIES,
        )
        self.classes_ = classes
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """A score for each class; for two classes, one score that is positive for the second."""
        check_is_fitted(self, "readout_")
        return self.readout_.predict(self.bank_.summaries(self._sequences(X), self.engine))

    def predict(self, X: Any) -> np.ndarray:
        """The label of each sequence."""
        scores = self.decision_function(X)
        return self.classes_[
            (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        ]
