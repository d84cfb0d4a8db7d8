"""The closed loop: each forecast is the next input. Importing this module imports Numba."""

import numpy as np

from ..learning.ridge import Readout
from ..support.compiled import compiled
from ..support.progress import progress
from .features import FeatureStream

_STEPS_BETWEEN_REPORTS = 256
# Every argument slows the call of a compiled function, and a record more than an array. So the
# loop's facts come in three arrays, whose first axes have these entries.
_INTERCEPT, _CARRY, _CENTRE, _HALF_RANGE = range(4)  # columns: (4, columns to forecast)
_VALUE, _SCALED, _FLOOR, _CEILING = range(4)  # path: (4, time, columns with the drivers)
_COLUMN, _AMPLITUDE, _SIGNAL = range(3)  # inputs: (3, inputs of all branches in one row)


@compiled
def _forecast_row(
    row: int,
    features: np.ndarray,
    weights: np.ndarray,
    columns: np.ndarray,
    path: np.ndarray,
    inputs: np.ndarray,
) -> float:
    """Forecast one row of `path`, and fill in the reservoirs' `inputs`. Returns the last input."""
    width = len(features)
    num_columns = path.shape[2]
    lags = (weights.shape[1] - width) // num_columns
    for k in range(len(weights)):
        output = columns[_INTERCEPT, k]
        for feature in range(width):
            output += weights[k, feature] * features[feature]
        for lag in range(lags):
            for other in range(num_columns):
                weight = weights[k, width + lag * num_columns + other]
                output += weight * path[_SCALED, row - 1 - lag, other]
        base = columns[_CARRY, k] * path[_VALUE, row - 1, k]
        value = min(max(base + output, path[_FLOOR, row, k]), path[_CEILING, row, k])
        path[_VALUE, row, k] = value
        path[_SCALED, row, k] = (value - base - columns[_CENTRE, k]) / columns[_HALF_RANGE, k]
    signal = 0.0
    for k in range(inputs.shape[1]):
        scaled = path[_SCALED, row, int(inputs[_COLUMN, k])]
        signal = 0.5 + inputs[_AMPLITUDE, k] * min(max(scaled, -1.0), 1.0)
        inputs[_SIGNAL, k] = signal
    return signal


def close_loop(
    stream: FeatureStream,
    readout: Readout,
    *,
    features: np.ndarray,
    base: np.ndarray | None,
    later_inputs: np.ndarray,
    floor: np.ndarray,
    ceiling: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Forecast from where a stream stands, and move it on.

    Args:
        stream: The reservoirs.
        readout: For one step.
        features: The row that the stream gave last.
        base: The last values, if the readout gives the steps between values. Otherwise None.
        later_inputs: A row for each step ahead. Only the drivers' columns are used.
        floor: The least that each forecast may be, as (horizon, columns).
        ceiling: The most.

    Returns:
        The forecast, and the scaled inputs that it gave. Each is (horizon, columns).
    """
    scaler = stream.scaler
    horizon, outputs = floor.shape
    columns = np.zeros((4, outputs))
    columns[_INTERCEPT] = readout.intercept
    columns[_CARRY] = base is not None
    columns[_CENTRE] = scaler.centre[:outputs]
    columns[_HALF_RANGE] = scaler.half_range[:outputs]

    # The path starts with the rows that the first forecast looks back on.
    first = max(stream.config.lags, 1)
    path = np.zeros((4, first + horizon, later_inputs.shape[1]))
    if stream.recent is not None:
        path[_SCALED, :first] = stream.recent
    if base is not None:
        path[_VALUE, first - 1, :outputs] = base
    path[_SCALED, first:] = scaler.transform(later_inputs)
    ahead = path[:, first:, :outputs]
    ahead[_FLOOR], ahead[_CEILING] = floor, ceiling

    sources = [(column, branch) for branch in stream.branches for column in branch.columns.flat]
    inputs = np.zeros((3, len(sources)))
    inputs[_COLUMN] = [column for column, _ in sources]
    inputs[_AMPLITUDE] = [branch.amplitude for _, branch in sources]
    step = stream.stepper(inputs[_SIGNAL])
    weights = readout.weights.T.copy()
    features = features[: stream.reservoir_width].copy()
    done = first
    last = first + horizon - 1
    with progress("Forecasting", horizon - 1) as advance:
        while done < last:
            # A device takes minutes for a step, so the first reports come one by one.
            count = min(last - done, _STEPS_BETWEEN_REPORTS, 1 + (done - first) // 8)
            for row in range(done, done + count):
                features = step(_forecast_row(row, features, weights, columns, path, inputs))
            advance(count)
            done += count
    _forecast_row(last, features, weights, columns, path, inputs)
    return ahead[_VALUE], ahead[_SCALED]
