"""A step as maps on the vector of all Pauli expectations, which can hold any noise.

A qubit has two wires, which spell its letter: I, X, Y or Z. A classical bit has one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qiskit.circuit import Parameter
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Kraus, SuperOp

from ..algebra.transforms import PAULIS
from ..steps.evolution import Evolution
from ..steps.lowering import as_kraus
from ..steps.step import CHANNELS, Op, Step
from ..support.checks import array_bytes, check_memory
from .exponentials import Lindbladian, unitaries
from .matrices import Make, gate_matrices, superop_to_transfer, to_superop
from .network import NO_INPUTS, Block, Wires, new_wire
from .purified import controlled

_WIDEST_TRANSFER = 3  # In qubits. A wider gate acts on both sides of the density matrix instead.
_ZERO_STATE = np.array([1.0, 0, 0, 1])  # The expectations of I, X, Y and Z in |0⟩.
_TRACE = np.array([1.0, 0, 0, 0])
_TO_DENSITY = PAULIS.mT.reshape(4, 4).T / 2  # The lower wire becomes ρ's row index.
_FROM_DENSITY = np.linalg.inv(_TO_DENSITY)


def _measurement() -> np.ndarray:
    """The map on a qubit and the bit that it is measured into, whatever that held."""
    collapses = [np.outer(state, state) / 2 for state in (_ZERO_STATE, _ZERO_STATE * [1, 0, 0, -1])]
    return np.block([[collapse, collapse] for collapse in collapses])


class Transfers:
    """The blocks of a step.

    Attributes:
        memory_before, memory_after: The wires of the memory qubits.
        nodes: The blocks before each reading.
        read: For each node, the wires that are then read: two for each qubit, or one for each bit.
        discarding: The blocks that trace out the qubits that are no memory.
        bits: The wires of the classical bits at the end.
    """

    def __init__(self, step: Step) -> None:
        self._inputs = step.inputs
        self._blocks: list[Block] = []
        self._qubits = {qubit: (new_wire(), new_wire()) for qubit in step.memory}
        self._bits: dict[int, int] = {}
        self.memory_before = self._wires(step.memory)
        self.nodes: list[list[Block]] = []
        self.read: list[Wires] = []
        for node in range(len(step.nodes)):
            self.nodes.append(self._blocks)
            for op in step.ops(node):
                self._add(op)
            if step.is_read_by_bits:
                self.read.append(tuple(map(self._bit, range(step.num_bits))))
            else:
                self.read.append(self._wires(step.read))
            self._blocks = []
        self.discarding = self._blocks
        self.bits = tuple(self._bits[k] for k in sorted(self._bits))
        self.memory_after = self._wires(step.memory)
        for qubit in sorted(self._qubits.keys() - set(step.memory)):
            self._discard(qubit)

    def _wires(self, qubits: tuple[int, ...]) -> Wires:
        """Some qubits' wires. One that was reset gets new wires once it is used again."""
        for qubit in qubits:
            if qubit not in self._qubits:
                self._qubits[qubit] = new_wire(), new_wire()
                self._blocks.append(Block.fixed((), self._qubits[qubit], _ZERO_STATE))
        return tuple(wire for qubit in qubits for wire in self._qubits[qubit])

    def _bit(self, bit: int) -> int:
        if bit not in self._bits:
            self._bits[bit] = new_wire()
            self._blocks.append(Block.fixed((), (self._bits[bit],), np.array([1.0, 0])))
        return self._bits[bit]

    def _discard(self, qubit: int) -> None:
        if qubit in self._qubits:
            self._blocks.append(Block.fixed(self._qubits.pop(qubit), (), _TRACE))

    def _add(self, op: Op) -> None:
        if op.always_resets:
            self._discard(op.qubits[0])
            return
        wires = self._wires(op.qubits) + tuple(map(self._bit, op.bits))
        if op.condition is not None:
            tested = tuple(map(self._bit, op.condition.bits))
            self._blocks.append(controlled(self._transfer(op, wires), tested, op.condition))
        elif len(op.qubits) > _WIDEST_TRANSFER and op.name not in CHANNELS:
            self._blocks += self._on_density_matrix(op, wires)
        else:
            self._blocks.append(self._transfer(op, wires))

    def _transfer(self, op: Op, wires: Wires) -> Block:
        if op.name == "reset":
            return Block.fixed(wires, wires, np.outer(_ZERO_STATE, _TRACE))
        if op.name == "measure":
            return Block.fixed(wires, wires, _measurement())
        if op.name == "roerror":
            return Block.fixed(wires, wires, np.transpose(op.operation.params))
        superops = channel_matrices(op, self._inputs)
        return Block(
            wires, wires, lambda rows: superop_to_transfer(superops(rows)), bool(op.formulas)
        )

    def _on_density_matrix(self, op: Op, wires: Wires) -> list[Block]:
        pairs = [self._qubits[qubit] for qubit in op.qubits]
        rows = wires[::2]
        columns = wires[1::2]
        if op.is_unitary:
            make = unitary_matrices(op, self._inputs)
            varies = bool(op.formulas)
            left = Block(rows, rows, make, varies)
            middle = [left, Block(columns, columns, lambda inputs: make(inputs).conj(), varies)]
        else:
            middle = [Lindbladian(op.operation, self._inputs).block(rows + columns)]
        before = [Block.fixed(pair, pair, _TO_DENSITY) for pair in pairs]
        return before + middle + [Block.fixed(pair, pair, _FROM_DENSITY) for pair in pairs]


def unitary_matrices(op: Op, inputs: Sequence[Parameter]) -> Make:
    """A function from rows of inputs to the matrices of a gate, or an evolution without jumps."""
    if isinstance(op.operation, Evolution):
        return unitaries(op.operation, inputs)
    return gate_matrices(op, inputs)


def channel_matrices(op: Op, inputs: Sequence[Parameter]) -> Make:
    """A function from rows of inputs to a gate, channel or evolution as Qiskit's `SuperOp`."""
    size = len(op.qubits)
    need = array_bytes(16**size, complex, arrays=6)
    check_memory(need, f"A {op.name} on {size} qubits, as a channel,", "Split it up")
    if op.name == "superop":
        return lambda rows: op.operation.params[0][None]
    if op.name == "kraus":
        return lambda rows: SuperOp(Kraus(op.operation.params)).data[None]
    if not op.is_unitary:
        return Lindbladian(op.operation, inputs).superops
    matrices = unitary_matrices(op, inputs)
    return lambda rows: to_superop(matrices(rows))


def with_exact_matrix(op: Op) -> Op:
    """An evolution without inputs as the gate or channel that it is, which Qiskit can apply."""
    if not isinstance(op.operation, Evolution):
        return op
    if op.is_unitary:
        return replace(op, operation=UnitaryGate(unitary_matrices(op, ())(NO_INPUTS)[0]))
    return replace(op, operation=as_kraus(SuperOp(channel_matrices(op, ())(NO_INPUTS)[0])))
