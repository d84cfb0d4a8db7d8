"""The compiled inner loops of `Histories`. Importing this module imports Numba."""

import numpy as np

from ..support.compiled import compiled
from ..support.random_bits import GOLDEN, mix, uniform


@compiled
def draw_starts(odds: np.ndarray, key: np.uint64, shots: int) -> np.ndarray:
    """For each shot, which of several pure states it starts in."""
    chosen = np.empty(shots, np.int64)
    edges = np.cumsum(odds)
    state = mix(~key)  # Another stream than that of the step's outcomes.
    for shot in range(shots):
        chance, state = uniform(state)
        chosen[shot] = np.searchsorted(edges, chance * edges[-1])
    return chosen


def _draw_step(
    images: np.ndarray,
    is_pure: bool,
    key: np.uint64,
    first: int,
    states: np.ndarray,
    counts: np.ndarray,
) -> None:
    shots, branches, size = images.shape
    edges, weights = np.empty(branches), np.empty(branches)
    state = key + np.uint64(first) * GOLDEN
    for shot in range(shots):
        total = 0.0
        for branch in range(branches):
            weight = max(images[shot, branch, 0], 0.0)  # A Pauli vector starts with its trace.
            if is_pure:
                weight = 0.0
                for entry in range(size):
                    weight += images[shot, branch, entry] ** 2
            total += weight
            weights[branch], edges[branch] = weight, total
        chance, state = uniform(state)
        chosen = 0
        for branch in range(branches - 1):
            chosen += edges[branch] < chance * total
        counts[chosen] += 1
        factor = 1 / (np.sqrt(weights[chosen]) if is_pure else weights[chosen])
        for entry in range(size):
            states[shot, entry] = factor * images[shot, chosen, entry]


draw_step = compiled(_draw_step, fastmath=True)
"""Draw each shot's branch from its images (shots, branches, size), count it, and keep its state.

`first` is the number of the first shot, so that a shot's draw does not depend on the batch.
"""
