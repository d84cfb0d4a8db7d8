"""The range that a forecast is held to, so that a closed loop cannot run away."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

# A forecast may leave the range of the values seen by this share of it.
MARGIN = 0.1
# A column that wanders may also move by this many of its largest steps at each step.
_LARGEST_STEPS = 3
# With fewer values than this, nothing is known of a column's habits.
_FEWEST_VALUES = 8


@dataclass(frozen=True, eq=False)
class ForecastLimits:
    """Each attribute has an entry for each column.

    Attributes:
        low: The lowest training value.
        high: The highest.
        stride: How much further a forecast may go with each step. It is 0 for a column that keeps
            to a range.
        keeps_sign: Whether a forecast stays on the side of zero that all values have kept to.
    """

    low: np.ndarray
    high: np.ndarray
    stride: np.ndarray
    keeps_sign: np.ndarray

    @classmethod
    def fit(cls, series: Sequence[np.ndarray], driven: bool) -> Self:
        """For series of (time, columns). Drivers may push a column anywhere."""
        values = np.concatenate(series)
        wanders = np.mean([_wanders(one) for one in series], axis=0) > 0.25
        largest_step = np.max([np.abs(np.diff(one, axis=0)).max(axis=0) for one in series], axis=0)
        may_cross = np.any([_heads_for_zero(one) for one in series], axis=0)
        return cls(
            low=values.min(axis=0),
            high=values.max(axis=0),
            stride=_LARGEST_STEPS * largest_step * (wanders | driven),
            keeps_sign=~(may_cross | driven),
        )

    def at(
        self, values: np.ndarray, origins: np.ndarray, horizon: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The floor and ceiling of forecasts, each as (origins, horizon, columns).

        They also hold all `values` before each origin.
        """
        low = np.minimum(self.low, np.minimum.accumulate(values)[origins - 1])[:, None]
        high = np.maximum(self.high, np.maximum.accumulate(values)[origins - 1])[:, None]
        room = MARGIN * (high - low) + self.stride * np.arange(1, horizon + 1)[:, None]
        floor = np.maximum(low - room, np.where(self.keeps_sign & (low >= 0), 0, -np.inf))
        ceiling = np.minimum(high + room, np.where(self.keeps_sign & (high <= 0), 0, np.inf))
        return floor, ceiling


def _wanders(series: np.ndarray) -> np.ndarray:
    """For each column, whether its later values keep to other ground than its earlier ones."""
    if len(series) < _FEWEST_VALUES:
        return np.ones(series.shape[1], dtype=bool)
    halves = np.array_split(series, 2)
    lows = np.array([np.quantile(half, 0.05, axis=0) for half in halves])
    highs = np.array([np.quantile(half, 0.95, axis=0) for half in halves])
    shared = highs.min(axis=0) - lows.max(axis=0)
    whole = highs.max(axis=0) - lows.min(axis=0)
    return (shared < 0.6 * whole) | _trends(series)


def _trends(series: np.ndarray) -> np.ndarray:
    """Whether both ends of the range move one way from each quarter to the next.

    That finds a slow trend under a large cycle.
    """
    ends = np.array([[part.min(axis=0), part.max(axis=0)] for part in np.array_split(series, 4)])
    moves = np.diff(ends, axis=0)
    return np.logical_or((moves > 0).all(axis=(0, 1)), (moves < 0).all(axis=(0, 1)))


def _heads_for_zero(series: np.ndarray) -> np.ndarray:
    """Whether a column falls towards zero without levelling off, as a line does."""
    if len(series) < _FEWEST_VALUES:
        return np.ones(series.shape[1], dtype=bool)
    sizes = np.abs([quarter.mean(axis=0) for quarter in np.array_split(series, 4)])
    falls = -np.diff(sizes, axis=0)
    return (falls > 0).all(axis=0) & (falls[-1] > falls[0] / 2)
