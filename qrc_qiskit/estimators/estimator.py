"""What the scikit-learn estimators have in common."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from ..engines.base import Engine, as_engine
from ..support.errors import QRCError
from .bank import Bank
from .feed import Feed
from .layouts import SHORTEST_FLAT_SERIES, as_sequences, is_collection
from .units import Amplitudes, Measurements, Reservoirs, Windows, make_units


class ReservoirEstimator(BaseEstimator):
    """Holds the parameters of the reservoirs, which `ReservoirTransformer` describes."""

    def __init__(
        self,
        reservoir: Reservoirs = "k9",
        *,
        engine: Engine | str = "aer",
        measurement: Measurements = None,
        window: Windows = None,
        amplitude: Amplitudes = 0.25,
        seed: int | None = None,
        interleave: bool = False,
        repeats: int = 1,
        lags: int = 0,
    ) -> None:
        self.reservoir = reservoir
        self.engine = engine
        self.measurement = measurement
        self.window = window
        self.amplitude = amplitude
        self.seed = seed
        self.interleave = interleave
        self.repeats = repeats
        self.lags = lags

    def _forget(self) -> None:
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)

    def _fit_bank(self, data: np.ndarray) -> None:
        as_engine(self.engine)
        units = make_units(self.reservoir, self.measurement, self.window, self.amplitude)
        self.bank_ = Bank.fit(units, data, self.seed, self.interleave, self.repeats, self.lags)

    def _series(self, X: Any, *, fitting: bool = False) -> np.ndarray:
        """X as (time, columns). A flat array is one series, unless it could as well be one row."""
        if not fitting:
            check_is_fitted(self)
        if isinstance(X, list | tuple):
            if len({np.shape(row) for row in X}) > 1:
                raise QRCError("X must be one series here, but its entries differ in length.")
            X = np.asarray(X)
        if getattr(X, "ndim", None) == 1 and (fitting or self.n_features_in_ == 1):
            if fitting and len(X) < SHORTEST_FLAT_SERIES:
                raise QRCError(
                    f"X is flat with only {len(X)} values: too short to tell one series from one "
                    "row of columns. For a series, pass X.reshape(-1, 1)."
                )
            named = not fitting and hasattr(self, "feature_names_in_")
            if named and hasattr(X, "to_frame"):
                X = X.to_frame(self.feature_names_in_[0])
            else:
                X = np.asarray(X)[:, None]
        return validate_data(self, X, reset=fitting, dtype=float)

    def _sequences(self, X: Any, *, fitting: bool = False) -> list[np.ndarray]:
        """X as a list of (time, columns). A 2-D table holds one sequence in each row."""
        if not fitting:
            check_is_fitted(self)
        if not is_collection(X) and (fitting or hasattr(self, "n_features_in_")):
            X = validate_data(self, X, reset=fitting, dtype=float)
        return as_sequences(X, None if fitting else len(self.bank_.low))

    def _several(self, X: Any, *, fitting: bool = False) -> list[np.ndarray]:
        """X as a list of series, whose columns count as those of one series do."""
        series = as_sequences(X, None if fitting else self.n_features_in_)
        first = X[0] if isinstance(X, list | tuple) else None
        validate_data(self, first if hasattr(first, "columns") else series[0], reset=fitting)
        return series

    def _holds_several(self, X: Any) -> bool:
        """Whether later data is several series. Entries that fit as rows are rows."""
        flat_series = self.layout_ == "series" and self.n_features_in_ == 1
        if is_collection(X):
            return flat_series or {np.shape(one) for one in X} != {(self.n_features_in_,)}
        return flat_series and np.ndim(X) == 2 and np.shape(X)[1] > 1

    def _stream(self, history: ArrayLike | None, finish: Callable[..., np.ndarray]) -> "Stream":
        check_is_fitted(self)
        plain = not hasattr(self, "feature_names_in_")
        return Stream(Feed(self.bank_, self.engine), self._series, plain, finish, history)


class Stream:
    """A fitted model that keeps its reservoirs' state between calls. The model is not changed.

    An estimator's `stream` method makes one.
    """

    def __init__(
        self,
        feed: Feed,
        check: Callable[[ArrayLike], np.ndarray],
        plain: bool,
        finish: Callable[[np.ndarray], np.ndarray],
        history: ArrayLike | None,
    ) -> None:
        self._feed, self._check, self._plain, self._finish = feed, check, plain, finish
        if history is not None:
            past = self._data(history)
            feed.rows(past, len(past))

    def _data(self, X: Any) -> np.ndarray:
        # scikit-learn's checks take far longer than a step, so clean arrays go around them.
        numbers = type(X) is np.ndarray or (type(X) is list and X and isinstance(X[0], float))
        data = np.asarray(X) if self._plain and numbers else np.zeros(0)
        if data.ndim == 1:
            data = data[:, None]
        clean = data.dtype == float and data.shape[1:] == self._feed.bank.low.shape and len(data)
        if clean and self._feed.bank.holds(data):
            return data
        data = data if clean and np.isfinite(data).all() else self._check(X)
        self._feed.bank.warn_if_outside(data)
        return data

    def feed(self, X: ArrayLike) -> np.ndarray:
        """The model's output for the next rows. Pieces give what the whole series gives.

        Args:
            X: Shape (time, columns), or (time,) for one column.

        Returns:
            What `transform` or `predict` gives: one row for each row of X.

        Raises:
            ValueError: If X is empty, is not finite, or has other columns than the model.

        Examples:
            >>> from qrc_qiskit import ReservoirTransformer
            >>> stream = ReservoirTransformer("k3").fit(np.arange(30.0)).stream()
            >>> stream.feed([3.0, 4.0]).shape, stream.feed([5.0]).shape
            ((2, 3), (1, 3))
        """
        return self._finish(self._feed.rows(self._data(X)))
