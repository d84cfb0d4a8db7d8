"""States that are carried through a step gate by gate: state vectors, and Pauli vectors."""

import itertools
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ..algebra.paulis import split_masks
from ..algebra.transforms import to_paulis
from ..steps.step import Step
from ..support.checks import array_bytes, check_memory
from .fusion import fused
from .matrices import Make
from .network import NO_INPUTS, Block, Network, Wires, every_row, widest
from .purified import Purified
from .reading import Reader, for_strings
from .state import CACHED_ENTRIES, Schedule, State
from .transfer import Transfers


class _Compiled:
    """A network for each node, and one more that leaves only the memory."""

    def __init__(self, blocks: Purified | Transfers, last: list[Block], what: str) -> None:
        wires = blocks.memory_before
        most = widest(itertools.chain(*blocks.nodes), len(wires))
        check_memory(array_bytes(2**most, complex, arrays=5), what, "Use fewer qubits")
        self.blocks = blocks
        self.nodes: list[Network] = []
        for node in blocks.nodes:
            self.nodes.append(Network(fused(node, len(wires)), wires))
            wires = self.nodes[-1].wires
        self.closing = Network(fused(last, len(wires)), wires, blocks.memory_after or None)


def _for_state_vectors(step: Step) -> _Compiled:
    return _Compiled(step.once(Purified), [], f"The state vector of {step.width} qubits")


def _vector_readers(step: Step, codes: np.ndarray) -> list[Reader]:
    compiled = step.once(_for_state_vectors)
    nodes = zip(compiled.blocks.read, compiled.nodes, strict=True)
    return [Reader(codes, read, network.wires) for read, network in nodes]


def _for_pauli_vectors(step: Step) -> _Compiled:
    blocks = Transfers(step)
    forgetting = [Block.fixed((bit,), (), np.ones(2)) for bit in blocks.bits]
    what = f"The density matrix of {step.width} qubits"
    return _Compiled(blocks, blocks.discarding + forgetting, what)


class _Carried(State):
    """Runs between restarts are independent, so they go through each gate side by side."""

    def __init__(self, step: Step, compiled: _Compiled, readers: Sequence[Make]) -> None:
        self._step = step
        self._readers = readers
        self.held_qubits = len(step.memory)
        self._nodes, self._closing = compiled.nodes, compiled.closing
        self._start = self.current = self._initial()
        self.steps_at_once = min(network.rows_at_once for network in self._nodes)
        self.largest_product = max(network.largest_product for network in self._nodes)

    @abstractmethod
    def _initial(self) -> np.ndarray:
        """The memory at a restart."""

    def play(self, schedule: Schedule, out: np.ndarray) -> None:
        inputs = self._step.as_rows(schedule.inputs)
        out = _by_node(out, len(self._nodes))
        if not self._step.memory:
            if len(out):
                self._read_alone(inputs[schedule.read], out)
            return
        bound = [network.bind(inputs) for network in self._nodes]
        out_rows = np.cumsum(schedule.read) - 1
        firsts = np.union1d(0, np.flatnonzero(schedule.restart))
        ends = np.append(firsts[1:], len(inputs))
        states = np.where(schedule.restart[firsts, None], self._start, self.current)
        times = firsts  # The step that each run between restarts has reached.
        while len(times):
            read = schedule.read[times]
            for node, network in enumerate(self._nodes):
                states = every_row(network.apply(states, bound[node], times), len(times))
                if read.any():
                    out[out_rows[times[read]], node] = self._readers[node](states[read])
            states = self._closing(inputs, states)
            times = times + 1
            if times[-1] == len(inputs):
                self.current = states[-1]
            going = times < ends
            states, times, ends = states[going], times[going], ends[going]

    def _read_alone(self, inputs: np.ndarray, out: np.ndarray) -> None:
        """Without a memory, only the steps that are read matter."""
        states = None
        for node, network in enumerate(self._nodes):
            states = network(inputs, states)
            out[:, node] = self._readers[node](states)


def _by_node(out: np.ndarray, nodes: int) -> np.ndarray:
    return out.reshape(len(out), nodes, out.shape[1] // nodes)


class StateVectors(_Carried):
    """For a step with no memory, or one that stays pure. A row takes gates × 2^n."""

    def __init__(self, step: Step, codes: np.ndarray) -> None:
        compiled = step.once(_for_state_vectors)
        readers = for_strings(step, _vector_readers, codes)
        super().__init__(step, compiled, readers)
        most = max(1, 4 * CACHED_ENTRIES // readers[0].entries)
        self.steps_at_once = min(self.steps_at_once, most)

    def _initial(self) -> np.ndarray:
        return self._step.initial.vector(self._step.memory)


class PauliVectors(_Carried):
    """For any step, however noisy. A row takes gates × 4^n."""

    def __init__(self, step: Step, codes: np.ndarray) -> None:
        compiled = step.once(_for_pauli_vectors)
        blocks = compiled.blocks
        spelled = codes
        if step.is_read_by_bits:  # A bit has one wire, which says whether the string has Z there.
            _, spelled = split_masks(codes, step.num_bits)
        readers = [
            _pauli_reader(spelled, read, blocks.bits, network.wires)
            for read, network in zip(blocks.read, compiled.nodes, strict=True)
        ]
        super().__init__(step, compiled, readers)

    def _initial(self) -> np.ndarray:
        return self.encode(self._step.initial.density_matrix(self._step.memory))

    def encode(self, density_matrix: np.ndarray) -> np.ndarray:
        return to_paulis(density_matrix) if len(density_matrix) > 1 else np.ones(1)


def _pauli_reader(spelled: np.ndarray, read: Wires, bits: Wires, wires: Wires) -> Make:
    """A function from Pauli vectors on `wires` to the entries that the wires `read` spell."""
    # After this, a bit's wire picks the sum over its two values, or their difference, which is Z.
    signs = np.array([[1.0, 1], [1, -1]])
    parities = [Block.fixed((bit,), (bit,), signs) for bit in bits if bit in wires]
    network = Network(fused(parities, len(wires)), wires)
    places = sum((spelled >> k & 1) << network.wires.index(wire) for k, wire in enumerate(read))
    return lambda states: network(NO_INPUTS, states)[:, places].real
