"""What a reservoir has to beat: one-step forecasts that need no reservoir."""

from typing import Any

import numpy as np

from ..support.checks import check_integer, check_series
from .ridge import WIDE_PENALTIES, fit_readout


def lagged(series: Any, lags: int) -> np.ndarray:
    """Features of a plain delay line: row t is u[t], u[t−1], ..., padded with the first value.

    >>> lagged([1, 2, 3], 2).tolist()
    [[1.0, 1.0], [2.0, 1.0], [3.0, 2.0]]
    """
    values = check_series(series, "series")
    return values[
        np.maximum(np.arange(len(values))[:, None] - np.arange(check_integer(lags, "lags")), 0)
    ]


def autoregression(series: Any, split: int, *, lags: int = 20) -> np.ndarray:
    """One-step predictions of series[split:] by a linear model fitted on series[:split].

    It uses the same ridge protocol as the estimators, and at most split/4 lags.
    """
    values = check_series(series, "series")
    split = check_integer(split, "split", least=8, most=len(values) - 1)
    lags = min(check_integer(lags, "lags"), split // 4)
    features = lagged(values, lags)
    readout = fit_readout(
        features[lags - 1 : split - 1], values[lags:split], penalties=WIDE_PENALTIES
    )
    return readout.predict(features[split - 1 : -1])
