"""A reservoir's Pauli expectations over time, and the backward pass through them.

Writing an angle θ is linear in the state: x ← (T₀ + sin θ·T₁ + cos θ·T₂)·x. The matrices T are the
write's transfers, and (1, sin θ, cos θ) are its waves. Angles have shape (rows, writes), and
`restarts` marks the rows at which a series begins. The work is done in the precision of the
transfers.
"""

from collections.abc import Callable

import numpy as np

Evolved = tuple[np.ndarray, Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]]
"""A result for each row, and its backward pass, which gives `by_transfer` and `by_angle`."""


def _waves(angles: np.ndarray, precision: np.dtype) -> np.ndarray:
    """1, sin θ and cos θ, on a new last axis."""
    return np.stack([np.ones_like(angles), np.sin(angles), np.cos(angles)], -1, dtype=precision)


def evolve_whole(transfers: np.ndarray, angles: np.ndarray, restarts: np.ndarray) -> Evolved:
    """The state after each row, from maximally mixed. Transfers are (writes, 3, 4^N, 4^N)."""
    from . import kernels

    rows, writes = angles.shape
    size = transfers.shape[-1]
    waves = _waves(angles.ravel(), transfers.dtype)
    restarting = np.zeros(rows * writes, bool)
    restarting[::writes] = restarts
    before, after = np.zeros((2, rows * writes, size), transfers.dtype)
    before[restarting, 0] = 1
    kernels.writes_forward(np.ascontiguousarray(transfers), waves, restarting, before, after)
    last_writes = slice(writes - 1, None, writes)

    def backward(by_state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        by_after = np.zeros_like(after)
        by_angle = np.zeros(rows * writes)
        by_after[last_writes] = by_state
        transposed = transfers.swapaxes(2, 3).copy()
        kernels.writes_backward(transposed, waves, restarting, before, by_after, by_angle)
        by_transfer = [
            (by_after[write::writes] * wave[:, None]).T @ before[write::writes]
            for write in range(writes)
            for wave in waves[write::writes].T
        ]
        return np.reshape(by_transfer, transfers.shape), by_angle.reshape(rows, writes)

    return after[last_writes], backward


def evolve_windows(
    transfers: np.ndarray, angles: np.ndarray, restarts: np.ndarray, window: int
) -> Evolved:
    """As `evolve_whole`, but each state has seen only the last `window` rows of its series.

    All windows move together, one in each column, so that a write is one product of matrices.
    """
    rows, writes = angles.shape
    size = transfers.shape[-1]
    # The first windows begin in padding, which the restart at the first row then wipes out.
    padding = window - 1
    restarts = np.pad(restarts, (padding, 0))
    waves = _waves(np.pad(angles, ((padding, 0), (0, 0))), transfers.dtype)
    waves = np.ascontiguousarray(waves.transpose(1, 2, 0))
    # For each step: the rows that the windows are at, the write, and the windows that restart.
    steps = [
        (slice(age, age + rows), write, np.flatnonzero(restarts[age : age + rows] & (write == 0)))
        for age in range(window)
        for write in range(writes)
    ]
    stacked = transfers.reshape(writes, 3 * size, size)
    states = np.zeros((len(steps) + 1, size, rows), transfers.dtype)
    states[0, 0] = 1
    for step, (span, write, restarting) in enumerate(steps):
        states[step][1:, restarting] = 0
        terms = (stacked[write] @ states[step]).reshape(3, size, rows)
        np.einsum("mir,mr->ir", terms, waves[write, :, span], out=states[step + 1])

    def backward(by_state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gradient = by_state.T.astype(transfers.dtype, order="C")
        by_transfer = np.zeros_like(transfers)
        by_angle = np.zeros((padding + rows, writes))
        transposed = transfers.swapaxes(2, 3).reshape(stacked.shape)
        for step, (span, write, restarting) in reversed(list(enumerate(steps))):
            wave = _, sine, cosine = waves[write, :, span]
            weighted = (wave[:, None] * gradient).reshape(-1, rows)
            by_transfer[write] += (weighted @ states[step].T).reshape(3, size, size)
            terms = (transposed[write] @ gradient).reshape(3, size, rows)
            by_sine, by_cosine = np.einsum("mir,ir->mr", terms[1:], states[step])
            by_angle[span, write] += cosine * by_sine - sine * by_cosine
            gradient = np.einsum("mir,mr->ir", terms, wave)
            gradient[:, restarting] = 0
        return by_transfer, by_angle[padding:]

    return states[-1].T, backward


def evolve_online(
    transfers: np.ndarray, angles: np.ndarray, restarts: np.ndarray, initial: np.ndarray
) -> Evolved:
    """The outcome probabilities of each row, for a step that measures.

    Its writes have no reset between them, so a row's matrix has a term for each product of one
    wave of every write. Transfers are (3^writes, 4^N + outcomes, 4^N), with the first write's wave
    changing slowest. A matrix takes the memory to the next memory, followed by the probabilities.
    """
    from . import kernels

    rows, size = len(angles), len(initial)
    waves = _waves(angles.T, transfers.dtype).swapaxes(1, 2)
    products = [np.ones((1, rows), transfers.dtype)]
    for wave in waves:
        products.append((products[-1][:, None] * wave).reshape(-1, rows))
    terms = transfers.reshape(len(transfers), -1)
    matrices = (products[-1].T @ terms).reshape(rows, -1, size)
    before = np.zeros((rows, size), transfers.dtype)
    before[restarts] = initial
    after = np.zeros(matrices.shape[:2], transfers.dtype)
    kernels.matrices_forward(matrices, restarts, before, after)

    def backward(by_probability: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        by_after = np.zeros_like(after)
        by_after[:, size:] = by_probability
        kernels.matrices_backward(matrices, restarts, by_after)
        by_matrix = np.einsum("ri,rj->rij", by_after, before).reshape(rows, -1)
        by_product = terms @ by_matrix.T
        by_angle = np.zeros(angles.shape)
        for write in reversed(range(len(waves))):
            wave = _, sine, cosine = waves[write]
            by_product = by_product.reshape(-1, 3, rows)
            _, by_sine, by_cosine = np.einsum("pmr,pr->mr", by_product, products[write])
            by_angle[:, write] = cosine * by_sine - sine * by_cosine
            by_product = np.einsum("pmr,mr->pr", by_product, wave)
        return (products[-1] @ by_matrix).reshape(transfers.shape), by_angle

    return after[:, size:], backward
