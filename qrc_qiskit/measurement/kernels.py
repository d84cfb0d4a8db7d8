"""Walsh–Hadamard transforms between parities and outcomes. Importing this module imports Numba."""

import numpy as np

from ..support.compiled import compiled


@compiled
def _transform(values: np.ndarray) -> None:
    """Each row v becomes Σ_o (−1)^popcount(m & o)·v[o], for each mask m."""
    flat = values.reshape(-1)
    half = 1
    while half < values.shape[1]:
        for pair in range(len(flat) // 2):
            # The two entries that differ only in the bit `half`. One loop over all rows is quick
            # even for short ones, and unsigned indices spare Numba its test for negative ones.
            low = np.uint64(2 * pair - (pair & (half - 1)))
            high = low + np.uint64(half)
            flat[low], flat[high] = flat[low] + flat[high], flat[low] - flat[high]
        half *= 2


@compiled
def responses(
    values: np.ndarray, columns: np.ndarray, signs: np.ndarray, lines: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """See `MeasurementSettings.responses`. The arguments after `values` are a `Lookup`."""
    size = columns.shape[1]
    out = np.empty((len(rows), size))
    scale = 1 / size
    for pair in range(len(rows)):
        row, line = rows[pair], lines[pair]
        for mask in range(size):
            out[pair, mask] = scale * signs[line, mask] * values[row, columns[line, mask]]
    _transform(out)
    return out


@compiled
def accumulate(
    sums: np.ndarray,
    columns: np.ndarray,
    signs: np.ndarray,
    lines: np.ndarray,
    rows: np.ndarray,
    counts: np.ndarray,
) -> None:
    """See `MeasurementSettings.accumulate`. This overwrites `counts`."""
    _transform(counts)
    for pair in range(len(rows)):
        row, line = rows[pair], lines[pair]
        for mask in range(1, columns.shape[1]):
            column = columns[line, mask]
            if column < sums.shape[1]:  # Later columns are products that no feature needs.
                sums[row, column] += signs[line, mask] * counts[pair, mask]


@compiled
def probabilities(values: np.ndarray) -> np.ndarray:
    """The 2^N outcome probabilities, from each row of values of the 2^N − 1 strings of I and Z."""
    out = np.ones((len(values), values.shape[1] + 1))
    out[:, 1:] = values
    _transform(out)
    return np.maximum(out / out.shape[1], 0.0)  # Rounding may leave an impossible one below 0.
