"""The compiled inner loops of dense states. Importing this module imports Numba.

A table of 2^n positions is passed as two short ones: position i·len(low) + j is high[i] + low[j].
"""

import numpy as np

from ..support.compiled import compiled


@compiled
def gather(array: np.ndarray, high: np.ndarray, low: np.ndarray, out: np.ndarray) -> None:
    """Reorder the entries of each row."""
    for row in range(len(array)):
        for i in range(len(high)):
            source = array[row, high[i] :]
            target = out[row, i * len(low) :]
            for j in range(len(low)):
                target[j] = source[low[j]]


@compiled
def scale(
    array: np.ndarray, factors: np.ndarray, high: np.ndarray, low: np.ndarray, out: np.ndarray
) -> None:
    """Multiply each entry by the factor at its position. A single row stands for all rows."""
    for row in range(len(out)):
        for i in range(len(high)):
            source = array[row % len(array), i * len(low) :]
            own = factors[row % len(factors), high[i] :]
            target = out[row, i * len(low) :]
            for j in range(len(low)):
                target[j] = source[j] * own[low[j]]


def _overlaps(ket: np.ndarray, bra: np.ndarray, flip: int) -> np.ndarray:
    out = np.empty(ket.shape[:2], np.complex128)
    for row in range(ket.shape[0]):
        for i in range(ket.shape[1]):
            total = 0j
            partner = np.uint64(i ^ flip)
            for j in range(ket.shape[2]):
                total += ket[row, i, j] * np.conj(bra[row, partner, j])
            out[row, i] = total
    return out


overlaps = compiled(_overlaps, fastmath=True)
"""The entries (i, i XOR flip) of ket·bra†, for each row of two (rows, size, columns) arrays."""


@compiled
def unpack_turned(packed: np.ndarray, out: np.ndarray) -> None:
    """From Re ρ + Im ρ to (1 − i)·ρ, for a Hermitian ρ."""
    size, tile = len(packed), min(len(packed), 8)  # Tiles keep the transposed reads in the cache.
    for top in range(0, size, tile):
        for left in range(0, size, tile):
            for i in range(np.uint64(top), np.uint64(top + tile)):
                for j in range(np.uint64(left), np.uint64(left + tile)):
                    out[i, j] = complex(packed[i, j], -packed[j, i])


@compiled
def packed_products(memories: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The real part of each row's memory ⊗ vector·vector†, flat."""
    size, length = memories.shape[1], vectors.shape[1]
    out = np.empty((len(memories), size, length, size, length))
    for row in range(len(memories)):
        for a in range(length):
            for b in range(length):
                factor = vectors[row, a] * np.conj(vectors[row, b])
                for i in range(size):
                    for j in range(size):
                        out[row, i, a, j, b] = (factor * memories[row, i, j]).real
    return out.reshape(len(memories), -1)


@compiled
def carry_memory(
    kraus: np.ndarray,
    restart: np.ndarray,
    start: np.ndarray,
    states: np.ndarray,
    products: np.ndarray,
) -> None:
    """Apply ρ ↦ Σ K·ρ·K† for each step, to states that are held as (1 − i)·ρ.

    Args:
        kraus: (steps, d × branches, d), with the branch as the faster part of the row index.
        restart, start: Which steps begin from `start`, and not from the state before.
        states: Given its first entry, each later one gets the state after a step.
        products: Gets K·ρ for each step.
    """
    size = len(start)
    packed = np.empty((size, size))
    for step in range(len(kraus)):
        np.dot(kraus[step], start if restart[step] else states[step], products[step])
        # The real part of the next state says it all, and takes half the work.
        left = products[step].reshape(size, -1).view(np.float64)
        right = kraus[step].reshape(size, -1).view(np.float64)
        np.dot(left, right.T, packed)
        unpack_turned(packed, states[step + 1])
