"""The range that a forecast is held to, so that a closed loop cannot run away."""

from collections.abc import Sequence

import numpy as np

MARGIN = 0.1
_STRIDES = 3


def _wanders(series: np.ndarray) -> np.ndarray:
    """For each column, whether its later values keep to other ground than its earlier ones."""
    if len(series) < 8:
        return np.ones(series.shape[1], dtype=bool)
    lows, highs = np.stack([np.quantile(p, [0.05, 0.95], 0) for p in np.array_split(series, 2)], 1)
    moved = highs.min(axis=0) - lows.max(axis=0) < 0.6 * (highs.max(axis=0) - lows.min(axis=0))
    # A slow trend under a large cycle moves both ends of each quarter's range the same way.
    ends = np.array([[part.min(axis=0), part.max(axis=0)] for part in np.array_split(series, 4)])
    return moved | (np.abs(np.sign(np.diff(ends, axis=0)).sum(axis=(0, 1))) == 6)


def find_limits(series: Sequence[np.ndarray], driven: bool) -> np.ndarray:
    """(3, columns): the lowest and highest value, and how far past them each step may go.

    That is 0 for a column that keeps to a range. One that wanders, or that drivers may push, may
    move by a few of its largest steps.
    """
    values = np.concatenate(series)
    wanders = np.mean([_wanders(one) for one in series], axis=0) > 0.25
    stride = np.max([np.abs(np.diff(one, axis=0)).max(axis=0) for one in series], axis=0)
    return np.array(
        [values.min(axis=0), values.max(axis=0), _STRIDES * stride * (wanders | driven)]
    )


def limits_at(limits: np.ndarray | None, values: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """(origins, 3, columns): the limits with a margin, widened to hold all values seen so far."""
    if limits is None:
        limits = np.outer([-np.inf, np.inf, 0], np.ones(values.shape[1]))
    low = np.minimum(limits[0], np.minimum.accumulate(values)[origins - 1])
    high = np.maximum(limits[1], np.maximum.accumulate(values)[origins - 1])
    margin = MARGIN * (high - low)
    return np.stack(np.broadcast_arrays(low - margin, high + margin, limits[2]), axis=1)
