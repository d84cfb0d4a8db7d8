"""Fast changes of basis between matrices, Pauli expectations and outcome probabilities."""

import functools

import numpy as np
from scipy.linalg import hadamard

from .paulis import xz_bits

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_DENSE_QUBITS = 3


def _each_qubit(matrix: np.ndarray, values: np.ndarray, num_qubits: int) -> np.ndarray:
    """Apply a 4 × 4 matrix to every base-4 digit of the last axis of (batch, 4^N)."""
    batch = len(values)
    for done in range(0, num_qubits, _DENSE_QUBITS):
        block = functools.reduce(np.kron, [matrix] * min(_DENSE_QUBITS, num_qubits - done))
        # Transform the lowest digits and move them to the top; a full turn restores the order.
        values = (values.reshape(-1, len(block)) @ block.T).reshape(batch, -1, len(block))
        values = values.transpose(0, 2, 1)
    return values.reshape(batch, -1)


def _interleaved(n: int) -> list[int]:
    return [0, *(1 + axis for qubit in range(n) for axis in (qubit, n + qubit))]


def to_paulis(matrices: np.ndarray) -> np.ndarray:
    """Tr(A·P) for every string P: Hermitian (..., d, d) to real (..., d²), in O(N·4^N)."""
    n = matrices.shape[-1].bit_length() - 1
    pairs = matrices.reshape(-1, *[2] * 2 * n).transpose(_interleaved(n)).reshape(-1, 4**n)
    values = _each_qubit(_PAULIS.conj().reshape(4, 4), pairs, n)
    return values.real.reshape(*matrices.shape[:-2], 4**n)


def expectations(matrices: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """`to_paulis` of (batch, d, d) for chosen strings. Few of them cost only O(d) each."""
    size = matrices.shape[-1]
    if len(codes) > size // 2:
        return to_paulis(matrices)[:, codes]
    qubits, rows = np.arange(size.bit_length() - 1), np.arange(size)
    x, z = (
        ((bits[:, None] >> 2 * qubits & 1) << qubits).sum(1, keepdims=True)
        for bits in xz_bits(codes)
    )
    phases = 1j ** ((np.bitwise_count(x & z) + 2 * np.bitwise_count(z & rows)) % 4)
    return (matrices[:, rows, rows ^ x] * phases).sum(axis=2).real


def from_paulis(values: np.ndarray) -> np.ndarray:
    """The inverse of `to_paulis`."""
    n = values.shape[-1].bit_length() // 2
    pairs = _each_qubit(_PAULIS.reshape(4, 4).T / 2, values.reshape(-1, 4**n), n)
    matrices = pairs.reshape(-1, *[2] * 2 * n).transpose(np.argsort(_interleaved(n)))
    return matrices.reshape(*values.shape[:-1], 2**n, 2**n)


@functools.cache
def _hadamard(size: int) -> np.ndarray:
    return hadamard(size, dtype=float)


def walsh_hadamard(values: np.ndarray) -> np.ndarray:
    """Σ_o (−1)^popcount(m & o)·values[..., o] for each mask m: outcomes to parities, and back."""
    size = values.shape[-1]
    low = min(size, 64)
    result = values.reshape(-1, low) @ _hadamard(low)
    if size > low:
        result = _hadamard(size // low) @ result.reshape(-1, size // low, low)
    return result.reshape(values.shape)
