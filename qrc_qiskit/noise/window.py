"""A noisy window on the package's own simulator.

Aer binds and runs each row by itself, which is too slow to train for a chip full of copies.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Reset
from scipy.linalg import hadamard

from ..algebra.gf2 import z_strings
from ..algebra.transforms import from_paulis
from ..simulation.carried import PauliVectors
from ..steps.step import Op, Step
from ..support.checks import array_bytes, check_memory
from ..support.threads import threads_for
from ..synthesis.device import flat_ops
from ..synthesis.window import parameter_values


def check_width(qubits: int) -> None:
    """Refuse to simulate a copy that has too many qubits."""
    need = array_bytes(4**qubits, complex, arrays=5)
    check_memory(need, f"Simulating a copy of {qubits} qubits", "Use fewer qubits")


def outcome_probabilities(values: np.ndarray) -> np.ndarray:
    """Those of each outcome, from rows of the values of `z_strings`."""
    size = values.shape[1]
    with threads_for(values.size * size):
        return np.maximum(values @ hadamard(size) / size, 0)


def on_one_steps_bits(ops: Iterator[Op], num_bits: int) -> Iterator[Op]:
    """Let every step of a window use the same bits. Each bit that is kept doubles the state."""
    for op in ops:
        if (condition := op.condition) is not None:
            condition = replace(condition, bits=tuple(bit % num_bits for bit in condition.bits))
        yield replace(op, bits=tuple(bit % num_bits for bit in op.bits), condition=condition)


class NoisyWindow:
    """A circuit from `DeviceNoise.noisy`, as one step without memory that takes all its inputs.

    Args:
        circuit: The window, before any readout.
        num_bits: The classical bits of one of its steps.
    """

    def __init__(self, circuit: QuantumCircuit, num_bits: int = 0) -> None:
        self._circuit = circuit
        every = tuple(range(circuit.num_qubits))
        check_width(len(every))
        resets = (Op(Reset(), (qubit,)) for qubit in every)
        ops = (*resets, *on_one_steps_bits(flat_ops(circuit), num_bits))
        self._step = Step((ops,), len(every), tuple(circuit.parameters), every, num_bits)

    @cached_property
    def _of_qubits(self) -> PauliVectors:
        return PauliVectors(self._step, np.arange(4**self._step.width))

    @cached_property
    def _of_bits(self) -> PauliVectors:
        return PauliVectors(replace(self._step, read=()), z_strings(self._step.num_bits))

    def states(self, inputs: np.ndarray) -> np.ndarray:
        """The density matrix of all qubits, for each row of inputs (rows, steps[, inputs])."""
        values = parameter_values(self._circuit, inputs)
        paulis = self._of_qubits.read_each(values, 4**self._step.width, restart=True)
        with threads_for(self._of_qubits.largest_product):
            return from_paulis(paulis)

    def outcomes(self, inputs: np.ndarray) -> np.ndarray:
        """The probability of each value of the last step's bits, for each row of inputs."""
        values = parameter_values(self._circuit, inputs)
        parities = self._of_bits.read_each(values, 2**self._step.num_bits, restart=True)
        return outcome_probabilities(parities)
