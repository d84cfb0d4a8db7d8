"""A forecaster with every setting chosen. A table is (time, columns), with any drivers last."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..engines.base import Engine
from ..learning.folds import fit_on_folds
from ..learning.ridge import Readout, check_fit_size, fit_readout, washout_rows
from ..support.errors import QRCError, QRCWarning
from .bank import Bank
from .feed import Feed, training_rows
from .limits import find_limits, limits_at
from .units import Unit

_FEWEST_ROWS = 5


@dataclass(frozen=True)
class Recipe:
    """How to fit a predictor.

    Attributes:
        units, seed, interleave, repeats, lags: The bank. With no units it is an autoregression.
        differenced: Whether it takes and gives the steps between values.
        reach: How many steps the readout gives at once. Past that, the loop is closed.
        drivers: How many columns are known in advance.
        washout, penalties: As in the estimators.
        on_folds: Choose penalties on the folds, and not on the last third.
        muted: Give the reservoirs' features no weight.
        headroom: The share by which the inputs' range is widened at each end, against clipping.
    """

    units: Sequence[Unit]
    seed: int
    penalties: Sequence[float]
    interleave: bool = False
    repeats: int = 1
    lags: int = 0
    differenced: bool = False
    reach: int = 1
    drivers: int = 0
    washout: int | None = None
    on_folds: bool = False
    muted: bool = False
    headroom: float = 0.0

    def inputs(self, table: np.ndarray) -> np.ndarray:
        """Each row's values or steps, beside the drivers of the row that is to be forecast."""
        outputs = table.shape[1] - self.drivers
        values = np.diff(table[:, :outputs], axis=0) if self.differenced else table[:, :outputs]
        if not self.drivers:
            return values
        following = np.concatenate([table[1:, outputs:], table[-1:, outputs:]])
        return np.hstack([values, following[int(self.differenced) :]])

    @property
    def shortest(self) -> int:
        """The fewest values of a series that give a row to fit."""
        return self.reach + self.differenced + (self.washout + 3 if self.washout else 1)

    def shortfall(self, lengths: Sequence[int]) -> int:
        """How many more values a fit on series of these lengths needs; 0 if none."""
        rows = sum(n - (self.washout or washout_rows(None, n)) - self.reach for n in lengths)
        lags = self.lags + self.differenced * len(lengths) - sum(lengths)
        return max(0, self.shortest - min(lengths), _FEWEST_ROWS - rows, lags)

    def check(self, tables: Sequence[np.ndarray]) -> Bank:
        """Refuse tables that are too short or too large, before any work. Returns their bank."""
        lengths = [len(table) for table in tables]
        if missing := self.shortfall(lengths):
            raise QRCError(
                f"The series is too short: {min(lengths)} sample(s), where at least "
                f"{min(lengths) + missing} are needed. Give more data, or shorten the horizon, "
                "the lags or the washout."
            )
        inputs = np.concatenate([self.inputs(table) for table in tables])
        bank = Bank.fit(self.units, inputs, self.seed, self.interleave, self.repeats, self.lags)
        spare = self.headroom * (bank.high - bank.low)
        bank = replace(bank, low=bank.low - spare, high=bank.high + spare)
        targets = self.reach * (inputs.shape[1] - self.drivers)
        check_fit_size(len(inputs), Feed(bank, "direct").width, targets)
        return bank

    def examples(
        self, tables: Sequence[np.ndarray], engine: Engine | str
    ) -> tuple[Bank, np.ndarray, np.ndarray]:
        """The bank, rows of features, and the next `reach` inputs after each row."""
        bank, outputs = self.check(tables), tables[0].shape[1] - self.drivers
        inputs = [self.inputs(table) for table in tables]
        feed, steps = Feed(bank, engine), range(1, self.reach + 1)
        targets = [
            np.hstack([one[step : len(one) - self.reach + step, :outputs] for step in steps])
            for one in inputs
        ]
        series = [one[: -self.reach] for one in inputs]
        return bank, *training_rows(feed, series, targets, self.washout)

    def fit(self, tables: Sequence[np.ndarray], engine: Engine | str) -> Predictor:
        """Run the reservoirs on the tables, and fit the readout."""
        bank, features, targets = self.examples(tables, engine)
        emphasis = bank.emphasis(features.shape[1], float(not self.muted))
        if self.on_folds:
            readout = fit_on_folds(features, targets, np.array(self.penalties), emphasis)
        else:
            readout = fit_readout(features, targets, penalties=self.penalties, emphasis=emphasis)
        values = [table[:, : table.shape[1] - self.drivers] for table in tables]
        return Predictor(self, bank, readout, find_limits(values, bool(self.drivers)))


@dataclass(frozen=True, eq=False)
class Predictor:
    """A fitted recipe. `limits` are those of `find_limits`, or None for no limits."""

    recipe: Recipe
    bank: Bank
    readout: Readout
    limits: np.ndarray | None

    def ahead(
        self, table: np.ndarray, origins: np.ndarray, horizon: int, engine: Engine | str
    ) -> np.ndarray:
        """From each origin t, the forecast of table[t : t + horizon] given table[:t].

        The origins rise. Of later rows only the drivers are used. Returns (origins, horizon,
        columns).
        """
        recipe, feed = self.recipe, Feed(self.bank, engine)
        inputs, values = recipe.inputs(table), table[:, : table.shape[1] - recipe.drivers]
        rows, limits = origins - 1 - recipe.differenced, limits_at(self.limits, values, origins)
        seen = max((unit.window or len(table) for unit in recipe.units), default=1)
        if recipe.units and not recipe.muted:
            self.bank.warn_if_outside(inputs[max(0, rows[0] + 1 - seen) : rows[-1] + 1])
        if horizon > recipe.reach:
            return self._loops(feed, inputs, rows, values[origins - 1], limits, horizon)
        features = feed.rows(inputs[: rows[-1] + 1], rows[0])[rows - rows[0]]
        # One origin takes every step, so that its rounding does not depend on the horizon.
        wanted = slice(horizon * values.shape[1] if len(rows) > 1 else None)
        outputs = features @ self.readout.weights[:, wanted] + self.readout.intercept[wanted]
        outputs = outputs.reshape(len(rows), -1, values.shape[1])[:, :horizon]
        if recipe.differenced:
            outputs = values[origins - 1, None] + outputs.cumsum(axis=1)
        floor, ceiling, growth = limits.transpose(1, 0, 2)[:, :, None]
        widening = growth * np.arange(1, horizon + 1)[:, None]
        return outputs.clip(floor - widening, ceiling + widening)

    def _loops(
        self,
        feed: Feed,
        inputs: np.ndarray,
        rows: np.ndarray,
        lasts: np.ndarray,
        limits: np.ndarray,
        horizon: int,
    ) -> np.ndarray:
        from .loop import close_loop

        forecasts, done, astray = [], 0, 0
        for row, last, own in zip(rows.tolist(), lasts, limits, strict=True):
            features, done = feed.rows(inputs[done : row + 1], row - done)[0], row + 1
            branch = feed if row == rows[-1] else Feed(self.bank, feed.engine, feed)
            known = inputs[np.arange(done, done + horizon).clip(max=len(inputs) - 1)]
            forecast, fed = close_loop(
                branch, features, self.readout, last, self.recipe.differenced, own, known
            )
            held = (forecast == own[0]) | (forecast == own[1])
            astray += int(((held & (own[0] < own[1])) | (np.abs(fed) > 1.1))[:-1].sum())
            forecasts.append(forecast)
        if astray:
            warnings.warn(
                f"{astray} forecast value(s) left the training range and were clipped to it before "
                "being fed back. The strategy 'direct' is steadier.",
                QRCWarning,
                stacklevel=5,
            )
        return np.array(forecasts)
