"""A forecaster whose parameters are all chosen: scale, run, fit, forecast.

A table is (time, columns): first the columns to forecast, then any drivers. An origin t is a time
from which table[t:] is forecast, given table[:t].
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..engines.base import Engine
from ..learning.folds import fit_on_folds
from ..learning.ridge import Readout, check_fit_size, fit_readout, washout_rows
from ..learning.scaling import Scaler
from ..support.errors import QRCError, warn_user
from .config import IDEAL_ENGINE, ModelConfig
from .features import FeatureStream, training_rows
from .limits import MARGIN, ForecastLimits

_FEWEST_ROWS = 5


def fewest_values(config: ModelConfig) -> int:
    """The length of the shortest series that gives a row to fit."""
    return config.reach + config.differenced + (config.washout + 3 if config.washout else 1)


def shortfall(config: ModelConfig, lengths: Sequence[int]) -> int:
    """How many more values a fit on series of these lengths needs; 0 if none."""
    rows = sum(n - (config.washout or washout_rows(None, n)) - config.reach for n in lengths)
    inputs = sum(lengths) - config.differenced * len(lengths)
    too_short = fewest_values(config) - min(lengths)
    return max(0, too_short, _FEWEST_ROWS - rows, config.lags - inputs)


def fit_scaler(config: ModelConfig, tables: Sequence[np.ndarray]) -> Scaler:
    """The scaler of the inputs. Tables that are too short or large are refused here, at once."""
    lengths = [len(table) for table in tables]
    if missing := shortfall(config, lengths):
        raise QRCError(
            f"The series is too short: {min(lengths)} sample(s), where at least "
            f"{min(lengths) + missing} are needed. Give more data, or shorten the horizon, "
            "the lags or the washout."
        )
    inputs = np.concatenate([config.inputs(table) for table in tables])
    config.check_data(inputs)
    scaler = Scaler.fit(inputs, config.headroom)
    width = FeatureStream(config, scaler, IDEAL_ENGINE).width
    check_fit_size(len(inputs), width, config.reach * config.values(inputs).shape[1])
    return scaler


def run_examples(
    config: ModelConfig, scaler: Scaler, tables: Sequence[np.ndarray], engine: Engine | str
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of features, and as their targets the next `reach` values or steps after each."""
    series, targets = [], []
    for table in tables:
        inputs = config.inputs(table)
        rows = len(inputs) - config.reach
        values = config.values(inputs)
        series.append(inputs[:rows])
        targets.append(np.hstack([values[k : k + rows] for k in range(1, config.reach + 1)]))
    stream = FeatureStream(config, scaler, engine)
    return training_rows(stream, series, targets, config.washout)


@dataclass(frozen=True, eq=False)
class ForecastModel:
    """A fitted forecaster. One from a file of format 1 has no limits."""

    config: ModelConfig
    scaler: Scaler
    readout: Readout
    limits: ForecastLimits | None

    @classmethod
    def fit(cls, config: ModelConfig, tables: Sequence[np.ndarray], engine: Engine | str) -> Self:
        """Scale the tables, run the reservoirs on them, and fit the readout."""
        scaler = fit_scaler(config, tables)
        features, targets = run_examples(config, scaler, tables, engine)
        emphasis = config.emphasis(features.shape[1], tables[0].shape[1])
        if config.on_folds:
            readout = fit_on_folds(features, targets, np.array(config.penalties), emphasis)
        else:
            readout = fit_readout(features, targets, penalties=config.penalties, emphasis=emphasis)
        limits = ForecastLimits.fit(list(map(config.values, tables)), driven=config.num_drivers > 0)
        return cls(config, scaler, readout, limits)

    def forecast(
        self,
        table: np.ndarray,
        origins: np.ndarray,
        horizon: int,
        engine: Engine | str,
        *,
        warn: bool = True,
    ) -> np.ndarray:
        """The forecasts from rising origins, as (origins, horizon, columns).

        Of the rows from an origin on, only the drivers are used. `warn` says whether clipped
        values draw a warning. In a trial they show in its errors, and need none.
        """
        config = self.config
        stream = FeatureStream(config, self.scaler, engine)
        inputs, values = config.inputs(table), config.values(table)
        rows = origins - 1 - config.differenced  # The last row of inputs before each origin.
        bases = values[origins - 1] if config.differenced else None
        if self.limits is None:
            ceiling = np.full((len(origins), horizon, values.shape[1]), np.inf)
            floor = -ceiling
        else:
            floor, ceiling = self.limits.at(values, origins, horizon)
        if warn:
            self._warn_of_inputs(stream, inputs, rows, horizon)
        if horizon <= config.reach:
            forecasts = self._at_once(stream, inputs, rows, bases, horizon).clip(floor, ceiling)
            fed_back = None
        else:
            forecasts, fed_back = self._step_by_step(stream, inputs, rows, bases, floor, ceiling)
        if warn:
            at_limit = (forecasts == floor) | (forecasts == ceiling)
            # A constant column is always at its limits, and zero is no sign of trouble.
            self._warn_of_forecasts(at_limit & (floor < ceiling) & (forecasts != 0), fed_back)
        return forecasts

    def _at_once(
        self,
        stream: FeatureStream,
        inputs: np.ndarray,
        rows: np.ndarray,
        bases: np.ndarray | None,
        horizon: int,
    ) -> np.ndarray:
        """Forecasts within the readout's reach, from one row of features for each origin."""
        features = stream.feed(inputs[: rows[-1] + 1], first=rows[0])[rows - rows[0]]
        readout, reach = self.readout, self.config.reach
        columns = len(readout.intercept) // reach
        # Many origins take only the steps they need. One takes them all, so that its rounding does
        # not depend on the horizon.
        if len(rows) > 1:
            readout = readout.first_targets(horizon * columns)
        outputs = readout.apply(features).reshape(len(rows), -1, columns)[:, :horizon]
        return outputs if bases is None else bases[:, None] + outputs.cumsum(axis=1)

    def _step_by_step(
        self,
        stream: FeatureStream,
        inputs: np.ndarray,
        rows: np.ndarray,
        bases: np.ndarray | None,
        floor: np.ndarray,
        ceiling: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """A closed loop from each origin: the forecasts, and the scaled inputs that they gave."""
        from .loop import close_loop

        forecasts, fed_back = np.empty_like(floor), np.empty_like(floor)
        horizon = floor.shape[1]
        done = 0
        for k, row in enumerate(rows.tolist()):
            (features,) = stream.feed(inputs[done : row + 1], first=row - done)
            done = row + 1
            forecasts[k], fed_back[k] = close_loop(
                stream if row == rows[-1] else stream.fork(),
                self.readout,
                features=features,
                base=None if bases is None else bases[k],
                later_inputs=inputs.take(np.arange(done, done + horizon), axis=0, mode="clip"),
                floor=floor[k],
                ceiling=ceiling[k],
            )
        return forecasts, fed_back

    def _warn_of_inputs(
        self, stream: FeatureStream, inputs: np.ndarray, rows: np.ndarray, horizon: int
    ) -> None:
        """Warn of given values that the reservoirs get clipped: past ones, and future drivers."""
        config = self.config
        if not (config.reservoirs and config.reservoir_used):
            return
        seen = max(window or len(inputs) for window in config.windows) + stream.leak_memory
        end = rows[-1] + 1
        stream.warn_if_clipped(inputs[max(0, rows[0] + 1 - seen) : end])
        if config.num_drivers:
            future = self.scaler.outside(inputs[end : end + horizon - 1])
            if count := np.count_nonzero(future[:, -config.num_drivers :]):
                warn_user(
                    f"{count} future driver value(s) lie outside the training range and were "
                    f"clipped to it{', except in the lags' if config.lags else ''}."
                )

    def _warn_of_forecasts(self, at_limit: np.ndarray, fed_back: np.ndarray | None) -> None:
        """Warn of forecasts that were clipped where that is not the plain rule of the limits."""
        if self.config.num_drivers and at_limit.any():
            warn_user(
                f"The drivers push {at_limit.sum()} forecast value(s) far out of the training "
                "range, so they were clipped. Train on data with such drivers."
            )
        elif fed_back is not None:
            astray = at_limit | (np.abs(fed_back) > 1 + MARGIN)
            if count := np.count_nonzero(astray[:, :-1]):  # The last step is not fed back.
                warn_user(
                    f"{count} forecast value(s) left the training range and were clipped to it "
                    "before being fed back. The strategy 'direct' is steadier."
                )
