"""Circuits with free parameters: any unitary, or noisy gates on a line.

Both work in the Heisenberg picture, on rows of Pauli coefficients, since far fewer observables are
read than states could come in. Parameters of zero give the circuit that an ansatz starts from.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import OneQubitEulerDecomposer

from ..algebra.transforms import from_paulis, to_paulis
from ..reservoirs.channel import pack, unpack

Pullback = Callable[[np.ndarray], np.ndarray]
"""From the slope of a result to the slope of what it was computed from."""

_PAULIS = 2 * from_paulis(np.eye(4))


class Ansatz(Protocol):
    """A family of circuits."""

    @property
    def size(self) -> int:
        """The number of parameters."""

    def before(self, values: np.ndarray, observables: np.ndarray) -> tuple[np.ndarray, Pullback]:
        """What, measured before the circuit, equals each observable measured after it."""

    def circuit(self, values: np.ndarray) -> QuantumCircuit:
        """The circuit at these parameters."""


def _dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def turned(starts: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, Pullback]:
    """exp(iH)·start for each unitary of (..., d, d), with d² parameters in each H."""
    energies, vectors = np.linalg.eigh(unpack(values.reshape(starts.shape)))
    rest = _dagger(vectors) @ starts

    def pullback(slope: np.ndarray) -> np.ndarray:
        # Divided differences of exp(ix), in a form that holds for equal energies too.
        a, b = energies[..., :, None], energies[..., None, :]
        divided = 1j * np.exp(0.5j * (a + b)) * np.sinc((a - b) / (2 * np.pi))
        inner = _dagger(vectors) @ slope @ _dagger(rest) * divided.conj()
        by_generator = vectors @ inner @ _dagger(vectors)
        return pack(by_generator + _dagger(by_generator)).ravel() / 2

    return vectors * np.exp(1j * energies)[..., None, :] @ rest, pullback


@dataclass(frozen=True, eq=False)
class AnyUnitary:
    """Every unitary, without noise."""

    start: np.ndarray

    @property
    def size(self) -> int:
        return self.start.size

    def before(self, values: np.ndarray, observables: np.ndarray) -> tuple[np.ndarray, Pullback]:
        unitary, by_values = turned(self.start, values)
        half = from_paulis(observables) @ unitary

        def pullback(slope: np.ndarray) -> np.ndarray:
            return by_values(2 * len(unitary) * (half @ from_paulis(slope)).sum(axis=0))

        return to_paulis(_dagger(unitary) @ half), pullback

    def circuit(self, values: np.ndarray) -> QuantumCircuit:
        circuit = QuantumCircuit(len(self.start).bit_length() - 1)
        circuit.unitary(turned(self.start, values)[0], circuit.qubits)
        return circuit


@dataclass(frozen=True, eq=False)
class Stage:
    """One operation on a line, from `qubit` up.

    Attributes:
        gate: "u" is a free one-qubit gate, and "cz" joins `qubit` to the next.
        transfer: The Pauli transfer matrix of the noisy CZ, or of the noise before a free gate.
    """

    gate: str
    qubit: int
    transfer: np.ndarray


@dataclass(frozen=True, eq=False)
class LineGates:
    """CZs between neighbours, with free one-qubit gates that begin at `starts`."""

    num_qubits: int
    stages: Sequence[Stage]
    starts: np.ndarray

    @property
    def size(self) -> int:
        return self.starts.size

    def before(self, values: np.ndarray, observables: np.ndarray) -> tuple[np.ndarray, Pullback]:
        gates, by_values = turned(self.starts, values)
        half = _PAULIS @ gates[:, None]
        rotations = list(to_paulis(_dagger(gates)[:, None] @ half) / 2)
        current, tape = np.ascontiguousarray(observables.T), []
        for stage in reversed(self.stages):
            matrix = rotations.pop() @ stage.transfer if stage.gate == "u" else stage.transfer
            current = current.reshape(-1, len(matrix), 4**stage.qubit * len(observables))
            tape.append((stage, matrix, current))
            current = matrix.T @ current

        def pullback(slope: np.ndarray) -> np.ndarray:
            slope, by_rotation = np.ascontiguousarray(slope.T), []
            for stage, matrix, later in reversed(tape):
                slope = slope.reshape(later.shape)
                if stage.gate == "u":
                    by_rotation.append((later @ slope.swapaxes(1, 2)).sum(0) @ stage.transfer.T)
                slope = matrix @ slope
            return by_values(2 * (half @ from_paulis(np.array(by_rotation))).sum(axis=1))

        return current.reshape(-1, len(observables)).T, pullback

    def circuit(self, values: np.ndarray) -> QuantumCircuit:
        circuit, gates = QuantumCircuit(self.num_qubits), iter(turned(self.starts, values)[0])
        for stage in self.stages:
            if stage.gate == "u":
                circuit.u(*OneQubitEulerDecomposer("U").angles(next(gates)), stage.qubit)
            else:
                circuit.cz(stage.qubit, stage.qubit + 1)
        return circuit
