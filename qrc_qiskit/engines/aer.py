"""The Aer engine: the step's circuit on the density-matrix method."""

from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Operator
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ConsolidateBlocks
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from ..algebra.symplectic import PauliMap
from ..reservoirs.base import STYLES, Reservoir
from ..reservoirs.circuit import CircuitReservoir
from ..reservoirs.clifford import CliffordReservoir, append_write_block
from ..support.checks import check_choice
from ..support.errors import QRCError
from ..support.kinds import Record
from ..synthesis.line_frame import line_frame
from .aer_setup import aer_options, saved_states
from .aer_steps import AerSimulation, FusedStep, GateStep, Step, load_state
from .base import Engine, Simulation, Start
from .noise_models import in_basis, noisy_basis, readout_matrix, warn_unused

_FUSED_QUBITS = 3


@dataclass(frozen=True, eq=False)
class AerEngine(Engine, kind="aer"):
    """Circuits on Aer's density-matrix method. Shots are drawn from each saved state.

    Args:
        noise_model: Acts on the gates and resets of every step, numbered as in `step_circuit`
            and with all pairs coupled. Its errors on measure and readout act on shots. Basis
            changes are ideal. A warning names any error that never acts. For a device's own
            noise use `SamplerEngine(backend)`.
        style: Run the "native" or "unitary" step circuit gate by gate. By default a noisy step is
            native, and a noiseless one is fused into as few instructions as Aer runs well.

    Raises:
        QRCError: If `noise_model` is no `NoiseModel`.

    Examples:
        >>> import qrc_qiskit as qrc
        >>> from qiskit_aer.noise import depolarizing_error
        >>> model = NoiseModel()
        >>> model.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), "cx")
        >>> float(qrc.run("k3", [1.0], engine=AerEngine(model)).values[0, 0].round(3))
        0.668
    """

    noise_model: NoiseModel | None = None
    style: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.noise_model, NoiseModel | None):
            raise QRCError(f"noise_model must be an Aer NoiseModel, not {self.noise_model!r}.")
        if self.style is not None:
            check_choice(self.style, "style", STYLES)

    @property
    def state_kind(self) -> object:
        """Fused steps keep their state in another frame."""
        return "aer", self._gate_by_gate, "evolve" in self.own_hooks

    @property
    def _gate_by_gate(self) -> bool:
        return self.noise_model is not None or self.style is not None

    def evolve(self, circuit: QuantumCircuit, state: DensityMatrix) -> DensityMatrix:
        """One step on Aer, under the noise model."""
        model, whole = self.noise_model, circuit.copy_empty_like()
        whole.append(load_state(state.data), whole.qubits)
        step = in_basis(circuit, noisy_basis(model, [circuit]), model)
        warn_unused(model, [step], range(circuit.num_qubits))
        whole.compose(step, inplace=True)
        whole.save_density_matrix(whole.qubits, label="0")
        simulator = AerSimulator(**aer_options(whole.num_qubits, model))
        return DensityMatrix(saved_states(simulator, whole)[0])

    def readout(self, qubit: int) -> np.ndarray | None:
        """The noise model's errors on measuring a qubit."""
        return readout_matrix(self.noise_model, qubit)

    def simulation(self, start: Start) -> Simulation:
        """Whole stretches of the signal as one circuit."""
        reservoir, codes, signs = start.reservoir, start.codes, np.ones(1)
        if self._gate_by_gate or isinstance(reservoir, CircuitReservoir):
            nodes = self._nodes(reservoir, self.style)
            warn_unused(self.noise_model, nodes, reservoir.read if start.sampled else ())
            step: Step = GateStep(reservoir, nodes)
        elif reservoir.num_qubits <= _FUSED_QUBITS:
            step = FusedStep(reservoir.unitary, QuantumCircuit(reservoir.num_qubits))
        elif isinstance(reservoir, CliffordReservoir):
            # In the line frame the input meets one qubit, and the route has O(N) gates.
            aer_options(reservoir.num_qubits)  # Refuse what is too large before searching.
            frame, write = line_frame(reservoir, tries=4), QuantumCircuit(2)
            append_write_block(write, "Z", "X", reservoir.r)
            route = PassManager([ConsolidateBlocks(force_consolidate=True)]).run(frame.route)
            step = FusedStep(Operator(write).data, route)
            codes, signs = PauliMap(frame.decoder.adjoint())(codes)
        else:
            step = GateStep(reservoir, reservoir.nodes("unitary"))
        return AerSimulation(step, self.noise_model, start.state, codes, signs)

    def _nodes(self, reservoir: Reservoir, style: str | None) -> list[QuantumCircuit]:
        aer_options(reservoir.width)  # Refuse what is too large before synthesising it.
        nodes, model = reservoir.nodes(style), self.noise_model
        own = reservoir.has_own_gates
        basis = noisy_basis(model, nodes, own=own)
        return [in_basis(node, basis, model, own=own) for node in nodes]

    def to_fields(self) -> Record:
        """The style. A file cannot hold a noise model."""
        if self.noise_model is not None:
            raise QRCError("A file cannot hold an engine's noise model.")
        return {"style": self.style}
