"""What a reservoir has to beat: one-step forecasts that need no reservoir."""

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import array_bytes, check_integer, check_memory, check_series
from .ridge import WIDE_PENALTIES, fit_readout


def lagged(series: ArrayLike, lags: int) -> np.ndarray:
    """Features of a plain delay line: row t is u[t], u[t−1], ..., padded with the first value.

    Args:
        series: Shape (time,).
        lags: How many values a row holds.

    Returns:
        Shape (time, lags).

    Raises:
        QRCError: If the series is empty or not finite, or lags is under 1.
        TooLargeError: If the result would pass the memory limit.

    Examples:
        >>> lagged([1, 2, 3], 2).tolist()
        [[1.0, 1.0], [2.0, 1.0], [3.0, 2.0]]
    """
    values = check_series(series, "series")
    lags = check_integer(lags, "lags")
    need = array_bytes(len(values) * lags, arrays=2)
    check_memory(need, f"{len(values):,} rows of {lags:,} lags", "Use fewer")
    return values[np.maximum(np.arange(len(values))[:, None] - np.arange(lags), 0)]


def autoregression(series: ArrayLike, split: int, *, lags: int = 20) -> np.ndarray:
    """One-step predictions of series[split:] by a linear model fitted on series[:split].

    It uses the same ridge protocol as the estimators.

    Args:
        series: Shape (time,).
        split: How many values to fit on; at least 8.
        lags: How many past values a prediction uses, up to split/4.

    Returns:
        Shape (time − split,).

    Raises:
        QRCError: If the series is not finite, or the split leaves nothing to predict.

    Examples:
        >>> autoregression(np.arange(22.0), 20).round(3)
        array([20., 21.])
    """
    values = check_series(series, "series")
    split = check_integer(split, "split", least=8, most=len(values) - 1)
    lags = min(check_integer(lags, "lags"), split // 4)
    features = lagged(values, lags)
    readout = fit_readout(
        features[lags - 1 : split - 1], values[lags:split], penalties=WIDE_PENALTIES
    )
    return readout.predict(features[split - 1 : -1])
