"""Classification with a ridge readout."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from ..learning.ridge import RidgeSolver
from ..learning.shapes import classification_layout
from ..support.errors import QRCError
from ..support.threads import threads_for
from .base import Data, Outputs, Stream
from .supervised import SupervisedEstimator

# The natural logarithm of the factor on the scores is searched between these.
_LOG_SHARPNESS = (-7, 5)


def _by_class(scores: np.ndarray) -> np.ndarray:
    """Scores as (rows, classes). Two classes have a single score, which speaks for the second."""
    return np.column_stack([-scores, scores]) if scores.ndim == 1 else scores


def _for_each_series(function: Callable[[np.ndarray], np.ndarray], scores: Outputs) -> Outputs:
    return list(map(function, scores)) if isinstance(scores, list) else function(scores)


class QRCClassifier(ClassifierMixin, SupervisedEstimator):
    """A ridge classifier: a label for each sequence, or for each step of a series.

    A sequence is judged by its last features and their mean over time.

    Args:
        reservoir: As in `QRCRegressor`.
        engine: As in `QRCRegressor`.
        measurement: As in `QRCRegressor`.
        window: As in `QRCRegressor`.
        amplitude: As in `QRCRegressor`.
        seed: As in `QRCRegressor`.
        interleave: As in `QRCRegressor`.
        repeats: As in `QRCRegressor`.
        lags: As in `QRCRegressor`.
        leak: As in `QRCRegressor`.
        layout: As in `QRCRegressor`, but "auto" takes a 2-D table for (sequences, time). For a
            table or series with a label for each row, pass "rows".
        washout: As in `QRCRegressor`.
        penalties: As in `QRCRegressor`.

    Examples:
        >>> X = [np.sin(rate * np.arange(20 + k)) for k, rate in enumerate([0.2, 1.0] * 4)]
        >>> QRCClassifier().fit(X, ["slow", "fast"] * 4).predict(X[:2]).tolist()
        ['slow', 'fast']
    """

    def fit(self, X: Data, y: Data) -> Self:
        """Learn the scaling, the readout, and how sure its scores are.

        Args:
            X: (sequences, time), (sequences, time, columns), a list of sequences or series of any
                lengths, or one series.
            y: A label for each sequence or row, or a list with the labels of each series.

        Returns:
            The model.

        Raises:
            ValueError: If a parameter is invalid, the data is mismatched or not finite, or there
                is only one class.
            TooLargeError: If the fit would pass the memory limit.

        Examples:
            >>> x = np.sin(np.arange(50.0))
            >>> QRCClassifier().fit(x, x > 0).classes_
            array([False,  True])
        """
        self._start_fit()
        self.layout_ = classification_layout(X, y, self.layout)
        series, targets = self._read_examples(X, y, dtype=None)
        labels = [column_or_1d(own, warn=True) for own in targets]
        check_classification_targets(np.concatenate(labels))
        self.classes_ = np.unique(np.concatenate(labels))
        if len(self.classes_) < 2:
            raise QRCError("y holds only one class. Give examples of at least two.")
        features, signs = self._fit_readout(series, list(map(self._signs, labels)))
        self.sharpness_ = self._fit_sharpness(features, signs)
        self._end_fit()
        return self

    def _signs(self, labels: np.ndarray) -> np.ndarray:
        """The readout's targets: +1 for a row's own class, and −1 for the others."""
        signs = np.where(labels[:, None] == self.classes_, 1.0, -1.0)
        return signs[:, 1] if len(self.classes_) == 2 else signs

    def _fit_sharpness(self, features: np.ndarray, signs: np.ndarray) -> float:
        """The factor on the scores under which held-out labels are the most likely."""
        targets = signs.reshape(len(signs), -1)
        penalty = self.readout_.penalty
        emphasis = self.config_.emphasis(features.shape[1], len(self.scaler_.low))
        with threads_for(features.size * targets.shape[1]):
            if self._has_independent_rows:
                ridge = RidgeSolver.fit(features, targets, emphasis)
                scores = targets - ridge.left_out_residuals(penalty)
            else:
                split = len(signs) - len(signs) // 3
                ridge = RidgeSolver.fit(features[:split], targets[:split], emphasis)
                scores = ridge.predict(features[split:], penalty)
                signs = signs[split:]
        known = np.isfinite(scores).all(axis=1)
        scores = _by_class(scores.reshape(signs.shape)[known])
        truth = _by_class(signs[known]) > 0
        # One made-up example of each class keeps a model with no errors short of certainty.
        shares = (len(truth) * truth + 1) / (len(truth) + truth.shape[1])

        def loss(log_sharpness: float) -> float:
            return -(shares * log_softmax(np.exp(log_sharpness) * scores, axis=1)).sum()

        return float(np.exp(minimize_scalar(loss, bounds=_LOG_SHARPNESS, method="bounded").x))

    def _labels(self, scores: np.ndarray) -> np.ndarray:
        return self.classes_[_by_class(scores).argmax(axis=1)]

    def _probabilities(self, scores: np.ndarray) -> np.ndarray:
        return softmax(self.sharpness_ * _by_class(scores), axis=1)

    def _output(self, features: np.ndarray) -> np.ndarray:
        return self._labels(self.readout_.apply(features))

    def decision_function(self, X: Data) -> Outputs:
        """A score for each class; for two classes, one score that is positive for the second.

        Args:
            X: Laid out as in `fit`.

        Returns:
            Shape (sequences or rows, classes), without the last axis for two classes. For a list
            of series, a list of such arrays.

        Raises:
            ValueError: If the model is not fitted, or X does not suit it.

        Examples:
            >>> x = np.sin(np.arange(50.0))
            >>> QRCClassifier().fit(x, x > 0).decision_function(x).shape
            (50,)
        """
        return self._readout_of(X)

    def predict(self, X: Data) -> Outputs:
        """The label of each sequence or row.

        Args:
            X: Laid out as in `fit`.

        Returns:
            Shape (sequences or rows,). For a list of series, a list of such arrays.

        Raises:
            ValueError: If the model is not fitted, or X does not suit it.

        Examples:
            >>> x = np.sin(np.arange(50.0))
            >>> QRCClassifier().fit(x, x > 0).predict(x)[-3:]
            array([ True, False, False])
        """
        return _for_each_series(self._labels, self._readout_of(X))

    def predict_proba(self, X: Data) -> Outputs:
        """The chance of each class: a softmax of the scores, calibrated on held-out examples.

        Args:
            X: Laid out as in `fit`.

        Returns:
            Shape (sequences or rows, classes), in the order of `classes_`. For a list of series, a
            list of such arrays.

        Raises:
            ValueError: If the model is not fitted, or X does not suit it.

        Examples:
            >>> x = np.sin(np.arange(50.0))
            >>> QRCClassifier().fit(x, x > 0).predict_proba(x).shape
            (50, 2)
        """
        return _for_each_series(self._probabilities, self._readout_of(X))

    def stream(self, history: ArrayLike | None = None) -> Stream:
        """Label the steps of a series piece by piece.

        Args:
            history: Rows that come before the first piece. Without a leak they cost no shots.

        Returns:
            A stream, whose `feed` takes the pieces.

        Raises:
            ValueError: If the model is not fitted, or labels whole sequences.

        Examples:
            >>> x = np.sin(np.arange(50.0))
            >>> QRCClassifier().fit(x, x > 0).stream(history=x[:47]).feed(x[47:])
            array([ True, False, False])
        """
        return self._stream(history)

    def score(self, X: Data, y: Data, sample_weight: Data | None = None) -> float:
        """The share of labels that are right, over all sequences or steps.

        Args:
            X: As in `predict`.
            y: The true labels.
            sample_weight: A weight for each label, laid out as y is.

        Returns:
            A number from 0 to 1.

        Raises:
            ValueError: If y does not match X.

        Examples:
            >>> x = np.sin(np.arange(50.0))
            >>> QRCClassifier().fit(x, x > 0).score(x, x > 0) > 0.8
            True
        """
        truth, predictions, weights = self._to_score(X, y, sample_weight)
        return float(accuracy_score(truth, predictions, sample_weight=weights))
