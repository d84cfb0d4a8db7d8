"""A reservoir from any unitary."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ..support.errors import QRCError
from .base import Reservoir, check_dense

TOLERANCE = 1e-8


class UnitaryReservoir(Reservoir):
    """A step given as a matrix, `Operator` or circuit on N + 1 qubits. The input is qubit N.

    A circuit keeps its own gates in the native style, so it stays cheap on hardware.
    """

    def __init__(self, step: Any) -> None:
        self._circuit = step.copy() if isinstance(step, QuantumCircuit) else None
        if self._circuit is not None:
            check_dense(step.num_qubits - 1)
        try:
            matrix = np.array(step if self._circuit is None else Operator(step), dtype=complex)
        except (QiskitError, TypeError, ValueError) as error:
            raise QRCError(
                "A step must be a unitary matrix, or a circuit with no resets, measurements or "
                f"free parameters ({error})."
            ) from error
        size = len(matrix) if matrix.ndim else 0
        if matrix.shape != (size, size) or size < 4 or size & (size - 1):
            raise QRCError(
                "A step acts on the input and at least one reservoir qubit, so its matrix is "
                f"4 × 4, 8 × 8, ..., not shape {matrix.shape}."
            )
        defect = np.abs(matrix.conj().T @ matrix - np.eye(size)).max()
        if not defect <= TOLERANCE:
            raise QRCError(
                f"The matrix is not unitary: U†U differs from the identity by {defect:.2g}. "
                "scipy.linalg.polar gives the nearest unitary."
            )
        self._data = matrix

    @property
    def num_qubits(self) -> int:
        """N, not counting the input qubit."""
        return len(self._data).bit_length() - 2

    def _matrix(self) -> np.ndarray:
        return self._data

    def _synthesize(self) -> QuantumCircuit:
        if self._circuit is not None:
            # Higher levels permute qubits. Evolution gates are Trotterised, hence the check.
            gates = transpile(
                self._circuit,
                basis_gates=["u", "cx"],
                optimization_level=1,
                qubits_initially_zero=False,
            )
            if Operator(gates).equiv(self._data, atol=1e-10, rtol=0):
                bare = QuantumCircuit(gates.num_qubits)
                for gate in gates.data:
                    bare.append(gate.operation, [gates.find_bit(q).index for q in gate.qubits])
                return bare
        return super()._synthesize()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UnitaryReservoir) and np.array_equal(self._data, other._data)

    def __hash__(self) -> int:
        return hash((self._data + 0.0).tobytes())

    def __repr__(self) -> str:
        return f"<UnitaryReservoir on {self.num_qubits} qubit(s)>"
