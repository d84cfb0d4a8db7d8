"""A state that is moved on by an engine's `evolve`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, partial_trace

from ..algebra.transforms import expectations
from ..steps.circuits import to_circuit
from ..steps.lowering import lower
from ..steps.step import Step
from ..support.checks import array_bytes, check_memory
from ..support.errors import QRCError
from .reading import moved_codes
from .state import Schedule, State
from .transfer import with_exact_matrix

_TOLERANCE = 1e-5  # Single precision passes.


class HookedMatrix(State):
    """The density matrix of all qubits, moved on one bound circuit at a time."""

    steps_at_once = 64

    def __init__(
        self,
        evolve: Callable[[QuantumCircuit, DensityMatrix], Any],
        step: Step,
        nodes: Sequence[QuantumCircuit],
        codes: np.ndarray,
    ) -> None:
        self._evolve = evolve
        self._step = step
        self._nodes = nodes
        self.held_qubits = step.width
        what = f"The density matrix of {step.width} qubits"
        check_memory(array_bytes(4**step.width, complex, arrays=6), what, "Use fewer qubits")
        # A partial trace leaves qubits in their own order, which `read` need not be.
        self._codes = moved_codes(codes, [sorted(step.read).index(qubit) for qubit in step.read])
        self._unread = [qubit for qubit in range(step.width) if qubit not in step.read]
        self._start = self.current = step.initial.density_matrix(range(step.width))

    def encode(self, density_matrix: np.ndarray) -> np.ndarray:
        return density_matrix

    def _checked(self, result: Any) -> np.ndarray:
        try:
            state = np.array(result, dtype=complex)
        except (TypeError, ValueError):
            state = np.zeros(0)
        if state.shape != self._start.shape or not (
            abs(np.trace(state) - 1) + np.abs(state - state.conj().T).max() < _TOLERANCE
        ):
            raise QRCError(
                f"evolve must return a density matrix of shape {self._start.shape}: finite, "
                f"Hermitian and of trace 1. It returned a {type(result).__name__} that is none."
            )
        return state

    def play(self, schedule: Schedule, out: np.ndarray) -> None:
        rows = iter(out.reshape(-1, len(self._codes)))
        step = self._step
        for time, values in enumerate(step.as_rows(schedule.inputs).tolist()):
            if schedule.restart[time]:
                self.current = self._start
            for node in self._nodes:
                bound = dict(zip(step.inputs, values, strict=True))
                circuit = node.assign_parameters(bound, strict=False)
                if "evolution" in circuit.count_ops():
                    circuit = to_circuit(map(with_exact_matrix, lower(circuit)), step.width)
                before = DensityMatrix(self.current.copy())
                self.current = self._checked(self._evolve(circuit, before))
                if schedule.read[time]:
                    reduced = partial_trace(DensityMatrix(self.current), self._unread).data
                    next(rows)[:] = expectations(reduced[None], self._codes)[0]
