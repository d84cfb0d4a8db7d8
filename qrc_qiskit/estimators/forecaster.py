"""Forecast a series past its end."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, Self

import numpy as np
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from ..learning.ridge import Readout
from ..learning.scaling import Scaler
from ..learning.shapes import (
    as_sequences,
    check_column_names,
    column_names,
    entries,
    forecast_layout,
)
from ..support.checks import array_bytes, check_between, check_integer, check_memory
from ..support.errors import QRCError, warn_user
from ..support.threads import threads_for
from .bands import Bands
from .base import Data, Outputs, ReservoirEstimator
from .config import Amplitudes, ModelConfig, is_ideal
from .forecast_model import ForecastModel
from .options import MAX_HORIZON, describe
from .search import choose_config

Auto = Literal["auto"]


@dataclass(eq=False, repr=False, kw_only=True)
class Forecaster(ReservoirEstimator):
    """Forecasts one series, or several columns together, from the end of the data.

    A setting of "auto" is chosen by validation on the training data. That search runs on the
    engine "direct" with the given measurement, and never on `engine`.

    Args:
        reservoir: As in `QRCRegressor`, or "auto". Then `amplitude`, `interleave`, `repeats` and
            `lags` are chosen too, unless they are given.
        horizon: How many steps `forecast` gives by default.
        strategy: "closed-loop" feeds its one-step forecasts back, to any horizon. "direct" fits a
            readout for each step up to `horizon`, and needs only one row from the engine.
        difference: Model the steps between values, so that a trend continues.
        engine: As in `QRCRegressor`.
        measurement: As in `QRCRegressor`.
        window: As in `QRCRegressor`.
        amplitude: As in `QRCRegressor`, or "auto". By default 0.25.
        seed: As in `QRCRegressor`.
        interleave: As in `QRCRegressor`, or "auto". By default False.
        repeats: As in `QRCRegressor`, or "auto". By default 1.
        lags: As in `QRCRegressor`, or "auto". By default 0.
        leak: As in `QRCRegressor`.
        layout: "rows": X is one series. "series": X is a list of series that train one model.
            "auto" tells them by their shapes, and warns where it cannot.
        washout: As in `QRCRegressor`.
        penalties: The ridge penalties to choose from. By default 10⁻¹⁰ to 1, or 10⁻¹⁶ to 10⁸ with
            lags or a search.

    Attributes:
        choices_: The settings that were fitted, by name. "reservoir_used" is False where the lags
            alone did as well, and the reservoir's features got no weight.

    Examples:
        >>> Forecaster(horizon=2).fit(np.arange(50.0)).forecast().round(6)
        array([50., 51.])
    """

    horizon: int = 1
    strategy: str = "closed-loop"
    difference: bool | Auto = "auto"
    amplitude: Amplitudes | Auto | None = None  # type: ignore[assignment]
    interleave: bool | Auto | None = None  # type: ignore[assignment]
    repeats: int | Auto | None = None  # type: ignore[assignment]
    lags: int | Auto | None = None  # type: ignore[assignment]
    layout: Literal["auto", "rows", "series"] = "auto"
    washout: int | None = None
    penalties: Sequence[float] | None = None

    def fit(self, X: Data, y: object = None, *, drivers: Data | None = None) -> Self:
        """Choose what was left open, and learn to forecast X from its own past.

        Args:
            X: A series (time,) or (time, columns), or a list of series of any lengths.
            y: Not used, as X is its own target. Anything but None or X draws a warning.
            drivers: Columns whose future is known, such as a calendar or a planned input: one row
                for each row of X. A row's forecast uses the drivers up to and including its own.

        Returns:
            The forecaster.

        Raises:
            ValueError: If a parameter is invalid, or the data is too short or not finite.
            TooLargeError: If the fit would pass the memory limit.

        Examples:
            >>> Forecaster("auto", engine="direct").fit(np.arange(50.0)).choices_["reservoir_used"]
            False
        """
        self._start_fit()
        _warn_if_given(y, X)
        self.tables_ = self._read_tables(X, drivers)
        num_drivers = self.tables_[0].shape[1] - self.n_features_in_
        with threads_for(0):  # A search is thousands of small products. Large ones lift the limit.
            config = choose_config(self.get_params(deep=False), self.tables_, num_drivers)
            if not config.reservoir_used and not is_ideal(self.engine):
                warn_user(
                    "The reservoir adds nothing to the lags on this data, so its features get no "
                    "weight. Shots on this engine will not improve the forecast."
                )
            self.model_ = ForecastModel.fit(config, self.tables_, self.engine)
        self.choices_ = describe(self.reservoir, self.model_)
        self.bands_: dict[int, Bands] = {}  # By horizon, as they are asked for.
        self._end_fit()
        return self

    @property
    def config_(self) -> ModelConfig:
        """The parameters that were fitted, with each "auto" chosen."""
        return self.model_.config

    @property
    def scaler_(self) -> Scaler:
        """The fitted scaling of the inputs."""
        return self.model_.scaler

    @property
    def readout_(self) -> Readout:
        """The fitted readout."""
        return self.model_.readout

    @property
    def differenced_(self) -> bool:
        """Whether the model works on the steps between values."""
        return self.config_.differenced

    @property
    def history_(self) -> np.ndarray | list[np.ndarray]:
        """The training series as (time, columns), or a list of them."""
        series = [self.config_.values(table).copy() for table in self.tables_]
        return series if self.layout_ == "series" else series[0]

    def _read_tables(self, X: Any, drivers: Any) -> list[np.ndarray]:
        """A copy of each training series, beside its drivers."""
        self.layout_ = forecast_layout(X, self.layout)
        several = self.layout_ == "series"
        if several:
            series = self._several_series(X, fitting=True)
        else:
            series = [self._one_series(X, fitting=True)]
        self.flat_ = np.asarray(entries(X)[0] if several else X).ndim == 1
        self.driver_names_ = column_names(_each(drivers, several), "drivers")
        return _beside(series, _each(drivers, several))

    def _pasts(self, history: Any) -> tuple[list[np.ndarray], bool]:
        """The series to continue, and whether they were given as several."""
        check_is_fitted(self)
        if history is None:
            return list(map(self.config_.values, self.tables_)), self.layout_ == "series"
        several = self._holds_several(history)
        pasts = self._several_series(history) if several else [self._one_series(history)]
        if self.differenced_ and min(map(len, pasts)) < 2:
            raise QRCError("history is too short: a differenced model needs two values.")
        return pasts, several

    def _joined(
        self, pasts: list[np.ndarray], futures: list[np.ndarray], drivers: Any, own_past: bool
    ) -> list[np.ndarray]:
        """Each past and its future as a table. The model has the drivers of its `own_past`."""
        count = self.config_.num_drivers
        if bool(count) != (drivers is not None):
            mend = "Pass their values as drivers=." if count else "Leave out drivers=."
            raise QRCError(f"This model was fitted with {count or 'no'} driver column(s). {mend}")
        check_column_names(drivers, self.driver_names_, "drivers")
        if own_past:
            return _end_to_end(self.tables_, _beside(futures, drivers, count))
        return _beside(_end_to_end(pasts, futures), drivers, count)

    def _tables_to_forecast(
        self, horizon: int | None, history: Any, drivers: Any
    ) -> tuple[list[np.ndarray], int, bool]:
        """Tables that end in a row for each step ahead, the horizon, and if they are several."""
        pasts, several = self._pasts(history)
        horizon = self.horizon if horizon is None else horizon
        horizon = check_integer(horizon, "horizon", most=MAX_HORIZON)
        reach = self.config_.reach
        if horizon > reach and (self.strategy == "direct" or reach > 1):
            raise QRCError(
                f"This direct model was fitted for {reach} step(s), not {horizon}. Fit it with a "
                "longer horizon, or with strategy='closed-loop'."
            )
        size = array_bytes(horizon * len(pasts) * len(self.scaler_.low), arrays=16)
        check_memory(size, f"A forecast of {horizon:,} steps", "Shorten the horizon")
        # The last value stands in for the future ones, which no forecast looks at.
        futures = [past[-1:].repeat(horizon, axis=0) for past in pasts]
        return (
            self._joined(pasts, futures, _each(drivers, several), history is None),
            horizon,
            several,
        )

    def _as_given(self, forecasts: list[np.ndarray], several: bool) -> np.ndarray:
        """Each series' (1, horizon, columns), in the shape that the user's data had."""
        values = np.concatenate(forecasts)
        values = values[..., 0] if self.flat_ else values
        return values if several else values[0]

    def forecast(
        self,
        horizon: int | None = None,
        *,
        history: Data | None = None,
        drivers: Data | None = None,
    ) -> np.ndarray:
        """The next values after the training data, or after `history` instead.

        A column that kept to a range in training is held to that range, with a tenth to spare. One
        that never changed sign keeps it, unless a trend or a driver takes it across.

        Args:
            horizon: How many steps. By default the model's own.
            history: A series to continue, or a list of them.
            drivers: If the model has any, their rows for the steps ahead. With a `history`, its
                rows come first.

        Returns:
            Shape (horizon, columns), or (horizon,) if the model was fitted on flat data. Several
            series add a first axis.

        Raises:
            ValueError: If the model is not fitted, the data does not suit it, or a direct model is
                asked for more steps than it was fitted for.

        Examples:
            >>> Forecaster().fit(np.arange(50.0)).forecast(3, history=[7, 8]).round(6)
            array([ 9., 10., 11.])
        """
        tables, horizon, several = self._tables_to_forecast(horizon, history, drivers)
        forecasts = [
            self.model_.forecast(table, np.array([len(table) - horizon]), horizon, self.engine_)
            for table in tables
        ]
        return self._as_given(forecasts, several)

    def forecast_interval(
        self,
        level: float = 0.8,
        history: Data | None = None,
        *,
        horizon: int | None = None,
        drivers: Data | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """A band around `forecast`, from the errors that the model makes at each step ahead.

        Those come from the later half of the training data, in four folds, each forecast by the
        model refitted on all before it. The first call finds them on the engine "direct", at no
        cost in shots. Each series' band follows the size of its own recent errors.

        Args:
            level: The share of values that the band should hold, for each step and column.
            history: As in `forecast`.
            horizon: As in `forecast`.
            drivers: As in `forecast`.

        Returns:
            The lower and the upper edge, each shaped as the forecast is.

        Raises:
            ValueError: As `forecast` does, if the level is not between 0 and 1, or if the training
                data is too short to hold any out.

        Examples:
            >>> noise = np.random.default_rng(0).uniform(-1, 1, 500)
            >>> np.round(Forecaster("k3").fit(noise).forecast_interval(0.8))
            array([[-1.],
                   [ 1.]])
        """
        level = check_between(level, "level", 0, 1)
        tables, horizon, several = self._tables_to_forecast(horizon, history, drivers)
        if horizon not in self.bands_:
            self.bands_[horizon] = Bands(self.model_, self.tables_, horizon)
        lows, highs = [], []
        for table in tables:
            origin = np.array([len(table) - horizon])
            forecast = self.model_.forecast(table, origin, horizon, self.engine_)
            low, high = self.bands_[horizon].around(forecast, table, origin, level)
            lows.append(low)
            highs.append(high)
        return self._as_given(lows, several), self._as_given(highs, several)

    def predict(
        self, X: Data | int, *, history: Data | None = None, drivers: Data | None = None
    ) -> Outputs:
        """The one-step forecast of each row of X, from the rows before it.

        Args:
            X: What follows the training data or `history`: a series, or one for each of several.
                A whole number in its place is a horizon, as in `forecast`.
            history: As in `forecast`.
            drivers: If the model has any, their rows for X. With a `history`, its rows come first.

        Returns:
            Shape (time, columns), or (time,) if the model was fitted on flat data. For several
            series, a list of such arrays.

        Raises:
            ValueError: If the model is not fitted, or the data does not suit it.

        Examples:
            >>> Forecaster().fit(np.arange(50.0)).predict([50, 51]).round(6)
            array([50., 51.])
        """
        if isinstance(X, Integral):
            return self.forecast(int(X), history=history, drivers=drivers)
        pasts, several = self._pasts(history)
        listed = self._holds_several(X)
        futures = self._several_series(X) if listed else [self._one_series(X)]
        if len(futures) != len(pasts):
            raise QRCError(
                f"X holds {len(futures)} series, but there are {len(pasts)} to continue. Give one "
                "for each, or say with history= what X follows."
            )
        tables = self._joined(pasts, futures, _each(drivers, several), history is None)
        predictions = []
        for past, table in zip(pasts, tables, strict=True):
            origins = np.arange(len(past), len(table))
            values = self.model_.forecast(table, origins, 1, self.engine_)[:, 0]
            predictions.append(values[:, 0] if self.flat_ else values)
        return predictions if listed else predictions[0]

    def score(self, X: Data, y: object = None, *, drivers: Data | None = None) -> float:
        """R² of the one-step forecasts of X.

        Args:
            X: What follows the training data, as in `predict`.
            y: Not used, as in `fit`.
            drivers: As in `predict`.

        Returns:
            1 at best, and 0 for predicting the mean.

        Raises:
            ValueError: As `predict` does.

        Examples:
            >>> round(Forecaster().fit(np.arange(50.0)).score([50, 51, 52]), 6)
            1.0
        """
        _warn_if_given(y, X)
        values = self.predict(X, drivers=drivers)
        if isinstance(values, list):
            return float(r2_score(np.concatenate(self._several_series(X)), np.concatenate(values)))
        return float(r2_score(self._one_series(X), values))


def _each(drivers: Any, several: bool) -> Any:
    """The user's drivers as a collection with an entry for each series, or None."""
    return drivers if several or drivers is None else [drivers]


def _end_to_end(pasts: list[np.ndarray], futures: list[np.ndarray]) -> list[np.ndarray]:
    return [np.concatenate(pair) for pair in zip(pasts, futures, strict=True)]


def _beside(series: list[np.ndarray], drivers: Any, count: int | None = None) -> list[np.ndarray]:
    """A copy of each series, with any drivers as further columns: `count` of them, if given."""
    if drivers is None:
        return [one.copy() for one in series]
    drivers = as_sequences(drivers, count, "drivers")
    found = [len(one) for one in drivers]
    needed = [len(one) for one in series]
    if found != needed:
        raise QRCError(
            f"drivers needs {', '.join(map(str, needed[:5]))} row(s), not "
            f"{', '.join(map(str, found[:5]))}: one for each row of the data or step ahead, after "
            "one for each row of any history."
        )
    return [np.hstack(pair) for pair in zip(series, drivers, strict=True)]


def _warn_if_given(y: object, X: object) -> None:
    if y is not None and y is not X:
        warn_user(
            "A Forecaster does not use y, as X is its own target. Pass a series whose future is "
            "known as drivers=, and one that is to be forecast too as a further column of X."
        )
