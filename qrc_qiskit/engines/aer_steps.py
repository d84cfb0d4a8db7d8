"""Playing a tape on Aer. On few qubits, most of the cost is in building instructions."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Qubit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SetDensityMatrix
from qiskit_aer.noise import NoiseModel

from ..algebra.transforms import expectations
from ..reservoirs.base import Reservoir
from ..reservoirs.channel import Channel
from .aer_setup import aer_options, saved_states
from .request import Tape

_INSTRUCTIONS_AT_ONCE = 1 << 13
_ENTRIES_AT_ONCE = 1 << 19
Nodes = list[list[CircuitInstruction]]


class Step(Protocol):
    """One time step.

    Attributes:
        read: The qubits that are read after each node.
        kept: The first qubits, which are all that carry something to the next step.
        size: How many instructions and readings it has.
    """

    qubits: list[Qubit]
    read: list[Qubit]
    kept: list[Qubit]
    nodes: int
    size: int

    def bound(self, inputs: np.ndarray) -> list[Nodes]:
        """The instructions of each node, for each time step."""


class GateStep:
    """Circuits gate by gate. Only the gates that hold an input are built anew."""

    def __init__(self, reservoir: Reservoir, nodes: Sequence[QuantumCircuit]) -> None:
        self.qubits, self.nodes = nodes[0].qubits, len(nodes)
        self.read = [self.qubits[qubit] for qubit in reservoir.read]
        memory = set(range(reservoir.width)) - set(reservoir.fresh)
        self.kept = self.qubits[: max(memory, default=0) + 1]
        self._nodes, self._varying = (
            [list(node.data) for node in nodes],
            QuantumCircuit(self.qubits),
        )
        self.size = sum(map(len, self._nodes)) + len(nodes)
        self._places = [
            (index, place)
            for index, node in enumerate(self._nodes)
            for place, gate in enumerate(node)
            if gate.is_parameterized()
        ]
        for index, place in self._places:
            self._varying.append(self._nodes[index][place])
        self._columns = [reservoir.inputs.index(one) for one in self._varying.parameters]

    def bound(self, inputs: np.ndarray) -> list[Nodes]:
        """The instructions of each node, for each time step."""
        steps = []
        for values in inputs.reshape(len(inputs), -1)[:, self._columns].tolist():
            steps.append(nodes := [node.copy() for node in self._nodes])
            gates = self._varying.assign_parameters(values).data
            for (index, place), gate in zip(self._places, gates, strict=True):
                nodes[index][place] = gate
        return steps


class FusedStep:
    """The unitary that meets the input as one channel, with no input qubit; then the rest."""

    nodes = 1

    def __init__(self, meeting: np.ndarray, rest: QuantumCircuit) -> None:
        self.qubits = self.read = self.kept = rest.qubits
        self._channel, self._rest, self.size = Channel(meeting), list(rest.data), len(rest) + 2
        self._met = rest.qubits[: len(meeting).bit_length() - 2]

    def bound(self, inputs: np.ndarray) -> list[Nodes]:
        """The channel and the rest, for each time step."""
        met = self._met
        return [
            [[CircuitInstruction(Instruction("kraus", len(met), 0, list(pair)), met), *self._rest]]
            for pair in self._channel.kraus(inputs)
        ]


class AerSimulation:
    """One circuit for each stretch of tape, started from the state that the last one saved."""

    def __init__(
        self,
        step: Step,
        noise_model: NoiseModel | None,
        state: np.ndarray | None,
        codes: np.ndarray,
        signs: np.ndarray,
    ) -> None:
        self._simulator = AerSimulator(**aer_options(len(step.qubits), noise_model))
        self._step, self._codes, self._signs = step, codes, signs
        self._size = 2 ** len(step.kept)
        self.state = np.eye(self._size) / self._size if state is None else state
        self.steps_at_once = min(
            _INSTRUCTIONS_AT_ONCE // (step.size + 2),
            (_ENTRIES_AT_ONCE >> 2 * len(step.read)) // step.nodes,
        )

    def _load(self, state: np.ndarray) -> CircuitInstruction:
        padded = np.zeros((2 ** len(self._step.qubits),) * 2, complex)
        padded[: len(state), : len(state)] = state
        return CircuitInstruction(load_state(padded), self._step.qubits)

    @cached_property
    def _restart(self) -> CircuitInstruction:
        return self._load(np.eye(self._size) / self._size)

    def play(self, tape: Tape, out: np.ndarray) -> None:
        """Play the steps, and write one row of features for each that is read."""
        step, labels = self._step, itertools.count()
        circuit = QuantumCircuit(step.qubits)
        append = circuit._append  # noqa: SLF001 (Qiskit's documented fast path)

        def save(qubits: list[Qubit]) -> None:
            operation = SaveDensityMatrix(len(qubits), label=str(next(labels)))
            append(CircuitInstruction(operation, qubits))

        if not tape.restart[0]:
            append(self._load(self.state))
        for nodes, restart, read in zip(
            step.bound(tape.inputs), tape.restart, tape.read, strict=True
        ):
            if restart:
                append(self._restart)
            for node in nodes:
                for instruction in node:
                    append(instruction)
                if read:
                    save(step.read)
        if not tape.read[-1] or step.read != step.kept:
            save(step.kept)
        saved = saved_states(self._simulator, circuit)
        circuit.clear()  # A circuit refers to itself, so it would linger until a collection.
        self.state = saved[-1]
        if len(out):
            states = np.array(saved[: len(out) * step.nodes])
            out[:] = (self._signs * expectations(states, self._codes)).reshape(out.shape)


def load_state(state: np.ndarray) -> Instruction:
    """Aer's `SetDensityMatrix` without its check, which diagonalises the state."""
    operation = _LOAD.copy()
    operation.num_qubits, operation.params = (
        len(state).bit_length() - 1,
        [np.asarray(state, complex)],
    )
    return operation


_LOAD = SetDensityMatrix(np.diag([1, 0]))
