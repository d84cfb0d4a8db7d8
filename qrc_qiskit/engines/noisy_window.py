"""A noisy circuit as real matrices on Pauli expectations, applied to many rows at once.

Aer takes about 2 ms for each row of each copy, which is too slow to train for a whole chip.
"""

import functools
import itertools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Operation, ParameterExpression
from qiskit.quantum_info import pauli_basis

from ..algebra.transforms import from_paulis
from ..reservoirs.angles import angle_text, evaluate
from ..reservoirs.gates import build_gate
from ..support.checks import check_memory
from ..support.errors import QRCError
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


def _transfer(superop: np.ndarray) -> np.ndarray:
    basis = _basis(len(superop).bit_length() // 2)
    return (basis.conj().T @ superop @ basis).real


@functools.lru_cache(maxsize=64)
def _samples(name: str, fixed: tuple[float | None, ...]) -> np.ndarray:
    """A gate's matrix at every choice of `_ANGLES` for the angles that are not fixed."""
    choices = itertools.product(*(_ANGLES if angle is None else [angle] for angle in fixed))
    gates = (build_gate(name, angles, 0).to_matrix() for angles in choices)
    return np.array([_transfer(np.kron(gate.conj(), gate)) for gate in gates])


class VaryingGate:
    """A gate whose angles depend on the inputs."""

    def __init__(self, gate: Operation, circuit: QuantumCircuit) -> None:
        inputs = list(circuit.parameters)
        self._name, self._angles = gate.name, [angle_text(one, inputs) for one in gate.params]

    def angles(self, values: np.ndarray) -> list[np.ndarray]:
        """Those that vary, for each row of the circuit's parameters."""
        angles = [evaluate(one, values.T) for one in self._angles if isinstance(one, str)]
        if not np.isfinite(angles).all():
            raise QRCError(
                "An angle of the circuit is no finite number for some input. Scale the signal to "
                "where its formulas hold."
            )
        return angles

    def matrices(self, values: np.ndarray) -> np.ndarray:
        """Its matrix for each row, with the rows on the last axis."""
        samples = _samples(
            self._name, tuple(None if isinstance(a, str) else a for a in self._angles)
        )
        weights = np.ones((1, len(values)))
        for angle in self.angles(values):
            waves = np.exp(1j * np.outer(_WAVES, angle))
            own = (np.exp(-1j * np.outer(_ANGLES, _WAVES)) @ waves).real / len(_WAVES)
            weights = (weights[:, None] * own).reshape(-1, len(values))
        return np.tensordot(samples, weights, (0, 0))


def varies(gate: Operation) -> bool:
    """Whether a gate depends on the inputs."""
    return any(isinstance(one, ParameterExpression) and one.parameters for one in gate.params)


def check_angles(circuit: QuantumCircuit, inputs: np.ndarray) -> None:
    """Refuse inputs for which an angle of a window is no number."""
    values = parameter_values(circuit, inputs)
    formulas = {str(gate.params): gate.operation for gate in circuit.data if varies(gate.operation)}
    for gate in formulas.values():
        VaryingGate(gate, circuit).angles(values)


class NoisyWindow:
    """A circuit from `DeviceNoise.noisy`, made ready for any inputs."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self._circuit, width = circuit, circuit.num_qubits
        check_memory(64 * 4**width, f"The density matrix of {width} qubits", "Use fewer qubits")
        self._steps: list[tuple[list[int], np.ndarray | VaryingGate]] = []
        for gate in circuit.data:
            operation = gate.operation
            step = (
                VaryingGate(operation, circuit)
                if varies(operation)
                else _transfer(operation.params[0])
            )
            self._steps.append(([circuit.find_bit(q).index for q in reversed(gate.qubits)], step))

    def states(self, inputs: np.ndarray) -> np.ndarray:
        """The density matrix of all qubits, for each row of inputs (rows, steps[, inputs])."""
        values, width = parameter_values(self._circuit, inputs), self._circuit.num_qubits
        steps = [
            (qubits, step.matrices(values) if isinstance(step, VaryingGate) else step)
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
