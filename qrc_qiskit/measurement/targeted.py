"""Measure only the strings that a task needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from ..algebra.paulis import decode_all, encode_all, label_array, products
from ..reservoirs.base import Reservoir
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.presets import as_clifford
from ..support.checks import check_finite
from ..support.errors import QRCError, TooLargeError
from ..support.kinds import Record
from .base import Measurement, check_settings, check_shots
from .grouping import best_fractions, commuting_settings, coverage, whole_shots
from .observables import Observables, strings_of
from .operators import (
    Entry,
    Observable,
    ObservablesLike,
    as_entry,
    check_paulis,
    entries_from_record,
    entries_record,
    qubits_of,
    terms,
)

MAX_PAULIS = 4096
MAX_BITS = 10
"""The most generators of a setting that has no free strings and needs two-qubit gates."""
_MOST_FREE_QUBITS = 13  # Beyond this, the 2^N strings of a whole setting are too many.


class Targeted(Measurement, kind="targeted"):
    """Chosen strings, read in few commuting sets through short Clifford basis changes.

    The features are `paulis`, then the other strings that those settings give for free. A string
    of value p that n shots read has variance (1 − p²)/n.

    Args:
        paulis: The features, as in `Exact`, made of at most 4,096 strings.
        shots: The total for one time step, at least one for each set.
        weights: How much each feature matters, as a list or by label. The shares minimise
            Σ weight × variance. By default all matter equally.
        local: Keep to single-qubit bases: more sets, but no two-qubit gates.
        free: Whether to add the free strings, 2^N for each set. Without them N may be up to 24,
            and a set that needs two-qubit gates holds at most 10 independent strings.

    Raises:
        QRCError: If there are fewer shots than sets.
        TooLargeError: If the free strings would not fit in memory.

    Examples:
        >>> plan = Targeted(["XX", "ZZ", "XZ"], shots=100)
        >>> plan.shares, plan.labels(2)
        ([58, 42], ['XX', 'ZZ', 'XZ', 'IZ', 'XI', 'YY'])
    """

    def __init__(
        self,
        paulis: ObservablesLike,
        shots: int,
        *,
        weights: Sequence[float] | Mapping[Observable, float] | None = None,
        local: bool = False,
        free: bool = True,
    ) -> None:
        entries, shots = check_paulis(paulis), check_shots(shots)
        # A string adds to each feature's variance by the square of its coefficient there.
        importance: dict[str, float] = {}
        for entry, amount in zip(entries, _check_weights(weights, entries), strict=True):
            for label, coefficient in terms(entry):
                if label.strip("I"):
                    importance[label] = importance.get(label, 0) + amount * coefficient**2
        if len(importance) > MAX_PAULIS:
            raise TooLargeError(f"Targeted takes at most {MAX_PAULIS:,} strings. Use CyclicMUB.")
        codes = encode_all(importance)
        amounts = np.array(list(importance.values()))
        generators = commuting_settings(
            codes, amounts, qubits_of(entries[0]), local=local, most=None if free else MAX_BITS
        )
        check_settings(generators, named=free)
        fractions = best_fractions(coverage(generators, codes, whole=free), amounts)
        shares = whole_shots(fractions, shots)
        self._set_plan(list(dict.fromkeys(entries)), generators, shares, bool(free))

    @classmethod
    def from_settings(
        cls, paulis: Sequence[Entry], generators: np.ndarray, shares: np.ndarray, free: bool = True
    ) -> Self:
        """The measurement whose settings (as codes) and shares are already chosen."""
        check_settings(generators, named=free)
        measurement = cls.__new__(cls)
        cls._set_plan(measurement, paulis, generators, shares, free)
        return measurement

    def _set_plan(
        self, paulis: Sequence[Entry], generators: np.ndarray, shares: np.ndarray, free: bool
    ) -> None:
        self._paulis = tuple(paulis)
        self._size = qubits_of(paulis[0])
        self._generators, self._shares, self._free = generators, shares, free

    @property
    def paulis(self) -> tuple[Entry, ...]:
        """The features asked for."""
        return self._paulis

    @property
    def shots(self) -> int:
        """The total for one time step."""
        return int(self._shares.sum())

    @property
    def settings(self) -> list[list[str]]:
        """For each setting, commuting strings whose products it reads: N, if they come free."""
        return self.bases(self._size).tolist()

    @property
    def shares(self) -> list[int]:
        """The shots of each setting."""
        return self._shares.tolist()

    def with_shots(self, shots: int) -> Self:
        """The same settings, with another total of `shots` shared in the same proportions."""
        if check_shots(shots) == self.shots:
            return self
        shares = whole_shots(self._shares, int(shots))
        return self.from_settings(self._paulis, self._generators, shares, self._free)

    def observables(self, num_qubits: int) -> list[Entry]:
        """`paulis`, then the free strings."""
        return [*self._paulis, *decode_all(self._free_codes(), self._size)]

    def for_reservoir(self, reservoir: Reservoir) -> Observables:
        """As for any measurement, but wide settings are split for a large Clifford reservoir.

        That is simulated string by string, and a setting of k generators needs 2^k strings.
        """
        is_large = isinstance(reservoir, CliffordReservoir) and self._size > _MOST_FREE_QUBITS
        is_wide = self._generators.shape[1] > MAX_BITS
        may_split = not self._free and not self.own_hooks
        if not (is_large and is_wide and may_split):
            return super().for_reservoir(reservoir)
        codes = strings_of(self._paulis, self._size)
        weights = np.ones(len(codes))
        generators = commuting_settings(
            codes, weights, self._size, local=False, most=MAX_BITS, split_local=True
        )
        fractions = best_fractions(coverage(generators, codes, whole=False), weights)
        shares = whole_shots(fractions, self.shots)
        return Targeted.from_settings(self._paulis, generators, shares, free=False).for_reservoir(
            reservoir
        )

    def _free_codes(self) -> np.ndarray:
        """The strings that the settings read besides those asked for, sorted."""
        if not self._free:
            return np.zeros(0, np.int64)
        named = encode_all(entry for entry in self._paulis if isinstance(entry, str))
        read = np.sort(products(self._generators), axis=None)
        is_first = np.diff(read, prepend=0) > 0  # Quicker than np.unique, on millions of codes.
        return read[is_first & ~np.isin(read, named)]

    def _known_codes(self, n: int) -> np.ndarray | None:
        if not all(isinstance(entry, str) for entry in self._paulis):
            return None
        return np.concatenate([encode_all(map(str, self._paulis), n), self._free_codes()])

    def bases(self, num_qubits: int) -> np.ndarray:
        """`settings`, as an array."""
        return label_array(self._generators, self._size)

    @classmethod
    def suited(cls, reservoir: Reservoir, shots: int, window: int | None) -> Self:
        """The strings of a Clifford reservoir's delays, over its window or period."""
        clifford = as_clifford(reservoir, "--measurement targeted")
        period = len(clifford.hit_word)
        labels = clifford.delay_labels(min(window or period, period))
        return cls(labels, shots, free=reservoir.num_qubits <= _MOST_FREE_QUBITS)

    def to_fields(self) -> Record:
        """The settings as they were found: a later release may group the strings differently."""
        fields: Record = {
            "paulis": entries_record(self._paulis),
            "settings": self.settings,
            "shares": self.shares,
        }
        if not self._free:  # The default gets no key, so that old run folders keep their names.
            fields["free"] = False
        return fields

    @classmethod
    def from_fields(cls, fields: Record) -> Self:
        """The inverse of `to_fields`."""
        generators = np.array([encode_all(setting) for setting in fields["settings"]])
        paulis = entries_from_record(fields["paulis"])
        shares = np.array(fields["shares"])
        return cls.from_settings(paulis, generators, shares, fields.get("free", True))

    def _identity(self) -> tuple[object, ...]:
        return self._paulis, self._generators.tobytes(), tuple(self.shares), self._free

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Targeted) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"<Targeted: {len(self._paulis)} string(s), shots {self.shares}>"


def _check_weights(weights: Any, entries: Sequence[Entry]) -> np.ndarray:
    """One weight for each feature, scaled so that the largest is 1."""
    if weights is None:
        return np.ones(len(entries))
    if isinstance(weights, Mapping):
        named = {k if isinstance(k, str) else str(as_entry(k)): v for k, v in weights.items()}
        if named.keys() != set(map(str, entries)):
            raise QRCError("weights must name exactly the strings in paulis.")
        weights = [named[str(entry)] for entry in entries]
    amounts = check_finite(weights, "weights")
    if amounts.shape != (len(entries),) or (amounts <= 0).any():
        raise QRCError(f"weights must be {len(entries)} positive numbers, one for each string.")
    return amounts / amounts.max()
