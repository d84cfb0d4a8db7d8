"""Linear algebra over GF(2), on vectors stored as the bits of ints."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .paulis import anticommute


def apply(columns: Sequence[int], vector: Any) -> Any:
    """Multiply a vector, or an array of them, by the matrix with these columns."""
    result = vector & 0
    for bit, column in enumerate(columns):
        result ^= ((vector >> bit) & 1) * column
    return result


def compose(outer: Sequence[int], inner: Sequence[int]) -> list[int]:
    """The columns of outer·inner."""
    return [apply(outer, column) for column in inner]


def identity(size: int) -> list[int]:
    """The columns of the identity, which are the standard basis."""
    return [1 << bit for bit in range(size)]


def independent(vectors: Iterable[int]) -> list[int]:
    """The vectors that are not sums of earlier ones."""
    kept: list[int] = []
    reduced: list[int] = []
    for vector in vectors:
        rest = vector
        for pivot in reduced:
            rest = min(rest, rest ^ pivot)
        if rest:
            kept.append(vector)
            reduced.append(rest)
    return kept


def inverse(columns: Sequence[int]) -> list[int]:
    """The columns of the inverse of an invertible matrix."""
    pairs = list(zip(columns, identity(len(columns)), strict=True))
    for bit in range(len(pairs)):
        pivot = pairs.pop(next(k for k in range(bit, len(pairs)) if pairs[k][0] >> bit & 1))
        pairs = [(a ^ pivot[0], b ^ pivot[1]) if a >> bit & 1 else (a, b) for a, b in pairs]
        pairs.insert(bit, pivot)
    return [preimage for _, preimage in pairs]


def span(basis: Sequence[int], dtype: type = np.int64) -> np.ndarray:
    """Every sum of the basis vectors, zero first."""
    vectors: np.ndarray = np.zeros(2 ** len(basis), dtype=dtype)
    for bit, vector in enumerate(basis):
        np.bitwise_xor(vectors[: 2**bit], dtype(vector), out=vectors[2**bit : 2 ** (bit + 1)])
    return vectors


def commuting_part(basis: Sequence[int], code: int) -> tuple[list[int], int]:
    """A basis of the strings in a span that commute with `code`, and one that does not (or 0)."""
    pivot = next((vector for vector in basis if anticommute(vector, code)), 0)
    rest = [v ^ pivot if anticommute(v, code) else v for v in basis if v != pivot]
    return rest, pivot


def commutant(codes: Iterable[int], num_qubits: int) -> list[int]:
    """A basis of the strings that commute with all of `codes`."""
    basis = identity(2 * num_qubits)
    for code in codes:
        basis, _ = commuting_part(basis, code)
    return basis
