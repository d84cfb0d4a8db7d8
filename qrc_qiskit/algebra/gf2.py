"""Linear algebra over GF(2), on vectors stored as the bits of ints."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .paulis import anticommute, single_zs


def apply(columns: Sequence[int], vector: Any) -> Any:
    """Multiply a vector, or an array of them, by the matrix with these columns."""
    result = vector & 0  # Zero, as an int or as an array of the same shape.
    for bit, column in enumerate(columns):
        result ^= ((vector >> bit) & 1) * column
    return result


def compose(outer: Sequence[int], inner: Sequence[int]) -> list[int]:
    """The columns of outer·inner."""
    return [apply(outer, column) for column in inner]


def identity(size: int) -> list[int]:
    """The columns of the identity, which are the standard basis."""
    return [1 << bit for bit in range(size)]


def eliminate(vector: int, pivots: Iterable[int]) -> int:
    """What is left of a vector after Gaussian elimination: 0 if it is a sum of the pivots."""
    for pivot in pivots:
        # Adding the pivot makes the vector smaller just when that clears the pivot's top bit.
        if vector ^ pivot < vector:
            vector ^= pivot
    return vector


def echelon(vectors: Iterable[int]) -> list[int]:
    """Pivots for `in_span`. The first k span the same as the first k independent vectors."""
    pivots: list[int] = []
    for vector in vectors:
        if rest := eliminate(vector, pivots):
            pivots.append(rest)
    return pivots


def in_span(vectors: np.ndarray, pivots: Iterable[int]) -> np.ndarray:
    """Which entries of an array are sums of the pivots from `echelon`."""
    for pivot in pivots:
        vectors = np.minimum(vectors, vectors ^ pivot)
    return vectors == 0


def independent(vectors: Iterable[int]) -> list[int]:
    """The vectors that are not sums of earlier ones."""
    kept: list[int] = []
    pivots: list[int] = []
    for vector in vectors:
        if rest := eliminate(vector, pivots):
            kept.append(vector)
            pivots.append(rest)
    return kept


def inverse(columns: Sequence[int]) -> list[int]:
    """The columns of the inverse of an invertible matrix."""
    size = len(columns)
    # Each column carries its own unit vector in the bits below it. Eliminating a vector in the
    # high bits then leaves, in the low bits, the columns that sum to it.
    pivots = echelon((column << size) | (1 << bit) for bit, column in enumerate(columns))
    return [eliminate(unit << size, pivots) for unit in identity(size)]


def span(basis: Sequence[int], dtype: type = np.int64) -> np.ndarray:
    """Every sum of the basis vectors, zero first."""
    vectors: np.ndarray = np.zeros(2 ** len(basis), dtype=dtype)
    for bit, vector in enumerate(basis):
        np.bitwise_xor(vectors[: 2**bit], dtype(vector), out=vectors[2**bit : 2 ** (bit + 1)])
    return vectors


def z_strings(num_qubits: int) -> np.ndarray:
    """All 2^N strings of I and Z, sorted, so with the identity first."""
    return span(single_zs(num_qubits).tolist())


def commuting_part(basis: Sequence[int], code: int) -> tuple[list[int], int]:
    """Split the span of `basis` by whether its Pauli strings commute with `code`.

    Returns:
        A basis of those that do, and one string that does not, or 0 if there is none.
    """
    pivot = next((vector for vector in basis if anticommute(vector, code)), 0)
    rest = [v ^ pivot if anticommute(v, code) else v for v in basis if v != pivot]
    return rest, pivot


def commutant(codes: Iterable[int], num_qubits: int) -> list[int]:
    """A basis of the strings that commute with all of `codes`."""
    basis = identity(2 * num_qubits)
    for code in codes:
        basis, _ = commuting_part(basis, code)
    return basis
