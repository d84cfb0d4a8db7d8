"""A device as the engines simulate it: where a step goes, and its compiled windows under noise."""

import collections
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.providers import BackendV2

from ..algebra.transforms import to_paulis
from ..noise.device import DeviceNoise
from ..reservoirs.base import Reservoir
from ..reservoirs.circuit import CircuitReservoir
from ..support.checks import array_bytes, check_memory
from ..support.errors import QRCError
from ..support.progress import progress
from ..synthesis.compiler import CompiledWindow, compile_body
from ..synthesis.copies import choose_places
from ..synthesis.placed_copies import PlacedCopies
from ..synthesis.placement import Footprint
from .data import Data
from .line import Line

_ROWS_AT_ONCE = 512
_TYPICAL_WINDOW = 10


@dataclass(frozen=True, eq=False)
class _Ending:
    """The rows whose windows have one length, read after one virtual node.

    Attributes:
        states: The density matrices of all the window's qubits, shape (rows, signals, d, d),
            with the signals of `separate_signals`.
    """

    rows: np.ndarray
    node: int
    window: CompiledWindow
    states: np.ndarray


@dataclass(frozen=True, eq=False)
class NoisyRun:
    """The states at the end of each row's window. Rows that no example uses are left at zero."""

    reservoir: Reservoir
    num_rows: int
    endings: list[_Ending]

    def line(self) -> Line:
        """The qubits that are read, in the order that puts the most of them side by side."""
        window = self.endings[-1].window
        n = self.reservoir.num_qubits
        distances = window.distances(n)
        order = min(
            itertools.permutations(range(n)),
            key=lambda path: 0 if distances is None else distances[path[:-1], path[1:]].sum(),
        )
        return Line(window.target, [order])

    def expectations(self, order: Sequence[int]) -> np.ndarray:
        """Pauli expectations with the qubits in this order, shape (rows, blocks, 4^N)."""
        n, found = self.reservoir.num_qubits, []
        for ending in self.endings:
            rows, signals, size, _ = ending.states.shape
            split = ending.states.reshape(rows, signals, size >> n, 2**n, size >> n, 2**n)
            found.append(to_paulis(np.einsum("rlaiaj->rlij", split)))
        values = self._as_blocks(found)
        # After the rows and the blocks comes an axis for each qubit, the highest first.
        digits = values.reshape(*values.shape[:2], *[4] * n)
        axes = [n + 1 - qubit for qubit in reversed(order)]
        return digits.transpose(0, 1, *axes).reshape(values.shape)

    def probabilities(self, basis: QuantumCircuit) -> np.ndarray:
        """Those of the recorded outcomes after a basis change, shape (rows, blocks, 2^N)."""
        found = []
        for ending in self.endings:
            (tail,) = ending.window.tails([basis], own=True)
            effects = DeviceNoise(ending.window.target).effects(tail)
            found.append((ending.states.reshape(*ending.states.shape[:2], -1) @ effects.T).real)
        return self._as_blocks(found)

    def _as_blocks(self, values: list[np.ndarray]) -> np.ndarray:
        """Gather each ending's (rows, signals, k) into (all rows, nodes × signals, k)."""
        _, signals, size = values[0].shape
        blocks = np.zeros((self.num_rows, self.reservoir.num_nodes, signals, size))
        for ending, own in zip(self.endings, values, strict=True):
            blocks[ending.rows, ending.node] = own
        return blocks.reshape(self.num_rows, -1, size)


def separate_signals(data: Data, reservoir: Reservoir, amplitude: float) -> np.ndarray:
    """Shape (rows, signals, inputs): a reservoir of one input runs on each column by itself."""
    return 0.5 + amplitude * data.inputs.reshape(len(data.inputs), -1, reservoir.num_inputs)


def noisy_run(
    reservoir: Reservoir, backend: BackendV2, window: int, data: Data, amplitude: float
) -> NoisyRun:
    """Simulate the window of every row in use. It submits nothing."""
    signals = separate_signals(data, reservoir, amplitude)
    used = data.rows_in_use()
    rows_seen = np.concatenate([np.arange(len(one)) + 1 for one in data.by_series(signals)])
    lengths = np.minimum(rows_seen[used], window)
    placed = PlacedCopies(reservoir, backend, window)
    nodes = range(reservoir.num_nodes)
    entries = 4 ** len(placed.places[0]) * len(used) * signals.shape[1] * len(nodes)
    need = array_bytes(entries, complex, arrays=3)
    check_memory(need, "The noisy states", "Use fewer rows, columns or qubits")

    endings = []
    with progress(f"Simulating {backend.name}", len(used) * len(nodes)) as advance:
        for length, node in itertools.product(np.unique(lengths).tolist(), nodes):
            rows = used[lengths == length]
            compiled = placed.window(length, node, 0)
            noise = DeviceNoise(compiled.target)
            body = noise.noisy(compiled.body)
            states = []
            for part in np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE)):
                windows = signals[part[:, None] + np.arange(1 - length, 1)].swapaxes(1, 2)
                inputs = windows.reshape(-1, length, reservoir.num_inputs)
                found = noise.states(body, inputs[..., 0] if reservoir.num_inputs == 1 else inputs)
                states.append(found.reshape(len(part), -1, *found.shape[1:]))
                advance(len(part))
            endings.append(_Ending(rows, node, compiled, np.concatenate(states)))
    return NoisyRun(reservoir, len(signals), endings)


def _no_path(backend: BackendV2, length: int) -> QRCError:
    return QRCError(f"{backend.name} has no path of {length} coupled qubits. Use fewer qubits.")


def step_line(backend: BackendV2, n: int, bonds: Sequence[Sequence[int]]) -> Line:
    """The qubits that the compiler gives to a step whose writes have CZs on these bonds."""
    step = QuantumCircuit(n + 1)
    value = Parameter("s")
    for write in bonds:
        step.reset(n)
        step.ry(value, n)
        for bond in write:
            step.u(1, 1, 1, [bond, bond + 1])
            step.cz(bond, bond + 1)
    window = compile_body(CircuitReservoir(step, read=range(n)), backend, _TYPICAL_WINDOW)
    line = Line(window.target, [range(n + 1)])
    if len(line.bonds()) < n:
        raise _no_path(backend, n + 1)
    return line


def online_line(
    backend: BackendV2, width: int, bonds: Sequence[int], measured: Sequence[int]
) -> Line:
    """All the good places for an online step, as `copies="auto"` would fill the chip with them."""
    if backend.target.build_coupling_map() is None:
        return Line(backend.target, [range(width)])
    gates = collections.Counter(_TYPICAL_WINDOW * [frozenset((bond, bond + 1)) for bond in bonds])
    resets = [_TYPICAL_WINDOW * (qubit in measured) for qubit in range(width)]
    places = choose_places(backend.target, Footprint(gates, resets, measured), None, spacing=1)
    if not places:
        raise _no_path(backend, width)
    return Line(backend.target, places)
