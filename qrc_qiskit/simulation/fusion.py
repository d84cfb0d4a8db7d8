"""Merging blocks, so that a large array is passed over few times."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .network import Block, Form, Network, Wires, new_wire, widest, work

# Past these, a merged block costs more than the passes over the array that it saves.
_DENSE_WIRES = 4
_DIAGONAL_WIRES = 12
_TAIL_WIRES = 24
_SMALLER_THAN_ARRAY = 3  # A block that is built for each row has this many wires fewer.
_SEARCHED_GROUPS = 16


@dataclass
class _Group:
    """Blocks that will become one."""

    blocks: list[Block] = field(default_factory=list)
    wires: set[int] = field(default_factory=set)

    @property
    def varies(self) -> bool:
        return any(block.varies for block in self.blocks)

    @property
    def is_diagonal(self) -> bool:
        return all(block.form is Form.DIAGONAL for block in self.blocks)


def fused(blocks: Sequence[Block], start: int = 0) -> list[Block]:
    """The same map in fewer blocks, for an array that has `start` wires at first."""
    room = widest(blocks, start) - _SMALLER_THAN_ARRAY

    def on_same_wires(group: _Group, block: Block) -> bool:
        is_narrow = len(block.wires) <= _DENSE_WIRES
        return group.wires == block.wires and (is_narrow or not (group.varies or block.varies))

    def small_together(group: _Group, block: Block) -> bool:
        if group.varies != block.varies:  # The fixed one would be multiplied out for every row.
            return False
        width = len(group.wires | block.wires)
        diagonal = block.form is Form.DIAGONAL
        if diagonal and group.is_diagonal:
            return width <= (min(room, _DIAGONAL_WIRES) if block.varies else _DIAGONAL_WIRES)
        if diagonal or group.is_diagonal:  # Better to leave it for a wide diagonal.
            return diagonal and block.wires <= group.wires
        entries = width + len(_free_inputs([*group.blocks, block]))
        return width <= _DENSE_WIRES and (not block.varies or entries <= room)

    return _grouped(_grouped(blocks, on_same_wires), small_together)


def _grouped(blocks: Iterable[Block], fits: Callable[[_Group, Block], bool]) -> list[Block]:
    """Put each block in the first group that it fits, of those that it can be moved back to."""
    groups: list[_Group] = []
    latest: dict[int, int] = {}  # The last group that touches each wire.
    for block in blocks:
        earliest = max(latest.get(wire, 0) for wire in block.wires)
        places = [earliest, *range(max(earliest + 1, len(groups) - _SEARCHED_GROUPS), len(groups))]
        if block.form is Form.ACTION or not groups:
            places = []
        open_places = (k for k in places if groups[k].blocks[0].form is not Form.ACTION)
        place = next((k for k in open_places if fits(groups[k], block)), len(groups))
        if place == len(groups):
            groups.append(_Group())
        groups[place].blocks.append(block)
        groups[place].wires |= block.wires
        latest |= dict.fromkeys(block.wires, place)
    # A qubit that is prepared and then discarded leaves a block without wires: the number 1.
    return [block for group in groups if (block := merged(group.blocks)).wires]


def _free_inputs(blocks: Iterable[Block]) -> Wires:
    """The wires that some blocks take from outside."""
    seen: set[int] = set()
    inputs: set[int] = set()
    for block in blocks:
        inputs |= set(block.inputs) - seen
        seen |= block.wires
    return tuple(sorted(inputs))


def wires_after(blocks: Iterable[Block], start: Wires = ()) -> Wires:
    """The wires that are left after some blocks, sorted."""
    wires = set(start)
    for block in blocks:
        wires = wires - set(block.inputs) | set(block.outputs)
    return tuple(sorted(wires))


def merged(
    blocks: Sequence[Block], inputs: Wires | None = None, outputs: Wires | None = None
) -> Block:
    """Several blocks as one, which may be asked to have its wires in some order."""
    if len(blocks) == 1 and outputs is None:
        return blocks[0]
    inputs = _free_inputs(blocks) if inputs is None else inputs
    varies = any(block.varies for block in blocks)
    if all(block.form is Form.DIAGONAL for block in blocks):

        def diagonal(rows: np.ndarray) -> np.ndarray:
            return network(rows, np.ones((1, 2 ** len(inputs))))

        network = Network(blocks, inputs)
        return Block(inputs, inputs, diagonal, varies, Form.DIAGONAL)

    outputs = wires_after(blocks, inputs) if outputs is None else outputs
    columns = {wire: new_wire() for wire in inputs}
    network = Network(with_columns(blocks, columns), end=(*columns.values(), *outputs))
    shape = -1, 2 ** len(outputs), 2 ** len(inputs)
    return Block(inputs, outputs, lambda rows: network(rows).reshape(shape), varies)


def with_columns(blocks: Iterable[Block], columns: Mapping[int, int]) -> Iterator[Block]:
    """Blocks that start from nothing, and build the matrix of the given ones.

    `columns` names a new wire for each input. It ends up numbering the matrix's columns.
    """
    waiting = dict(columns)
    for block in blocks:
        met = {wire: waiting.pop(wire) for wire in block.inputs if wire in waiting}
        if met and block.form is Form.MATRIX and not block.varies:
            yield _bent(block, met)
        else:
            yield from (Block.fixed((), pair, np.eye(2)) for pair in met.items())
            yield block
    yield from (Block.fixed((), pair, np.eye(2)) for pair in waiting.items())


def _bent(block: Block, columns: Mapping[int, int]) -> Block:
    """A fixed block with some inputs turned into outputs, which only regroups its entries."""
    kept = tuple(wire for wire in block.inputs if wire not in columns)
    order = [*kept, *columns]
    axes = [len(order) - block.inputs.index(wire) for wire in reversed(order)]

    def make(rows: np.ndarray) -> np.ndarray:
        entries = block.make(rows).reshape(-1, *[2] * len(order))
        return entries.transpose(0, *axes).reshape(1, -1, 2 ** len(kept))

    return Block(kept, (*columns.values(), *block.outputs), make)


def tail_start(blocks: Sequence[Block]) -> int:
    """The index from which no block depends on the inputs."""
    return max((index + 1 for index, block in enumerate(blocks) if block.varies), default=0)


def with_one_tail(blocks: Sequence[Block], start: Wires, end: Wires) -> list[Block]:
    """The blocks, with all that follow the last varying one merged, if that is less work.

    It is where few wires are prepared from the inputs, and the rest of a step is fixed.
    """
    cut = tail_start(blocks)
    head, tail = list(blocks[:cut]), list(blocks[cut:])
    if not tail or all(block.form is Form.DIAGONAL for block in tail):
        return list(blocks)
    middle = Network(head, start).wires
    taken = _free_inputs(tail)
    inputs = tuple(wire for wire in middle if wire in taken)
    outputs = tuple(wire for wire in end if wire in wires_after(tail, inputs))
    as_one = Block(inputs, outputs, tail[0].make)
    fits = len(inputs) + widest(tail, len(inputs)) <= _TAIL_WIRES
    if fits and work([as_one], len(middle)) <= work(tail, len(middle)):
        return [*head, merged(tail, inputs, outputs)]
    return list(blocks)
