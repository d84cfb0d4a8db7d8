"""What every reservoir offers."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit.library import UnitaryGate
from qiskit.synthesis import qs_decomposition

from ..support.checks import check_choice, check_memory
from ..support.errors import TooLargeError
from .channel import Channel

STYLES = ("unitary", "native")
MAX_SYNTHESIS_QUBITS = 8


def step_register(num_qubits: int, name: str = "step") -> QuantumCircuit:
    """An empty circuit with the reservoir on qubits 0..N−1 and the input on qubit N."""
    return QuantumCircuit(QuantumRegister(num_qubits, "res"), QuantumRegister(1, "inp"), name=name)


def check_dense(num_qubits: int) -> None:
    """Refuse a step too large to hold as a matrix, with room to work on it."""
    check_memory(
        64 * 4 ** (num_qubits + 1),
        f"The dense unitary of a {num_qubits}-qubit reservoir",
        "Use fewer qubits, or a Clifford reservoir in its native style",
    )


class Reservoir(ABC):
    """N qubits that meet a fresh input qubit at every time step.

    The input s in [0, 1] is encoded as Ry(πs)|0⟩, U acts on both, and the input is discarded.
    """

    @property
    @abstractmethod
    def num_qubits(self) -> int:
        """N, not counting the input qubit."""

    @property
    def num_inputs(self) -> int:
        """How many values one time step takes."""
        return 1

    @abstractmethod
    def _matrix(self) -> np.ndarray: ...

    @cached_property
    def unitary(self) -> np.ndarray:
        """The paper's U, read-only, with the input as the leftmost factor."""
        check_dense(self.num_qubits)
        matrix = self._matrix()
        matrix.flags.writeable = False
        return matrix

    @cached_property
    def channel(self) -> Channel:
        """The step as a channel on the reservoir alone."""
        return Channel(self.unitary)

    @cached_property
    def has_echo_state(self) -> bool:
        """Whether the reservoir forgets its initial state, around the constant input 1/2."""
        return self.channel.contracts(margin=1e-8)

    def step_circuit(self, style: str = "native") -> QuantumCircuit:
        """U as a circuit on N + 1 qubits, up to a global phase.

        Args:
            style: "native" uses one- and two-qubit gates; "unitary" shows the step's blocks.
        """
        circuit = step_register(self.num_qubits)
        if check_choice(style, "style", STYLES) == "native":
            circuit.compose(self._native, inplace=True)
        else:
            self._append_blocks(circuit)
        return circuit

    def _append_blocks(self, circuit: QuantumCircuit) -> None:
        circuit.append(UnitaryGate(self.unitary.copy(), "U", check_input=False), circuit.qubits)

    @cached_property
    def _native(self) -> QuantumCircuit:
        return self._synthesize()

    def _synthesize(self) -> QuantumCircuit:
        if self.num_qubits >= MAX_SYNTHESIS_QUBITS:
            raise TooLargeError(
                f"A dense step on {self.num_qubits + 1} qubits takes about "
                f"{4 ** (self.num_qubits + 1) // 2:,} two-qubit gates; the limit is "
                f"{MAX_SYNTHESIS_QUBITS} qubits. Build the reservoir from a circuit instead."
            )
        return qs_decomposition(self.unitary.copy())

    def __getstate__(self) -> dict[str, Any]:
        # Leave out what is cached, so that equal reservoirs pickle and hash alike.
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }
