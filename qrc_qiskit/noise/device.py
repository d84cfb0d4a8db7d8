"""The noise of the qubits that a compiled window uses."""

import copy
import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, Measure
from qiskit.transpiler import QubitProperties, Target
from qiskit_aer.noise import NoiseModel, QuantumError, ReadoutError, pauli_error
from qiskit_aer.noise.device import basic_device_gate_errors

from ..algebra.paulis import Z
from ..simulation.matrices import superop_to_transfer, to_superop, transfer_to_superop
from ..steps.circuits import to_circuit
from ..steps.lowering import STANDARD
from ..steps.step import Condition, Op, Step
from ..support.checks import check_between
from ..support.errors import QRCError
from ..synthesis.device import (
    calibrated,
    coherence_times,
    flat_ops,
    instructions,
    is_measure,
    is_reset,
)
from ..synthesis.timing import has_timing, schedule
from .readout import joint_confusion
from .window import NoisyWindow

Qubits = tuple[int, ...]


@dataclass(frozen=True)
class NoiseOptions:
    """How a simulated device departs from its calibration. See `SamplerEngine`."""

    reset_error: float = 0.0
    detuning: float = 0.0
    noise_scale: float = 1.0

    def __post_init__(self) -> None:
        checked = {
            "reset_error": check_between(self.reset_error, "reset_error", 0, 1, closed=True),
            "detuning": check_between(self.detuning, "detuning, in Hz,", -1e9, 1e9),
            "noise_scale": check_between(self.noise_scale, "noise_scale", 0, 1000, closed=True),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def changed(self) -> dict[str, float]:
        """The options that are not at their defaults."""
        defaults = vars(AS_CALIBRATED)
        return {name: value for name, value in vars(self).items() if value != defaults[name]}


AS_CALIBRATED = NoiseOptions()


def _scaled(target: Target, factor: float) -> Target:
    """A target whose error rates and rates of decay are `factor` times as high."""
    if factor == 1:
        return target
    scaled = copy.deepcopy(target)
    for name in target.operation_names:
        worst = 0.5 if is_measure(name) else 1.0  # Past 1/2, a readout would get better again.
        for qubits, properties in scaled[name].items():
            if properties is not None and properties.error:
                properties.error = min(factor * properties.error, worst)
                scaled.update_instruction_properties(name, qubits, properties)
    if target.qubit_properties:
        stretch = 1 / factor if factor else math.inf
        times = (coherence_times(target, qubit) for qubit in range(target.num_qubits))
        scaled.qubit_properties = [QubitProperties(stretch * t1, stretch * t2) for t1, t2 in times]
    return scaled


@functools.lru_cache(maxsize=4096)
def _gate_transfer(name: str, *angles: float) -> np.ndarray:
    matrix = STANDARD[name].base_class(*angles).to_matrix()
    return superop_to_transfer(to_superop(matrix[None]))[0]


def _ideal(op: Op) -> np.ndarray:
    """An instruction without its error, as a matrix on Pauli expectations."""
    if is_reset(op.name):
        return np.outer([1, 0, 0, 1], [1, 0, 0, 0])
    if op.name == "delay":
        return np.eye(4)
    return _gate_transfer(op.name, *map(float, op.operation.params))


def _channel(transfer: np.ndarray, qubits: Qubits, condition: Condition | None = None) -> Op:
    superop = Instruction("superop", len(qubits), 0, [transfer_to_superop(transfer)])
    return Op(superop, qubits, condition=condition)


def relaxation(target: Target, qubit: int, seconds: float) -> np.ndarray:
    """What T1 and T2 do to a qubit that waits, as a matrix on its expectations of I, X, Y and Z."""
    t1, t2 = coherence_times(target, qubit)
    along = math.exp(-seconds / t1)
    across = math.exp(-seconds / min(t2, 2 * t1))
    matrix = np.diag([1, across, across, along])
    matrix[Z, 0] = 1 - along  # It decays towards |0⟩, where Z is 1.
    return matrix


class DeviceNoise:
    """Gate, readout, idle and reset errors from the calibration in a small target.

    Aer's own model of a whole device takes many seconds to build and to run, and has no reset
    error.
    """

    def __init__(self, target: Target, options: NoiseOptions = AS_CALIBRATED) -> None:
        if options.detuning and not has_timing(target):
            raise QRCError("detuning needs a backend that states its gate durations.")
        self.target = target = _scaled(target, options.noise_scale)
        self._detuning = options.detuning
        relaxes = bool(target.qubit_properties)
        errors = basic_device_gate_errors(target=target, thermal_relaxation=relaxes)
        self._gates: dict[tuple[str, Qubits], QuantumError] = {
            (name, tuple(qubits)): error
            for name, qubits, error in errors
            if name != "delay" and not is_measure(name) and not is_reset(name)
        }
        if reset_error := options.reset_error:
            flip = pauli_error([("X", reset_error), ("I", 1 - reset_error)])
            self._gates |= {("reset", (qubit,)): flip for qubit in range(target.num_qubits)}
        self._transfers: dict[tuple[str, Qubits], np.ndarray] = {}

    def _waiting(self, qubit: int, seconds: float) -> np.ndarray:
        """Decay and detuning, as a matrix on Pauli expectations."""
        decay = relaxation(self.target, qubit, seconds)
        return _gate_transfer("rz", 2 * math.pi * self._detuning * seconds) @ decay

    def _readout(self, qubit: int, name: str = "measure") -> np.ndarray:
        error = calibrated(self.target, name, (qubit,), "error")
        return np.array([[1 - error, error], [error, 1 - error]])

    def _after(self, op: Op) -> np.ndarray:
        """The error that follows a gate, as a matrix on Pauli expectations."""
        if op.name == "delay":
            return self._waiting(op.qubits[0], op.operation.params[0] * self.target.dt)
        key = ("reset" if is_reset(op.name) else op.name, op.qubits)
        if key not in self._gates:
            return np.eye(4 ** len(op.qubits))
        if key not in self._transfers:
            self._transfers[key] = superop_to_transfer(self._gates[key].to_quantumchannel().data)
        return self._transfers[key]

    def with_errors(self, scheduled: Iterable[Op]) -> Iterator[Op]:
        """Scheduled operations as few channels: one-qubit ones join the next two-qubit gate."""
        waiting: dict[int, np.ndarray] = {}
        idle = np.eye(4)
        for op in scheduled:
            if op.name == "barrier":
                continue
            if is_measure(op.name) or op.formulas or op.condition:
                yield from (_channel(waiting.pop(q), (q,)) for q in op.qubits if q in waiting)
                yield from self._unmerged(op)
                continue
            before = functools.reduce(np.kron, (waiting.pop(q, idle) for q in reversed(op.qubits)))
            transfer = self._after(op) @ _ideal(op) @ before
            if len(op.qubits) == 1:
                waiting[op.qubits[0]] = transfer
            else:
                yield _channel(transfer, op.qubits)
        yield from (_channel(transfer, (qubit,)) for qubit, transfer in waiting.items())

    def _unmerged(self, op: Op) -> Iterator[Op]:
        """An operation that stays by itself, and its error."""
        if is_measure(op.name):
            misread = ReadoutError(self._readout(op.qubits[0], op.name)).to_instruction()
            yield Op(Measure(), op.qubits, op.bits)
            yield Op(misread, (), op.bits)
            return
        yield op
        if op.name == "delay" or (op.name, op.qubits) in self._gates:
            yield _channel(self._after(op), op.qubits, op.condition)

    def noisy(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit scheduled, with its errors written in as channels and readout errors."""
        ops = self.with_errors(flat_ops(schedule(circuit, self.target)))
        noisy = to_circuit(ops, circuit.num_qubits, circuit.num_clbits)
        return circuit.copy_empty_like().compose(noisy)

    def for_aer(self, circuit: QuantumCircuit) -> tuple[QuantumCircuit, NoiseModel]:
        """`noisy`, with the readout errors in a model: Aer cannot run them as instructions."""
        noisy = self.noisy(circuit)
        model = NoiseModel()
        noisy.data = [gate for gate in noisy.data if gate.name != "roerror"]
        for name, qubits in instructions(circuit):
            if is_measure(name):
                model.add_readout_error(ReadoutError(self._readout(qubits[0], name)), qubits)
        return noisy, model

    def states(self, noisy: QuantumCircuit, inputs: np.ndarray) -> np.ndarray:
        """The density matrix of all qubits after a `noisy` window, for each row of inputs."""
        return NoisyWindow(noisy).states(inputs)

    def probabilities(
        self, circuit: QuantumCircuit, inputs: np.ndarray, measuring: Step | None = None
    ) -> np.ndarray:
        """Those of each recorded outcome of a measured window, shape (rows, 2^N).

        Args:
            circuit: The window with its readout.
            inputs: Shape (rows, steps[, inputs]).
            measuring: The reservoir's step, if it has classical bits of its own.
        """
        step_bits = measuring.num_bits if measuring else 0
        if measuring and measuring.is_read_by_bits:
            return NoisyWindow(self.noisy(circuit), step_bits).outcomes(inputs)
        read_bits = circuit.clbits[step_bits * inputs.shape[1] :]
        body = circuit.copy_empty_like()
        readout = QuantumCircuit(*circuit.qregs, read_bits)
        for gate in circuit.data:
            is_readout = gate.name == "measure" and gate.clbits[0] in read_bits
            (readout if is_readout else body).append(gate, copy=False)
        window = NoisyWindow(self.noisy(body), step_bits)
        effects = self.effects(readout).T
        parts = np.array_split(inputs, 1 + (len(inputs) * len(effects) >> 20))
        states = (window.states(part).reshape(len(part), -1) for part in parts if len(part))
        return np.concatenate([(part @ effects).real for part in states])

    def effects(self, tail: QuantumCircuit) -> np.ndarray:
        """Rows E with P(recorded outcome) = E·ρ.ravel(), for a noisy basis change and readout."""
        width = tail.num_qubits
        wires = {
            tail.find_bit(gate.clbits[0]).index: tail.find_bit(gate.qubits[0]).index
            for gate in tail.data
            if gate.name == "measure"
        }
        basis = np.arange(2**width)
        true = sum((basis >> qubit & 1) << bit for bit, qubit in wires.items())
        confusion = joint_confusion([self._readout(wires[bit]) for bit in range(len(wires))])
        effects = np.zeros((len(confusion), 2**width, 2**width), dtype=complex)
        effects[:, basis, basis] = confusion[true].T
        effects = effects.reshape(-1, *[2] * 2 * width)
        gates = schedule(tail.remove_final_measurements(inplace=False), self.target)
        for op in reversed(list(self.with_errors(flat_ops(gates)))):
            (channel,), qubits = op.operation.params, op.qubits
            # Superoperators stack columns, so their column indices come first.
            axes = [offset - qubit for offset in (2 * width, width) for qubit in qubits[::-1]]
            moved = np.moveaxis(effects, axes, range(-len(axes), 0))
            moved = (moved.reshape(-1, len(channel)) @ channel).reshape(moved.shape)
            effects = np.moveaxis(moved, range(-len(axes), 0), axes)
        return effects.reshape(len(confusion), -1)
