"""Fast changes of basis between matrices and Pauli expectations."""

import functools

import numpy as np

from .paulis import split_masks

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_DENSE_QUBITS = 3  # This many qubits are transformed by one matrix product.


@functools.cache
def _block(inverse: bool, qubits: int) -> np.ndarray:
    """The change of basis on a few qubits: from matrix entries to Pauli strings, or back."""
    matrix = PAULIS.reshape(4, 4).T / 2 if inverse else PAULIS.conj().reshape(4, 4)
    return functools.reduce(np.kron, [matrix] * qubits)


def _each_qubit(values: np.ndarray, num_qubits: int, *, inverse: bool) -> np.ndarray:
    """Apply one qubit's change of basis to every base-4 digit of the last axis of (batch, 4^N)."""
    batch = len(values)
    for done in range(0, num_qubits, _DENSE_QUBITS):
        block = _block(inverse, min(_DENSE_QUBITS, num_qubits - done))
        # Transform the lowest digits and move them to the top; a full turn restores the order.
        values = (values.reshape(-1, len(block)) @ block.T).reshape(batch, -1, len(block))
        values = values.transpose(0, 2, 1)
    return values.reshape(batch, -1)


def _interleaved(n: int) -> list[int]:
    """The order of axes that keeps the batch first, and pairs each qubit's row and column."""
    return [0, *(1 + axis for qubit in range(n) for axis in (qubit, n + qubit))]


def to_paulis(matrices: np.ndarray) -> np.ndarray:
    """Tr(A·P) for every string P: Hermitian (..., d, d) to real (..., d²), in O(N·4^N)."""
    n = matrices.shape[-1].bit_length() - 1
    pairs = matrices.reshape(-1, *[2] * 2 * n).transpose(_interleaved(n)).reshape(-1, 4**n)
    values = _each_qubit(pairs, n, inverse=False)
    return values.real.reshape(*matrices.shape[:-2], 4**n)


def expectations(matrices: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """`to_paulis` of (batch, d, d) for chosen strings. Few of them cost only O(d) each."""
    size = matrices.shape[-1]
    if len(codes) > size // 2:
        return to_paulis(matrices)[:, codes]
    rows = np.arange(size)
    x, z = split_masks(codes[:, None], size.bit_length() - 1)
    # A string has one entry in each row: a factor i for each Y, and −1 for each Z on a set bit.
    phases = 1j ** ((np.bitwise_count(x & z) + 2 * np.bitwise_count(z & rows)) % 4)
    return (matrices[:, rows, rows ^ x] * phases).sum(axis=2).real


def from_paulis(values: np.ndarray) -> np.ndarray:
    """The inverse of `to_paulis`."""
    n = values.shape[-1].bit_length() // 2
    pairs = _each_qubit(values.reshape(-1, 4**n), n, inverse=True)
    matrices = pairs.reshape(-1, *[2] * 2 * n).transpose(np.argsort(_interleaved(n)))
    return matrices.reshape(*values.shape[:-1], 2**n, 2**n)


def pack(matrices: np.ndarray) -> np.ndarray:
    """Hermitian matrices as real ones of the same norm: symmetric plus antisymmetric part."""
    return matrices.real + matrices.imag


def unpack(matrices: np.ndarray) -> np.ndarray:
    """The inverse of `pack`."""
    return ((1 + 1j) * matrices + (1 - 1j) * matrices.swapaxes(-1, -2)) / 2
