"""Small matrices applied in turn to a large array, for many rows of inputs at once.

The array has shape (rows, 2^n). Each of the n bits of its second index is a *wire*: a qubit of a
state vector, half of a letter of a Pauli vector, or a classical bit. Wires are listed from the
lowest bit, as Qiskit lists qubits. An array of one row stands for all rows.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from .state import CACHED_ENTRIES

Wires = tuple[int, ...]
new_wire = itertools.count().__next__

_LOW_WIRES = 10
_SHORTEST_RUN = 16  # Entries that must lie side by side for BLAS to be worth calling.
MEMORY_PASS = 8
"""What it costs to read and write an entry, in multiply-adds."""


class Form(Enum):
    """What `Block.make` gives."""

    MATRIX = auto()  # An array (rows, 2^outputs, 2^inputs).
    DIAGONAL = auto()  # An array (rows, 2^inputs).
    ACTION = auto()  # For each row, a function from vectors (2^inputs, columns) to their images.


@dataclass(frozen=True)
class Block:
    """A linear map from some wires to others. It may make new wires, and use up old ones.

    Attributes:
        make: Gives the map for rows of inputs (rows, inputs). Unless it `varies`, it has one row.
    """

    inputs: Wires
    outputs: Wires
    make: Callable[[np.ndarray], np.ndarray]
    varies: bool = False
    form: Form = Form.MATRIX

    @classmethod
    def fixed(cls, inputs: Wires, outputs: Wires, matrix: np.ndarray) -> "Block":
        """A block of one matrix."""
        shaped = np.reshape(matrix, (1, 2 ** len(outputs), 2 ** len(inputs)))
        return cls(inputs, outputs, lambda rows: shaped)

    @property
    def wires(self) -> set[int]:
        """All that it touches."""
        return {*self.inputs, *self.outputs}


NO_INPUTS = np.zeros((1, 0))
"""The rows to give to a block that does not vary."""


class Positions:
    """For each entry of an array on `wires`, the index that `chosen` of its wires spell.

    A table of all entries would be as large as the array. So the index of entry (h, l), split at
    the lowest `_LOW_WIRES` wires, is `high[h] + low[l]`.
    """

    def __init__(self, wires: Wires, chosen: Wires) -> None:
        weights = [1 << chosen.index(wire) if wire in chosen else 0 for wire in wires]
        self.low = _sums(weights[:_LOW_WIRES])
        self.high = _sums(weights[_LOW_WIRES:])


def _sums(weights: Sequence[int]) -> np.ndarray:
    """For each number, the sum of the weights at its set bits."""
    sums = np.zeros(2 ** len(weights), np.uint64)
    for bit, weight in enumerate(weights):
        sums[2**bit : 2 ** (bit + 1)] = sums[: 2**bit] + np.uint64(weight)
    return sums


def reordering(wires: Wires, wanted: Wires) -> Callable[[np.ndarray], np.ndarray]:
    """A function that takes an array on `wires` to one on the same wires in another order."""
    if wires == wanted:
        return lambda array: array
    from .kernels import gather

    positions = Positions(wanted, wires)

    def reorder(array: np.ndarray) -> np.ndarray:
        out = np.empty(array.shape, array.dtype)
        gather(np.ascontiguousarray(array), positions.high, positions.low, out)
        return out

    return reorder


class _Stage:
    """A block, with how to apply it to an array whose wires are in a known order."""

    _method: Callable[["_Stage", np.ndarray, np.ndarray], np.ndarray]

    def __init__(self, block: Block, wires: Wires) -> None:
        self.block = block
        inputs, outputs = block.inputs, block.outputs
        self.fixed = None if block.varies else block.make(NO_INPUTS)
        others = tuple(wire for wire in wires if wire not in inputs)
        below = wires.index(inputs[0]) if inputs else len(wires)
        self._run = 2**below  # So many entries side by side share the values of its wires.
        self.takes_all = inputs == wires
        together = wires[below : below + len(inputs)] == inputs
        # Unbound methods, as a stage that referred to itself would outlive its use.
        if block.form is Form.DIAGONAL:
            self._positions = Positions(wires, inputs)
            self._method, self.wires = _Stage._scale, wires
        elif not inputs:
            self._method = _Stage._extend
            self.wires = wires + outputs
        elif together and self._run >= _SHORTEST_RUN and block.form is Form.MATRIX:
            self._method = _Stage._multiply_where_it_is
            self.wires = others[:below] + outputs + others[below:]
        else:
            self._reorder = reordering(wires, inputs + others)
            self.wires = outputs + others
            self._method = _Stage._multiply_lowest if block.form is Form.MATRIX else _Stage._act

    def apply(self, array: np.ndarray, made: np.ndarray) -> np.ndarray:
        """The array after the block, given what the block is for the array's rows."""
        return self._method(self, array, made)

    def _scale(self, array: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
        from .kernels import scale

        shape = max(len(array), len(diagonal)), array.shape[1]
        out = np.empty(shape, np.result_type(array, diagonal))
        array = np.ascontiguousarray(array)
        diagonal = np.ascontiguousarray(diagonal)
        scale(array, diagonal, self._positions.high, self._positions.low, out)
        return out

    def _extend(self, array: np.ndarray, vector: np.ndarray) -> np.ndarray:
        out = vector * array[:, None]
        return out.reshape(len(out), -1)

    def _multiply_where_it_is(self, array: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        out = matrix[:, None] @ array.reshape(len(array), -1, matrix.shape[2], self._run)
        return out.reshape(len(out), -1)

    def _multiply_lowest(self, array: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        # A matrix that all rows share needs only one product.
        stacks = len(array) if len(matrix) > 1 else 1
        vectors = self._reorder(array).reshape(stacks, -1, matrix.shape[2])
        if matrix is self.fixed and np.isrealobj(array) and np.iscomplexobj(matrix):
            out = (vectors @ self._fixed_as_real).view(complex)  # Half the work.
        else:
            out = vectors @ matrix.mT
        return out.reshape(max(len(array), len(matrix)), -1)

    @cached_property
    def _fixed_as_real(self) -> np.ndarray:
        assert self.fixed is not None
        return np.ascontiguousarray(self.fixed[0].T).view(float)

    def _act(self, array: np.ndarray, actions: np.ndarray) -> np.ndarray:
        vectors = self._reorder(array).reshape(len(array), -1, 2 ** len(self.block.inputs))
        rows = range(max(len(array), len(actions)))
        images = [actions[row % len(actions)](vectors[row % len(array)].T).T for row in rows]
        return np.reshape(images, (len(rows), -1))


class Network:
    """Blocks in turn, made ready for any rows of inputs.

    Args:
        blocks: What to apply.
        start: The wires of the array that it is given.
        end: The order in which to leave the wires. By default whichever is quickest.

    Attributes:
        wires: Those of the array that it gives.
        rows_at_once: How many rows to give it at a time.
        largest_product: The multiply-adds of its largest matrix product, for that many rows.
    """

    def __init__(self, blocks: Iterable[Block], start: Wires = (), end: Wires | None = None):
        self._stages: list[_Stage] = []
        wires = start
        widest = len(start)
        for block in blocks:
            self._stages.append(_Stage(block, wires))
            wires = self._stages[-1].wires
            widest = max(widest, len(wires))
        self.wires = wires if end is None else end
        self._finish = reordering(wires, self.wires)
        matrices = [stage for stage in self._stages if stage.block.form is Form.MATRIX]
        largest = max((_size(one.block) for one in matrices if not one.block.varies), default=1)
        made = sum(_size(one.block) for one in matrices if one.block.varies)
        # A matrix that is larger than the cache should serve many rows each time that it is read.
        entries = max(CACHED_ENTRIES, min(largest, 64 << widest))
        self.rows_at_once = max(1, min(entries >> widest, 16 * CACHED_ENTRIES // max(1, made)))
        products = (2 ** (len(one.wires) + len(one.block.inputs)) for one in matrices)
        self.largest_product = self.rows_at_once * max(products, default=0)

    @cached_property
    def tail(self) -> np.ndarray | None:
        """The last block's matrix, if that is fixed and makes the whole array from all before."""
        last = self._stages[-1] if self._stages else None
        if last is None or last.fixed is None or last.block.form is not Form.MATRIX:
            return None
        return last.fixed[0] if last.block.outputs == self.wires and last.takes_all else None

    def before_tail(self, rows: np.ndarray) -> np.ndarray:
        """The array that `tail` is applied to, for a network that starts with no wires."""
        array = np.ones((1, 1))
        for stage, made in zip(self._stages[:-1], self.bind(rows), strict=False):
            array = stage.apply(array, made)
        return array

    def bind(self, rows: np.ndarray) -> list[np.ndarray]:
        """What each block is for some rows of inputs."""
        return [one.block.make(rows) if one.fixed is None else one.fixed for one in self._stages]

    def apply(
        self, array: np.ndarray, bound: list[np.ndarray], chosen: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """The array after all blocks, given `bind` of some rows, of which it has the `chosen`."""
        for stage, made in zip(self._stages, bound, strict=True):
            array = stage.apply(array, made[chosen] if stage.fixed is None else made)
        return self._finish(array)

    def __call__(self, rows: np.ndarray, array: np.ndarray | None = None) -> np.ndarray:
        """The array after all blocks. By default it starts with no wires, as the number 1."""
        return self.apply(np.ones((1, 1)) if array is None else array, self.bind(rows))


def _size(block: Block) -> int:
    return 2 ** (len(block.inputs) + len(block.outputs))


def every_row(array: np.ndarray, rows: int) -> np.ndarray:
    """An array with that many rows, from one that may have a single row for all."""
    return np.ascontiguousarray(array) if len(array) == rows else array.repeat(rows, axis=0)


def widest(blocks: Iterable[Block], start: int = 0) -> int:
    """The most wires that an array of `start` wires has on its way through some blocks."""
    changes = (len(block.outputs) - len(block.inputs) for block in blocks)
    return max(itertools.accumulate(changes, initial=start))


def work(blocks: Iterable[Block], start: int = 0) -> int:
    """About how many multiply-adds some blocks take, for one row of an array of `start` wires."""
    total, wires = 0, start
    for block in blocks:
        wires += len(block.outputs) - len(block.inputs)
        terms = 1 if block.form is Form.DIAGONAL else 2 ** len(block.inputs)
        total += (terms + MEMORY_PASS) << wires
    return total
