"""Playing a tape on Aer. On few qubits, most of the cost is in building instructions."""

import itertools
from functools import cached_property
from typing import Protocol

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Qubit, Reset
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SetDensityMatrix
from qiskit_aer.noise import NoiseModel

from ..algebra.transforms import expectations
from ..reservoirs.channel import Channel
from .aer_setup import aer_options, saved_states
from .base import Request, Tape

_INSTRUCTIONS_AT_ONCE = 1 << 13
_ENTRIES_AT_ONCE = 1 << 19


class Step(Protocol):
    """One time step: what depends on the input, then gates that do not."""

    qubits: list[Qubit]
    gates: list[CircuitInstruction]

    def write(self, inputs: np.ndarray) -> list[list[CircuitInstruction]]:
        """The opening instructions for each input."""


class GateStep:
    """Reset the input qubit, run `encoding` on it, then run the step gate by gate."""

    def __init__(self, step: QuantumCircuit, encoding: QuantumCircuit) -> None:
        self.qubits, self.gates = step.qubits, list(step.data)
        self._opening = QuantumCircuit(self.qubits)
        self._opening.append(Reset(), self.qubits[-1:])
        self._opening.compose(encoding, self.qubits[-1:], inplace=True)

    def write(self, inputs: np.ndarray) -> list[list[CircuitInstruction]]:
        """The reset and the encoding."""
        return [list(self._opening.assign_parameters([value]).data) for value in inputs.tolist()]


class FusedStep:
    """The part of the circuit that meets the input as one channel, with no input qubit."""

    def __init__(self, meeting: QuantumCircuit, rest: QuantumCircuit) -> None:
        self.qubits, self.gates = rest.qubits, list(rest.data)
        self._channel, self._met = (
            Channel(Operator(meeting).data),
            rest.qubits[: meeting.num_qubits - 1],
        )

    def write(self, inputs: np.ndarray) -> list[list[CircuitInstruction]]:
        """The channel."""
        return [
            [CircuitInstruction(Instruction("kraus", len(self._met), 0, list(pair)), self._met)]
            for pair in self._channel.kraus(inputs)
        ]


class AerSimulation:
    """One circuit for each stretch of tape, started from the state that the last one saved."""

    def __init__(
        self,
        step: Step,
        noise_model: NoiseModel | None,
        request: Request,
        codes: np.ndarray,
        signs: np.ndarray,
    ) -> None:
        self._simulator = AerSimulator(**aer_options(len(step.qubits), noise_model))
        self._step, self._codes, self._signs = step, codes, signs
        self._n = n = request.reservoir.num_qubits
        self.state = np.eye(2**n) / 2**n if request.state is None else request.state
        self.steps_at_once = min(
            _INSTRUCTIONS_AT_ONCE // (len(step.gates) + 4), _ENTRIES_AT_ONCE >> 2 * n
        )

    def _load(self, state: np.ndarray) -> CircuitInstruction:
        padded = np.pad(state, (0, 2 ** len(self._step.qubits) - len(state)))
        return CircuitInstruction(_load_state(padded), self._step.qubits)

    @cached_property
    def _restart(self) -> CircuitInstruction:
        return self._load(np.eye(2**self._n) / 2**self._n)

    def play(self, tape: Tape, out: np.ndarray) -> None:
        """Play the steps, and write one row of features for each that is read."""
        circuit, labels = QuantumCircuit(self._step.qubits), itertools.count()
        append = circuit._append  # Qiskit's documented fast path: it checks nothing.
        if not tape.restart[0]:
            append(self._load(self.state))
        for opening, restart, read in zip(
            self._step.write(tape.inputs), tape.restart, tape.read, strict=True
        ):
            if restart:
                append(self._restart)
            for instruction in opening + self._step.gates:
                append(instruction)
            if read:
                save = SaveDensityMatrix(self._n, label=str(next(labels)))
                append(CircuitInstruction(save, self._step.qubits[: self._n]))
        states = saved_states(self._simulator, circuit)
        circuit.clear()  # A circuit refers to itself, so it would linger until a collection.
        self.state = states[-1].copy()
        out[:] = self._signs * expectations(states, self._codes)


def _load_state(state: np.ndarray) -> Instruction:
    """Aer's `SetDensityMatrix` without its check, which diagonalises the state."""
    operation = SetDensityMatrix(np.diag([1, 0]))
    operation.num_qubits, operation.params = len(state).bit_length() - 1, [state.astype(complex)]
    return operation
