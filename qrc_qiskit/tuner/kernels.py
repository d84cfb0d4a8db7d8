"""The compiled loops over a whole history. Importing this module imports Numba."""

import functools

import numpy as np

from ..support.compiled import compiled


@functools.partial(compiled, fastmath=True)
def forward(transfers: np.ndarray, waves: np.ndarray, states: np.ndarray) -> None:
    """Fill states[1:] from states[0]. The transfers take turns."""
    size, zero = states.shape[1], states.dtype.type(0)
    for step in range(len(waves)):
        turn, sine, cosine = step % len(transfers), waves[step, 1], waves[step, 2]
        for i in range(size):
            total = zero
            for j in range(size):
                entry = transfers[turn, 0, i, j] + sine * transfers[turn, 1, i, j]
                total += (entry + cosine * transfers[turn, 2, i, j]) * states[step, j]
            states[step + 1, i] = total


@functools.partial(compiled, fastmath=True)
def backward(
    transposed: np.ndarray,
    waves: np.ndarray,
    states: np.ndarray,
    slopes: np.ndarray,
    by_angle: np.ndarray,
) -> None:
    """Add to each state's slope what it owes to later states, and fill in each angle's slope."""
    size, zero = states.shape[1], states.dtype.type(0)
    for step in range(len(waves) - 1, -1, -1):
        turn, sine, cosine = step % len(transposed), waves[step, 1], waves[step, 2]
        for i in range(size):
            plain = odd = even = zero
            for j in range(size):
                later = slopes[step + 1, j]
                plain += transposed[turn, 0, i, j] * later
                odd += transposed[turn, 1, i, j] * later
                even += transposed[turn, 2, i, j] * later
            slopes[step, i] += plain + sine * odd + cosine * even
            by_angle[step] += (cosine * odd - sine * even) * states[step, i]
