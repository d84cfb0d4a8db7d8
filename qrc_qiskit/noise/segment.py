"""A segment of an online run under a device's noise, on the package's own simulator."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Reset

from ..algebra.gf2 import z_strings
from ..simulation.carried import PauliVectors
from ..simulation.histories import Histories
from ..simulation.state import Schedule
from ..steps.initial import Initial
from ..steps.step import Op, Step
from ..support.threads import threads_for
from ..synthesis.device import flat_ops, is_reset
from ..synthesis.loop import STEP_LABEL
from ..synthesis.timing import schedule
from ..synthesis.window import parameter_values
from .device import DeviceNoise
from .window import check_width, outcome_probabilities


class NoisySegment:
    """One copy's circuit as two noisy steps: the first, with the start, and the one that repeats.

    Only the memory is carried from step to step. So a qubit that a step leaves reset is instead
    reset, and waits, at the beginning of the next.

    Args:
        noise: That of the circuit's qubits.
        circuit: The body of a `CompiledLoop`, of which one step is enough.
        step: The reservoir's, which is read by its bits.
    """

    def __init__(self, noise: DeviceNoise, circuit: QuantumCircuit, step: Step) -> None:
        check_width(circuit.num_qubits)
        start, self._circuit = _start_and_step(circuit)
        start_ops, step_ops = (
            list(flat_ops(schedule(part, noise.target))) for part in (start, self._circuit)
        )
        last = {qubit: op for op in step.ops() for qubit in op.qubits}
        left_reset = [qubit for qubit, op in last.items() if op.always_resets]
        spare = range(step.width, circuit.num_qubits)
        fresh = sorted({*step.reset_first, *left_reset, *spare})
        carried_over = [op for qubit in left_reset for op in _from_last_reset(step_ops, qubit)]

        def noisy_step(ops: list[Op]) -> Step:
            noisy = (*(Op(Reset(), (qubit,)) for qubit in fresh), *noise.with_errors(ops))
            inputs = tuple(self._circuit.parameters)
            return Step((noisy,), circuit.num_qubits, inputs, (), step.num_bits, Initial("zero"))

        self._first = noisy_step(start_ops + step_ops)
        self._later = noisy_step(carried_over + step_ops)

    def counts(self, inputs: np.ndarray, shots: int, seed: Sequence[int]) -> np.ndarray:
        """How often each outcome came at each step, (steps, 2^bits). A shot is one history."""
        keys = np.random.default_rng(seed).integers(2**64, size=len(inputs), dtype=np.uint64)
        first = Histories(self._first, shots)
        later = Histories(self._later, shots)
        with threads_for(later.largest_product):
            counts = [first.play(self._schedule(inputs[:1], restart=True), keys[:1])]
            later.current = first.current
            for start in range(1, len(inputs), later.steps_at_once):
                part = slice(start, start + later.steps_at_once)
                counts.append(later.play(self._schedule(inputs[part]), keys[part]))
        return np.concatenate(counts)

    def probabilities(self, inputs: np.ndarray) -> np.ndarray:
        """The chance of each outcome at each step, (steps, 2^bits)."""
        strings = z_strings(self._first.num_bits)
        first = PauliVectors(self._first, strings)
        later = PauliVectors(self._later, strings)
        values = parameter_values(self._circuit, inputs[:, None])
        of_first = first.read_each(values[:1], len(strings), restart=True)
        later.current = first.current
        of_later = later.read_each(values[1:], len(strings), restart=False)
        return outcome_probabilities(np.vstack([of_first, of_later]))

    def _schedule(self, inputs: np.ndarray, *, restart: bool = False) -> Schedule:
        values = parameter_values(self._circuit, inputs[:, None])
        return Schedule(values, np.full(len(values), restart), np.ones(len(values), bool))


def _start_and_step(circuit: QuantumCircuit) -> tuple[QuantumCircuit, QuantumCircuit]:
    """What comes before a loop's first step, and that step."""
    parts = [circuit.copy_empty_like()]
    for gate in circuit.data:
        if gate.name == "barrier" and gate.label == STEP_LABEL:
            if len(parts) == 2:
                break
            parts.append(circuit.copy_empty_like())
        parts[-1].append(gate, copy=False)
    start, step = parts
    return start, step


def _from_last_reset(ops: Sequence[Op], qubit: int) -> list[Op]:
    """A qubit's last reset, and the waiting after it."""
    own = [op for op in ops if op.qubits == (qubit,)]
    return own[max(index for index, op in enumerate(own) if is_reset(op.name)) :]
