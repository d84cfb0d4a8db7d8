"""Bands around a forecast, sized by the errors that a backtest finds.

Each held-out error is divided by the size that errors had in its series at its time. A band is a
quantile of those ratios, times the size that errors have at the forecast's own origin.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import t as student

from ..learning.folds import FOLDS
from ..support.errors import QRCError, warn_user
from ..support.threads import threads_for
from .backtest import backtest, errors_from
from .config import IDEAL_ENGINE
from .forecast_model import ForecastModel

_FEWEST_ERRORS = 3
_FEWEST_LOOPS, _LOOP_STEPS = 60, 20_000
# At most so many of a history's last values tell the size of its errors.
_MOST_HISTORY = 1000
# An error counts half as much for the present size after this many more.
_HALF_LIFE = 50
# One outlier must not widen the band for long, so an error counts for at most so many usual ones.
# Where most of the last few errors were large, those are the usual ones.
_OUTLIER, _LAST_FEW = 5, 15
# A series gets a size of its own when it differs from the others by this many standard errors.
_DOUBT = 3
# So many values of one sign are evidence by themselves, whatever other series have done.
_VALUES_FOR_A_SIGN = 50
# With more tuned parameters than this for each row, the widening for them may fall short.
_MOST_TUNED_PER_ROW = 2
_TINY = 1e-150


class Bands:
    """What a backtest of a model on its training tables says about its errors, up to a horizon."""

    @threads_for(0)
    def __init__(self, model: ForecastModel, tables: Sequence[np.ndarray], horizon: int) -> None:
        config = model.config
        steps = min(horizon, max(map(len, tables)) // 2 + 1)
        loops = max(_FEWEST_LOOPS, _LOOP_STEPS // steps)
        errors, series = backtest(config, tables, steps, FOLDS, loops)
        if len(errors) < _FEWEST_ERRORS:
            raise QRCError(
                "The training data is too short to hold any of it out, so there are no errors to "
                "make a band from. Fit again on more data, or with a shorter horizon."
            )
        self._tables = tables
        self._training = config.values(np.concatenate(tables))
        # Errors are divided by each other, so none counts as less than rounding.
        self._rounding = 1e-16 * np.abs(self._training).max(axis=0) + _TINY
        errors = np.abs(errors[:, _counts(errors) >= _FEWEST_ERRORS]) + self._rounding
        self._ideal = ForecastModel.fit(config, tables, IDEAL_ENGINE)
        engine_noise = _engine_noise(model, self._ideal)[: errors.shape[2]]
        tuned = config.tuned_parameters if config.reservoir_used else 0
        self._tuned_per_row = tuned / max(config.tuned_rows, sum(map(len, tables)))
        self._widening = engine_noise * _optimism(self._tuned_per_row)

        # The size of errors has three factors: the series, the step ahead, and the time.
        each = [errors[series == index] for index in range(len(tables))]
        self._means = np.array([_robust_mean(own[:, 0]) for own in each])
        self._counts = np.array([[len(own)] for own in each])
        sizes = _own_or_shared(self._means, self._counts)
        self._growth = _growth(each, sizes)
        last_sizes, ratios = [], []
        for own, size, growth in zip(each, sizes, self._growth, strict=True):
            running = _follow(own[:, 0], size)
            ratios.append(own / (running[:-1, None] * growth))
            last_sizes.append(running[-1])
        self._ratios = np.sort(np.concatenate(ratios), axis=0)
        self._last_sizes = last_sizes if len(tables) == 1 else self._sizes_in_final_fit(sizes)

    def _sizes_in_final_fit(self, held_out: np.ndarray) -> list[np.ndarray]:
        """The size of each series' last errors in the final fit, raised to the held-out level.

        A fit follows its largest series, and what it does to a small one changes from fit to fit.
        """
        each = [self._one_step_errors(t, _later_half(len(t)), len(t)) for t in self._tables]
        sizes = _own_or_shared(np.array(list(map(_robust_mean, each))), self._counts)
        raised = held_out.sum(axis=0) / sizes.sum(axis=0)
        return [raised * _follow(own, size)[-1] for own, size in zip(each, sizes, strict=True)]

    def around(
        self,
        forecasts: np.ndarray,
        table: np.ndarray,
        origins: np.ndarray,
        level: float,
        *,
        warn: bool = True,
    ) -> np.ndarray:
        """The lower and upper edge around forecasts of a table: (2, origins, horizon, columns).

        Each band depends only on the values before its origin. `warn` says whether a band that may
        be too narrow draws a warning.
        """
        horizon = forecasts.shape[1]
        quantiles, sure = _quantiles(self._ratios[:, :horizon], level)
        if warn and sure < horizon:
            warn_user(
                f"From step {sure + 1} on, too few errors are held out for a level of {level:g}. "
                "The band there is extrapolated, and may be too narrow."
            )
        if warn and self._tuned_per_row > _MOST_TUNED_PER_ROW:
            warn_user(
                f"The reservoir has {self._tuned_per_row:.1f} tuned parameters for each row of "
                "data, so the band may be too narrow. Tune fewer qubits, or on more rows."
            )
        widths = self._widening * quantiles * self._sizes_at(table, origins)[:, :horizon]
        # Past the backtest's reach, errors are taken to grow as those of a random walk do.
        known = widths.shape[1]
        later = np.sqrt(np.arange(known + 1, horizon + 1) / known)[:, None]
        widths = np.concatenate([widths, later * widths.max(axis=1, keepdims=True)], axis=1)
        low, high = forecasts - widths, forecasts + widths
        values = self._ideal.config.values(table)
        # A forecast that has itself crossed zero follows a trend or a driver, and so does its band.
        positive = self._stays_positive(values, origins, 1) & (forecasts >= 0)
        negative = self._stays_positive(values, origins, -1) & (forecasts <= 0)
        low[positive] = low[positive].clip(min=0)
        high[negative] = high[negative].clip(max=0)
        return np.array([low, high])

    def _sizes_at(self, table: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """The size of errors from each origin, as (origins, steps, columns)."""
        first, last = origins[0], origins[-1]
        index = self._continued_series(table[:first])
        if index is None:
            start = _later_half(first)
            errors = self._one_step_errors(table, start, last)
            before = errors[: first - start]
            means = np.vstack([self._means, _robust_mean(before)])
            size = _own_or_shared(means, np.vstack([self._counts, [len(before)]]))[-1]
            growth = np.exp(np.log(self._growth).mean(axis=0))
        else:
            start = len(self._tables[index])
            errors = self._one_step_errors(table, start, last)
            size, growth = self._last_sizes[index], self._growth[index]
        return _follow(errors, size)[origins - start, None] * growth

    def _continued_series(self, history: np.ndarray) -> int | None:
        """The index of the longest training table that a history starts with, if there is one."""
        tables = self._tables
        found = [k for k, own in enumerate(tables) if np.array_equal(history[: len(own)], own)]
        return max(found, key=lambda k: len(tables[k]), default=None)

    def _one_step_errors(self, table: np.ndarray, start: int, stop: int) -> np.ndarray:
        if start == stop:
            return self._means[:0]
        errors = errors_from(self._ideal, table, np.arange(start, stop), horizon=1)
        return np.abs(errors[:, 0]) + self._rounding

    def _stays_positive(self, values: np.ndarray, origins: np.ndarray, sign: int) -> np.ndarray:
        """(origins, 1, columns): whether sign·values was never negative, and not just by chance."""
        kept = np.minimum.accumulate(sign * values)[origins - 1] >= 0
        kept_in_training = (sign * self._training >= 0).all(axis=0)
        evident = kept_in_training | (origins[:, None] >= _VALUES_FOR_A_SIGN)
        return (kept & evident)[:, None]


def _later_half(length: int) -> int:
    """The first origin whose error tells the size of those at the end of so many values."""
    return min(length, max(2, length // 2, length - _MOST_HISTORY))


def _counts(errors: np.ndarray) -> np.ndarray:
    """How many errors are known at each step."""
    return np.isfinite(errors[:, :, 0]).sum(axis=0)


def _engine_noise(model: ForecastModel, ideal: ForecastModel) -> np.ndarray:
    """By how much the model's own engine raised its validation errors, or 1 if it did not."""
    own, without = model.readout.validation_error, ideal.readout.validation_error
    return np.divide(own, without, out=np.ones_like(own), where=(own > without) & (without > 0))


def _optimism(tuned_per_row: float) -> float:
    """By how much new errors exceed a backtest's when the reservoir was tuned on its folds.

    Fitting p numbers to n rows makes squared errors look smaller by the share 2p/n, as in Akaike's
    final prediction error. `tune` stops early, so the share is taken to level off as 2p/(n + 2p).
    `benchmarks/bands.py` measures how well that does.
    """
    return math.sqrt(1 + 2 * tuned_per_row / (1 + 2 * tuned_per_row))


def _robust_mean(errors: np.ndarray) -> np.ndarray:
    """The mean along the first axis, without NaNs, and with outliers capped. It is never 0."""
    known = np.maximum(np.isfinite(errors).sum(axis=0), 1)
    mean = np.nansum(errors, axis=0) / known
    for _ in range(3):  # A large outlier inflates the first cap too.
        mean = np.nansum(np.minimum(errors, _OUTLIER * mean), axis=0) / known
    return mean + _TINY


def _own_or_shared(means: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The mean of each series, drawn towards that of all as far as chance explains the gap.

    The first axis is the series. `counts` says how many independent errors are behind a mean.
    """
    logs = np.log(means)
    weights = np.broadcast_to(counts, logs.shape) + _TINY
    shared = np.average(logs, axis=0, weights=weights)
    gaps = np.where(counts > 1, logs - shared, 0)
    # The variance of a gap that is all chance, and of the real ones between series.
    chance = 1 / np.maximum(counts - 1, 1)
    between = np.average(gaps**2 - chance, axis=0, weights=weights)
    real = np.maximum(between, gaps**2 - _DOUBT**2 * chance).clip(min=0)
    return np.exp(shared + gaps * real / (real + chance))


def _growth(errors: Sequence[np.ndarray], sizes: np.ndarray) -> np.ndarray:
    """(series, steps, columns): how much larger each series' errors are than at one step."""
    means = np.array([_robust_mean(own / size) for own, size in zip(errors, sizes, strict=True)])
    # Forecasts of k steps overlap, so about one in k of their errors is independent.
    counts = np.array([_counts(own) for own in errors]) / np.arange(1, means.shape[1] + 1)
    return _own_or_shared(means, counts[:, :, None])


def _follow(errors: np.ndarray, size: np.ndarray) -> np.ndarray:
    """A running mean of (time, columns) that starts at `size`: before each row, and at the end."""
    rate = 1 - 0.5 ** (1 / _HALF_LIFE)
    sizes = [size]
    padded = np.concatenate([np.zeros((_LAST_FEW, len(size))), errors])
    lately = np.median(sliding_window_view(padded, _LAST_FEW, axis=0), axis=-1)
    for error, usual in zip(errors, lately, strict=False):
        size = size + rate * (np.minimum(error, _OUTLIER * np.maximum(size, usual)) - size)
        sizes.append(size)
    return np.array(sizes)


def _quantiles(ratios: np.ndarray, level: float) -> tuple[np.ndarray, int]:
    """What a share `level` of new ratios stay under, and for how many steps enough are known.

    Of n sorted ratios that is the ⌈(n + 1)·level⌉-th. Where there is none, it is the larger of the
    last and of Student's quantile.
    """
    counts = _counts(ratios)
    ranks = np.array([math.ceil((count + 1) * level - 1e-9) for count in counts])
    found = ratios[ranks.clip(1, counts) - 1, np.arange(len(counts))]
    guess = student.ppf((1 + level) / 2, counts)[:, None] * np.sqrt(np.nanmean(ratios**2, axis=0))
    enough = ranks <= counts
    return np.where(enough[:, None], found, np.maximum(found, guess)), int(enough.sum())
