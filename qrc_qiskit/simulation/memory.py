"""The density matrix of the memory alone, moved on by each row's Kraus operators."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..algebra.transforms import expectations, unpack
from ..steps.step import Step
from ..support.checks import array_bytes, check_memory
from .fusion import fused, wires_after, with_columns, with_one_tail
from .network import Block, Network, Wires, every_row, new_wire, widest
from .pulled_back import PulledBack, pulling_back_pays
from .purified import Purified
from .reading import Reader, for_strings, moved_codes
from .state import CACHED_ENTRIES, Schedule, State

_SMALL_MEMORY = 16  # Up to this dimension, a closed loop reads its row by one matrix product.
_LARGE_MEMORY = 32  # From this dimension the loop over steps runs in NumPy, not in Numba.
# From this dimension a step is little but matrix products, so BLAS's threads never wait.
_THREADED_MEMORY = 128


@dataclass(frozen=True)
class _Node:
    """How the operators up to one reading are made: from those of an earlier node, or of none."""

    network: Network
    source: int | None


class KrausOperators:
    """A step as one matrix K for each reading, from the memory to all wires.

    The columns of K are the lowest wires of its array. At the last node, the memory's are the
    highest, and the classical bits that are read come just below them.
    """

    def __init__(self, step: Step) -> None:
        self.purified = purified = step.once(Purified)
        m = len(step.memory)
        wires = widest(itertools.chain(*purified.nodes), m) + m
        what = f"A step with {m} memory qubits of {step.width}"
        check_memory(array_bytes(2**wires, complex, arrays=6), what, "Use fewer qubits")
        columns = {wire: new_wire() for wire in purified.memory_before}
        self._nodes: list[_Node] = []
        source = None
        since_source: list[Block] = []
        wires_before = 2 * m
        for node, own in enumerate(purified.nodes):
            # A node without inputs starts where the one before did, to merge with its fixed end.
            if node and any(block.varies for block in own):
                source = node - 1
                since_source = []
            since_source = since_source + fused(own, wires_before)
            if source is None:
                start = Wires()
                blocks = list(with_columns(since_source, columns))
            else:
                start = self._nodes[source].network.wires
                blocks = since_source
            lowest = tuple(columns.values())
            highest = purified.read[node]
            if node == len(purified.nodes) - 1:
                highest = (highest if step.is_read_by_bits else ()) + purified.memory_after
            between = [wire for wire in wires_after(blocks, start) if wire not in lowest + highest]
            end = (*lowest, *between, *highest)
            network = Network(with_one_tail(blocks, start, end), start, end)
            self._nodes.append(_Node(network, source))
            wires_before = len(end)
        self.networks = [node.network for node in self._nodes]

    def __call__(self, rows: np.ndarray) -> list[np.ndarray]:
        """For each node, K as (rows, entries)."""
        made: list[np.ndarray] = []
        for node in self._nodes:
            made.append(node.network(rows, None if node.source is None else made[node.source]))
        return [_complex_rows(one, len(rows)) for one in made]

    def last(self, rows: np.ndarray) -> np.ndarray:
        """The last node's K."""
        if self._nodes[-1].source is not None:
            return self(rows)[-1]
        return _complex_rows(self.networks[-1](rows), len(rows))

    @property
    def starts_alike(self) -> bool:
        """Whether only the first node takes inputs, so that each network starts from nothing."""
        return all(node.source is None for node in self._nodes)


def _complex_rows(array: np.ndarray, rows: int) -> np.ndarray:
    return every_row(array.astype(complex, copy=False), rows)


def _readers(step: Step, codes: np.ndarray) -> list[Reader]:
    kraus = step.once(KrausOperators)
    nodes = zip(kraus.purified.read, kraus.networks, strict=True)
    return [Reader(codes, read, network.wires) for read, network in nodes]


def _pulled_back(step: Step, codes: np.ndarray) -> PulledBack:
    kraus = step.once(KrausOperators)
    return PulledBack(kraus.networks, codes, kraus.purified.read, 2 ** len(step.memory))


def _has_plain_encoding(step: Step) -> bool:
    """Whether a step's one input s enters through one gate, Ry(πs), as in the paper."""
    varying = [op for op in step.ops() if op.formulas]
    if len(step.inputs) != 1 or len(varying) != 1:
        return False
    (gate,) = varying
    is_ry = gate.name == "ry" and gate.condition is None
    return is_ry and gate.formulas == [math.pi * step.inputs[0]]


def _at_zero_and_one(step: Step) -> np.ndarray:
    """The last node's K for the inputs 0 and 1, each as a batch of one row."""
    return step.once(KrausOperators).last(np.array([[0.0], [1.0]]))[:, None]


def _on_memory(step: Step, codes: np.ndarray) -> np.ndarray:
    """Strings on the qubits that are read, as strings on the memory, which holds all of those."""
    return moved_codes(codes, list(map(step.memory.index, step.read)))


def _packed_to_values(step: Step, codes: np.ndarray) -> np.ndarray:
    """The matrix that takes the memory's flat, `pack`ed ρ to the expectations of the strings."""
    size = 2 ** len(step.memory)
    basis = unpack(np.eye(size * size).reshape(-1, size, size))
    return expectations(basis, _on_memory(step, codes))


class MemoryMatrix(State):
    """For m memory qubits of n, with few resets or channels between. A row takes 2^n·4^m.

    It holds (1 − i)·ρ, whose real part alone determines ρ. Expectations are the same as ρ's, once
    their imaginary part is dropped.
    """

    def __init__(self, step: Step, codes: np.ndarray) -> None:
        self._step = step
        self._codes = codes
        self._kraus = step.once(KrausOperators)
        self.held_qubits = len(step.memory)
        networks = self._kraus.networks
        self._start = self.current = self.encode(step.initial.density_matrix(step.memory))
        size = len(self._start)
        self._pulled_back = None
        self._memory_codes = None
        self._readers = for_strings(step, _readers, codes)
        if self._kraus.starts_alike and pulling_back_pays(networks, len(codes), size):
            self._pulled_back = for_strings(step, _pulled_back, codes)
        elif step.read and set(step.read) <= set(step.memory):
            self._memory_codes = _on_memory(step, codes)
        most = 4 * CACHED_ENTRIES // self._readers[0].entries
        self.steps_at_once = max(1, min(most, *(network.rows_at_once for network in networks)))
        products = (network.largest_product for network in networks)
        of_a_step = math.inf if size >= _THREADED_MEMORY else size << len(networks[-1].wires)
        self.largest_product = max(of_a_step, *products)
        self._states = np.empty((1, size, size), complex)
        self._products = np.empty(0, complex)

    def encode(self, density_matrix: np.ndarray) -> np.ndarray:
        return (1 - 1j) * density_matrix

    def play(self, schedule: Schedule, out: np.ndarray) -> None:
        rows = self._step.as_rows(schedule.inputs)
        if self._pulled_back is None and len(out):
            *earlier, last = self._kraus(rows)
        else:
            earlier = []
            last = self._kraus.last(rows)
        states, products = self._carry(last, schedule.restart)
        if not len(out):
            return
        read = slice(None) if len(out) == len(rows) else schedule.read
        by_node = out.reshape(len(out), len(self._readers), -1)
        if self._memory_codes is not None:
            by_node[:, -1] = expectations(states[1:][read], self._memory_codes)
        elif self._pulled_back is None:
            by_node[:, -1] = self._readers[-1](products[read], last[read])
        if len(self._readers) == 1:
            return
        states[:-1][schedule.restart] = self._start
        before = states[:-1][read]
        if self._pulled_back is not None:
            out[:] = self._pulled_back(rows[read], before)
        for node, kraus in enumerate(operators[read] for operators in earlier):
            products = kraus.reshape(len(kraus), -1, len(self._start)) @ before
            by_node[:, node] = self._readers[node](products.reshape(kraus.shape), kraus)

    def stepper(self) -> Callable[[float], np.ndarray] | None:
        is_small = len(self._start) <= _SMALL_MEMORY and len(self._readers) == 1
        if self._memory_codes is None or not is_small or not self._step.once(_has_plain_encoding):
            return None
        # Ry(πs) = cos(πs/2)·Ry(0) + sin(πs/2)·Ry(π), and K is linear in that gate.
        at_zero, at_one = self._step.once(_at_zero_and_one)
        to_values = for_strings(self._step, _packed_to_values, self._codes)
        no_restart = np.zeros(1, bool)

        def step(value: float) -> np.ndarray:
            half_angle = math.pi * value / 2
            self._carry(math.cos(half_angle) * at_zero + math.sin(half_angle) * at_one, no_restart)
            return self.current.real.ravel() @ to_values  # The real part is the packed ρ.

        return step

    def _carry(self, kraus: np.ndarray, restart: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The memory before the first step and after each, and each step's K·ρ."""
        from .kernels import carry_memory

        size = len(self._start)
        steps = len(kraus)
        if len(self._products) < steps:  # New arrays of this size would cost page faults each time.
            self._states = np.empty((steps + 1, size, size), complex)
            self._products = np.empty_like(kraus)
        states = self._states[: steps + 1]
        products = self._products[:steps]
        states[0] = self.current
        shape = (steps, -1, size)
        # Numba multiplies with SciPy's BLAS, whose threads would fight those of NumPy's.
        carry = carry_memory if size < _LARGE_MEMORY else carry_memory.py_func  # type: ignore[attr-defined]
        carry(kraus.reshape(shape), restart, self._start, states, products.reshape(shape))
        self.current = states[-1].copy()
        return states, products
