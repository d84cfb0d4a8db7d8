"""The Aer engine: the step's circuit on the density-matrix method."""

import itertools
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction, Instruction, Parameter, Reset
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from qiskit.transpiler import PassManager, Target
from qiskit.transpiler.passes import ConsolidateBlocks
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SetDensityMatrix
from qiskit_aer.noise import NoiseModel

from ..algebra.symplectic import PauliMap
from ..algebra.transforms import to_paulis
from ..reservoirs.base import STYLES, Reservoir
from ..reservoirs.channel import Channel
from ..reservoirs.clifford import CliffordReservoir
from ..support.checks import check_choice
from ..support.errors import QRCError, QRCWarning
from ..synthesis.line_frame import line_frame
from .aer_setup import aer_options, joint_confusion, saved_states
from .base import Request, Simulation, StateEngine, Tape

_FUSED_QUBITS = 3


@dataclass(frozen=True, eq=False)
class AerEngine(StateEngine):
    """Circuits on Aer's density-matrix method. Shots are drawn from each saved state.

    Args:
        noise_model: Acts on the gates and resets of every step, with the reservoir on qubits
            0..N−1, the input on qubit N and all pairs coupled. Its readout errors act on shots.
            Basis changes are ideal. For a device's own noise use `SamplerEngine(backend)`.
        style: Run the "native" or "unitary" step circuit gate by gate. By default a noisy step is
            native, and a noiseless one is fused into as few instructions as Aer runs well.
    """

    noise_model: NoiseModel | None = None
    style: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.noise_model, NoiseModel | None):
            raise QRCError(f"noise_model must be an Aer NoiseModel, not {self.noise_model!r}.")
        if self.style is not None:
            check_choice(self.style, "style", STYLES)

    @cached_property
    def _errors(self) -> list[dict[str, Any]]:
        return [] if self.noise_model is None else self.noise_model.to_dict()["errors"]

    def _state_kind(self) -> object:
        return "aer", self._gate_by_gate

    @property
    def _gate_by_gate(self) -> bool:
        return self.noise_model is not None or self.style is not None

    def _start(self, request: Request) -> Simulation:
        reservoir, n = request.reservoir, request.reservoir.num_qubits
        simulator = AerSimulator(**aer_options(n + 1, self.noise_model))
        codes, signs = request.codes, np.ones(1)
        if self._gate_by_gate:
            step = self._gates(reservoir)
        elif n <= _FUSED_QUBITS:
            return _FusedSimulation(simulator, reservoir.step_circuit("unitary"), request)
        elif isinstance(reservoir, CliffordReservoir):
            # The line frame has O(N) gates. Its states are read through the frame.
            frame = line_frame(reservoir, tries=2)
            merge = PassManager([ConsolidateBlocks(force_consolidate=True)])
            step = merge.run(frame.step(reservoir.r))
            codes, signs = PauliMap(frame.decoder.adjoint())(codes)
        else:
            step = reservoir.step_circuit("unitary")
        return _GateSimulation(simulator, step, request, codes, signs)

    def _gates(self, reservoir: Reservoir) -> QuantumCircuit:
        basis = ["u", "cx", "unitary"] if self.noise_model is None else self.noise_model.basis_gates
        step = _in_basis(reservoir.step_circuit(self.style or "native"), basis)
        noisy = {tuple(q) for error in self._errors for q in error.get("gate_qubits", [])}
        pairs = {tuple(step.find_bit(q).index for q in g.qubits) for g in step.data}
        clean = sorted(pair for pair in pairs - noisy if len(pair) == 2)
        if clean and any(len(qubits) == 2 for qubits in noisy):
            warnings.warn(
                f"The noise model names qubit pairs, but not {clean}, which the step uses. To "
                "follow a device's couplings, use SamplerEngine(backend).",
                QRCWarning,
                stacklevel=2,
            )
        return step

    def _confusion(self, num_qubits: int) -> np.ndarray | None:
        errors = [error for error in self._errors if error["type"] == "roerror"]
        if any(len(error["probabilities"]) > 2 for error in errors):
            raise QRCError("Readout errors that span several qubits are not supported.")
        by_qubit = {
            qubits[0]: np.array(error["probabilities"])
            for error in errors
            for qubits in error.get("gate_qubits", [[None]])
        }
        default = by_qubit.get(None, np.eye(2))
        matrices = [by_qubit.get(qubit, default) for qubit in range(num_qubits)]
        return joint_confusion(matrices) if errors else None


def _in_basis(circuit: QuantumCircuit, basis: list[str]) -> QuantumCircuit:
    """The circuit in the gates that a noise model acts on."""
    known = {**get_standard_gate_name_mapping(), "unitary": UnitaryGate}
    target = Target(num_qubits=None)
    for name in sorted(known.keys() & set(basis)):
        target.add_instruction(known[name], name=name)
    # From level 2 the transpiler permutes qubits, even with no coupling map.
    return transpile(circuit, target=target, optimization_level=1, qubits_initially_zero=False)


class _GateSimulation:
    """One circuit for each stretch of tape, started from the state that the last one saved."""

    def __init__(
        self,
        simulator: AerSimulator,
        step: QuantumCircuit,
        request: Request,
        codes: np.ndarray,
        signs: np.ndarray,
    ) -> None:
        self._simulator, self._codes, self._signs = simulator, codes, signs
        self._n, self._qubits = request.reservoir.num_qubits, tuple(step.qubits)
        self._step = list(step.data)
        self._mixed = np.eye(2**self._n) / 2**self._n
        self.state = self._mixed if request.state is None else request.state
        self.steps_at_once = max(1, min(2048 // (len(step) // 8 + 1), (1 << 21) >> 2 * self._n))
        self._encoding = QuantumCircuit(list(self._qubits))
        self._encoding.ry(Parameter("angle"), self._n)
        if simulator.options.noise_model is not None:
            self._encoding = _in_basis(self._encoding, simulator.options.noise_model.basis_gates)

    def _load(self, state: np.ndarray) -> CircuitInstruction:
        padded = np.zeros((2 ** len(self._qubits),) * 2, dtype=complex)
        padded[: len(state), : len(state)] = state
        return CircuitInstruction(SetDensityMatrix(padded), self._qubits)

    @cached_property
    def _restart(self) -> CircuitInstruction:
        return self._load(self._mixed)

    def _instructions(self, inputs: np.ndarray) -> list[list[CircuitInstruction]]:
        reset = CircuitInstruction(Reset(), self._qubits[-1:])
        return [
            [reset, *self._encoding.assign_parameters([angle]).data, *self._step]
            for angle in (np.pi * inputs).tolist()
        ]

    def play(self, tape: Tape, out: np.ndarray) -> None:
        circuit, labels = QuantumCircuit(list(self._qubits)), itertools.count()
        append = circuit._append  # Qiskit's documented fast path: it checks nothing.
        if not tape.restart[0]:
            append(self._load(self.state))
        steps = self._instructions(tape.inputs)
        for step, restart, read in zip(steps, tape.restart, tape.read, strict=True):
            if restart:
                append(self._restart)
            for instruction in step:
                append(instruction)
            if read:
                save = SaveDensityMatrix(self._n, label=str(next(labels)))
                append(CircuitInstruction(save, self._qubits[: self._n]))
        states = saved_states(self._simulator, circuit)
        # Aer checks the trace of a loaded state, so rounding must not build up.
        self.state = (states[-1] + states[-1].conj().T) / (2 * states[-1].trace().real)
        out[:] = self._signs * to_paulis(states)[:, self._codes]


class _FusedSimulation(_GateSimulation):
    """Reset, encoding and step as one channel: on few qubits Aer's cost is per instruction."""

    def __init__(self, simulator: AerSimulator, step: QuantumCircuit, request: Request) -> None:
        super().__init__(simulator, step, request, request.codes, np.ones(1))
        self._qubits, self._channel = self._qubits[:-1], Channel(Operator(step).data)

    def _instructions(self, inputs: np.ndarray) -> list[list[CircuitInstruction]]:
        return [
            [CircuitInstruction(Instruction("kraus", self._n, 0, list(pair)), self._qubits)]
            for pair in self._channel.kraus(inputs)
        ]
