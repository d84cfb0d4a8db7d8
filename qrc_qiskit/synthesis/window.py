"""The window circuit: mix the qubits, then one step for each input."""

import itertools
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from ..reservoirs.base import STYLES, Reservoir, step_register
from ..reservoirs.circuit import CircuitReservoir
from ..reservoirs.presets import as_reservoir
from ..support.checks import check_choice, check_integer
from ..support.errors import TooLargeError

MAX_GATES = 1_000_000
Pairs = list[tuple[int, int]]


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


def _mixing_tree(reservoir: Reservoir) -> Pairs:
    """Pairs that follow the step's own couplings, towards a qubit that it resets or a spare one."""
    step, fresh = reservoir.step_circuit(), reservoir.fresh
    bonds = {
        frozenset(step.find_bit(qubit).index for qubit in gate.qubits)
        for gate in step.data
        if not gate.is_directive()
    }
    reached, pairs = [fresh[-1] if fresh else reservoir.width], Pairs()
    while rest := [qubit for qubit in reversed(range(reservoir.width)) if qubit not in reached]:
        coupled = ((near, far) for near in reached for far in rest if {near, far} in bonds)
        pairs.insert(0, next(coupled, (reached[-1], rest[0])))
        reached.append(pairs[0][1])
    helpers = {near for near, _ in pairs}
    return [p for p in pairs if p[1] not in fresh or p[1] in helpers or set(p) not in bonds]


def chain_steps(
    circuit: QuantumCircuit,
    steps: Sequence[QuantumCircuit],
    inputs: Sequence[Parameter],
    mixing: Pairs,
    *,
    barriers: bool = False,
) -> QuantumCircuit:
    """Fill an empty circuit: mix each pair's second qubit, then give each step its own inputs."""
    # Half of a Bell pair is maximally mixed once the other half is reset.
    for index, (near, far) in enumerate(mixing, 1):
        circuit.h(near)
        circuit.cx(near, far)
        if index < len(mixing):  # The last helper is reset by the step, or never used again.
            circuit.reset(near)
    # Padded names keep their order when sorted as text, as after a trip through OpenQASM 3.
    width, digits = max(2, len(str(len(steps) - 1))), len(str(len(inputs) - 1))
    ends = [f"_{k:0{digits}d}" for k in range(len(inputs))] if len(inputs) > 1 else [""]
    for index, step in enumerate(steps):
        if barriers:
            circuit.barrier()
        own = [Parameter(f"u_{index:0{width}d}{end}") for end in ends]
        bound = step.assign_parameters(dict(zip(inputs, own, strict=True)), strict=False)
        circuit.compose(bound, range(step.num_qubits), inplace=True)
    return circuit


def parameter_values(circuit: QuantumCircuit, inputs: np.ndarray) -> np.ndarray:
    """A window's parameters from inputs (rows, steps[, inputs]). A window need not use them all."""
    places = [tuple(map(int, one.name.split("_")[1:])) for one in circuit.parameters]
    return inputs[:, *np.transpose(places)] if places else np.zeros((len(inputs), 0))


def window_to_node(
    reservoir: Reservoir, steps: int, node: int, style: str | None, *, barriers: bool = False
) -> QuantumCircuit:
    """A window whose last step stops after one of its nodes."""
    nodes = reservoir.nodes(style)
    ends = list(itertools.accumulate(nodes, QuantumCircuit.compose))
    if isinstance(reservoir, CircuitReservoir):
        empty = QuantumCircuit(reservoir.width + (not reservoir.fresh), name="window")
        mixing = _mixing_tree(reservoir)
    else:
        empty = step_register(reservoir.num_qubits, "window")
        mixing = along(range(reservoir.num_qubits, -1, -1))
    sequence = [ends[-1]] * (check_steps(steps, ends[-1]) - 1) + [ends[node]]
    return chain_steps(empty, sequence, reservoir.inputs, mixing, barriers=barriers)


def window_circuit(
    reservoir: Reservoir | str, steps: int, *, style: str = "native", barriers: bool = True
) -> QuantumCircuit:
    """The circuit that leaves the reservoir in its state after `steps` inputs. It measures nothing.

    It first prepares the maximally mixed state, for N two-qubit gates. A `CircuitReservoir` whose
    step starts with no reset needs one spare qubit for that.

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
