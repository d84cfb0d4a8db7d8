"""The settings of a sampled measurement, their shots, and the estimator."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from ..algebra.paulis import decode, decode_all, encode_all, group, products, single_zs
from ..support.errors import QRCError
from ..synthesis.basis_change import basis_change
from .grouping import completed, parities

_CHUNK = 1 << 16  # Outcomes, over all settings, that are worked on at once.
_KEPT_TABLE = 1 << 21  # A table of products with more entries is made afresh for each chunk.


class Products(NamedTuple):
    """Every product of each basis's generators, as tables (bases, 2^k).

    Attributes:
        columns: The product's place in `MeasurementSettings.sources`.
        signs: Its sign, or 0 for the identity.
    """

    columns: np.ndarray
    signs: np.ndarray


class Lookup(NamedTuple):
    """What the kernels need for some pairs of a row and a setting.

    Attributes:
        columns, signs: As in `Products`.
        lines: Each pair's line in those tables.
        rows: Each pair's row in an array that has one row for each node of each time step.
    """

    columns: np.ndarray
    signs: np.ndarray
    lines: np.ndarray
    rows: np.ndarray


@dataclass(frozen=True, eq=False)
class MeasurementSettings:
    """Each setting measures k ≤ N commuting strings, and with them all 2^k − 1 of their products.

    A string's estimate is the sum of its ±1 readings, over every setting that holds it, divided by
    the expected number of readings. For random local bases that is the shadow estimator.

    Attributes:
        generators: Codes, (bases, k). Bit i of an outcome is 1 if string i read −1.
        codes: The strings to estimate, each once.
        shots: The total for one time step.
        shares: Whole shots for each setting, or None for equal shares.
        random: Whether each shot picks its setting at random.
        nodes: Setting s reads node s // bases, in basis s % bases.
        masks: For k < N, the measured bits whose parity is each string. A mask's bit N flips
            that parity.
    """

    generators: np.ndarray
    codes: np.ndarray
    num_qubits: int
    shots: int
    shares: np.ndarray | None = None
    random: bool = False
    nodes: int = 1
    masks: np.ndarray | None = None

    @property
    def count(self) -> int:
        """How many there are, over all nodes."""
        return self.nodes * len(self.generators)

    @property
    def bits(self) -> int:
        """k, the bits of an outcome."""
        return self.generators.shape[1]

    @property
    def mean_shots(self) -> np.ndarray:
        """The expected shots of each setting."""
        count = self.count
        return np.full(count, self.shots / count) if self.shares is None else self.shares

    def allocate(self, keys: np.ndarray, *, even: bool = False) -> np.ndarray:
        """Shots for each (row, setting), given a random key for each row. Rows sum to `shots`.

        Equal shares give the remainder to settings drawn afresh for each row. `even` does that
        for random settings too: a device job needs one shot count for all its circuits.
        """
        if self.shares is not None:
            return np.tile(self.shares, (len(keys), 1))
        from .draws import share_out

        return share_out(keys, self.shots, self.count, self.random and not even)

    @cached_property
    def sources(self) -> np.ndarray:
        """`codes`, then the other products, on which the outcomes' probabilities depend too."""
        if len(self.codes) == 4**self.num_qubits - 1:
            return self.codes
        others = np.setdiff1d(products(self.generators), self.codes)
        return np.concatenate([self.codes, others])

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self.sources)

    def _tabulate(self, generators: np.ndarray) -> Products:
        codes, signs = group(generators)
        columns = self._order[np.searchsorted(self.sources, codes, sorter=self._order)]
        signs[:, 0] = 0  # The identity is no source, so it must add nothing.
        return Products(columns, signs)

    @cached_property
    def _table(self) -> Products:
        return self._tabulate(self.generators)

    def _lookup(self, rows: np.ndarray, setting_ids: np.ndarray) -> Lookup:
        nodes, bases = np.divmod(setting_ids, len(self.generators))
        if len(self.generators) * 2**self.bits <= _KEPT_TABLE:
            table, lines = self._table, bases
        else:
            table = self._tabulate(self.generators[bases])
            lines = np.arange(len(bases))
        return Lookup(table.columns, table.signs, lines, rows * self.nodes + nodes)

    def strings_read(self, setting: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each string that a setting estimates: its column, its mask on outcomes, and its sign."""
        if setting not in self._strings_read:
            node, basis = divmod(setting, len(self.generators))
            (columns,), (signs,) = self._tabulate(self.generators[[basis]])
            masks = np.flatnonzero((columns < len(self.codes)) & (signs != 0))
            found = node * len(self.codes) + columns[masks], masks, signs[masks].astype(float)
            self._strings_read[setting] = found
        return self._strings_read[setting]

    @cached_property
    def _strings_read(self) -> dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        return {}

    def chunks(self, count: int) -> Iterator[slice]:
        """The numbers 0..count−1, in runs whose tables stay small."""
        step = max(1, _CHUNK >> self.bits)
        return (slice(first, min(count, first + step)) for first in range(0, count, step))

    @cached_property
    def readings(self) -> np.ndarray:
        """The expected number of shots that read each string of each node."""
        size = len(self.sources)
        every = np.arange(self.count)
        total = np.zeros(self.nodes * size)
        for part in self.chunks(self.count):
            lookup = self._lookup(np.zeros_like(every[part]), every[part])
            shots = np.abs(lookup.signs[lookup.lines]) * self.mean_shots[part, None]
            places = lookup.rows[:, None] * size + lookup.columns[lookup.lines]
            total += np.bincount(places.ravel(), shots.ravel(), len(total))
        return total.reshape(self.nodes, size)[:, : len(self.codes)].ravel()

    def check_coverage(self, name: str) -> None:
        """Refuse a string that no setting reads."""
        if (missed := np.flatnonzero(self.readings == 0)).size:
            raise QRCError(
                f"No basis of {name} reads {decode(int(self.codes[missed[0]]), self.num_qubits)}. "
                "Add a basis that does, or leave that observable out."
            )

    def responses(
        self, values: np.ndarray, rows: np.ndarray, setting_ids: np.ndarray
    ) -> np.ndarray:
        """Outcome probabilities less 2^−k, for each pair of a row of `values` and a setting."""
        from .kernels import responses

        flat = np.ascontiguousarray(values).reshape(-1, len(self.sources))
        return responses(flat, *self._lookup(rows, setting_ids))

    def accumulate(
        self, sums: np.ndarray, rows: np.ndarray, setting_ids: np.ndarray, counts: np.ndarray
    ) -> None:
        """Add the readings in `counts` (pairs, 2^k) to `sums` (rows, nodes × strings)."""
        from .kernels import accumulate

        flat = sums.reshape(-1, len(self.codes))
        accumulate(flat, *self._lookup(rows, setting_ids), counts.astype(float))

    def whole(self) -> MeasurementSettings:
        """The same, with every setting completed to N strings."""
        rows = [completed(row, self.num_qubits) for row in self.generators.tolist()]
        return dataclasses.replace(self, generators=np.array(rows), masks=None)

    def with_circuits(
        self, distances: np.ndarray | None = None
    ) -> tuple[MeasurementSettings, list[QuantumCircuit]]:
        """A basis change for each basis, and these settings as those circuits read them."""
        n = self.num_qubits
        plain = single_zs(n).tolist()
        circuits = []
        held = []  # For each basis, the string that each qubit holds after its circuit.
        for generators in self.whole().generators.tolist():
            if generators == plain:
                circuit, strings = QuantumCircuit(n), plain
            else:
                circuit, strings = basis_change(generators, distances)
            circuits.append(circuit)
            held.append(strings)
        if self.bits == n:
            return dataclasses.replace(self, generators=np.array(held)), circuits
        masks = np.array(list(map(parities, self.generators.tolist(), held)))
        return dataclasses.replace(self, masks=masks), circuits

    def outcomes(self, setting: int, measured: np.ndarray) -> np.ndarray:
        """The k-bit outcomes behind the N bits that a setting's circuit measured."""
        if self.masks is None:
            return measured
        bits = measured | 1 << self.num_qubits
        masks = self.masks[setting % len(self.generators)]
        odd = ((np.bitwise_count(bits & mask) & 1).astype(np.int64) for mask in masks)
        return np.asarray(sum(bit << place for place, bit in enumerate(odd)))

    def record(self) -> dict[str, Any]:
        """Plain data for a run folder. Unused parts get no key, so old folders keep their names."""
        record: dict[str, Any] = {
            "settings": [decode_all(row, self.num_qubits) for row in self.generators],
            "labels": decode_all(self.codes, self.num_qubits),
            "shots": self.shots,
            "shares": None if self.shares is None else self.shares.tolist(),
        }
        if self.nodes > 1:
            record["nodes"] = self.nodes
        if self.masks is not None:
            record["masks"] = self.masks.tolist()
        return record

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> MeasurementSettings:
        """The inverse of `record`."""
        return cls(
            generators=np.array([encode_all(setting) for setting in record["settings"]]),
            codes=encode_all(record["labels"]),
            num_qubits=len(record["labels"][0]),
            shots=record["shots"],
            shares=np.array(record["shares"]) if record.get("shares") else None,
            nodes=record.get("nodes", 1),
            masks=np.array(record["masks"]) if "masks" in record else None,
        )
