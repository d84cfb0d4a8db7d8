"""States that Aer holds. On few qubits, most of the cost is in building instructions."""

import itertools
from abc import abstractmethod
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Parameter, Qubit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SaveStatevector, SetDensityMatrix, SetStatevector
from qiskit_aer.noise import NoiseModel

from ..algebra.transforms import expectations
from ..steps.step import Step
from .aer_setup import aer_options, saved_states
from .reading import Reader
from .state import Schedule, State

_INSTRUCTIONS_AT_ONCE = 1 << 13
_ENTRIES_AT_ONCE = 1 << 19
Nodes = list[list[CircuitInstruction]]


class Instructions(Protocol):
    """One time step for Aer, on `qubits`, with `size` instructions and readings."""

    qubits: list[Qubit]
    size: int

    def bound(self, rows: np.ndarray) -> list[Nodes]:
        """The instructions of each node, for each row of inputs."""


class Gates:
    """Circuits gate by gate. Only the gates that hold an input are built anew."""

    def __init__(self, nodes: Sequence[QuantumCircuit], inputs: Sequence[Parameter]) -> None:
        self.qubits = nodes[0].qubits
        self._nodes = [list(node.data) for node in nodes]
        self.size = sum(map(len, self._nodes)) + len(nodes)
        self._varying = QuantumCircuit(self.qubits)
        self._places = []
        for index, node in enumerate(self._nodes):
            for place, gate in enumerate(node):
                if gate.is_parameterized():
                    self._places.append((index, place))
                    self._varying.append(gate)
        self._columns = [inputs.index(one) for one in self._varying.parameters]

    def bound(self, rows: np.ndarray) -> list[Nodes]:
        """The instructions of each node, for each row of inputs."""
        steps = []
        for values in rows[:, self._columns].tolist():
            steps.append(nodes := [node.copy() for node in self._nodes])
            gates = self._varying.assign_parameters(values).data
            for (index, place), gate in zip(self._places, gates, strict=True):
                nodes[index][place] = gate
        return steps


class InputAsChannel:
    """The paper's step with no input qubit: the unitary that meets it as a channel, then `rest`."""

    def __init__(self, meeting: np.ndarray, rest: QuantumCircuit) -> None:
        self.qubits = rest.qubits
        self._rest = list(rest.data)
        self.size = len(rest) + 2
        half = len(meeting) // 2
        self._met = rest.qubits[: half.bit_length() - 1]
        self._from_zero = meeting[:, :half].reshape(2, half, half)
        self._from_one = meeting[:, half:].reshape(2, half, half)

    def bound(self, rows: np.ndarray) -> list[Nodes]:
        """The channel and the rest, for each row of inputs."""
        angles = np.pi / 2 * rows.reshape(-1, 1, 1, 1)
        met = self._met
        pairs = np.cos(angles) * self._from_zero + np.sin(angles) * self._from_one
        channels = (Instruction("kraus", len(met), 0, list(pair)) for pair in pairs)
        return [[[CircuitInstruction(channel, met), *self._rest]] for channel in channels]


class _OnAer(State):
    """One circuit for each schedule, started from the state that the last one saved.

    Args:
        read: The qubits that are saved for a reading.
        held: The qubits that are saved to go on from. The others start in |0⟩.
    """

    def __init__(
        self,
        step: Step,
        instructions: Instructions,
        simulator: AerSimulator,
        read: Sequence[int],
        held: int,
    ) -> None:
        self._step, self._instructions, self._simulator = step, instructions, simulator
        self._read = [instructions.qubits[qubit] for qubit in read]
        self._held = instructions.qubits[:held]
        self.held_qubits = held
        self.current = self._initial()
        self._restart = self._loading(self.current) if held else None
        self.steps_at_once = _INSTRUCTIONS_AT_ONCE // (instructions.size + 2)

    @abstractmethod
    def _initial(self) -> np.ndarray:
        """The held qubits at a restart."""

    @abstractmethod
    def _loading(self, state: np.ndarray) -> CircuitInstruction:
        """The instruction that sets the held qubits."""

    @abstractmethod
    def _saving(self, qubits: int, label: str) -> Instruction:
        """The instruction that saves some qubits."""

    @abstractmethod
    def _values(self, states: np.ndarray) -> np.ndarray:
        """The strings' values in saved states."""

    def play(self, schedule: Schedule, out: np.ndarray) -> None:
        rows = self._step.as_rows(schedule.inputs)
        restart = schedule.restart
        read = schedule.read
        if not self._held:  # Without a memory, only the steps that are read matter.
            rows, restart, read = rows[read], restart[read], read[read]
            if not len(rows):
                return
        circuit = QuantumCircuit(self._instructions.qubits)
        labels = itertools.count()
        append = circuit._append  # noqa: SLF001 (Qiskit's documented fast path)

        def save(qubits: list[Qubit]) -> None:
            append(CircuitInstruction(self._saving(len(qubits), str(next(labels))), qubits))

        if self._held and not restart[0]:
            append(self._loading(self.current))
        for time, nodes in enumerate(self._instructions.bound(rows)):
            if self._held and restart[time]:
                append(self._restart)
            for node in nodes:
                for instruction in node:
                    append(instruction)
                if read[time]:
                    save(self._read)
        if self._held and (not read[-1] or self._read != self._held):
            save(self._held)
        saved = saved_states(self._simulator, circuit)
        circuit.clear()  # A circuit refers to itself, so it would linger until a collection.
        if self._held:
            self.current = saved[-1]
        if len(out):
            readings = np.array(saved[: len(out) * len(self._step.nodes)])
            out[:] = self._values(readings).reshape(out.shape)


class AerMatrix(_OnAer):
    """Aer's density matrix. Each value is that of a string of `codes`, times its sign."""

    def __init__(
        self,
        step: Step,
        instructions: Instructions,
        noise_model: NoiseModel | None,
        codes: np.ndarray,
        signs: np.ndarray | float = 1.0,
    ) -> None:
        self._codes, self._signs = codes, signs
        simulator = AerSimulator(**aer_options(len(instructions.qubits), noise_model))
        # Under noise, only a reset that comes first is sure to leave nothing behind.
        remembering = set(range(step.width)) - set(step.reset_first)
        super().__init__(step, instructions, simulator, step.read, max(remembering, default=-1) + 1)
        readings = (_ENTRIES_AT_ONCE >> 2 * len(step.read)) // len(step.nodes)
        self.steps_at_once = min(self.steps_at_once, readings)

    def encode(self, density_matrix: np.ndarray) -> np.ndarray:
        return density_matrix

    def _initial(self) -> np.ndarray:
        return self._step.initial.density_matrix(range(self.held_qubits))

    def _loading(self, state: np.ndarray) -> CircuitInstruction:
        qubits = self._instructions.qubits
        padded = np.zeros((2 ** len(qubits),) * 2, complex)
        padded[: len(state), : len(state)] = state
        return CircuitInstruction(load_state(padded), qubits)

    def _saving(self, qubits: int, label: str) -> Instruction:
        return SaveDensityMatrix(qubits, label=label)

    def _values(self, states: np.ndarray) -> np.ndarray:
        return self._signs * expectations(states, self._codes)


class AerVector(_OnAer):
    """Aer's state vector, for a noiseless step that stays pure.

    Its resets draw at random, but of a step without memory they leave |0…0⟩ whatever they draw.
    """

    def __init__(self, step: Step, instructions: Instructions, codes: np.ndarray) -> None:
        simulator = AerSimulator(**aer_options(step.width, pure=True))
        every = range(step.width)
        self._reader = Reader(codes, step.read, tuple(every))
        super().__init__(step, instructions, simulator, every, len(step.memory))
        entries = max(2**step.width, self._reader.entries) * len(step.nodes)
        self.steps_at_once = min(self.steps_at_once, _ENTRIES_AT_ONCE // entries)

    def _initial(self) -> np.ndarray:
        return self._step.initial.vector(self._step.memory)

    def _loading(self, state: np.ndarray) -> CircuitInstruction:
        return CircuitInstruction(SetStatevector(state / np.linalg.norm(state)), self._held)

    def _saving(self, qubits: int, label: str) -> Instruction:
        return SaveStatevector(qubits, label=label)

    def _values(self, states: np.ndarray) -> np.ndarray:
        return self._reader(states)


def load_state(state: np.ndarray) -> Instruction:
    """Aer's `SetDensityMatrix` without its check, which diagonalises the state."""
    operation = _LOAD.copy()
    operation.num_qubits = len(state).bit_length() - 1
    operation.params = [np.asarray(state, complex)]
    return operation


_LOAD = SetDensityMatrix(np.diag([1, 0]))
