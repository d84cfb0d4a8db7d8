"""What the scikit-learn estimators have in common."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from ..engines.runner import as_engine
from ..support.checks import check_finite
from ..support.errors import QRCError
from .bank import Bank, make_units

SHORTEST_FLAT_SERIES = 25


class ReservoirEstimator(BaseEstimator):
    """Holds the parameters of the reservoirs.

    Args:
        reservoir: A reservoir, a preset's name, or a list of them. Each runs on every column.
        engine: As in `run`. It may be changed after fitting.
        measurement: As in `run`, or a list with one for each reservoir.
        window: As in `run`, or a list. A fitted model keeps its window on every engine.
        amplitude: The training range is mapped onto 1/2 ± amplitude. One number, or a list.
        seed: Seeds the shots.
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
    ) -> None:
        self.reservoir = reservoir
        self.engine = engine
        self.measurement = measurement
        self.window = window
        self.amplitude = amplitude
        self.seed = seed

    def _forget(self) -> None:
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)

    def _fit_bank(self, data: np.ndarray) -> None:
        as_engine(self.engine)
        units = make_units(self.reservoir, self.measurement, self.window, self.amplitude)
        self.bank_ = Bank.fit(units, data, self.seed)

    def _series(self, X: Any, *, fitting: bool = False) -> np.ndarray:
        """X as (time, columns). A flat array is one series, unless it could as well be one row."""
        if not fitting:
            check_is_fitted(self)
        if isinstance(X, list | tuple):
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
        if not is_ragged(X) and (fitting or hasattr(self, "n_features_in_")):
            sequences = list(validate_data(self, X, reset=fitting, dtype=float))
        else:
            rows = X.to_numpy() if hasattr(X, "to_numpy") else X
            sequences = [check_finite(row, f"Sequence {k}") for k, row in enumerate(rows)]
        if not sequences or any(one.ndim not in (1, 2) or not one.size for one in sequences):
            raise QRCError("X must hold sequences, each a non-empty (time,) or (time, columns).")
        sequences = [one.reshape(len(one), -1) for one in sequences]
        widths = {one.shape[1] for one in sequences} | (set() if fitting else {len(self.bank_.low)})
        if len(widths) > 1:
            raise QRCError(f"Every sequence needs the same columns, but found {sorted(widths)}.")
        return sequences


def is_ragged(X: Any) -> bool:
    """Whether X is a collection of sequences: 3-D, or a list of arrays or of unequal lists."""
    if isinstance(X, list | tuple):
        shapes = {np.shape(entry) for entry in X}
        arrays = any(getattr(entry, "ndim", 0) for entry in X)
        return arrays or len(shapes) > 1 or any(len(shape) > 1 for shape in shapes)
    if getattr(X, "ndim", 0) == 1 and getattr(X, "dtype", None) == np.dtype(object):
        return any(np.ndim(entry) for entry in X)
    return getattr(X, "ndim", 0) == 3


class Stream:
    """A fitted model that keeps its reservoirs' state between calls. The model is not changed."""

    def __init__(
        self, model: ReservoirEstimator, history: Any, finish: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        check_is_fitted(model)
        self._model, self._finish = model, finish
        self._states: list[Any] | None = None
        if history is not None:
            scaled = model.bank_.scale(model._series(history))
            self._states = model.bank_.states_after(scaled, model.engine)

    def feed(self, X: Any) -> np.ndarray:
        """The model's output for the next rows. Pieces give what the whole series gives."""
        model = self._model
        scaled = model.bank_.scale(model._series(X))
        features, self._states = model.bank_.features(scaled, model.engine, self._states)
        return self._finish(features)
