"""The noise of the qubits that a compiled window uses."""

import warnings

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.quantum_info import Operator, SuperOp
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    QuantumError,
    ReadoutError,
    pauli_error,
    thermal_relaxation_error,
)
from qiskit_aer.noise.device import basic_device_gate_errors

from ..synthesis.device import calibrated, schedule
from .aer_setup import aer_options, joint_confusion, saved_states

Qubits = tuple[int, ...]


class DeviceNoise:
    """Gate, readout, idle and reset errors from the calibration in a small target.

    Aer's own model of a whole device takes many seconds to build and to run, and has no reset
    error.
    """

    def __init__(self, target: Target, reset_error: float = 0.0) -> None:
        self.target = target
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # Aer notes each T2 that it clips to 2·T1.
            errors = basic_device_gate_errors(target=target)
        self._gates: dict[tuple[str, Qubits], QuantumError] = {
            (name, tuple(qubits)): error
            for name, qubits, error in errors
            if name not in ("measure", "reset", "delay")
        }
        if reset_error:
            flip = pauli_error([("X", reset_error), ("I", 1 - reset_error)])
            self._gates |= {("reset", (qubit,)): flip for qubit in range(target.num_qubits)}
        self._idle: dict[tuple[int, float], QuantumError] = {}
        self._channels: dict[str, np.ndarray] = {}

    def _error(self, gate: CircuitInstruction, qubits: Qubits) -> QuantumError | None:
        if gate.name != "delay":
            return self._gates.get((gate.name, qubits))
        known = self.target.qubit_properties
        t1, t2 = (
            getattr(known and known[qubits[0]], name, None) or np.inf for name in ("t1", "t2")
        )
        key = (qubits[0], gate.params[0] * self.target.dt)
        if key not in self._idle:
            self._idle[key] = thermal_relaxation_error(t1, min(t2, 2 * t1), key[1])
        return self._idle[key]

    def _readout(self, qubit: int) -> np.ndarray:
        error = calibrated(self.target, "measure", (qubit,), "error")
        return np.array([[1 - error, error], [error, 1 - error]])

    def readout_model(self) -> NoiseModel:
        """The readout errors, which `noisy` leaves out."""
        model = NoiseModel()
        for qubit in range(self.target.num_qubits):
            model.add_readout_error(ReadoutError(self._readout(qubit)), [qubit])
        return model

    def _channel(self, gate: CircuitInstruction, qubits: Qubits) -> np.ndarray | None:
        """The error that follows a gate, as a superoperator."""
        error = self._error(gate, qubits)
        if error is not None and error.id not in self._channels:
            self._channels[error.id] = SuperOp(error).data
        return None if error is None else self._channels[error.id]

    def noisy(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit scheduled, with each error written in as a channel."""
        timed = schedule(circuit, self.target)
        result = timed.copy_empty_like()
        for gate in timed.data:
            qubits = tuple(timed.find_bit(qubit).index for qubit in gate.qubits)
            if gate.name != "delay":
                result.append(gate, copy=False)
            if (channel := self._channel(gate, qubits)) is not None:
                result.append(SuperOp(channel).to_instruction(), qubits, copy=False)
        return result

    def states(self, noisy: QuantumCircuit, inputs: np.ndarray) -> np.ndarray:
        """The density matrix of all qubits after a `noisy` window, for each row of inputs."""
        circuit = noisy.copy()
        circuit.save_density_matrix(circuit.qubits, label="0")
        binds = dict(zip(circuit.parameters, inputs.T.tolist(), strict=True))
        simulator = AerSimulator(**aer_options(circuit.num_qubits))
        return saved_states(simulator, circuit, parameter_binds=[binds])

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
        gates = tail.copy_empty_like()
        for gate in tail.data:
            if gate.name not in ("measure", "barrier"):
                gates.append(gate, copy=False)
        timed = schedule(gates, self.target)
        for gate in reversed(timed.data):
            qubits = tuple(timed.find_bit(qubit).index for qubit in gate.qubits)
            matrix = np.eye(2) if gate.name == "delay" else Operator(gate.operation).data
            channel, error = np.kron(matrix.conj(), matrix), self._channel(gate, qubits)
            channel = channel if error is None else error @ channel
            # Superoperators stack columns, so their column indices come first.
            axes = [offset - qubit for offset in (2 * width, width) for qubit in qubits[::-1]]
            moved = np.moveaxis(effects, axes, range(-len(axes), 0))
            moved = (moved.reshape(-1, len(channel)) @ channel).reshape(moved.shape)
            effects = np.moveaxis(moved, range(-len(axes), 0), axes)
        return effects.reshape(len(confusion), -1)
