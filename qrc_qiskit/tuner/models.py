"""From parameters to the probability of each outcome in each row, and back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from .ansatz import Ansatz, Pullback
from .recurrence import evolve

# Of the input qubit's I, X, Y and Z, those that Ry(θ)|0⟩ gives the values 1, sin θ and cos θ.
_WRITTEN = [0, 1, 3]


def outcome_effects(flips: Sequence[float]) -> np.ndarray:
    """Each outcome of reading Z as an observable, given each qubit's chance of a misreading."""
    effects: np.ndarray = np.ones((1, 1))
    for flip in flips:
        effects = np.kron([[0.5, 0, 0, 0.5 - flip], [0.5, 0, 0, flip - 0.5]], effects)
    return effects


@dataclass(frozen=True, eq=False)
class Reading:
    """A basis change, and the effects of the readout that follows it."""

    basis: Ansatz
    effects: np.ndarray


@dataclass(frozen=True, eq=False)
class FixedModel:
    """Only the basis is free. `states` holds Pauli expectations, shape (rows, blocks, 4^N)."""

    states: np.ndarray
    reading: Reading

    @property
    def size(self) -> int:
        """The number of parameters."""
        return self.reading.basis.size

    def probabilities(self, values: np.ndarray) -> tuple[np.ndarray, Pullback]:
        """Shape (rows, blocks, outcomes)."""
        effects, by_values = self.reading.basis.before(values, self.reading.effects)
        return (
            np.tensordot(self.states, effects, (2, 1)),
            lambda slope: by_values(np.tensordot(slope, self.states, ((0, 1), (0, 1)))),
        )


@dataclass(frozen=True, eq=False)
class StepModel:
    """The step is free too. Each write resets qubit N, turns it, and applies a circuit.

    Attributes:
        inputs: Shape (rows, columns), in [−1, 1].
        writes: The circuits, on N + 1 qubits.
        gains: Shape (columns, writes). The angles start as π/2 + inputs @ gains.
        reading: How the N qubits are read.
        window: How many rows each state has seen, or None for all.
        precision: The type that the states are held in.
    """

    inputs: np.ndarray
    writes: Sequence[Ansatz]
    gains: np.ndarray
    reading: Reading
    window: int | None = None
    precision: type = np.float64

    @property
    def size(self) -> int:
        """The number of parameters."""
        return sum(part.size for part in (*self.writes, self.reading.basis)) + self.gains.size

    def split(self, values: np.ndarray) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
        """The parameters of each write, the gains, and the parameters of the basis."""
        cuts = np.cumsum([*(write.size for write in self.writes), self.gains.size])
        *writes, gains, basis = np.split(values, cuts)
        return writes, self.gains + gains.reshape(self.gains.shape), basis

    def states(self, values: np.ndarray) -> tuple[np.ndarray, Pullback]:
        """Pauli expectations, shape (rows, 4^N). The pullback leaves out the basis."""
        (parts, gains, _), size = self.split(values), self.reading.effects.shape[1]
        strings = np.eye(size, 4 * size)
        found = [write.before(x, strings) for write, x in zip(self.writes, parts, strict=True)]
        transfers = np.array([rows.reshape(size, 4, size).swapaxes(0, 1) for rows, _ in found])
        states, backward = evolve(
            transfers[:, _WRITTEN].astype(self.precision),
            np.pi / 2 + self.inputs @ gains,
            self.window,
        )

        def pullback(slope: np.ndarray) -> np.ndarray:
            by_transfer = np.zeros_like(transfers)
            by_transfer[:, _WRITTEN], by_angle = backward(slope)
            by_write = [
                by_values(part.swapaxes(0, 1).reshape(size, -1))
                for (_, by_values), part in zip(found, by_transfer, strict=True)
            ]
            return np.concatenate([*by_write, (self.inputs.T @ by_angle).ravel()])

        return states.astype(float), pullback

    def probabilities(self, values: np.ndarray) -> tuple[np.ndarray, Pullback]:
        """Shape (rows, 1, outcomes)."""
        states, by_step = self.states(values)
        effects, by_basis = self.reading.basis.before(self.split(values)[2], self.reading.effects)
        return (states @ effects.T)[:, None], lambda slope: np.concatenate(
            [by_step(slope[:, 0] @ effects), by_basis(slope[:, 0].T @ states)]
        )

    def step(self, values: np.ndarray) -> tuple[QuantumCircuit, list[Parameter]]:
        """The circuit of one time step, and its inputs, which run from 0 to 1."""
        (parts, gains, _), source = self.split(values), len(self.reading.effects).bit_length() - 1
        circuit = QuantumCircuit(source + 1, name="step")
        inputs = [Parameter(f"s{column}") for column in range(len(gains))]
        for write, part, weights in zip(self.writes, parts, gains.T.tolist(), strict=True):
            terms = (2 * weight * s for weight, s in zip(weights, inputs, strict=True))
            circuit.reset(source)
            circuit.ry(sum(terms, np.pi / 2 - sum(weights)), source)
            circuit.compose(write.circuit(part), inplace=True)
        return circuit, inputs


Model = FixedModel | StepModel
