"""The compiled loop of `CircuitChannel`. Importing this module imports Numba."""

import numpy as np

from ..support.compiled import compiled
from .circuit_channel import GATE, READ, RESET


@compiled
def _half(state: np.ndarray, gate: np.ndarray, order: np.ndarray, spare: np.ndarray) -> None:
    """ρ ← (U·ρ)†. Twice gives U·ρ·U†."""
    size, count = len(state), len(gate)
    if count == size and size > 4 and (order[1:] > order[:-1]).all():
        np.dot(gate, state, spare)
    else:
        spare[:] = 0
        for first in range(0, size, count):
            for i in range(count):
                for j in range(count):
                    entry, row, source = gate[i, j], order[first + i], order[first + j]
                    if entry != 0:
                        for column in range(size):
                            spare[row, column] += entry * state[source, column]
    for i in range(size):
        for j in range(size):
            state[i, j] = np.conj(spare[j, i])


@compiled
def play_program(
    state: np.ndarray,
    steps: np.ndarray,
    orders: np.ndarray,
    fixed: np.ndarray,
    varying: np.ndarray,
    rows: np.ndarray,
    restart: np.ndarray,
    read: np.ndarray,
    out: np.ndarray,
) -> None:
    """Run the program once for each of `rows` of `varying`, adding what is read to `out`.

    A row of `steps` is a kind, the dimension acted on, and where its matrix starts.
    """
    size, spare, row = len(state), np.empty_like(state), 0
    for time in range(len(rows)):
        if restart[time]:
            state[:] = np.eye(size) / size
        for index in range(len(steps)):
            kind, count, start, order = (
                steps[index, 0],
                steps[index, 1],
                steps[index, 2],
                orders[index],
            )
            if kind == RESET:
                for i in range(0, size, 2):
                    for j in range(0, size, 2):
                        a, b, c, d = order[i], order[i + 1], order[j], order[j + 1]
                        state[a, c] += state[b, d]
                        state[a, d] = state[b, c] = state[b, d] = 0
            elif kind != READ:
                entries = fixed if kind == GATE else varying[rows[time]]
                gate = entries[start : start + count * count].reshape(count, count)
                _half(state, gate, order, spare)
                _half(state, gate, order, spare)
            elif read[time]:
                for first in range(0, size, count):
                    for i in range(count):
                        for j in range(count):
                            out[row, i, j] += state[order[first + i], order[first + j]]
                row += 1
