"""The matrices of gates and channels, for many rows of inputs at once."""

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np
from qiskit.circuit import Parameter
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, pauli_basis

from ..steps.formulas import values_of
from ..steps.lowering import STANDARD, is_standard
from ..steps.step import Op
from ..support.errors import QRCError

Make = Callable[[np.ndarray], np.ndarray]

# Each entry of a standard gate is a sum of waves in its angles, with these frequencies. So its
# values at as many angles, spread over the period of 4π, give it exactly.
_FREQUENCIES = np.array([-1, -0.5, 0, 0.5, 1])
_REAL_GATES = ("ry", "cry")  # Real arrays halve the work of what follows.


@functools.cache
def _waves(name: str) -> tuple[np.ndarray, np.ndarray]:
    """A standard gate as Σ matrix·exp(i·frequencies·angles): the frequencies, and the matrices."""
    gate = STANDARD[name].base_class
    count = len(STANDARD[name].params)
    spread = 4 * np.pi * np.arange(len(_FREQUENCIES)) / len(_FREQUENCIES)
    angles = np.array(list(itertools.product(spread, repeat=count)))
    frequencies = np.array(list(itertools.product(_FREQUENCIES, repeat=count)))
    samples = np.array([gate(*row).to_matrix() for row in angles.tolist()])
    matrices = np.tensordot(np.exp(-1j * frequencies @ angles.T), samples, 1) / len(angles)
    # The true entries are multiples of 1/4, so this removes the rounding errors.
    matrices = np.round(matrices, 12)
    present = matrices.any(axis=(1, 2))
    return frequencies[present].T, matrices[present]


def gate_matrices(op: Op, inputs: Sequence[Parameter]) -> Make:
    """A function from rows of inputs to a gate's matrices. A fixed gate has one for all rows."""
    gate = op.operation
    if not op.formulas:
        return lambda rows: gate.to_matrix()[None]
    if is_standard(gate):
        angles = values_of(gate.params, inputs)
        frequencies, matrices = _waves(op.name)
        flat = matrices.reshape(len(matrices), -1)
        shape = (-1, *matrices.shape[1:])

        def sum_of_waves(rows: np.ndarray) -> np.ndarray:
            made = (np.exp(1j * (angles(rows) @ frequencies)) @ flat).reshape(shape)
            return np.ascontiguousarray(made.real) if op.name in _REAL_GATES else made

        return sum_of_waves

    free = values_of(op.formulas, inputs)
    places = [k for k, one in enumerate(gate.params) if any(one is f for f in op.formulas)]

    def matrix_at(angles: list[float]) -> np.ndarray:
        bound = gate.copy()
        values = dict(zip(places, angles, strict=True))
        bound.params = [values.get(place, one) for place, one in enumerate(gate.params)]
        try:
            if (operator := Operator(bound)).is_unitary():
                return operator.data
        except QiskitError:
            pass
        raise QRCError(f"The gate {op.name!r} has no unitary matrix at the angles {angles}.")

    return lambda rows: np.array([matrix_at(angles) for angles in free(rows).tolist()])


@functools.cache
def _paulis_as_columns(qubits: int) -> np.ndarray:
    strings = pauli_basis(qubits).to_matrix(array=True)
    return strings.mT.reshape(4**qubits, -1).T / 2 ** (qubits / 2)


def to_superop(matrices: np.ndarray) -> np.ndarray:
    """ρ ↦ M·ρ·M† for each of (rows, d, d), as Qiskit's `SuperOp` has it."""
    rows, size = matrices.shape[:2]
    product = matrices.conj()[:, :, None, :, None] * matrices[:, None, :, None, :]
    return product.reshape(rows, size**2, size**2)


def superop_to_transfer(superop: np.ndarray) -> np.ndarray:
    """Channels as the real matrices that act on the expectations of Pauli strings."""
    basis = _paulis_as_columns(superop.shape[-1].bit_length() // 2)
    return np.ascontiguousarray((basis.conj().T @ superop @ basis).real)


def transfer_to_superop(transfer: np.ndarray) -> np.ndarray:
    """The inverse of `superop_to_transfer`."""
    basis = _paulis_as_columns(transfer.shape[-1].bit_length() // 2)
    return basis @ transfer @ basis.conj().T
