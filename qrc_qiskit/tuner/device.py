"""A device as the engines simulate it: the compiled window under its calibration's noise."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.providers import BackendV2

from ..algebra.transforms import to_paulis
from ..engines.device_noise import DeviceNoise
from ..reservoirs.base import Reservoir
from ..reservoirs.circuit import CircuitReservoir
from ..support.checks import check_memory
from ..support.errors import QRCError
from ..support.progress import progress
from ..synthesis.compiler import CompiledWindow, compile_body
from ..synthesis.layout import Layout
from .line import Line

_ROWS_AT_ONCE = 512
_TYPICAL_WINDOW = 10


@dataclass(frozen=True, eq=False)
class NoisyRun:
    """The density matrices of all the qubits in use, at the end of each row's window.

    Attributes:
        num_qubits: How many are read.
        windows: The compiled circuit of each virtual node.
        states: For each node, shape (rows, lanes, d, d). Rows too early to fill a window are zero.
    """

    num_qubits: int
    windows: list[CompiledWindow]
    states: list[np.ndarray]

    def line(self) -> Line:
        """The qubits that are read, in the order that puts the most of them side by side."""
        window, n = self.windows[-1], self.num_qubits
        distances = window.distances(n)
        order = min(
            itertools.permutations(range(n)),
            key=lambda path: 0 if distances is None else distances[path[:-1], path[1:]].sum(),
        )
        return Line(window.target, order)

    def expectations(self, line: Line) -> np.ndarray:
        """Pauli expectations with the qubits in the line's order, shape (rows, blocks, 4^N)."""
        n, size, blocks = self.num_qubits, 2**self.num_qubits, []
        for states in self.states:
            rest = states.shape[-1] // size
            parts = states.reshape(*states.shape[:2], rest, size, rest, size)
            blocks.append(to_paulis(np.einsum("rlaiaj->rlij", parts)))
        values = np.concatenate(blocks, axis=1)
        axes = [n + 1 - qubit for qubit in reversed(line.qubits)]
        digits = values.reshape(*values.shape[:2], *[4] * n)
        return digits.transpose(0, 1, *axes).reshape(values.shape)

    def probabilities(self, basis: QuantumCircuit) -> np.ndarray:
        """Those of the recorded outcomes after a basis change, shape (rows, blocks, 2^N)."""
        blocks = []
        for window, states in zip(self.windows, self.states, strict=True):
            effects = DeviceNoise(window.target).effects(window.tails([basis], own=True)[0])
            blocks.append((states.reshape(*states.shape[:2], -1) @ effects.T).real)
        return np.concatenate(blocks, axis=1)


def step_line(backend: BackendV2, n: int, bonds: Sequence[Sequence[int]]) -> Line:
    """The qubits that the compiler gives to a step whose writes have CZs on these bonds."""
    step, value = QuantumCircuit(n + 1), Parameter("s")
    for write in bonds:
        step.reset(n)
        step.ry(value, n)
        for bond in write:
            step.u(1, 1, 1, [bond, bond + 1])
            step.cz(bond, bond + 1)
    window = compile_body(CircuitReservoir(step, read=range(n)), backend, _TYPICAL_WINDOW)
    line = Line(window.target, range(n + 1))
    if len(line.bonds()) < n:
        raise QRCError(f"{backend.name} has no path of {n + 1} coupled qubits. Use fewer qubits.")
    return line


def noisy_run(
    reservoir: Reservoir, backend: BackendV2, window: int, signals: np.ndarray
) -> NoisyRun:
    """Simulate every full window of `signals`, shape (rows, lanes, inputs). It submits nothing."""
    (rows, lanes, _), nodes = signals.shape, range(reservoir.num_nodes)
    layout = Layout(reservoir, backend, window)
    windows = [layout.window(window, node, 0) for node in nodes]
    sizes = [2 ** len(one.qubits) for one in windows]
    need = 48 * rows * lanes * sum(size**2 for size in sizes)
    check_memory(need, "The noisy states", "Use fewer rows, columns or qubits")
    inputs = sliding_window_view(signals, window, axis=0).swapaxes(2, 3)
    inputs = inputs[..., 0] if reservoir.num_inputs == 1 else inputs
    found = [np.zeros((rows, lanes, size, size), complex) for size in sizes]
    with progress(f"Simulating {backend.name}", len(inputs) * len(nodes)) as advance:
        for compiled, states in zip(windows, found, strict=True):
            noise = DeviceNoise(compiled.target)
            body = noise.noisy(compiled.body)
            for first in range(0, len(inputs), _ROWS_AT_ONCE):
                part = inputs[first : first + _ROWS_AT_ONCE]
                block = states[window - 1 + first :][: len(part)]
                block[:] = noise.states(body, part.reshape(-1, *part.shape[2:])).reshape(
                    block.shape
                )
                advance(len(part))
    return NoisyRun(reservoir.num_qubits, windows, found)
