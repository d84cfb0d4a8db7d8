"""Reservoir features as a scikit-learn transformer."""

from typing import Any, Self

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted

from .estimator import ReservoirEstimator, Stream


class ReservoirTransformer(TransformerMixin, ReservoirEstimator):
    """Turns (time, columns) into (time, features). Rows are consecutive time steps, oldest first.

    Every call starts from the maximally mixed state; `stream` carries the state on.

    >>> ReservoirTransformer(["k5", "k9"]).fit_transform(np.arange(30.0)).shape
    (30, 78)
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn each column's range."""
        self._forget()
        self._fit_bank(self._series(X, fitting=True))
        return self

    def transform(self, X: Any) -> np.ndarray:
        """The features after each row. Values outside the training range are clipped."""
        return self.stream().feed(X)

    def stream(self, history: Any = None) -> Stream:
        """Transform piece by piece, after the rows of `history` if given."""
        return Stream(self, history, np.asarray)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The Pauli labels, after their column and reservoir where there are several."""
        check_is_fitted(self)
        return np.array(
            self.bank_.names(_check_feature_names_in(self, input_features)), dtype=object
        )
