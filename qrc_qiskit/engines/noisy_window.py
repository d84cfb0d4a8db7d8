"""A noisy circuit as real matrices on Pauli expectations, applied to many rows at once.

Aer binds and runs each row by itself, which is too slow to train for a chip full of copies.
"""

import functools
import itertools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Operation
from qiskit.quantum_info import pauli_basis

from ..algebra.transforms import from_paulis
from ..reservoirs.angles import angle_text, evaluate
from ..reservoirs.gates import build_gate
from ..support.checks import check_memory
from ..synthesis.window import parameter_values

_CACHED_NUMBERS = 1 << 15
# The channel of a standard gate is a sum of waves in each angle, with frequencies 0, 1/2, ..., 2.
# So its values at nine angles give it exactly.
_WAVES = np.arange(-4, 5) / 2
_ANGLES = 4 * np.pi * np.arange(len(_WAVES)) / len(_WAVES)


@functools.cache
def _basis(qubits: int) -> np.ndarray:
    """Each Pauli string as a column, stacked as a superoperator takes it."""
    return np.transpose([p.to_matrix().ravel("F") for p in pauli_basis(qubits)]) / 2 ** (qubits / 2)


def to_transfer(superop: np.ndarray) -> np.ndarray:
    """A channel as the real matrix that acts on Pauli expectations."""
    basis = _basis(len(superop).bit_length() // 2)
    return (basis.conj().T @ superop @ basis).real


def to_superop(transfer: np.ndarray) -> np.ndarray:
    """The inverse of `to_transfer`."""
    basis = _basis(len(transfer).bit_length() // 2)
    return basis @ transfer @ basis.conj().T


@functools.lru_cache(maxsize=4096)
def gate_transfer(name: str, *angles: float) -> np.ndarray:
    """`to_transfer` of a standard gate."""
    gate = build_gate(name, angles, 0).to_matrix()
    return to_transfer(np.kron(gate.conj(), gate))


class _Varying:
    """A gate whose angles depend on the inputs."""

    def __init__(self, gate: Operation, circuit: QuantumCircuit) -> None:
        inputs = list(circuit.parameters)
        self._name, self._angles = gate.name, [angle_text(one, inputs) for one in gate.params]

    def matrices(self, values: np.ndarray) -> np.ndarray:
        """Its matrix for each row, with the rows on the last axis."""
        choices = (_ANGLES if isinstance(angle, str) else [angle] for angle in self._angles)
        samples = np.array([gate_transfer(self._name, *one) for one in itertools.product(*choices)])
        weights = np.ones((1, len(values)))
        for formula in (angle for angle in self._angles if isinstance(angle, str)):
            waves = np.exp(1j * np.outer(_WAVES, evaluate(formula, values.T)))
            own = (np.exp(-1j * np.outer(_ANGLES, _WAVES)) @ waves).real / len(_WAVES)
            weights = (weights[:, None] * own).reshape(-1, len(values))
        return np.tensordot(samples, weights, (0, 0))


def check_width(qubits: int) -> None:
    """Refuse to simulate a copy that has too many qubits."""
    check_memory(64 * 4**qubits, f"Simulating a copy of {qubits} qubits", "Use fewer qubits")


class NoisyWindow:
    """A circuit from `DeviceNoise.noisy`, made ready for any inputs."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self._circuit, width = circuit, circuit.num_qubits
        check_width(width)
        self._steps: list[tuple[list[int], np.ndarray | _Varying]] = []
        for gate in circuit.data:
            fixed = gate.name == "superop"
            step = to_transfer(gate.params[0]) if fixed else _Varying(gate.operation, circuit)
            self._steps.append(([circuit.find_bit(q).index for q in reversed(gate.qubits)], step))

    def states(self, inputs: np.ndarray) -> np.ndarray:
        """The density matrix of all qubits, for each row of inputs (rows, steps[, inputs])."""
        values, width = parameter_values(self._circuit, inputs), self._circuit.num_qubits
        steps = [
            (qubits, step.matrices(values) if isinstance(step, _Varying) else step)
            for qubits, step in self._steps
        ]
        size, found = max(1, _CACHED_NUMBERS >> 2 * width), np.empty((len(values), 4**width))
        for first in range(0, len(values), size):
            rows = slice(first, first + size)
            state, order = np.zeros((*[4] * width, len(found[rows]))), list(range(width))
            state[np.ix_(*[[0, 3]] * width)] = 1  # Every qubit starts in |0⟩ = (I + Z)/2.
            for qubits, matrix in steps:
                # The gate's axes go first and stay there, which saves moving them back.
                new = [*qubits, *(qubit for qubit in order if qubit not in qubits)]
                moved, order = state.transpose(*map(order.index, new), width), new
                if matrix.ndim == 2:
                    moved = matrix @ moved.reshape(len(matrix), -1)
                else:
                    moved = moved.reshape(len(matrix), -1, state.shape[-1])
                    moved = np.einsum("ijr,jkr->ikr", matrix[..., rows], moved)
                state = moved.reshape(state.shape)
            highest_first = map(order.index, reversed(range(width)))
            found[rows] = state.transpose(width, *highest_first).reshape(-1, 4**width)
        return from_paulis(found)
