"""The Aer engine: the step's circuit on the density-matrix method."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.transpiler import PassManager, Target
from qiskit.transpiler.passes import ConsolidateBlocks
from qiskit_aer.noise import NoiseModel

from ..algebra.symplectic import PauliMap
from ..reservoirs.base import STYLES, Reservoir
from ..reservoirs.clifford import CliffordReservoir, append_write_block
from ..support.checks import check_choice
from ..support.errors import QRCError, QRCWarning
from ..synthesis.line_frame import line_frame
from .aer_setup import aer_options, joint_confusion
from .aer_steps import AerSimulation, FusedStep, GateStep, Step
from .base import Request, Simulation, StateEngine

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

    @property
    def _errors(self) -> list[dict[str, Any]]:
        return [] if self.noise_model is None else self.noise_model.to_dict()["errors"]

    def _state_kind(self) -> object:
        return "aer", self._gate_by_gate

    @property
    def _gate_by_gate(self) -> bool:
        return self.noise_model is not None or self.style is not None

    def _start(self, request: Request) -> Simulation:
        reservoir, codes, signs = request.reservoir, request.codes, np.ones(1)
        if self._gate_by_gate:
            step: Step = GateStep(self._gates(reservoir), self._encoding())
        elif reservoir.num_qubits <= _FUSED_QUBITS:
            step = FusedStep(
                reservoir.step_circuit("unitary"), QuantumCircuit(reservoir.num_qubits)
            )
        elif isinstance(reservoir, CliffordReservoir):
            # In the line frame the input meets one qubit, and the route has O(N) gates.
            aer_options(reservoir.num_qubits)  # Refuse what is too large before searching.
            frame, write = line_frame(reservoir, tries=4), QuantumCircuit(2)
            append_write_block(write, "Z", "X", reservoir.r)
            step = FusedStep(
                write, PassManager([ConsolidateBlocks(force_consolidate=True)]).run(frame.route)
            )
            codes, signs = PauliMap(frame.decoder.adjoint())(codes)
        else:
            step = GateStep(reservoir.step_circuit("unitary"), self._encoding())
        return AerSimulation(step, self.noise_model, request, codes, signs)

    def _encoding(self) -> QuantumCircuit:
        circuit = QuantumCircuit(1)
        circuit.ry(np.pi * Parameter("u"), 0)
        return circuit if self.noise_model is None else _in_basis(circuit, self._basis())

    def _basis(self) -> set[str]:
        if self.noise_model is None:
            return {"u", "cx", "unitary"}
        # Every model lists CX, which would be a noiseless way around errors on CZ or ECR.
        noisy = set(self.noise_model.noise_instructions)
        spared = {"cx"} - noisy if noisy & {"cz", "ecr"} else set()
        return set(self.noise_model.basis_gates) - spared

    def _gates(self, reservoir: Reservoir) -> QuantumCircuit:
        step = _in_basis(reservoir.step_circuit(self.style or "native"), self._basis())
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


def _in_basis(circuit: QuantumCircuit, basis: set[str]) -> QuantumCircuit:
    """The circuit in the gates that a noise model acts on."""
    known = {**get_standard_gate_name_mapping(), "unitary": UnitaryGate}
    target = Target(num_qubits=None)
    for name in sorted(known.keys() & basis):
        target.add_instruction(known[name], name=name)
    # From level 2 the transpiler permutes qubits, even with no coupling map.
    return transpile(circuit, target=target, optimization_level=1, qubits_initially_zero=False)
