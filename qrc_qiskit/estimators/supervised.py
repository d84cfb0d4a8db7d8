"""Regression with a ridge readout."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score

from .classifier import QRCClassifier
from .estimator import Stream
from .trained import Data, Outputs, TrainedEstimator

__all__ = ["QRCClassifier", "QRCRegressor"]


class QRCRegressor(MultiOutputMixin, RegressorMixin, TrainedEstimator):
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
        layout: "rows": X is one series, with a target for each row. "series": X is a list of
            series, and y a list of their targets. "sequences": X is a list of sequences, with one
            target for each. "auto" tells them by their shapes, and warns where it cannot.
        washout: Leading rows of each series left out of the fit; by default a tenth, and at most
            100. Of a sequence, the steps left out of the mean; by default none.
        penalties: The ridge penalties to choose from, on the last third of the rows (or by
            leave-one-out, for sequences).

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
        self._learn(*self._examples(X, y, "rows", float))
        return self

    def predict(self, X: Data) -> Outputs:
        """Predict from the maximally mixed state. To continue earlier data, use `stream`.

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
        return self._outputs(X, np.asarray)

    def stream(self, history: ArrayLike | None = None) -> Stream:
        """Predict piece by piece.

        Args:
            history: Rows that come before the first piece. They cost no shots.

        Returns:
            A stream, whose `feed` takes the pieces.

        Raises:
            ValueError: If the model is not fitted, or predicts for whole sequences.

        Examples:
            >>> x = np.sin(np.arange(50.0))
            >>> QRCRegressor().fit(x, 2 * x).stream(history=x).feed([0.5]).shape
            (1,)
        """
        return self._stream_of(history, np.asarray)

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
        truth, predictions, weights = self._scored(X, y, sample_weight)
        return float(r2_score(truth, predictions, sample_weight=weights))
