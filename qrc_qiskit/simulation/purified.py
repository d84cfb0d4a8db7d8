"""A step as one isometry on state vectors.

Whatever a step loses stays behind on a wire that nothing touches again: a qubit that is reset, the
copy that a measurement takes, and the number of a channel's Kraus operator.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..steps.evolution import Evolution
from ..steps.reach import DIAGONAL
from ..steps.step import Condition, Op, Step
from .exponentials import unitary_block
from .matrices import gate_matrices
from .network import Block, Form, Wires, new_wire

_ZERO = np.array([1.0, 0.0])
_COPY = np.eye(4)[:, [0, 3]]  # It takes |0⟩ to |00⟩ and |1⟩ to |11⟩.


def can_purify(step: Step) -> bool:
    """Whether `Purified` takes every operation of a step."""
    return all(
        op.is_unitary or (op.condition is None and op.name in ("reset", "measure", "kraus"))
        for op in step.ops()
    )


def controlled(block: Block, wires: Wires, condition: Condition) -> Block:
    """A block that acts only where the wires of a condition's bits spell one of its values."""
    size = 2 ** len(block.inputs)
    values = range(2 ** len(wires))

    def make(rows: np.ndarray) -> np.ndarray:
        matrices = block.make(rows)
        if block.form is Form.DIAGONAL:
            matrices = matrices[:, None] * np.eye(size)
        whole = np.zeros((len(matrices), len(values), size, len(values), size), matrices.dtype)
        for value in values:
            whole[:, value, :, value] = matrices if value in condition.values else np.eye(size)
        return whole.reshape(len(whole), len(values) * size, -1)

    return Block(block.inputs + wires, block.outputs + wires, make, block.varies)


class Purified:
    """The blocks of a step.

    Attributes:
        memory_before, memory_after: The wires of the memory qubits.
        nodes: The blocks before each reading.
        read: For each node, the wires that are then read.
        bits: The wires of the classical bits at the end.
    """

    def __init__(self, step: Step) -> None:
        self._step = step
        self._blocks: list[Block] = []
        # Wires in the order of their qubits keep neighbours side by side in the array.
        self._first = {qubit: new_wire() for qubit in range(step.width)}
        self._qubits = {qubit: self._first.pop(qubit) for qubit in step.memory}
        self._bits: dict[int, int] = {}
        self._measured: set[int] = set()
        self.memory_before = tuple(self._qubits.values())
        self.nodes: list[list[Block]] = []
        self.read: list[Wires] = []
        for node in range(len(step.nodes)):
            self.nodes.append(self._blocks)
            for ops in _with_phase_gadgets(list(step.ops(node))):
                self._add(*ops)
            if node == len(step.nodes) - 1:
                self.memory_after = tuple(map(self._qubit, step.memory))
            if step.is_read_by_bits:
                self.read.append(tuple(map(self._bit, range(step.num_bits))))
            else:
                self.read.append(tuple(map(self._qubit, step.read)))
            self._blocks = []
        self.bits = tuple(self._bits[bit] for bit in sorted(self._bits))
        del self._step  # See `Step.once`.

    def _zero(self, wire: int) -> int:
        self._blocks.append(Block.fixed((), (wire,), _ZERO))
        return wire

    def _qubit(self, qubit: int) -> int:
        """A qubit's wire. One that was reset or measured gets a new wire once it is used again."""
        wire = self._qubits.get(qubit)
        if wire is None:
            self._qubits[qubit] = self._zero(self._first.pop(qubit, new_wire()))
        elif wire in self._measured:
            self._qubits[qubit] = new_wire()
            self._blocks.append(Block.fixed((wire,), (wire, self._qubits[qubit]), _COPY))
        return self._qubits[qubit]

    def _bit(self, bit: int) -> int:
        if bit not in self._bits:
            self._bits[bit] = self._zero(new_wire())
        return self._bits[bit]

    def _add(self, op: Op, phase: Op | None = None) -> None:
        if op.name == "reset":
            self._qubits.pop(op.qubits[0], None)
            return
        wires = tuple(map(self._qubit, op.qubits))
        if op.name == "measure":
            self._bits[op.bits[0]] = wires[0]
            self._measured.add(wires[0])
            return
        block = self._parity_phase(phase, wires) if phase else self._block(op, wires)
        if op.condition is not None:
            block = controlled(block, tuple(map(self._bit, op.condition.bits)), op.condition)
        self._blocks.append(block)

    def _block(self, op: Op, wires: Wires) -> Block:
        step = self._step
        if op.name == "kraus":
            operators = np.array(op.operation.params)
            extra = math.ceil(math.log2(len(operators)))
            padded = np.pad(operators, ((0, 2**extra - len(operators)), (0, 0), (0, 0)))
            return Block.fixed(wires, (*wires, *(new_wire() for _ in range(extra))), padded)
        if isinstance(op.operation, Evolution):
            vectors = 1 if step.stays_pure else 2 ** (step.width - len(wires) + len(step.memory))
            columns = math.inf if op.condition else vectors
            return unitary_block(op.operation, step.inputs, wires, columns)
        make = gate_matrices(op, step.inputs)
        varies = bool(op.formulas)
        if op.name not in DIAGONAL:
            return Block(wires, wires, make, varies)
        return Block(wires, wires, lambda rows: _diagonals(make(rows)), varies, Form.DIAGONAL)

    def _parity_phase(self, phase: Op, wires: Wires) -> Block:
        """CX, a phase gate on the target, and CX again: the phase goes by the qubits' parity."""
        make = gate_matrices(phase, self._step.inputs)

        def diagonal(rows: np.ndarray) -> np.ndarray:
            return _diagonals(make(rows))[:, [0, 1, 1, 0]]

        return Block(wires, wires, diagonal, bool(phase.formulas), Form.DIAGONAL)


def _diagonals(matrices: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.diagonal(matrices, axis1=1, axis2=2))


def _with_phase_gadgets(ops: Sequence[Op]) -> Iterator[Sequence[Op]]:
    """Each operation alone, but a CX, phase, CX as its first two. Feature maps are full of them."""
    index = 0
    while index < len(ops):
        is_gadget = False
        if index + 2 < len(ops) and not any(op.condition for op in ops[index : index + 3]):
            before, phase, after = ops[index : index + 3]
            sandwich = before.name == after.name == "cx" and before.qubits == after.qubits
            is_gadget = sandwich and phase.name in DIAGONAL and phase.qubits == before.qubits[1:]
        yield ops[index : index + (2 if is_gadget else 1)]
        index += 3 if is_gadget else 1
