"""A step that measures, compiled once so that it can be repeated any number of times.

The router may move qubits within the step, but they are swapped back before its end. So every
step of a circuit has the same gates, and meets the same noise.
"""

import dataclasses
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.transpiler import CouplingMap, Target
from qiskit.transpiler.passes.routing.algorithms import ApproximateTokenSwapper

from ..reservoirs.circuit import CircuitReservoir
from ..steps.step import Step
from ..support.errors import QRCError
from .compiled import CompiledWindow, translated, transpiler
from .device import renumber, restrict, used_qubits, working_bonds
from .window import chain_steps, check_steps, start_circuit, steps_to_node

STEP_LABEL = "step"
"""The label of the barrier that stands before each step."""


@dataclass(frozen=True)
class Loop:
    """The routed parts of a window, all on the same qubits.

    Attributes:
        start: Prepares the reservoir's start.
        nodes: The step's circuit before each reading.
        inputs: The parameters of the nodes.
    """

    start: QuantumCircuit
    nodes: Sequence[QuantumCircuit]
    inputs: Sequence[Parameter]

    def window(self, steps: int, node: int) -> QuantumCircuit:
        """The start, then `steps` steps, of which the last stops after `node`."""
        sequence = steps_to_node(self.nodes, steps, node)
        return chain_steps(self.start.copy(), sequence, self.inputs)


@dataclass(frozen=True, kw_only=True)
class CompiledLoop(CompiledWindow):
    """A `CompiledWindow` that repeats one `Loop`, so that no pass runs over all of its steps."""

    loop: Loop
    steps: int
    node: int

    def repeated(self, steps: int, node: int) -> Self:
        """The window of another length, on the same qubits."""
        gates = self.loop.window(steps, node)
        return dataclasses.replace(self, gates=gates, steps=steps, node=node)

    @cached_property
    def body(self) -> QuantumCircuit:
        """`gates` as these qubits run them."""
        start, *nodes = map(self.runnable, (self.loop.start, *self.loop.nodes))
        return Loop(start, nodes, self.loop.inputs).window(self.steps, self.node)


def check_branches(step: Step, device: Target, name: str, *, is_chip: bool) -> None:
    """Refuse an if_test that a backend cannot run. IBM's chips allow only gates in a branch."""
    conditional = [op for op in step.ops() if op.condition]
    if conditional and "if_else" not in device.operation_names:
        raise QRCError(
            f"{name} has no if_else instruction, which this step's if_test needs. Choose a device "
            "whose target lists it, or write the branch as a controlled gate."
        )
    lossy = [op.name for op in conditional if not op.is_unitary]
    if is_chip and lossy:
        raise QRCError(
            f"On a device, a branch of an if_test may hold only gates, but one holds a {lossy[0]}. "
            "Move it out of the branch, or use the engine 'direct', 'aer' or SamplerEngine()."
        )


def as_loop(
    window: CompiledWindow,
    reservoir: CircuitReservoir,
    style: str | None,
    seed: int,
    *,
    steps: int,
    node: int,
) -> CompiledLoop:
    """Route a step on the qubits that a window of it was given.

    The loop has the qubits that are read first, and then the step's others in their order.
    """
    step = reservoir.lowered
    start = start_circuit(reservoir)
    check_steps(steps, reservoir.step_circuit())
    order = list(dict.fromkeys([*step.read, *range(start.num_qubits)]))
    homes = [order.index(qubit) for qubit in range(start.num_qubits)]
    router = _Router(_working_part(window), homes, window.own, seed)

    *nodes, last = reservoir.gate_nodes(style)
    last, closing_resets = _without_closing_resets(last)
    # A qubit whose state is about to be erased need not be swapped back.
    erased = {*closing_resets, *step.reset_first} - (set(step.read) - set(closing_resets))
    routed_last = router.route(last, kept=set(range(step.width)) - erased)
    for qubit in closing_resets:
        routed_last.reset(homes[qubit])
    routed = [router.route(part, kept=range(step.width)) for part in (start, *nodes)]
    routed.append(routed_last)

    used = sorted({*homes}.union(*map(used_qubits, routed)))
    start, first, *rest = (renumber(part, used) for part in routed)
    start.name = "window"
    # Decoupling leaves alone any idle time at the edge of a circuit, so each gets barriers there.
    first = _between_barriers(first, label=STEP_LABEL)
    rest = [_between_barriers(part) for part in rest]
    loop = Loop(start, [first, *rest], step.inputs)
    return CompiledLoop(
        gates=loop.window(steps, node),
        qubits=[window.qubits[position] for position in used],
        device=window.device,
        own=window.own,
        loop=loop,
        steps=steps,
        node=node,
    )


def _between_barriers(circuit: QuantumCircuit, label: str | None = None) -> QuantumCircuit:
    """A circuit with a barrier at each end, the first of them with this `label`."""
    fenced = circuit.copy_empty_like()
    fenced.barrier(label=label)
    for gate in circuit.data:
        fenced.append(gate, copy=False)
    fenced.barrier()
    return fenced


def _working_part(window: CompiledWindow) -> Target:
    """A window's qubits without their broken couplers, if the others still join them."""
    whole = window.target
    if (coupling := whole.build_coupling_map()) is None:
        return whole
    working = restrict(whole, range(whole.num_qubits), bonds=working_bonds(whole))
    left = working.build_coupling_map()
    if left is None or len(left.connected_components()) != len(coupling.connected_components()):
        return whole
    return working


def _without_closing_resets(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[int]]:
    """A circuit less the resets that nothing follows, and the qubits of those."""
    last = {
        qubit: index
        for index, gate in enumerate(circuit.data)
        for qubit in gate.qubits
        if gate.name != "barrier"
    }
    closing = {index: qubit for qubit, index in last.items() if circuit.data[index].name == "reset"}
    rest = circuit.copy_empty_like()
    for index, gate in enumerate(circuit.data):
        if index not in closing:
            rest.append(gate, copy=False)
    return rest, sorted(circuit.find_bit(qubit).index for qubit in closing.values())


@dataclass(frozen=True)
class _Router:
    """Routes circuits that find their qubit i on the target's qubit `homes[i]`."""

    target: Target
    homes: Sequence[int]
    own: bool
    seed: int

    def route(self, circuit: QuantumCircuit, kept: Collection[int]) -> QuantumCircuit:
        """The circuit in the target's gates. The qubits `kept` end where they began."""
        every = list(range(self.target.num_qubits))
        placed = QuantumCircuit(QuantumRegister(len(every), "q"), *circuit.cregs)
        placed.compose(circuit, self.homes[: circuit.num_qubits], inplace=True)
        manager = transpiler(
            self.target, 3, self.own, initial_layout=every, seed_transpiler=self.seed
        )
        routed = manager.run(placed)
        ends = routed.layout.final_index_layout() if routed.layout else every
        routed = renumber(routed, every)
        moves = {ends[self.homes[qubit]]: self.homes[qubit] for qubit in sorted(kept)}
        if any(end != home for end, home in moves.items()):
            routed.compose(self._swaps(moves), inplace=True)
        return routed

    def _swaps(self, moves: dict[int, int]) -> QuantumCircuit:
        """Gates that take the state on each qubit of `moves` to the qubit that it names."""
        size = self.target.num_qubits
        coupling = self.target.build_coupling_map() or CouplingMap.from_full(size)
        swapper = ApproximateTokenSwapper(coupling.graph.to_undirected(False), seed=self.seed)
        swaps = QuantumCircuit(size)
        for pair in swapper.map(moves):
            swaps.swap(*pair)
        return translated(swaps, self.target)
