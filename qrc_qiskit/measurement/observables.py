"""A measurement worked out for one reservoir: from the state's expectations to the features."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from scipy import sparse

from ..algebra.gf2 import z_strings
from ..algebra.paulis import decode_all, encode, encode_all
from ..algebra.transforms import expectations, from_paulis
from ..steps.circuits import to_circuit
from ..steps.lowering import lower
from ..steps.records import from_entries, to_entries
from ..support.checks import check_memory
from .operators import Entry, entries_from_record, entries_record, terms
from .settings import MeasurementSettings

_BYTES_PER_FEATURE = 256  # For its code, its label and the tables that estimate it.


def check_every_code(num_qubits: int) -> None:
    """Refuse to list all strings of too many qubits."""
    check_memory(
        _BYTES_PER_FEATURE * 4**num_qubits,
        f"All {4**num_qubits - 1:,} features of {num_qubits} qubits",
        "Choose the features, with Probabilities(), Exact(paulis) or Targeted(paulis, shots)",
    )


def every_code(num_qubits: int) -> np.ndarray:
    """All 4^N − 1 strings."""
    check_every_code(num_qubits)
    return np.arange(1, 4**num_qubits)


def z_codes(num_qubits: int) -> np.ndarray:
    """The 2^N − 1 strings of I and Z, sorted."""
    what = f"All {2**num_qubits:,} outcomes of {num_qubits} qubits"
    check_memory(
        _BYTES_PER_FEATURE * 2**num_qubits, what, "Read fewer qubits, or chosen strings of them"
    )
    return z_strings(num_qubits)[1:]


def strings_of(entries: Sequence[Entry], num_qubits: int) -> np.ndarray:
    """The different strings that some features are made of, sorted."""
    codes = encode_all((label for entry in entries for label, _ in terms(entry)), num_qubits)
    return np.unique(codes[codes > 0])


@dataclass(frozen=True, eq=False)
class Observables:
    """How the expectations of a state become features, for each virtual node in turn.

    A simulation gives the exact values of `sources`. `rotate` applies the basis change, if there
    is one. The `settings` estimate `codes` from shots, and `combine` makes the features of those.

    Attributes:
        codes: The strings that are estimated, after the rotation.
        settings: How shots estimate them, or None for exact values.
        entries: The features as sums of `codes`, or None if they are `codes` themselves.
        names: What a user's measurement calls the features.
        outcomes: Whether the features are the outcomes' probabilities, and `codes` are `z_codes`.
    """

    num_qubits: int
    codes: np.ndarray
    settings: MeasurementSettings | None = None
    nodes: int = 1
    entries: Sequence[Entry] | None = None
    rotation: QuantumCircuit | None = None
    names: Sequence[str] | None = None
    outcomes: bool = False

    @property
    def width(self) -> int:
        """The number of features."""
        if self.outcomes:
            return self.nodes * 2**self.num_qubits
        return self.nodes * len(self.codes if self.entries is None else self.entries)

    @property
    def labels(self) -> list[str]:
        """The name of each feature."""
        given = self.names or self.entries
        if given:
            names = list(map(str, given))
        elif self.outcomes:
            names = [f"{outcome:0{self.num_qubits}b}" for outcome in range(2**self.num_qubits)]
        else:
            names = decode_all(self.codes, self.num_qubits)
        if self.nodes == 1:
            return names
        return [f"{name}@{node}" for node in range(self.nodes) for name in names]

    @property
    def is_combined(self) -> bool:
        """Whether the features are worked out from the values of `codes`."""
        return self.entries is not None or self.outcomes

    @property
    def is_plain(self) -> bool:
        """Whether the features are the sources as they are."""
        return self.settings is None and not self.is_combined and self.rotation is None

    @property
    def sources(self) -> np.ndarray:
        """The strings whose exact values a simulation must give."""
        return self._needed if self.rotation is None else every_code(self.num_qubits)

    @property
    def _needed(self) -> np.ndarray:
        """The strings whose exact values are needed after the rotation."""
        return self.codes if self.settings is None else self.settings.sources

    @cached_property
    def _unitary(self) -> np.ndarray:
        return Operator(self.rotation).data

    def rotate(self, values: np.ndarray) -> np.ndarray:
        """From rows of the sources' values to those of the strings that are read."""
        if self.rotation is None:
            return values
        flat = values.reshape(-1, 4**self.num_qubits - 1)
        # The identity's part is left out: no rotation moves it onto another string.
        states = from_paulis(np.pad(flat, ((0, 0), (1, 0))))
        turned = self._unitary @ states @ self._unitary.conj().T
        return expectations(turned, self._needed).reshape(len(values), -1)

    @cached_property
    def _sums(self) -> tuple[Any, np.ndarray]:
        """The sparse matrix from `codes` to the features, and each feature's constant term."""
        # The identity, whose code is 0, gets the last row.
        rows = {code: row for row, code in enumerate([*self.codes.tolist(), 0])}
        matrix = sparse.lil_array((len(rows), self.width // self.nodes))
        for feature, entry in enumerate(self.entries or ()):
            for label, coefficient in terms(entry):
                matrix[rows[encode(label)], feature] = coefficient
        return matrix.tocsr()[:-1], matrix[[-1]].toarray()

    def combine(self, estimates: np.ndarray) -> np.ndarray:
        """From rows of the values of `codes` to rows of features."""
        if self.outcomes:
            from .kernels import probabilities

            return probabilities(estimates.reshape(-1, len(self.codes))).reshape(-1, self.width)
        if self.entries is None:
            return estimates
        matrix, constants = self._sums
        features = estimates.reshape(-1, len(self.codes)) @ matrix + constants
        return features.reshape(len(estimates), self.width)

    def with_circuits(
        self, distances: np.ndarray | None = None
    ) -> tuple[Observables, list[QuantumCircuit]]:
        """These as their circuits read them, and each setting's gates before Z is measured."""
        assert self.settings is not None
        settings, circuits = self.settings.with_circuits(distances)
        if self.rotation is not None:
            circuits = [self.rotation.compose(circuit) for circuit in circuits]
        return dataclasses.replace(self, settings=settings), circuits

    def record(self) -> dict[str, Any]:
        """Plain data for a run folder. Unused parts get no key, so old folders keep their names."""
        assert self.settings is not None
        extras = {
            "sums": self.entries and entries_record(self.entries),
            "rotation": self.rotation and to_entries(lower(self.rotation)),
            "names": self.names and list(self.names),
            "outcomes": self.outcomes,
        }
        return self.settings.record() | {key: value for key, value in extras.items() if value}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Observables:
        """The inverse of `record`."""
        settings = MeasurementSettings.from_record(record)
        n = settings.num_qubits
        entries = entries_from_record(record["sums"]) if "sums" in record else None
        rotation = to_circuit(from_entries(record["rotation"]), n) if "rotation" in record else None
        return cls(
            num_qubits=n,
            codes=settings.codes,
            settings=settings,
            nodes=settings.nodes,
            entries=entries,
            rotation=rotation,
            names=record.get("names"),
            outcomes="outcomes" in record,
        )
