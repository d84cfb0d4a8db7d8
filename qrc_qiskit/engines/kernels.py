"""The compiled inner loops of the direct engine. Importing this module imports Numba."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # There is no folder that the cache could be written to.
        return numba.njit(nogil=True)(function)


@_compiled
def play_paulis(
    buffers: np.ndarray,
    side: int,
    source: np.ndarray,
    sign: np.ndarray,
    r: float,
    cosines: np.ndarray,
    sines: np.ndarray,
    restart: np.ndarray,
    read: np.ndarray,
    read_source: np.ndarray,
    read_sign: np.ndarray,
    out: np.ndarray,
) -> int:
    """Route, then write and damp, from one row of `buffers` to the other. Return the last row.

    Entries come in fours: I, G, ±iGQ and Q on the logical qubit, times one string on the rest.
    """
    row, gain = 0, np.sqrt(1 - r * r)
    for step in range(len(cosines)):
        old, new = buffers[side], buffers[1 - side]
        if restart[step]:
            old[:] = 0.0
            old[0] = 1.0
        kept, damped, written = cosines[step], r * cosines[step], gain * sines[step]
        for quad in range(len(source)):
            first = np.uint64(4 * quad)
            idle = sign[quad, 0] * old[source[quad, 0]]
            new[first] = idle
            new[first + np.uint64(1)] = kept * sign[quad, 1] * old[source[quad, 1]]
            new[first + np.uint64(2)] = r * sign[quad, 2] * old[source[quad, 2]]
            new[first + np.uint64(3)] = (
                damped * sign[quad, 3] * old[source[quad, 3]] + written * idle
            )
        if read[step]:
            for feature in range(len(read_source)):
                out[row, feature] = read_sign[feature] * new[read_source[feature]]
            row += 1
        side = 1 - side
    return side


@_compiled
def play_kraus(
    state: np.ndarray, kraus: np.ndarray, restart: np.ndarray, read: np.ndarray, out: np.ndarray
) -> None:
    """Apply ρ ↦ Σ K·ρ·K† in place for each pair in `kraus`, copying read states to `out`."""
    row, size = 0, len(state)
    half, term = np.empty_like(state), np.empty((2, size, size), np.complex128)
    for step in range(len(kraus)):
        if restart[step]:
            state[:] = np.eye(size) / size
        for index in range(2):
            np.dot(kraus[step, index], state, half)
            np.dot(half, np.conj(kraus[step, index]).T, term[index])
        np.add(term[0], term[1], state)
        if read[step]:
            out[row] = state
            row += 1
