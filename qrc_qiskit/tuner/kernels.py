"""The compiled loops over time. Importing this module imports Numba.

In all of them `before[t]` is the state that step t starts from, and `after[t]` what it gives. The
caller fills in `before` wherever `restarts` is set, which it must be at the first step.
"""

import functools

import numpy as np

from ..support.compiled import compiled

_vectorised = functools.partial(compiled, fastmath=True)


@_vectorised
def writes_forward(
    transfers: np.ndarray,
    waves: np.ndarray,
    restarts: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
) -> None:
    """Apply T₀ + sin θ·T₁ + cos θ·T₂ at each step. The writes' transfers take turns."""
    size = before.shape[1]
    zero = before.dtype.type(0)
    for step in range(len(waves)):
        write = step % len(transfers)
        sine = waves[step, 1]
        cosine = waves[step, 2]
        if not restarts[step]:
            for j in range(size):
                before[step, j] = after[step - 1, j]
        for i in range(size):
            total = zero
            for j in range(size):
                entry = transfers[write, 0, i, j] + sine * transfers[write, 1, i, j]
                total += (entry + cosine * transfers[write, 2, i, j]) * before[step, j]
            after[step, i] = total


@_vectorised
def writes_backward(
    transposed: np.ndarray,
    waves: np.ndarray,
    restarts: np.ndarray,
    before: np.ndarray,
    by_after: np.ndarray,
    by_angle: np.ndarray,
) -> None:
    """Add to `by_after` what each state does to later ones, and fill in `by_angle`."""
    size = before.shape[1]
    zero = before.dtype.type(0)
    for step in range(len(waves) - 1, -1, -1):
        write = step % len(transposed)
        sine = waves[step, 1]
        cosine = waves[step, 2]
        for i in range(size):
            constant_part = sine_part = cosine_part = zero
            for j in range(size):
                later = by_after[step, j]
                constant_part += transposed[write, 0, i, j] * later
                sine_part += transposed[write, 1, i, j] * later
                cosine_part += transposed[write, 2, i, j] * later
            by_angle[step] += (cosine * sine_part - sine * cosine_part) * before[step, i]
            if not restarts[step]:
                by_after[step - 1, i] += constant_part + sine * sine_part + cosine * cosine_part


@_vectorised
def matrices_forward(
    matrices: np.ndarray, restarts: np.ndarray, before: np.ndarray, after: np.ndarray
) -> None:
    """Apply each step's own matrix. Its first rows give the next state, and any others outputs."""
    size = before.shape[1]
    zero = before.dtype.type(0)
    for step in range(len(matrices)):
        if not restarts[step]:
            for j in range(size):
                before[step, j] = after[step - 1, j]
        for i in range(after.shape[1]):
            total = zero
            for j in range(size):
                total += matrices[step, i, j] * before[step, j]
            after[step, i] = total


@_vectorised
def matrices_backward(matrices: np.ndarray, restarts: np.ndarray, by_after: np.ndarray) -> None:
    """Add to `by_after` what each state does to later ones."""
    for step in range(len(matrices) - 1, 0, -1):
        if not restarts[step]:
            for i in range(matrices.shape[1]):
                later = by_after[step, i]
                for j in range(matrices.shape[2]):
                    by_after[step - 1, j] += matrices[step, i, j] * later
