"""A measurement worked out for N qubits: its settings, their shots, and its estimator."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from ..algebra.paulis import decode_all, encode_all, group
from ..algebra.transforms import walsh_hadamard
from ..synthesis.basis_change import basis_change

_CHUNK = 1 << 18
_KEPT_TABLE = 1 << 21


@dataclass(frozen=True, eq=False)
class Scheme:
    """Each setting measures N commuting strings, and with them all 2^N − 1 of their products.

    A feature's estimate is the sum of its ±1 readings, over every setting that holds it, divided
    by the expected number of readings. For random local bases that is the shadow estimator.

    Attributes:
        generators: Codes, (settings, N). Bit i of an outcome is 1 if string i read −1.
        codes: The features: every string that some setting holds.
        shots: The total for one time step.
        shares: Whole shots for each setting, or None for equal shares.
        random: Whether each shot picks its setting at random.
    """

    generators: np.ndarray
    codes: np.ndarray
    shots: int
    shares: np.ndarray | None = None
    random: bool = False

    @property
    def num_qubits(self) -> int:
        """N."""
        return self.generators.shape[1]

    @property
    def mean_shots(self) -> np.ndarray:
        """The expected shots of each setting."""
        count = len(self.generators)
        return np.full(count, self.shots / count) if self.shares is None else self.shares

    def allocate(self, rows: int, rng: np.random.Generator, *, even: bool = False) -> np.ndarray:
        """Shots for each (row, setting). Every row sums to `shots`.

        Equal shares give the remainder to settings drawn afresh for each row. `even` does that
        for a random scheme too: a device job needs one shot count for all its circuits.
        """
        count = len(self.generators)
        if self.shares is not None:
            return np.tile(self.shares, (rows, 1))
        if self.random and not even:
            return rng.multinomial(self.shots, np.full(count, 1 / count), size=rows)
        base, extra = divmod(self.shots, count)
        return base + (rng.random((rows, count)).argsort(axis=1) < extra)

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self.codes)

    def _tabulate(self, generators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        codes, signs = group(generators)
        columns = self._order[np.searchsorted(self.codes, codes, sorter=self._order)]
        signs[:, 0] = 0
        return columns, signs

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        return self._tabulate(self.generators)

    def table(self, settings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The feature and sign behind each parity of each setting. The identity has sign 0."""
        if len(self.generators) << self.num_qubits > _KEPT_TABLE:
            return self._tabulate(self.generators[settings])
        return self._table[0][settings], self._table[1][settings]

    def chunks(self, count: int) -> Iterator[np.ndarray]:
        """The numbers 0..count−1, in runs whose tables stay small."""
        step = max(1, _CHUNK >> self.num_qubits)
        return (np.arange(first, min(count, first + step)) for first in range(0, count, step))

    @cached_property
    def readings(self) -> np.ndarray:
        """The expected number of shots that read each feature."""
        total = np.zeros(len(self.codes))
        for settings in self.chunks(len(self.generators)):
            columns, signs = self.table(settings)
            shots = np.abs(signs) * self.mean_shots[settings, None]
            total += np.bincount(columns.ravel(), shots.ravel(), len(total))
        return total

    def responses(self, values: np.ndarray, rows: np.ndarray, settings: np.ndarray) -> np.ndarray:
        """Outcome probabilities less 2^−N, for each pair of a row of `values` and a setting."""
        columns, signs = self.table(settings)
        parities = signs * values.ravel()[rows[:, None] * values.shape[1] + columns]
        return walsh_hadamard(parities) / 2**self.num_qubits

    def accumulate(
        self, sums: np.ndarray, rows: np.ndarray, settings: np.ndarray, counts: np.ndarray
    ) -> None:
        """Add the readings in `counts` (pairs, 2^N) to `sums` (rows, features)."""
        columns, signs = self.table(settings)
        readings = signs * walsh_hadamard(counts.astype(float))
        np.add.at(
            sums.reshape(-1), (rows[:, None] * sums.shape[1] + columns).ravel(), readings.ravel()
        )

    def resample(
        self,
        values: np.ndarray,
        streams: Sequence[np.random.Generator],
        confusion: np.ndarray | None = None,
    ) -> None:
        """Replace exact `values` (rows, features) by estimates from multinomial counts.

        `streams` allocate the shots and draw the outcomes. Both are used in row order, so the
        result does not depend on how rows are split between calls.
        """
        for block in np.array_split(values, 1 + values.size // _CHUNK):
            shots = self.allocate(len(block), streams[0])
            rows, settings = np.nonzero(shots)
            exact, sums = np.ascontiguousarray(block), np.zeros(block.shape)
            for part in self.chunks(len(rows)):
                pair = rows[part], settings[part]
                probabilities = self.responses(exact, *pair) + 0.5**self.num_qubits
                if confusion is not None:
                    probabilities = probabilities @ confusion
                self.accumulate(sums, *pair, draw(shots[pair], probabilities, streams[1]))
            block[:] = sums / self.readings

    def with_circuits(
        self, distances: np.ndarray | None = None
    ) -> tuple[Scheme, list[QuantumCircuit]]:
        """A basis change for each setting, and this scheme with the generators that they read."""
        circuits, generators = zip(
            *(basis_change(row, distances) for row in self.generators.tolist()), strict=True
        )
        return dataclasses.replace(self, generators=np.array(generators)), list(circuits)

    def record(self) -> dict[str, Any]:
        """Plain data for a run folder."""
        return {
            "settings": [decode_all(row, self.num_qubits) for row in self.generators],
            "labels": decode_all(self.codes, self.num_qubits),
            "shots": self.shots,
            "shares": None if self.shares is None else self.shares.tolist(),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Scheme:
        """The inverse of `record`."""
        generators = np.array([encode_all(setting) for setting in record["settings"]])
        shares = None if record["shares"] is None else np.array(record["shares"])
        return cls(generators, encode_all(record["labels"]), record["shots"], shares)


def draw(shots: np.ndarray, probabilities: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Multinomial counts, one row for each entry of `shots`."""
    # NumPy branches at p = 0 and p = 1/2. Rounding keeps the last bits of an engine out of that.
    rounded = np.rint(np.maximum(probabilities, 0) * 2.0**36)
    return rng.multinomial(shots, rounded / rounded.sum(axis=-1, keepdims=True))
