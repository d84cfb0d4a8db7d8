"""The closed loop: each forecast is the next input. Importing this module imports Numba."""

import numpy as np

from ..learning.ridge import Readout
from ..support.compiled import compiled
from ..support.progress import progress
from .feed import Feed

_STEPS_BETWEEN_REPORTS = 256


@compiled
def _advance(
    row: int,
    features: np.ndarray,
    weights: np.ndarray,
    columns: np.ndarray,
    path: np.ndarray,
    wiring: np.ndarray,
) -> float:
    """Forecast one row of `path`, and put its signal into `wiring`. Returns the last of that."""
    outputs, width = len(weights), len(features)
    inputs = path.shape[1] - outputs
    for k in range(outputs):
        intercept, carry, floor, ceiling, growth, centre, half = columns[k]
        value = intercept
        for feature in range(width):
            value += weights[k, feature] * features[feature]
        for lag in range((weights.shape[1] - width) // inputs):
            for column in range(inputs):
                value += weights[k, width + lag * inputs + column] * path[row - 1 - lag, column]
        base = carry * path[row - 1, inputs + k]
        level = min(max(base + value, floor - growth * row), ceiling + growth * row)
        path[row, inputs + k], path[row, k] = level, (level - base - centre) / half
    signal = 0.0
    for tap in range(wiring.shape[1]):
        signal = 0.5 + wiring[1, tap] * min(max(path[row, int(wiring[0, tap])], -1.0), 1.0)
        wiring[2, tap] = signal
    return signal


def close_loop(
    feed: Feed,
    row: np.ndarray,
    readout: Readout,
    last: np.ndarray,
    carry: bool,
    limits: np.ndarray,
    known: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Go on from where a feed stands, for one step for each row of `known`.

    Args:
        feed: It is moved on.
        row: The features that it last gave.
        readout: For one step.
        last: The last value of each forecast column.
        carry: Whether the readout gives steps, to be added to the value before.
        limits: The floor and ceiling of each column, and how far both widen at each step.
        known: Inputs, of which the drivers' columns are used.

    Returns:
        The forecast, and the scaled inputs that it gave.
    """
    bank, outputs, inputs = feed.bank, len(last), known.shape[1]
    first = max(bank.lags, 1)
    path = np.zeros((first + len(known), inputs + outputs))
    path[:first, :inputs] = 0 if feed.recent is None else feed.recent
    path[first - 1, inputs:], path[first:, :inputs] = last, bank.standardise(known)
    floor, ceiling, growth = limits
    offset = growth * (first - 1)
    columns = np.column_stack(
        [
            *(readout.intercept, np.full(outputs, carry), floor + offset, ceiling - offset),
            *(growth, bank.centre[:outputs], bank.half[:outputs]),
        ]
    )
    weights, features = readout.weights.T.copy(), row[: len(row) - bank.lags * inputs].copy()
    play, wiring = feed.stepper()
    # A device takes minutes for a step, so the first reports come one by one.
    start, end, stride = first, len(path) - 1, 1
    with progress("Forecasting", end - start) as advance:
        while start < end:
            stop = min(end, start + stride)
            for step in range(start, stop):
                features = play(_advance(step, features, weights, columns, path, wiring))
            advance(stop - start)
            start, stride = stop, min(_STEPS_BETWEEN_REPORTS, 1 + (stop - first) // 8)
    _advance(end, features, weights, columns, path, wiring)
    return path[first:, inputs:], path[first:, :outputs]
