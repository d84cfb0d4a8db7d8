"""The model of an online step, which measures two qubits and resets them while the rest remember.

Averaged over its outcomes, a measurement that is followed by a reset only discards the qubit. So
the memory follows a channel, and each row's outcome probabilities are linear in the memory before
it. The shot noise of one row is then that of any other measurement.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from .ansatz import Ansatz, Backward
from .data import Data
from .models import angle_formulas, input_angles, outcome_effects
from .recurrence import evolve_online

MEASURED = 2
"""How many qubits an online step measures."""

_ZERO = np.array([1.0, 0, 0, 1])  # The Pauli vector of |0⟩.
# The Pauli transfer matrix of Ry(θ) is _RY[0] + sin θ·_RY[1] + cos θ·_RY[2].
_RY = np.array(
    [
        np.diag([1.0, 0, 1, 0]),
        [[0, 0, 0, 0], [0, 0, 0, 1], [0, 0, 0, 0], [0, -1, 0, 0]],
        np.diag([0.0, 1, 0, 1]),
    ]
)
# Pulled back through this, the qubit drops out of an observable.
_RY_ON_ZERO = _RY @ _ZERO[:, None]


def _on_qubit(
    matrices: np.ndarray, observables: np.ndarray, lower_size: int
) -> tuple[np.ndarray, Backward]:
    """Pull observables back through each of some one-qubit matrices, shape (terms, 4, letters).

    `lower_size` is the number of strings on the qubits below. The terms come first in the result.
    """
    terms, _, letters = matrices.shape
    by_letter = observables.reshape(-1, 4, lower_size)
    pulled = np.tensordot(matrices, by_letter, axes=(1, 1)).swapaxes(1, 2)

    def backward(by_pulled: np.ndarray) -> np.ndarray:
        by_pulled = by_pulled.reshape(terms, -1, letters, lower_size)
        by_observable = np.tensordot(by_pulled, matrices, axes=((0, 2), (0, 2)))
        return by_observable.swapaxes(1, 2).reshape(observables.shape)

    return pulled.reshape(terms * len(observables), -1), backward


def written_qubits(measured: Sequence[int], writes: int) -> list[int]:
    """The qubit that each write turns: the measured ones, by turns."""
    return [measured[write % MEASURED] for write in range(writes)]


@dataclass(frozen=True, eq=False)
class OnlineModel:
    """A step that resets two qubits, writes on them, applies circuits, and measures the two.

    The first two writes turn one measured qubit each, and the first circuit follows. Every further
    write turns one of them again, and has a circuit of its own.

    Attributes:
        data: Its inputs drive the step.
        circuits: One fewer than the writes, each on all qubits.
        gains: Shape (columns, writes): those that `input_angles` starts with.
        num_qubits: The memory's and the measured ones together.
        measured: The two measured qubits, the lower first.
        flips: For each of those, the chance that its bit is recorded wrongly.
        precision: The type that the states are held in.
    """

    data: Data
    circuits: Sequence[Ansatz]
    gains: np.ndarray
    num_qubits: int
    measured: Sequence[int]
    flips: Sequence[float] = (0, 0)
    precision: type = np.float64

    @property
    def size(self) -> int:
        """The number of parameters."""
        return sum(circuit.size for circuit in self.circuits) + self.gains.size

    def _split(self, values: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """The parameters of each circuit, and the gains."""
        *circuits, gains = np.split(values, np.cumsum([one.size for one in self.circuits]))
        return circuits, self.gains + gains.reshape(self.gains.shape)

    @functools.cached_property
    def _observables(self) -> np.ndarray:
        """What is wanted after a step: each Pauli string of the memory, then each outcome."""
        identity = np.eye(1, 4)
        flips = dict(zip(self.measured, self.flips, strict=True))
        qubits = range(self.num_qubits - 1, -1, -1)
        strings = [identity if qubit in flips else np.eye(4) for qubit in qubits]
        effects = [outcome_effects([flips[q]]) if q in flips else identity for q in qubits]
        return np.vstack([functools.reduce(np.kron, factors) for factors in (strings, effects)])

    def _transfers(self, values: Sequence[np.ndarray]) -> tuple[np.ndarray, Backward]:
        """Those of `evolve_online`: the observables, pulled back to the start of the step."""
        written = written_qubits(self.measured, self.gains.shape[1])
        observables, passes = self._observables, []
        for index in reversed(range(len(self.circuits))):
            observables, through_circuit = self.circuits[index].pull_back(
                values[index], observables
            )
            turn = _RY if index else _RY_ON_ZERO
            observables, through_write = _on_qubit(turn, observables, 4 ** written[index + 1])
            passes.append((through_write, through_circuit))
        observables, through_first_write = _on_qubit(_RY_ON_ZERO, observables, 4 ** written[0])

        def backward(by_transfer: np.ndarray) -> np.ndarray:
            gradient = through_first_write(by_transfer)
            by_circuit = []
            for through_write, through_circuit in reversed(passes):
                by_values, gradient = through_circuit(through_write(gradient))
                by_circuit.append(by_values)
            return np.concatenate(by_circuit)

        return observables.reshape(3 ** len(written), len(self._observables), -1), backward

    def probabilities(self, values: np.ndarray) -> tuple[np.ndarray, Backward]:
        """Shape (rows, 1, outcomes)."""
        circuit_values, gains = self._split(values)
        transfers, through_step = self._transfers(circuit_values)
        probabilities, through_time = evolve_online(
            transfers.astype(self.precision),
            input_angles(self.data.inputs, gains),
            self.data.restarts,
            initial=functools.reduce(np.kron, [_ZERO] * (self.num_qubits - MEASURED)),
        )

        def backward(by_probability: np.ndarray) -> np.ndarray:
            by_transfer, by_angle = through_time(by_probability[:, 0])
            by_gain = self.data.inputs.T @ by_angle
            return np.concatenate([through_step(by_transfer), by_gain.ravel()])

        return probabilities[:, None].astype(float), backward

    def step(self, values: np.ndarray) -> tuple[QuantumCircuit, list[Parameter]]:
        """The circuit of one time step, and its inputs."""
        circuit_values, gains = self._split(values)
        inputs, angles = angle_formulas(gains)
        written = written_qubits(self.measured, len(angles))
        step = QuantumCircuit(self.num_qubits, MEASURED, name="step")
        step.reset(self.measured)
        step.ry(angles[0], written[0])
        for index, circuit in enumerate(self.circuits):
            step.ry(angles[index + 1], written[index + 1])
            step.compose(circuit.circuit(circuit_values[index]), inplace=True)
        step.measure(self.measured, range(MEASURED))
        return step, inputs
