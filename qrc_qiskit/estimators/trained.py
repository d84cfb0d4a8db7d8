"""What the regressor and the classifier share: a ridge readout, for data in any layout."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_array, check_is_fitted

from ..engines.base import Engine
from ..learning.ridge import (
    WIDE_PENALTIES,
    check_fit_size,
    check_penalties,
    fit_readout,
)
from ..support.checks import check_integer
from ..support.errors import QRCError
from .estimator import ReservoirEstimator, Stream
from .feed import Feed, training_rows
from .layouts import Layout, entries, supervised_layout, warn_if_memoryless
from .units import Amplitudes, Measurements, Reservoirs, Windows

Data = ArrayLike | Sequence[ArrayLike]
Outputs = np.ndarray | list[np.ndarray]


def _check_targets(y: Any, count: int, unit: str, dtype: type | None) -> np.ndarray:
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


class TrainedEstimator(ReservoirEstimator):
    """An estimator with targets. `QRCRegressor` describes the parameters."""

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
        layout: Layout = "auto",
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
            interleave=interleave,
            repeats=repeats,
            lags=lags,
        )
        self.layout = layout
        self.washout = washout
        self.penalties = penalties

    def _examples(
        self, X: Any, y: Any, table: str, dtype: type | None
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Start a fit. The series of X, and the targets of each, or of all whole sequences."""
        self._forget()
        self.layout_ = supervised_layout(X, y, self.layout, table=table)
        if self.layout_ == "sequences":
            series = self._sequences(X, fitting=True)
            targets = [_check_targets(y, len(series), "sequence", dtype)]
            warn_if_memoryless(series)
        elif self.layout_ == "rows":
            series = [self._series(X, fitting=True)]
            targets = [_check_targets(y, len(series[0]), "row", dtype)]
        else:
            series = self._several(X, fitting=True)
            given = entries(y)
            if len(given) != len(series) or not all(map(np.ndim, given)):
                raise QRCError(f"X holds {len(series)} series, so y needs the targets of each.")
            pairs = zip(given, series, strict=True)
            targets = [_check_targets(own, len(one), "row", dtype) for own, one in pairs]
            if len({own.shape[1:] for own in targets}) > 1:
                raise QRCError("Every series needs the same number of targets for each step.")
        return series, targets

    def _learn(
        self, series: list[np.ndarray], targets: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fit the bank and the readout. Returns the features and targets that it was fitted on."""
        check_penalties(self.penalties)
        self._fit_bank(np.concatenate(series))
        feed = Feed(self.bank_, self.engine)
        if self.per_sequence_:
            longest = min(map(len, series)) - 1
            washout = 0 if self.washout is None else self.washout
            self.washout_ = check_integer(washout, "washout", least=0, most=longest)
            check_fit_size(len(series), 2 * feed.width, targets[0][0].size)
            features, wanted = feed.summaries(series, self.washout_), targets[0]
        else:
            features, wanted = training_rows(feed, series, targets, self.washout)
        self.readout_ = fit_readout(
            features,
            wanted,
            validation="leave-one-out" if self.per_sequence_ else None,
            penalties=self.penalties,
            emphasis=self.bank_.emphasis(features.shape[1]),
        )
        return features, wanted

    @property
    def per_sequence_(self) -> bool:
        """Whether the fitted model gives one output for each whole sequence."""
        return self.layout_ == "sequences"

    def _outputs(self, X: Any, finish: Callable[[np.ndarray], np.ndarray]) -> Outputs:
        """`finish` of the readout: for each sequence, each row, or each row of each series."""
        check_is_fitted(self, "readout_")
        if not self.per_sequence_ and not self._holds_several(X):
            return self._stream_of(None, finish).feed(X)
        series = self._sequences(X) if self.per_sequence_ else self._several(X)
        self.bank_.warn_if_outside(np.concatenate(series))
        feed = Feed(self.bank_, self.engine)
        if not self.per_sequence_:
            return [finish(self.readout_.predict(rows)) for rows in feed.batch(series)]
        if min(map(len, series)) <= self.washout_:
            raise QRCError(f"Every sequence must be longer than the washout of {self.washout_}.")
        return finish(self.readout_.predict(feed.summaries(series, self.washout_)))

    def _stream_of(self, history: Any, finish: Callable[[np.ndarray], np.ndarray]) -> Stream:
        check_is_fitted(self, "readout_")
        if self.per_sequence_:
            raise QRCError("This model predicts one value for each whole sequence. Use predict.")
        weights, intercept = self.readout_.weights, self.readout_.intercept
        return self._stream(history, lambda features: finish(features @ weights + intercept))

    def _scored(self, X: Any, y: Any, weights: Any) -> tuple[Any, np.ndarray, Any]:
        """The targets, predictions and weights for a score, with several series end to end."""
        predictions = self.predict(X)
        if not isinstance(predictions, list):
            return y, predictions, weights
        if [np.shape(own)[:1] for own in entries(y)] != [one.shape[:1] for one in predictions]:
            raise QRCError("y needs one target for each step of each series in X.")
        weights = None if weights is None else np.concatenate(weights)
        return np.concatenate(entries(y)), np.concatenate(predictions), weights
