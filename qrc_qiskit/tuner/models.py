"""From parameters to the probability of each outcome in each row, and back.

States and observables are Pauli vectors, with a base-4 digit for each qubit: I, X, Y or Z.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterExpression

from .ansatz import Ansatz, Backward
from .data import Data
from .recurrence import evolve_whole, evolve_windows

# Of the input qubit's I, X, Y and Z, those that Ry(θ)|0⟩ gives the values 1, sin θ and cos θ.
_WRITTEN = [0, 1, 3]


def outcome_effects(flips: Sequence[float]) -> np.ndarray:
    """Each outcome of measuring Z as an observable, given each qubit's chance of a wrong bit."""
    effects: np.ndarray = np.ones((1, 1))
    for flip in flips:
        effects = np.kron([[0.5, 0, 0, 0.5 - flip], [0.5, 0, 0, flip - 0.5]], effects)
    return effects


def input_angles(inputs: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """The angle of each write, shape (rows, writes), for inputs in [−1, 1]."""
    return np.pi / 2 + inputs @ gains


def angle_formulas(gains: np.ndarray) -> tuple[list[Parameter], list[ParameterExpression]]:
    """A circuit's inputs, which run from 0 to 1, and `input_angles` in terms of them."""
    inputs = [Parameter(f"s{column}") for column in range(len(gains))]
    angles = [
        sum((2 * gain * s for gain, s in zip(own, inputs, strict=True)), np.pi / 2 - sum(own))
        for own in gains.T.tolist()
    ]
    return inputs, angles


@dataclass(frozen=True, eq=False)
class Basis:
    """A basis change, and the `outcome_effects` of the measurement that follows it."""

    change: Ansatz
    effects: np.ndarray


@dataclass(frozen=True, eq=False)
class FixedModel:
    """Only the basis is free. `states` holds Pauli expectations, shape (rows, blocks, 4^N)."""

    states: np.ndarray
    basis: Basis

    @property
    def size(self) -> int:
        """The number of parameters."""
        return self.basis.change.size

    def probabilities(self, values: np.ndarray) -> tuple[np.ndarray, Backward]:
        """Shape (rows, blocks, outcomes)."""
        effects, through_basis = self.basis.change.pull_back(values, self.basis.effects)

        def backward(by_probability: np.ndarray) -> np.ndarray:
            by_effect = np.tensordot(by_probability, self.states, axes=((0, 1), (0, 1)))
            return through_basis(by_effect).values

        return np.tensordot(self.states, effects, axes=(2, 1)), backward


class StepValues(NamedTuple):
    """The parameters of a `StepModel`, by what they belong to."""

    writes: list[np.ndarray]
    gains: np.ndarray
    basis: np.ndarray


@dataclass(frozen=True, eq=False)
class StepModel:
    """The step is free too. Each write resets qubit N, turns it, and applies a circuit.

    Attributes:
        data: Its inputs drive the step.
        writes: The circuits, on N + 1 qubits.
        gains: Shape (columns, writes): those that `input_angles` starts with.
        basis: How the N qubits are measured.
        window: How many rows each state has seen, or None for all.
        precision: The type that the states are held in.
    """

    data: Data
    writes: Sequence[Ansatz]
    gains: np.ndarray
    basis: Basis
    window: int | None = None
    precision: type = np.float64

    @property
    def num_qubits(self) -> int:
        """N."""
        return len(self.basis.effects).bit_length() - 1

    @property
    def size(self) -> int:
        """The number of parameters."""
        return sum(write.size for write in self.writes) + self.gains.size + self.basis.change.size

    def split(self, values: np.ndarray) -> StepValues:
        """Deal out the parameters."""
        cuts = np.cumsum([*(write.size for write in self.writes), self.gains.size])
        *writes, gains, basis = np.split(values, cuts)
        return StepValues(writes, self.gains + gains.reshape(self.gains.shape), basis)

    def states(self, values: np.ndarray) -> tuple[np.ndarray, Backward]:
        """Pauli expectations, shape (rows, 4^N). The backward pass leaves out the basis."""
        parts = self.split(values)
        size = 4**self.num_qubits
        strings = np.eye(size, 4 * size)  # Those with I on the input qubit.
        pulled, through_writes = [], []
        for write, own in zip(self.writes, parts.writes, strict=True):
            strings_before, through_write = write.pull_back(own, strings)
            pulled.append(strings_before)
            through_writes.append(through_write)
        # The axes are: write, the input qubit's letter, the string after, the string before.
        by_letter = np.reshape(pulled, (-1, size, 4, size)).swapaxes(1, 2)
        transfers: np.ndarray = by_letter[:, _WRITTEN].astype(self.precision)
        angles = input_angles(self.data.inputs, parts.gains)
        restarts = self.data.restarts
        if self.window is None:
            states, through_time = evolve_whole(transfers, angles, restarts)
        else:
            states, through_time = evolve_windows(transfers, angles, restarts, self.window)

        def backward(by_state: np.ndarray) -> np.ndarray:
            by_pulled = np.zeros_like(by_letter)
            by_pulled[:, _WRITTEN], by_angle = through_time(by_state)
            by_write = [
                through_write(own.swapaxes(0, 1).reshape(size, -1)).values
                for through_write, own in zip(through_writes, by_pulled, strict=True)
            ]
            return np.concatenate([*by_write, (self.data.inputs.T @ by_angle).ravel()])

        return states.astype(float), backward

    def probabilities(self, values: np.ndarray) -> tuple[np.ndarray, Backward]:
        """Shape (rows, 1, outcomes)."""
        states, through_step = self.states(values)
        basis_values = self.split(values).basis
        effects, through_basis = self.basis.change.pull_back(basis_values, self.basis.effects)

        def backward(by_probability: np.ndarray) -> np.ndarray:
            by_outcome = by_probability[:, 0]
            by_basis = through_basis(by_outcome.T @ states).values
            return np.concatenate([through_step(by_outcome @ effects), by_basis])

        return (states @ effects.T)[:, None], backward

    def step(self, values: np.ndarray) -> tuple[QuantumCircuit, list[Parameter]]:
        """The circuit of one time step, and its inputs."""
        parts = self.split(values)
        input_qubit = self.num_qubits
        inputs, angles = angle_formulas(parts.gains)
        circuit = QuantumCircuit(self.num_qubits + 1, name="step")
        for write, own, angle in zip(self.writes, parts.writes, angles, strict=True):
            circuit.reset(input_qubit)
            circuit.ry(angle, input_qubit)
            circuit.compose(write.circuit(own), inplace=True)
        return circuit, inputs
