"""A reservoir's Pauli expectations over time, and the backward pass through them.

Writing an angle θ is linear in the state: x ← (T₀ + sin θ·T₁ + cos θ·T₂)·x. A time step is one
or more such writes, so transfers have shape (writes, 3, 4^N, 4^N) and angles (rows, writes).
"""

from collections.abc import Callable

import numpy as np

Backward = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def evolve(
    transfers: np.ndarray, angles: np.ndarray, window: int | None
) -> tuple[np.ndarray, Backward]:
    """The state after each row, and a map from its slopes to those of the transfers and angles.

    With a window, the rows that come too early to fill it are left at zero. The work is done in
    the precision of `transfers`.
    """
    terms = [np.ones_like(angles), np.sin(angles), np.cos(angles)]
    waves = np.stack(terms, axis=-1, dtype=transfers.dtype)
    return _whole(transfers, waves) if window is None else _windowed(transfers, waves, window)


def _whole(transfers: np.ndarray, waves: np.ndarray) -> tuple[np.ndarray, Backward]:
    from . import kernels

    (rows, writes, _), size = waves.shape, transfers.shape[-1]
    flat, states = waves.reshape(-1, 3), np.zeros((rows * writes + 1, size), waves.dtype)
    states[0, 0] = 1
    kernels.forward(np.ascontiguousarray(transfers), flat, states)

    def backward(by_state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slopes, by_angle = np.zeros_like(states), np.zeros(len(flat))
        slopes[writes::writes] = by_state
        kernels.backward(transfers.swapaxes(2, 3).copy(), flat, states, slopes, by_angle)
        by_transfer = [
            (slopes[turn + 1 :: writes] * wave[:, None]).T @ states[turn:-1:writes]
            for turn in range(writes)
            for wave in waves[:, turn].T
        ]
        return np.reshape(by_transfer, transfers.shape), by_angle.reshape(rows, writes)

    return states[writes::writes], backward


def _windowed(transfers: np.ndarray, waves: np.ndarray, window: int) -> tuple[np.ndarray, Backward]:
    """All windows move together, so that a write is one product of matrices."""
    (rows, writes, _), size = waves.shape, transfers.shape[-1]
    count, stacked = rows - window + 1, transfers.reshape(writes, 3 * size, size)
    places = [(slice(age, age + count), turn) for age in range(window) for turn in range(writes)]
    waves = np.ascontiguousarray(waves.transpose(1, 2, 0))
    states = np.zeros((len(places) + 1, size, count), waves.dtype)
    states[0, 0] = 1
    for step, (span, turn) in enumerate(places):
        terms = (stacked[turn] @ states[step]).reshape(3, size, count)
        np.einsum("mir,mr->ir", terms, waves[turn, :, span], out=states[step + 1])

    def backward(by_state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slope = by_state[window - 1 :].T.astype(waves.dtype, order="C")
        by_transfer, by_angle = np.zeros_like(transfers), np.zeros((rows, writes))
        transposed = transfers.swapaxes(2, 3).reshape(stacked.shape)
        for step, (span, turn) in reversed(list(enumerate(places))):
            wave = waves[turn, :, span]
            weighted = (wave[:, None] * slope).reshape(-1, count)
            by_transfer[turn] += (weighted @ states[step].T).reshape(3, size, size)
            terms = (transposed[turn] @ slope).reshape(3, size, count)
            odd, even = np.einsum("mir,ir->mr", terms[1:], states[step])
            by_angle[span, turn] += wave[2] * odd - wave[1] * even
            slope = np.einsum("mir,mr->ir", terms, wave)
        return by_transfer, by_angle

    return np.vstack([np.zeros((window - 1, size)), states[-1].T]), backward
