"""Forecast a series past its end."""

import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from ..learning.ridge import WIDE_PENALTIES, fit_readout, is_constant, washout_rows
from ..support.checks import check_choice, check_integer
from ..support.errors import QRCError, QRCWarning
from ..support.progress import progress
from .estimator import ReservoirEstimator

STRATEGIES = ("closed-loop", "direct")
MAX_HORIZON = 10**6


def drifts(series: np.ndarray) -> bool:
    """Whether a line explains half of some column's variance, or its steps are under 5% of it."""
    varying = series[:, ~is_constant(series)]
    varying = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    time = np.linspace(-1, 1, len(series))
    trend = (time @ varying / len(time)) ** 2 / time.var()
    return bool(((trend > 0.5) | (np.diff(varying, axis=0).var(axis=0) < 0.05)).any())


class Forecaster(ReservoirEstimator):
    """Forecasts one series, or several columns together, from the end of the data.

    Args:
        horizon: How many steps `forecast` gives by default.
        strategy: "closed-loop" feeds its one-step forecasts back, to any horizon. "direct" fits a
            readout for each step up to `horizon`, and needs only one row from the engine.
        difference: Model the steps between values, so that a trend continues. "auto" does so if
            the training data drifts.

    The other arguments are those of `QRCRegressor`.

    >>> Forecaster(horizon=2).fit(np.arange(50.0)).forecast().round(6)
    array([50., 51.])
    """

    def __init__(
        self,
        reservoir: Any = "k9",
        *,
        horizon: int = 1,
        strategy: str = "closed-loop",
        difference: bool | str = "auto",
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
        self.horizon = horizon
        self.strategy = strategy
        self.difference = difference
        self.washout = washout
        self.penalties = penalties

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from a series (time,) or (time, columns). y is ignored: X is its own target."""
        self._forget()
        horizon = check_integer(self.horizon, "horizon", most=MAX_HORIZON)
        reach = horizon if check_choice(self.strategy, "strategy", STRATEGIES) == "direct" else 1
        if self.difference not in (True, False, "auto"):
            raise QRCError(f"difference must be True, False or 'auto', not {self.difference!r}.")
        series = self._series(X, fitting=True)
        skip = washout_rows(self.washout, len(series))
        if len(series) < skip + reach + 5:
            raise QRCError(
                f"The series is too short: {len(series)} sample(s), where at least "
                f"{skip + reach + 5} are needed. Give more data, or shorten the horizon."
            )
        self.differenced_ = drifts(series) if self.difference == "auto" else bool(self.difference)
        inputs = self._inputs(series)
        self._fit_bank(inputs)
        features, _ = self.bank_.features(self.bank_.scale(inputs[:-reach]), self.engine)
        targets = np.hstack([inputs[step:][: len(features)] for step in range(1, reach + 1)])
        self.readout_ = fit_readout(features[skip:], targets[skip:], penalties=self.penalties)
        self.flat_ = np.asarray(X).ndim == 1
        self.history_ = self._needed(series).copy()
        return self

    def _inputs(self, series: np.ndarray) -> np.ndarray:
        return np.diff(series, axis=0) if self.differenced_ else series

    def _needed(self, series: np.ndarray) -> np.ndarray:
        """As much of the past as the reservoirs can see."""
        windows = [unit.window or len(series) for unit in self.bank_.units]
        return series[-max(windows) - self.differenced_ :]

    def _past(self, history: Any) -> np.ndarray:
        check_is_fitted(self, "readout_")
        past = self.history_ if history is None else self._series(history)
        if len(past) <= self.differenced_:
            raise QRCError("history is too short: a differenced model needs two values.")
        return self._needed(past)

    def _outputs(self, past: np.ndarray, later: np.ndarray) -> tuple[np.ndarray, Any]:
        """The readout after the last row of `past` and after each of `later`, and the states."""
        scaled = self.bank_.scale(self._inputs(np.concatenate([past, later])))
        split = len(scaled) - len(later) - 1
        states = self.bank_.states_after(scaled[:split], self.engine)
        features, states = self.bank_.features(scaled[split:], self.engine, states)
        return self.readout_.predict(features).reshape(len(features), -1, past.shape[1]), states

    def forecast(self, horizon: int | None = None, *, history: Any = None) -> np.ndarray:
        """The next `horizon` values after the training data, or after `history` instead."""
        past = self._past(history)
        horizon = check_integer(
            self.horizon if horizon is None else horizon, "horizon", most=MAX_HORIZON
        )
        reach = len(self.readout_.intercept) // past.shape[1]
        if self.strategy == "direct" and horizon > reach:
            raise QRCError(
                f"This direct model was fitted for {reach} step(s), not {horizon}. Fit it with a "
                "longer horizon, or with strategy='closed-loop'."
            )
        outputs, states = self._outputs(past, past[:0])
        steps = list(outputs[0, :horizon])
        with progress("Forecasting", horizon - len(steps)) as advance:
            while len(steps) < horizon:
                scaled = self.bank_.scale(steps[-1][None], quiet=True)
                features, states = self.bank_.features(scaled, self.engine, states)
                steps.append(self.readout_.predict(features)[0, : past.shape[1]])
                advance(1)
        values = past[-1] + np.cumsum(steps, axis=0) if self.differenced_ else np.array(steps)
        if horizon > reach:
            self._warn_if_astray(np.array(steps[:-1]))
        return values[:, 0] if self.flat_ else values

    def _warn_if_astray(self, fed_back: np.ndarray) -> None:
        low, high = self.bank_.low, self.bank_.high
        slack = 0.05 * (high - low) + 1e-9 * np.abs(high)
        if astray := int(((fed_back < low - slack) | (fed_back > high + slack)).sum()):
            warnings.warn(
                f"{astray} forecast value(s) left the training range and were clipped to it before "
                "being fed back. The strategy 'direct' is steadier.",
                QRCWarning,
                stacklevel=3,
            )

    def predict(self, X: Any, *, history: Any = None) -> np.ndarray:
        """The one-step forecast of each row of X, where X follows the training data or `history`.

        A whole number in place of X is a horizon, as in `forecast`.
        """
        if isinstance(X, Integral):
            return self.forecast(int(X), history=history)
        past, series = self._past(history), self._series(X)
        values = self._outputs(past, series[:-1])[0][:, 0]
        if self.differenced_:
            values += np.concatenate([past[-1:], series[:-1]])
        return values[:, 0] if self.flat_ else values

    def score(self, X: Any, y: Any = None) -> float:
        """R² of the one-step forecasts of X, which follows the training data."""
        return float(r2_score(self._series(X), self.predict(X)))
