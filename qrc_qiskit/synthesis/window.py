"""The window circuit: prepare the start, then one step for each input."""

import itertools
from collections.abc import Sequence

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import StatePreparation

from ..reservoirs.base import STYLES, Reservoir, step_register
from ..reservoirs.circuit import CircuitReservoir
from ..reservoirs.presets import as_reservoir
from ..steps.circuits import as_gates, narrowed, to_circuit
from ..steps.lowering import lower
from ..steps.step import Op, Step
from ..support.checks import check_choice, check_integer
from ..support.errors import TooLargeError

MAX_GATES = 1_000_000
REGISTER = "meas"
"""The name of the one classical register of every circuit that is run."""
_NO_WEIGHT = 1e-12
Pairs = list[tuple[int, int]]
"""For each Bell pair of a mixed start: the qubit that helps, and the one that is left mixed."""


def check_steps(steps: int, step: QuantumCircuit) -> int:
    """Refuse a window of more gates than any device or simulator would take."""
    steps = check_integer(steps, "steps")
    if steps * len(step) > MAX_GATES:
        raise TooLargeError(
            f"A window of {steps:,} steps has over {MAX_GATES:,} gates. Use fewer steps."
        )
    return steps


def along(line: Sequence[int]) -> Pairs:
    """The pairs that mix a line of qubits from its far end, with the help of its first."""
    return [(near, far) for far, near in itertools.pairwise(reversed(line))]


def _mixing_tree(step: Step, ops: Sequence[Op]) -> Pairs:
    """Pairs that follow the step's own couplings, towards a qubit that it resets or a spare one."""
    fresh = step.fresh
    bonds = {frozenset(op.qubits) for op in ops if op.name != "barrier"}
    reached = [fresh[-1] if fresh else step.width]
    pairs: Pairs = []
    while rest := [qubit for qubit in reversed(range(step.width)) if qubit not in reached]:
        coupled = ((near, far) for near in reached for far in rest if {near, far} in bonds)
        near, far = next(coupled, (reached[-1], rest[0]))
        pairs.insert(0, (near, far))
        reached.append(far)
    # A fresh qubit need not be mixed, unless it passes the mixing on.
    needed: Pairs = []
    for near, far in pairs:
        if far not in fresh or any(far == helper for helper, _ in needed):
            needed.append((near, far))
    return needed


def _given_start(step: Step) -> QuantumCircuit:
    """A user's start of the memory, as part of a pure state of it and of other qubits."""
    if step.initial.is_pure and len(step.memory) == step.width:
        purified = step.initial.vector(step.memory)[:, None]
    else:
        weights, vectors = np.linalg.eigh(step.initial.density_matrix(step.memory))
        purified = vectors[:, weights > _NO_WEIGHT] * np.sqrt(weights[weights > _NO_WEIGHT])
    helpers = (purified.shape[1] - 1).bit_length()
    amplitudes = np.pad(purified, ((0, 0), (0, 2**helpers - purified.shape[1]))).T.ravel()
    # The step resets its fresh qubits, so they can help first.
    may_help = [*step.fresh, *range(step.width, step.width + helpers)]
    qubits = [*step.memory, *may_help[:helpers]]
    circuit = QuantumCircuit(max(step.width, max(qubits) + 1))
    circuit.append(StatePreparation(amplitudes, normalize=True), qubits)
    return to_circuit(narrowed(lower(circuit)), circuit.num_qubits)


def mixed(circuit: QuantumCircuit, pairs: Pairs) -> QuantumCircuit:
    """Go on with a circuit: leave each pair's second qubit maximally mixed."""
    # Half of a Bell pair is maximally mixed once the other half is reset.
    for index, (near, far) in enumerate(pairs, 1):
        circuit.h(near)
        circuit.cx(near, far)
        if index < len(pairs):  # The last helper is reset by the step, or never used again.
            circuit.reset(near)
    return circuit


def start_circuit(reservoir: Reservoir) -> QuantumCircuit:
    """What a window begins with. It may have spare qubits after the step's."""
    if not isinstance(reservoir, CircuitReservoir):
        n = reservoir.num_qubits
        return mixed(step_register(n, "window"), along(range(n, -1, -1)))
    step = reservoir.lowered
    if not step.memory or step.initial.name == "zero":
        start = QuantumCircuit(step.width)
    elif step.initial.name == "given":
        start = _given_start(step)
    else:
        pairs = _mixing_tree(step, list(narrowed(as_gates(step.ops()))))
        spare_qubits = 0 if step.fresh else 1
        start = mixed(QuantumCircuit(step.width + spare_qubits), pairs)
    start.name = "window"
    return start


def needs_reset(reservoir: Reservoir) -> bool:
    """Whether a reservoir's windows hold a reset."""
    if not isinstance(reservoir, CircuitReservoir):
        return True
    in_step = any(op.name == "reset" for op in reservoir.lowered.ops())
    return in_step or "reset" in start_circuit(reservoir).count_ops()


def steps_to_node(nodes: Sequence[QuantumCircuit], steps: int, node: int) -> list[QuantumCircuit]:
    """The circuit of each step of a window, of which the last stops after `node`."""
    up_to_node = list(itertools.accumulate(nodes, QuantumCircuit.compose))
    whole = up_to_node[-1]
    return [whole] * (check_steps(steps, whole) - 1) + [up_to_node[node]]


def chain_steps(
    circuit: QuantumCircuit,
    steps: Sequence[QuantumCircuit],
    inputs: Sequence[Parameter],
    *,
    barriers: bool = False,
) -> QuantumCircuit:
    """Go on with a circuit: give each step its own inputs, and its own classical bits."""
    if bits := steps[0].num_clbits:
        circuit.add_register(ClassicalRegister(bits * len(steps), REGISTER))
    # Padded names keep their order when sorted as text, as after a trip through OpenQASM 3.
    width = max(2, len(str(len(steps) - 1)))
    digits = len(str(len(inputs) - 1))
    ends = [f"_{k:0{digits}d}" for k in range(len(inputs))] if len(inputs) > 1 else [""]
    for index, step in enumerate(steps):
        if barriers:
            circuit.barrier()
        own = [Parameter(f"u_{index:0{width}d}{end}") for end in ends]
        bound = step.assign_parameters(dict(zip(inputs, own, strict=True)), strict=False)
        clbits = range(bits * index, bits * (index + 1))
        circuit.compose(bound, range(step.num_qubits), clbits, inplace=True)
    return circuit


def parameter_values(circuit: QuantumCircuit, inputs: np.ndarray) -> np.ndarray:
    """A window's parameters from inputs (rows, steps[, inputs]). A window need not use them all."""
    # A name such as u_03_1 says the step, and then the input if there are several.
    places = [tuple(map(int, one.name.split("_")[1:])) for one in circuit.parameters]
    return inputs[:, *np.transpose(places)] if places else np.zeros((len(inputs), 0))


def window_to_node(
    reservoir: Reservoir, steps: int, node: int, style: str | None, *, barriers: bool = False
) -> QuantumCircuit:
    """A window whose last step stops after one of its nodes."""
    if isinstance(reservoir, CircuitReservoir):
        nodes = reservoir.gate_nodes(style)
        inputs = reservoir.lowered.inputs
    else:
        nodes = reservoir.nodes(style)
        inputs = reservoir.inputs
    sequence = steps_to_node(nodes, steps, node)
    return chain_steps(start_circuit(reservoir), sequence, inputs, barriers=barriers)


def window_circuit(
    reservoir: Reservoir | str, steps: int, *, style: str = "native", barriers: bool = True
) -> QuantumCircuit:
    """The circuit that leaves the reservoir in its state after `steps` inputs, with no readout.

    It first prepares the reservoir's start. The maximally mixed state takes N two-qubit gates. A
    `CircuitReservoir` that resets too few qubits may need spare ones for a start that is not pure.
    A step that measures b bits writes those of step t to the bits from b·t on.

    Args:
        reservoir: A reservoir, or the name of a preset.
        steps: The window's length.
        style: As in `Reservoir.step_circuit`.
        barriers: Mark where each step starts.

    Returns:
        A circuit whose parameters are the inputs, oldest first: u_00, u_01, ..., or for several
        inputs u_00_0, u_00_1, ...

    Raises:
        TooLargeError: Past a million gates.

    Examples:
        >>> [parameter.name for parameter in window_circuit("k5", 3).parameters]
        ['u_00', 'u_01', 'u_02']
    """
    style = check_choice(style, "style", STYLES)
    return window_to_node(as_reservoir(reservoir), steps, -1, style, barriers=barriers)
