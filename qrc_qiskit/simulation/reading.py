"""The expectations of Pauli strings, from state vectors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..algebra.paulis import digit, split_masks
from ..algebra.transforms import expectations
from ..steps.step import Made, Step
from .network import Wires, reordering

_LARGEST_MATRIX = 11  # In qubits.


def for_strings(step: Step, make: Callable[[Step, np.ndarray], Made], codes: np.ndarray) -> Made:
    """`make(step, codes)`, kept until other strings are read. It is much of a short run's time."""
    latest = step.once(_nothing_yet)
    kept_codes, made = latest.get(make, (None, None))
    if kept_codes is not codes:
        made = make(step, codes)
        latest[make] = codes, made
    return made


def _nothing_yet(step: Step) -> dict[object, Any]:
    return {}


def moved_codes(codes: np.ndarray, places: list[int]) -> np.ndarray:
    """Strings with their k-th letter moved to the qubit `places[k]`."""
    if places == list(range(len(places))):
        return codes
    return np.sum([digit(codes, k) << 2 * place for k, place in enumerate(places)], axis=0)


class _Signs:
    """Sums Σ ±v[i] with the sign (−1)^popcount(i & mask), for several masks.

    The vector is read as a square table, so that each half of an index needs few signs.
    """

    def __init__(self, masks: np.ndarray, bits: int) -> None:
        low_bits = bits // 2
        self._high, self._rows = self._table(masks >> low_bits, bits - low_bits)
        self._low, self._columns = self._table(masks & 2**low_bits - 1, low_bits)

    @staticmethod
    def _table(masks: np.ndarray, bits: int) -> tuple[np.ndarray, np.ndarray]:
        distinct, places = np.unique(masks, return_inverse=True)
        parities = np.bitwise_count(distinct[:, None] & np.arange(2**bits)) & 1
        return 1.0 - 2.0 * parities, places

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        halfway = np.ascontiguousarray(vectors).reshape(-1, self._low.shape[1]) @ self._low.T
        sums = self._high @ halfway.reshape(len(vectors), self._high.shape[1], -1)
        return sums[:, self._rows, self._columns]


@dataclass(frozen=True)
class _Family:
    """The strings that flip the same qubits, and so need the same entries of ρ."""

    flip: int
    columns: np.ndarray
    phases: np.ndarray
    signs: _Signs


class Reader:
    """Gives Re Tr(P·ket·bra†) for some strings P. With ket = bra, that is ⟨P⟩.

    Args:
        codes: The strings.
        read: The wire of each letter, from the right. The other wires are traced out.
        wires: Those of the arrays that it will be given.
    """

    def __init__(self, codes: np.ndarray, read: Wires, wires: Wires) -> None:
        order = tuple(wire for wire in wires if wire in read)
        traced = tuple(wire for wire in wires if wire not in read)
        self._reorder = reordering(wires, traced + order)
        self._size = 2 ** len(read)
        self._codes = moved_codes(codes, [order.index(wire) for wire in read])
        flips, masks = split_masks(self._codes, len(read))
        distinct = np.unique(flips).tolist()
        # For many families, one matrix product gives all of ρ sooner than each its own entries.
        self._needs_matrix = len(distinct) > max(4, self._size / 8) and len(read) <= _LARGEST_MATRIX
        self._families = []
        for flip in [] if self._needs_matrix else distinct:
            columns = np.flatnonzero(flips == flip)
            phases = np.array([1, 1j, -1, -1j])[np.bitwise_count(masks[columns] & flip) % 4]
            self._families.append(_Family(flip, columns, phases, _Signs(masks[columns], len(read))))
        self.entries = self._size**2 if self._needs_matrix else len(codes)
        """How many numbers it needs for one row."""

    def __call__(self, ket: np.ndarray, bra: np.ndarray | None = None) -> np.ndarray:
        """The values, (rows, strings)."""
        from .kernels import overlaps

        shape = len(ket), self._size, -1
        ket = self._reorder(np.ascontiguousarray(ket, complex)).reshape(shape)
        bra = ket if bra is None else self._reorder(bra).reshape(shape)
        if self._needs_matrix:
            return expectations(ket @ bra.conj().mT, self._codes)
        values = np.empty((len(ket), len(self._codes)))
        for family in self._families:
            entries = overlaps(ket, bra, family.flip)
            sums = family.signs(entries.real)
            if family.flip:
                sums = (family.phases * (sums + 1j * family.signs(entries.imag))).real
            values[:, family.columns] = sums
        return values
