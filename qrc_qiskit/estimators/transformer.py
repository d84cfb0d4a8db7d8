"""Reservoir features as a scikit-learn transformer."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted

from ..learning.scaling import Scaler
from .base import ReservoirEstimator, Stream
from .config import IDEAL_ENGINE, read_config
from .features import FeatureStream


class ReservoirTransformer(TransformerMixin, ReservoirEstimator):
    """Turns (time, columns) into (time, features). Rows are consecutive time steps, oldest first.

    Every call starts from the reservoirs' initial state; `stream` carries the state on.

    Args:
        reservoir: A reservoir, a preset's name, or a list of them. Each runs on every column. One
            of k inputs takes k columns together.
        engine: As in `run`. It may be changed after fitting.
        measurement: As in `run`, or a list with one for each reservoir.
        window: As in `run`, or a list. It counts steps of the reservoir, of which a row may take
            several. A fitted model keeps its window on every engine.
        amplitude: The training range is mapped onto 1/2 ± amplitude. One number, or a list.
        seed: Seeds the shots.
        interleave: Feed a row's columns one after another through the same run, so that they
            interact. Only the last step of a row is read, and costs shots.
        repeats: Feed each value this many times, so that a Clifford reservoir can square it.
        lags: Put this many of the last rows beside the features, scaled to [−1, 1] but not clipped.
        leak: Smooth the reservoirs' features over the rows: x ← (1 − leak)·x + leak·features, from
            x = 0. It lies in (0, 1], and 1 leaves them as they are.

    Examples:
        >>> ReservoirTransformer(["k5", "k9"]).fit_transform(np.arange(30.0)).shape
        (30, 78)
    """

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn each column's range.

        Args:
            X: Shape (time, columns), or (time,) with at least 25 values.
            y: Not used. A `Pipeline` passes it to every step.

        Returns:
            The transformer.

        Raises:
            ValueError: If a parameter is invalid, or X is not a finite series.

        Examples:
            >>> ReservoirTransformer().fit(np.arange(30.0)).n_features_in_
            1
        """
        self._start_fit()
        data = self._one_series(X, fitting=True)
        self.config_ = read_config(self.get_params(deep=False))
        self.config_.check_data(data)
        self.scaler_ = Scaler.fit(data)
        self._end_fit()
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """The features after each row. Values outside the training range are clipped.

        Args:
            X: Shape (time, columns), or (time,) for one column.

        Returns:
            Shape (time, features).

        Raises:
            ValueError: If X is not finite, or has other columns than in `fit`.
            TooLargeError: If the features would pass the memory limit.

        Examples:
            >>> ReservoirTransformer("k3", lags=2).fit(np.arange(30.0)).transform([1, 2]).shape
            (2, 5)
        """
        return self.stream().feed(X)

    def stream(self, history: ArrayLike | None = None) -> Stream:
        """Transform piece by piece.

        Args:
            history: Rows that come before the first piece. Without a leak they cost no shots.

        Returns:
            A stream, whose `feed` takes the pieces.

        Raises:
            ValueError: If the transformer is not fitted, or the history does not suit it.

        Examples:
            >>> ReservoirTransformer("k3").fit(np.arange(30.0)).stream([1, 2]).feed([3]).shape
            (1, 3)
        """
        return self._stream(history)

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> np.ndarray:
        """The features' labels, after their column and reservoir where there are several.

        Args:
            input_features: The columns' names. By default those seen in `fit`, or x0, x1, ...

        Returns:
            Shape (features,).

        Raises:
            ValueError: If the names do not match the columns seen in `fit`.

        Examples:
            >>> ReservoirTransformer("k3", lags=1).fit(np.arange(30.0)).get_feature_names_out()
            array(['X', 'Y', 'Z', 'lag0'], dtype=object)
        """
        check_is_fitted(self)
        columns = _check_feature_names_in(self, input_features)
        names = FeatureStream(self.config_, self.scaler_, IDEAL_ENGINE).names(columns)
        return np.array(names, dtype=object)
