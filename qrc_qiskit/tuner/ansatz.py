"""Circuits with free parameters: any unitary, or noisy gates on a line.

Both work in the Heisenberg picture, on rows of Pauli coefficients, since far fewer observables are
read than states could come in. Parameters of zero give the circuit that an ansatz starts from.

Throughout the tuner, `by_x` is the gradient of the loss by x.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import OneQubitEulerDecomposer

from ..algebra.transforms import from_paulis, to_paulis

Backward = Callable[[np.ndarray], np.ndarray]
"""A backward pass: from the gradient by a result to that by what it was computed from."""

_PAULIS = 2 * from_paulis(np.eye(4))


class Gradients(NamedTuple):
    """Those by the two arguments of `Ansatz.pull_back`."""

    values: np.ndarray
    observables: np.ndarray


PulledBack = tuple[np.ndarray, Callable[[np.ndarray], Gradients]]
"""Observables, and their backward pass."""


class Ansatz(Protocol):
    """A family of circuits."""

    @property
    def size(self) -> int:
        """The number of parameters."""

    def pull_back(self, values: np.ndarray, observables: np.ndarray) -> PulledBack:
        """What, measured before the circuit, equals each observable measured after it."""

    def circuit(self, values: np.ndarray) -> QuantumCircuit:
        """The circuit at these parameters."""


def _dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def unitaries(starts: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, Backward]:
    """exp(iH)·start for each unitary of (..., d, d).

    The d² parameters of a Hermitian H form a real matrix: its symmetric part is the real part of
    H, and its antisymmetric part the imaginary part.
    """
    real = values.reshape(starts.shape)
    generators = ((1 + 1j) * real + (1 - 1j) * real.swapaxes(-1, -2)) / 2
    energies, vectors = np.linalg.eigh(generators)
    starts_in_eigenbasis = _dagger(vectors) @ starts

    def backward(by_unitary: np.ndarray) -> np.ndarray:
        # Divided differences of exp(ix), in a form that holds for equal energies too.
        a = energies[..., :, None]
        b = energies[..., None, :]
        divided = 1j * np.exp(0.5j * (a + b)) * np.sinc((a - b) / (2 * np.pi))
        inner = _dagger(vectors) @ by_unitary @ _dagger(starts_in_eigenbasis) * divided.conj()
        by_generator = vectors @ inner @ _dagger(vectors)
        hermitian = (by_generator + _dagger(by_generator)) / 2
        return (hermitian.real + hermitian.imag).ravel()

    return vectors * np.exp(1j * energies)[..., None, :] @ starts_in_eigenbasis, backward


@dataclass(frozen=True, eq=False)
class AnyUnitary:
    """Every unitary, without noise."""

    start: np.ndarray

    @property
    def size(self) -> int:
        return self.start.size

    def pull_back(self, values: np.ndarray, observables: np.ndarray) -> PulledBack:
        unitary, to_values = unitaries(self.start, values)
        matrices = from_paulis(observables)

        def backward(by_result: np.ndarray) -> Gradients:
            carried = unitary @ from_paulis(by_result)
            by_unitary = 2 * len(unitary) * (matrices @ carried).sum(axis=0)
            return Gradients(to_values(by_unitary), to_paulis(carried @ _dagger(unitary)))

        return to_paulis(_dagger(unitary) @ matrices @ unitary), backward

    def circuit(self, values: np.ndarray) -> QuantumCircuit:
        unitary, _ = unitaries(self.start, values)
        circuit = QuantumCircuit(len(unitary).bit_length() - 1)
        circuit.unitary(unitary, circuit.qubits)
        return circuit


@dataclass(frozen=True, eq=False)
class NoisyGate:
    """One gate on a line.

    Attributes:
        name: "u" is a free gate on `qubit`, and "cz" joins `qubit` to the next.
        transfer: The Pauli transfer matrix of the noisy CZ, or of the noise before a free gate.
    """

    name: Literal["u", "cz"]
    qubit: int
    transfer: np.ndarray


@dataclass(frozen=True, eq=False)
class LineGates:
    """CZs between neighbours, with free one-qubit gates that begin at `starts`."""

    num_qubits: int
    gates: Sequence[NoisyGate]
    starts: np.ndarray

    @property
    def size(self) -> int:
        return self.starts.size

    def pull_back(self, values: np.ndarray, observables: np.ndarray) -> PulledBack:
        free_gates, to_values = unitaries(self.starts, values)
        paulis_times_gates = _PAULIS @ free_gates[:, None]
        rotations = list(to_paulis(_dagger(free_gates)[:, None] @ paulis_times_gates) / 2)
        # The observables' index comes last, so that a gate is one product over a middle axis.
        current = np.ascontiguousarray(observables.T)
        visited = []
        for gate in reversed(self.gates):
            transfer = rotations.pop() @ gate.transfer if gate.name == "u" else gate.transfer
            current = current.reshape(-1, len(transfer), 4**gate.qubit * len(observables))
            visited.append((gate, transfer, current))
            current = transfer.T @ current

        def backward(by_result: np.ndarray) -> Gradients:
            gradient = np.ascontiguousarray(by_result.T)
            by_rotation = []
            for gate, transfer, after_gate in reversed(visited):
                gradient = gradient.reshape(after_gate.shape)
                if gate.name == "u":
                    by_transfer = (after_gate @ gradient.swapaxes(1, 2)).sum(axis=0)
                    by_rotation.append(by_transfer @ gate.transfer.T)
                gradient = transfer @ gradient
            by_gate = 2 * (paulis_times_gates @ from_paulis(np.array(by_rotation))).sum(axis=1)
            return Gradients(to_values(by_gate), gradient.reshape(-1, len(observables)).T)

        return current.reshape(-1, len(observables)).T, backward

    def circuit(self, values: np.ndarray) -> QuantumCircuit:
        free_gates, _ = unitaries(self.starts, values)
        angles = map(OneQubitEulerDecomposer("U").angles, free_gates)
        circuit = QuantumCircuit(self.num_qubits)
        for gate in self.gates:
            if gate.name == "u":
                circuit.u(*next(angles), gate.qubit)
            else:
                circuit.cz(gate.qubit, gate.qubit + 1)
        return circuit
