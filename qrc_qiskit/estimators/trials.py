"""Two scores for a forecaster's config, from the training data alone and on the ideal engine.

Both are logarithms of an rms error, so that a difference of 0.01 is one per cent.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..learning.folds import fold_errors, typical
from ..learning.ridge import is_constant, washout_rows
from ..support.errors import QRCError, TooLargeError, warn_user
from .backtest import backtest, evenly_spaced
from .config import IDEAL_ENGINE, ModelConfig
from .forecast_model import fit_scaler, run_examples
from .options import SEARCH_PENALTIES

_MOST_ROWS, _FEWEST_ROWS = 3000, 300
_SCORED_STEPS = 4
# Real forecasts are scored in so many stretches of time, each of at least so many origins.
_STRETCHES, _ORIGINS_IN_A_STRETCH = 8, 8
# How many steps a trial's closed loops take: each at least, on a smooth series, and all together.
_SHORT_LOOP, _LONG_LOOP, _ALL_LOOPS = 5, 200, 3200
_MOST_LOOPS = 160
# A series is smooth if so many lags leave less than this share of the error of persistence.
_SMOOTH_LAGS, _SMOOTH_ERROR = 9, 0.1


class Trials:
    """Scores configs on the latest few thousand rows of the tables.

    Args:
        start: A config with what all those to be scored have in common.
        tables: The training data.
        most_lags: The most lags that any config will have.
        loop_horizon: How far closed loops are wanted for, or None for a direct forecast.
    """

    def __init__(
        self,
        start: ModelConfig,
        tables: Sequence[np.ndarray],
        most_lags: int,
        loop_horizon: int | None,
    ) -> None:
        self._start, self._most_lags, self.loop_horizon = start, most_lags, loop_horizon
        rows = sum(map(len, tables))
        least = _FEWEST_ROWS + 4 * (start.reach + (start.washout or 0))
        ends = [table[-max(least, len(table) * _MOST_ROWS // rows) :] for table in tables]
        # Of very many series, only some are kept.
        self.tables = ends[:: max(1, sum(map(len, ends)) // max(_MOST_ROWS, least))]
        self._values = [start.values(table) for table in self.tables]
        # Errors as small as rounding are all equally good.
        self._rounding = (1e-12 * np.abs(np.concatenate(self._values)).max(axis=0)) ** 2 + 1e-300

    def _score(self, squares: np.ndarray) -> float:
        """From squared errors as (steps, columns). The first step counts as much as all others."""
        logs = np.log(squares + self._rounding).mean(axis=1) / 2
        return float(logs[0] + (logs[1:] if len(logs) > 1 else logs).mean()) / 2

    def quick(self, config: ModelConfig) -> float:
        """The score of the readout alone on folds. It is infinite for a config that cannot run."""
        # All configs are scored on the same rows, whatever their lags and differencing.
        if config.washout is None:
            shortest = min(map(len, self.tables))
            for_lags = min(self._most_lags - 1, (shortest - config.reach) // 3)
            config = replace(config, washout=max(washout_rows(None, shortest), for_lags))
        tables = self.tables if config.differenced else [table[1:] for table in self.tables]
        try:
            scaler = fit_scaler(config, tables)
            features, targets = run_examples(config, scaler, tables, IDEAL_ENGINE)
        except QRCError:  # Such as a window that is too short for the repeats.
            return np.inf
        targets = targets.reshape(len(targets), config.reach, -1)
        if config.differenced:
            targets = targets.cumsum(axis=1)
        steps = evenly_spaced(config.reach, _SCORED_STEPS)
        errors = fold_errors(
            features,
            targets[:, steps].reshape(len(targets), -1),
            np.array(config.penalties),
            config.emphasis(features.shape[1], tables[0].shape[1]),
        )
        return self._score(typical(errors).min(axis=0).reshape(len(steps), -1))

    @cached_property
    def smooth(self) -> bool:
        """Whether a few lags forecast far better than persistence, as on a sampled flow."""
        if is_constant(np.concatenate(self._values)).all():
            return False
        squares = np.concatenate([np.diff(values, axis=0) ** 2 for values in self._values])
        linear = replace(
            self._start,
            reservoirs=(),
            lags=min(_SMOOTH_LAGS, len(squares) // 6 + 1),
            differenced=False,
            reach=1,
            penalties=SEARCH_PENALTIES,
        )
        persistence = self._score(squares.mean(axis=0)[None])
        return self.quick(linear) < persistence + np.log(_SMOOTH_ERROR)

    def thorough(self, config: ModelConfig) -> np.ndarray:
        """The score of real forecasts in each stretch of time; none if there is too little data."""
        horizon = config.reach
        if self.loop_horizon is not None:
            # On smooth data the best single step often makes a loop that goes astray much later.
            wanted = max(self.loop_horizon, _LONG_LOOP if self.smooth else _SHORT_LOOP)
            horizon = max(1, min(wanted, _LONG_LOOP, max(map(len, self.tables)) // 8))
        loops = min(_ALL_LOOPS // horizon, _MOST_LOOPS)
        try:
            errors, _ = backtest(config, self.tables, horizon, folds=2, loops=loops)
        except TooLargeError as error:  # A device may still run it.
            warn_user(f"Settings could not be validated. {error}")
            return np.zeros(0)
        scores = []
        count = np.clip(len(errors) // _ORIGINS_IN_A_STRETCH, 1, _STRETCHES)
        for stretch in np.array_split(errors**2, count):
            known = np.isfinite(stretch).any(axis=(0, 2))
            if known.any():
                scores.append(self._score(np.nanmean(stretch[:, known], axis=0)))
        return np.array(scores)
