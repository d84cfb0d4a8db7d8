"""Measure only the strings that a task needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..algebra.paulis import decode_all, encode, encode_all, group
from ..support.checks import check_finite, check_memory
from ..support.errors import QRCError, TooLargeError
from .base import Measurement, check_paulis, check_shots
from .grouping import best_fractions, commuting_settings, coverage, whole_shots
from .scheme import Scheme

MAX_PAULIS = 4096


class Targeted(Measurement):
    """Chosen strings, read in few commuting sets through short Clifford basis changes.

    The features are `paulis`, then the other strings that those settings give for free. A string
    of value p that n shots read has variance (1 − p²)/n.

    Args:
        paulis: The strings to measure, at most 4,096.
        shots: The total for one time step, at least one for each set.
        weights: How much each string matters, as a list or by label. The shares minimise
            Σ weight × variance. By default all matter equally.
        local: Keep to single-qubit bases: more sets, but no two-qubit gates.

    >>> plan = Targeted(["XX", "ZZ", "XZ"], shots=100)
    >>> plan.shares, plan.labels(2)
    ([58, 42], ['XX', 'ZZ', 'XZ', 'IZ', 'XI', 'YY'])
    """

    def __init__(
        self,
        paulis: Sequence[str],
        shots: int,
        *,
        weights: Sequence[float] | Mapping[str, float] | None = None,
        local: bool = False,
    ) -> None:
        labels, shots = check_paulis(paulis), check_shots(shots)
        importance: dict[str, float] = {}
        for label, amount in zip(labels, _check_weights(weights, labels), strict=True):
            importance[label] = importance.get(label, 0) + amount
        if len(importance) > MAX_PAULIS:
            raise TooLargeError(f"Targeted takes at most {MAX_PAULIS:,} strings. Use CyclicMUB.")
        codes, amounts = encode_all(importance), np.array(list(importance.values()))
        generators = commuting_settings(codes, amounts, len(labels[0]), local=local)
        shares = whole_shots(best_fractions(coverage(generators, codes), amounts), shots)
        self._settle(list(importance), generators, shares)

    @classmethod
    def from_settings(
        cls, paulis: Sequence[str], generators: np.ndarray, shares: np.ndarray
    ) -> Targeted:
        """The measurement whose settings (as codes) and shares are already chosen."""
        measurement = cls.__new__(cls)
        measurement._settle(paulis, generators, shares)
        return measurement

    def _settle(self, paulis: Sequence[str], generators: np.ndarray, shares: np.ndarray) -> None:
        check_memory(256 * len(generators) << len(paulis[0]), "These settings", "Use fewer qubits")
        wanted = encode_all(paulis)
        free = np.setdiff1d(group(generators)[0][:, 1:], wanted)
        self._paulis = tuple(paulis)
        self._fields = (generators, np.concatenate([wanted, free]), int(shares.sum()), shares)

    @property
    def paulis(self) -> tuple[str, ...]:
        """The strings asked for."""
        return self._paulis

    @property
    def shots(self) -> int:
        """The total for one time step."""
        return self._fields[2]

    @property
    def settings(self) -> list[list[str]]:
        """For each setting, N commuting strings whose products it reads."""
        return [decode_all(row, len(row)) for row in self._fields[0]]

    @property
    def shares(self) -> list[int]:
        """The shots of each setting."""
        return self._fields[3].tolist()

    def with_shots(self, shots: int) -> Targeted:
        """The same settings, with another total shared in the same proportions."""
        generators, _, own, shares = self._fields
        if check_shots(shots) == own:
            return self
        return self.from_settings(self._paulis, generators, whole_shots(shares, int(shots)))

    def _scheme(self, num_qubits: int) -> Scheme:
        encode(self._paulis[0], num_qubits)
        return Scheme(*self._fields)

    def _codes(self, num_qubits: int) -> np.ndarray:
        return self._scheme(num_qubits).codes

    def _identity(self) -> tuple[object, ...]:
        return self._paulis, self._fields[0].tobytes(), tuple(self.shares)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Targeted) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"<Targeted: {len(self._paulis)} string(s), shots {self.shares}>"


def _check_weights(
    weights: Sequence[float] | Mapping[str, float] | None, labels: Sequence[str]
) -> np.ndarray:
    if weights is None:
        return np.ones(len(labels))
    if isinstance(weights, Mapping):
        if weights.keys() != set(labels):
            raise QRCError("weights must name exactly the strings in paulis.")
        weights = [weights[label] for label in labels]
    amounts = check_finite(weights, "weights")
    if amounts.shape != (len(labels),) or (amounts <= 0).any():
        raise QRCError(f"weights must be {len(labels)} positive numbers, one for each string.")
    return amounts / amounts.max()
