"""Playing a tape through an engine's `evolve`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, partial_trace

from ..algebra.transforms import expectations
from ..support.checks import check_memory
from ..support.errors import QRCError
from .base import Start
from .request import Tape

_TOLERANCE = 1e-5  # Single precision passes.


class HookedSimulation:
    """The density matrix of all qubits, moved on one bound circuit at a time."""

    steps_at_once = 64

    def __init__(
        self, evolve: Callable[[QuantumCircuit, DensityMatrix], Any], start: Start
    ) -> None:
        self._evolve, self._codes, self._reservoir = evolve, start.codes, start.reservoir
        width = start.reservoir.width
        check_memory(96 * 4**width, f"The density matrix of {width} qubits", "Use fewer qubits")
        self._nodes, self._mixed = start.reservoir.nodes(), np.eye(2**width) / 2**width
        self.state = self._mixed if start.state is None else start.state

    def _checked(self, result: Any) -> np.ndarray:
        try:
            state = np.array(result, dtype=complex)
        except (TypeError, ValueError):
            state = np.zeros(0)
        if state.shape != self._mixed.shape or not (
            abs(np.trace(state) - 1) + np.abs(state - state.conj().T).max() < _TOLERANCE
        ):
            raise QRCError(
                f"evolve must return a density matrix of shape {self._mixed.shape}: finite, "
                f"Hermitian and of trace 1. It returned a {type(result).__name__} that is none."
            )
        return state

    def _observe(self) -> np.ndarray:
        read = self._reservoir.read
        others = [qubit for qubit in range(self._reservoir.width) if qubit not in read]
        reduced = partial_trace(DensityMatrix(self.state), others).data
        # The reduced state has its qubits in their own order, which `read` need not be.
        places = np.argsort(np.argsort(read))
        codes = (self._codes[:, None] >> 2 * np.arange(len(read)) & 3) @ 4**places
        return expectations(reduced[None], codes)[0]

    def play(self, tape: Tape, out: np.ndarray) -> None:
        """Play the steps, and write one row of exact values for each that is read."""
        rows = iter(out.reshape(-1, len(self._codes)))
        for values, restart, read in zip(tape.inputs, tape.restart, tape.read, strict=True):
            if restart:
                self.state = self._mixed
            bound = dict(zip(self._reservoir.inputs, np.ravel(values).tolist(), strict=True))
            for node in self._nodes:
                circuit = node.assign_parameters(bound, strict=False)
                self.state = self._checked(self._evolve(circuit, DensityMatrix(self.state.copy())))
                if read:
                    next(rows)[:] = self._observe()
