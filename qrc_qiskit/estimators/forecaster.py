"""Forecast a series past its end."""

import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import Any, Literal, Self

import numpy as np
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from ..engines.base import Engine
from ..learning.ridge import Readout
from ..support.checks import check_between, check_integer, check_memory
from ..support.errors import QRCError, QRCWarning
from .backtest import half_widths, held_out_errors
from .bank import Bank
from .estimator import ReservoirEstimator
from .layouts import entries, forecast_layout, with_drivers
from .search import choose
from .space import MAX_HORIZON, describe, is_ideal, make_space
from .trained import Data, Outputs
from .units import Amplitudes, Measurements, Reservoirs, Windows

Auto = Literal["auto"]


class Forecaster(ReservoirEstimator):
    """Forecasts one series, or several columns together, from the end of the data.

    A setting of "auto" is chosen by validation on the training data. That search runs on `direct`
    with the given measurement, and never on `engine`.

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

    def __init__(
        self,
        reservoir: Reservoirs = "k9",
        *,
        horizon: int = 1,
        strategy: str = "closed-loop",
        difference: bool | Auto = "auto",
        engine: Engine | str = "aer",
        measurement: Measurements = None,
        window: Windows = None,
        amplitude: Amplitudes | Auto | None = None,
        seed: int | None = None,
        interleave: bool | Auto | None = None,
        repeats: int | Auto | None = None,
        lags: int | Auto | None = None,
        layout: Literal["auto", "rows", "series"] = "auto",
        washout: int | None = None,
        penalties: Sequence[float] | None = None,
    ) -> None:
        super().__init__(
            reservoir, engine=engine, measurement=measurement, window=window, seed=seed
        )
        self.horizon = horizon
        self.strategy = strategy
        self.difference = difference
        self.amplitude = amplitude  # type: ignore[assignment]
        self.interleave = interleave  # type: ignore[assignment]
        self.repeats = repeats  # type: ignore[assignment]
        self.lags = lags  # type: ignore[assignment]
        self.layout = layout
        self.washout = washout
        self.penalties = penalties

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
        self._forget()
        _warn_if_given(y, X)
        self.layout_ = forecast_layout(X, self.layout)
        several = self.layout_ == "series"
        series = self._several(X, fitting=True) if several else [self._series(X, fitting=True)]
        tables = with_drivers(series, drivers, several)
        width, columns = tables[0].shape[1], series[0].shape[1]
        space = make_space(self.get_params(False), list(map(len, tables)), width, width - columns)
        settings, recipe = choose(space, tables)
        if recipe.muted and not is_ideal(self.engine):
            warnings.warn(
                "The reservoir adds nothing to the lags on this data, so its features get no "
                "weight. Shots on this engine will not improve the forecast.",
                QRCWarning,
                stacklevel=2,
            )
        self.predictor_, self.tables_ = recipe.fit(tables, self.engine), tables
        self.flat_ = np.asarray(entries(X)[0] if several else X).ndim == 1
        self.choices_ = describe(settings, self.predictor_)
        self.errors_: dict[int, np.ndarray] = {}
        return self

    @property
    def bank_(self) -> Bank:  # type: ignore[override]
        """The fitted reservoirs and scaling."""
        return self.predictor_.bank

    @property
    def readout_(self) -> Readout:
        """The fitted readout."""
        return self.predictor_.readout

    @property
    def differenced_(self) -> bool:
        """Whether the model works on the steps between values."""
        return self.predictor_.recipe.differenced

    @property
    def history_(self) -> np.ndarray | list[np.ndarray]:
        """The training series as (time, columns), or a list of them."""
        series = [table[:, : self.n_features_in_] for table in self.tables_]
        return series if self.layout_ == "series" else series[0]

    def _pasts(self, history: Any) -> tuple[list[np.ndarray], bool]:
        """The series to continue, and whether they are several."""
        check_is_fitted(self, "predictor_")
        if history is None:
            return [t[:, : self.n_features_in_] for t in self.tables_], self.layout_ == "series"
        several = self._holds_several(history)
        pasts = self._several(history) if several else [self._series(history)]
        if min(map(len, pasts)) <= self.differenced_:
            raise QRCError("history is too short: a differenced model needs two values.")
        return pasts, several

    def _joined(
        self, pasts: list, laters: list, drivers: Any, several: bool, own: bool
    ) -> list[np.ndarray]:
        """Each past and what follows it, with drivers. Those of the model's `own` past it knows."""
        count = self.predictor_.recipe.drivers
        if not own:
            whole = [np.concatenate(pair) for pair in zip(pasts, laters, strict=True)]
            return with_drivers(whole, drivers, several, count)
        laters = with_drivers(laters, drivers, several, count)
        return [np.concatenate(pair) for pair in zip(self.tables_, laters, strict=True)]

    def forecast(
        self,
        horizon: int | None = None,
        *,
        history: Data | None = None,
        drivers: Data | None = None,
    ) -> np.ndarray:
        """The next values after the training data, or after `history` instead.

        A column that kept to a range in training is held to that range, with a tenth to spare.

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
        pasts, several = self._pasts(history)
        horizon = self.horizon if horizon is None else horizon
        horizon = check_integer(horizon, "horizon", most=MAX_HORIZON)
        reach = self.predictor_.recipe.reach
        if horizon > reach and (self.strategy == "direct" or reach > 1):
            raise QRCError(
                f"This direct model was fitted for {reach} step(s), not {horizon}. Fit it with a "
                "longer horizon, or with strategy='closed-loop'."
            )
        size = 80 * horizon * len(pasts) * len(self.bank_.low)
        check_memory(size, f"A forecast of {horizon:,} steps", "Shorten the horizon")
        laters = [past[-1:].repeat(horizon, axis=0) for past in pasts]
        tables = self._joined(pasts, laters, drivers, several, history is None)
        ends = np.array([[len(past)] for past in pasts])
        values = np.concatenate(
            [
                self.predictor_.ahead(*pair, horizon, self.engine)
                for pair in zip(tables, ends, strict=True)
            ]
        )
        values = values[..., 0] if self.flat_ else values
        return values if several else values[0]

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
        model refitted on all before it. The first call finds them on `direct`, at no cost in shots.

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
        check_is_fitted(self, "predictor_")
        horizon = self.horizon if horizon is None else horizon
        horizon = check_integer(horizon, "horizon", most=MAX_HORIZON)
        centre = self.forecast(horizon, history=history, drivers=drivers)
        if horizon not in self.errors_:
            self.errors_[horizon] = held_out_errors(self.predictor_, self.tables_, horizon)
        widths = half_widths(self.errors_[horizon], level, horizon)
        widths = widths[:, 0] if self.flat_ else widths
        return centre - widths, centre + widths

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
        laters = self._several(X) if listed else [self._series(X)]
        if len(laters) != len(pasts):
            raise QRCError(
                f"X holds {len(laters)} series, but there are {len(pasts)} to continue. Give one "
                "for each, or say with history= what X follows."
            )
        tables = self._joined(pasts, laters, drivers, several, history is None)
        values = [
            self.predictor_.ahead(table, np.arange(len(past), len(table)), 1, self.engine)[:, 0]
            for past, table in zip(pasts, tables, strict=True)
        ]
        values = [one[:, 0] for one in values] if self.flat_ else values
        return values if listed else values[0]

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
            return float(r2_score(np.concatenate(self._several(X)), np.concatenate(values)))
        return float(r2_score(self._series(X), values))


def _warn_if_given(y: object, X: object) -> None:
    if y is not None and y is not X:
        warnings.warn(
            "A Forecaster does not use y, as X is its own target. Pass a series whose future is "
            "known as drivers=, and one that is to be forecast too as a further column of X.",
            QRCWarning,
            stacklevel=3,
        )
