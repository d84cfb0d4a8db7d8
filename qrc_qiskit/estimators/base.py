"""What all estimators have in common: their parameters, the checks of X, and streams."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from ..engines.base import Engine, as_engine
from ..learning.shapes import SHORTEST_FLAT_SERIES, as_sequences, entries, is_collection
from ..support.errors import QRCError
from .config import Amplitudes, Measurements, Reservoirs, Windows, own_copy
from .features import FeatureStream

Data = ArrayLike | Sequence[ArrayLike]
Outputs = np.ndarray | list[np.ndarray]


@dataclass(eq=False, repr=False)
class ReservoirEstimator(BaseEstimator):
    """Holds the parameters that `ReservoirTransformer` describes.

    A fit leaves `config_`, `scaler_` and `engine_`. They are the model's own copies, so what the
    user later does to the objects that were passed in does not change the model.
    """

    reservoir: Reservoirs = "k9"
    _: KW_ONLY
    engine: Engine | str = "aer"
    measurement: Measurements = None
    window: Windows = None
    amplitude: Amplitudes = 0.25
    seed: int | None = None
    interleave: bool = False
    repeats: int = 1
    lags: int = 0
    leak: float = 1.0

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        # The engine is the one parameter that may be changed without fitting again.
        if name == "engine" and hasattr(self, "engine_"):
            self.engine_: Engine | str = own_copy(value)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "engine_")

    def _start_fit(self) -> None:
        """Forget any earlier fit, and refuse an unknown engine before any work."""
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        as_engine(self.engine)

    def _end_fit(self) -> None:
        self.engine_ = own_copy(self.engine)

    def _one_series(self, X: Any, *, fitting: bool = False) -> np.ndarray:
        """X as (time, columns). A flat array is one series, unless it could as well be one row."""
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
            if hasattr(self, "feature_names_in_") and hasattr(X, "to_frame"):
                X = X.to_frame(self.feature_names_in_[0])
            else:
                X = np.asarray(X)[:, None]
        return validate_data(self, X, reset=fitting, dtype=float)

    def _several_series(self, X: Any, *, fitting: bool = False) -> list[np.ndarray]:
        """X as a list of (time, columns), whose columns are checked as those of one series are."""
        series = as_sequences(X, None if fitting else self.n_features_in_)
        frames = [one for one in entries(X) if hasattr(one, "columns")]
        validate_data(self, (frames or series)[0], reset=fitting)
        return series

    def _holds_several(self, X: Any) -> bool:
        """Whether data after the fit is several series. Entries that fit as rows are rows."""
        fitted_on_flat_series = self.layout_ == "series" and self.n_features_in_ == 1
        if is_collection(X):
            are_rows = {np.shape(one) for one in X} == {(self.n_features_in_,)}
            return fitted_on_flat_series or not are_rows
        return fitted_on_flat_series and np.ndim(X) == 2 and np.shape(X)[1] > 1

    def _features(self) -> FeatureStream:
        check_is_fitted(self)
        return FeatureStream(self.config_, self.scaler_, self.engine_)

    def _output(self, features: np.ndarray) -> np.ndarray:
        """What a stream gives for rows of features."""
        return features

    def _stream(self, history: ArrayLike | None) -> "Stream":
        # The stream has a copy of the model, which a later fit does not reach.
        model: ReservoirEstimator = copy.copy(self)
        named = hasattr(self, "feature_names_in_")
        return Stream(self._features(), model._one_series, model._output, named, history)


class Stream:
    """A fitted model that keeps its reservoirs' state between calls. The model is not changed.

    An estimator's `stream` method makes one. It can be pickled or copied, and goes on from there.
    """

    def __init__(
        self,
        features: FeatureStream,
        check: Callable[[ArrayLike], np.ndarray],
        output: Callable[[np.ndarray], np.ndarray],
        needs_names: bool,
        history: ArrayLike | None,
    ) -> None:
        self._features, self._check, self._output = features, check, output
        self._needs_names = needs_names
        if history is not None:
            past = self._checked(history)
            features.feed(past, first=len(past))

    def _checked(self, X: Any) -> np.ndarray:
        """X as (time, columns), with a warning if any of it will be clipped."""
        # scikit-learn's checks take far longer than a step, so clean arrays go around them.
        data = self._as_plain_rows(X)
        if data is not None and self._features.scaler.holds(data):
            return data
        if data is None or not np.isfinite(data).all():
            data = self._check(X)
        self._features.warn_if_clipped(data)
        return data

    def _as_plain_rows(self, X: Any) -> np.ndarray | None:
        """X as (time, columns) if it is plain floats of the model's shape, and otherwise None."""
        is_floats = type(X) is list and len(X) > 0 and isinstance(X[0], float)
        if self._needs_names or not (type(X) is np.ndarray or is_floats):
            return None
        data = np.asarray(X)
        if data.ndim == 1:
            data = data[:, None]
        fits = data.dtype == float and data.shape[1:] == self._features.scaler.low.shape
        return data if fits and len(data) else None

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
        return self._output(self._features.feed(self._checked(X)))
