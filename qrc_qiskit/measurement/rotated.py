"""Measure in a basis of one's own choosing."""

from typing import Self

import numpy as np
from qiskit import QuantumCircuit

from ..algebra.paulis import MAX_QUBITS, label_array, single_zs
from ..reservoirs.base import Reservoir
from ..steps.circuits import to_circuit
from ..steps.lowering import count_qubits, lower
from ..steps.records import from_entries, to_entries
from ..support.checks import check_integer
from ..support.errors import QRCError
from ..support.kinds import Record
from ..support.storage import digest
from .base import Measurement, check_rotation, check_shots


class Rotated(Measurement, kind="rotated"):
    """Any basis change, then Z on every qubit. All shots go to this one setting.

    The features are the 2^N − 1 strings of I and Z after the circuit. One of value p has variance
    (1 − p²)/shots. `tune` learns such a measurement.

    Args:
        circuit: Gates on the N qubits that are read. It keeps its gates on every engine.
        shots: The total for one time step.

    Raises:
        QRCError: If the circuit measures, resets or has free parameters.

    Examples:
        >>> turn = QuantumCircuit(2)
        >>> _ = turn.ry(0.3, 0), turn.cx(0, 1)
        >>> Rotated(turn, shots=1000).labels(2)
        ['IZ', 'ZI', 'ZZ']
    """

    def __init__(self, circuit: QuantumCircuit, shots: int) -> None:
        checked = check_rotation(circuit)
        self._gates = to_entries(lower(checked))
        self._shots = check_shots(shots)
        self._size = check_integer(count_qubits(checked), "The qubits of circuit", most=MAX_QUBITS)

    @property
    def circuit(self) -> QuantumCircuit:
        """A copy of the basis change."""
        return to_circuit(from_entries(self._gates), self._size)

    @property
    def shots(self) -> int:
        """The total for one time step."""
        return self._shots

    def with_shots(self, shots: int) -> Self:
        """The same basis with another total of `shots`."""
        return self.from_fields({**self.to_fields(), "shots": shots})

    def rotation(self, num_qubits: int) -> QuantumCircuit:
        """`circuit`."""
        return self.circuit

    def bases(self, num_qubits: int) -> np.ndarray:
        """Z on each qubit, as labels of shape (1, N)."""
        return label_array(single_zs(num_qubits)[None], num_qubits)

    @classmethod
    def suited(cls, reservoir: Reservoir, shots: int, window: int | None) -> Self:
        """Always refuses, as the basis must be given or learned."""
        raise QRCError("A rotated measurement needs a basis. Learn one with `qrc tune`.")

    def to_fields(self) -> Record:
        """The gates and the shots."""
        return {"gates": self._gates, "qubits": self._size, "shots": self._shots}

    @classmethod
    def from_fields(cls, fields: Record) -> Self:
        """The inverse of `to_fields`."""
        circuit = to_circuit(from_entries(fields["gates"]), fields["qubits"])
        measurement = cls.__new__(cls)  # A subclass's own constructor may take other arguments.
        Rotated.__init__(measurement, circuit, fields["shots"])
        return measurement

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rotated) and self.to_fields() == other.to_fields()

    def __hash__(self) -> int:
        return hash(digest(self.to_fields()))

    def __repr__(self) -> str:
        return (
            f"<Rotated: {len(self._gates)} gate(s) on {self._size} qubit(s), {self._shots} shots>"
        )
