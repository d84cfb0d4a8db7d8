"""The Aer engine: the step's circuit on Aer."""

from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Operator
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ConsolidateBlocks
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from ..algebra.symplectic import PauliMap
from ..noise.models import in_basis, noisy_basis, readout_matrix, warn_unused, with_errors
from ..reservoirs.base import STYLES, Reservoir
from ..reservoirs.circuit import CircuitReservoir
from ..reservoirs.clifford import CliffordReservoir, append_write_block
from ..simulation.aer import AerMatrix, AerVector, Gates, InputAsChannel, load_state
from ..simulation.aer_setup import aer_options, saved_states
from ..simulation.state import State
from ..steps.circuits import as_gates, is_opaque, to_circuit
from ..steps.lowering import lower
from ..steps.step import Step
from ..support.checks import check_choice
from ..support.errors import QRCError
from ..support.kinds import Record, overrides
from ..synthesis.line_frame import line_frame
from .base import Engine

_FUSED_QUBITS = 3


@dataclass(frozen=True, eq=False)
class AerEngine(Engine, kind="aer"):
    """Circuits on Aer's density matrix, or its state vector if that is the whole state.

    Shots are drawn from each saved state. Aer cannot save that of a step which measures or holds
    an exact `Evolution`, so those run on the package's own simulator, under the same noise model.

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
        model = self.noise_model
        whole = circuit.copy_empty_like()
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

    @property
    def own_hooks(self) -> list[str]:
        """Those of `evolve` and `readout` that a subclass defines anew."""
        return overrides(type(self), AerEngine, self.hooks)

    @property
    def may_add_noise(self) -> bool:
        """Whether it has a noise model, or a subclass's `evolve`."""
        return self.noise_model is not None or self._calls_evolve

    def start_state(
        self, reservoir: Reservoir, codes: np.ndarray, window: int | None, *, sampled: bool
    ) -> State:
        """One of Aer's states, where Aer can hold the step's."""
        step, model = reservoir.lowered, self.noise_model
        if self._calls_evolve or not self._aer_can_hold(step):
            return super().start_state(reservoir, codes, window, sampled=sampled)
        if not self._gate_by_gate and not isinstance(reservoir, CircuitReservoir):
            return self._fused_state(reservoir, codes)
        pure = model is None and step.stays_pure and len(step.memory) in (0, step.width)
        aer_options(step.width, pure=pure)  # Refuse what is too large before synthesising it.
        gates = Gates(self._nodes(reservoir, self.style, sampled), step.inputs)
        return AerVector(step, gates, codes) if pure else AerMatrix(step, gates, model, codes)

    def _aer_can_hold(self, step: Step) -> bool:
        """Aer has no exact evolution, and gives no average over the outcomes of a measurement."""
        ops = as_gates(step.ops(), strict=False) if self._gate_by_gate else step.ops()
        return not step.num_bits and not any(op.name == "evolution" or is_opaque(op) for op in ops)

    def _noisy_step(self, reservoir: Reservoir, sampled: bool) -> Step:
        step = reservoir.lowered
        if not self._gate_by_gate:
            return step
        nodes = map(lower, self._nodes(reservoir, self.style, sampled))
        return replace(step, nodes=tuple(with_errors(ops, self.noise_model) for ops in nodes))

    def _fused_state(self, reservoir: Reservoir, codes: np.ndarray) -> State:
        """The paper's noiseless step, in as few instructions as Aer runs well."""
        step, n = reservoir.lowered, reservoir.num_qubits
        if n <= _FUSED_QUBITS:
            return AerMatrix(
                step, InputAsChannel(reservoir.unitary, QuantumCircuit(n)), None, codes
            )
        if not isinstance(reservoir, CliffordReservoir):
            aer_options(step.width)
            return AerMatrix(
                step, Gates(self._nodes(reservoir, "unitary"), step.inputs), None, codes
            )
        # In the line frame the input meets one qubit, and the route has O(N) gates.
        aer_options(n)  # Refuse what is too large before searching.
        frame = line_frame(reservoir, tries=4)
        write = QuantumCircuit(2)
        append_write_block(write, "Z", "X", reservoir.r)
        route = PassManager([ConsolidateBlocks(force_consolidate=True)]).run(frame.route)
        codes, signs = PauliMap(frame.decoder.adjoint())(codes)
        return AerMatrix(step, InputAsChannel(Operator(write).data, route), None, codes, signs)

    def _nodes(
        self, reservoir: Reservoir, style: str | None, sampled: bool = False
    ) -> list[QuantumCircuit]:
        """The step's circuits, in the gates that the noise model has errors on."""
        nodes = reservoir.nodes(style)
        model = self.noise_model
        own = reservoir.has_own_gates
        for index, node in enumerate(nodes):
            if "evolution" in node.count_ops():
                ops = as_gates(lower(node), strict=False)
                nodes[index] = to_circuit(ops, node.num_qubits, node.num_clbits)
        basis = noisy_basis(model, nodes, own=own)
        nodes = [in_basis(node, basis, model, own=own) for node in nodes]
        warn_unused(model, nodes, reservoir.read if sampled else ())
        return nodes

    def to_fields(self) -> Record:
        """The style. A file cannot hold a noise model."""
        if self.noise_model is not None:
            raise QRCError("A file cannot hold an engine's noise model.")
        return {"style": self.style}
