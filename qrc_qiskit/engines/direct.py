"""The direct engine: the channel itself, with no circuits."""

import math
from dataclasses import dataclass

import numpy as np

from ..algebra.paths import find_paths
from ..algebra.step_tables import step_tables
from ..algebra.transforms import expectations
from ..reservoirs.channel import Channel
from ..reservoirs.circuit import CircuitReservoir
from ..reservoirs.clifford import CliffordReservoir
from ..support.checks import check_memory, memory_limit
from ..support.errors import TooLargeError
from .base import Engine, Simulation, Start
from .request import Tape

MAX_QUBITS = 15
MAX_PATH_NODES = 3_000_000
_FEWEST_PATH_QUBITS = 5
_THREADED_SIZE = 64
_PATH_NODE_BYTES = 100
_PATH_NODE_COST = 3  # In entries of the Pauli vector.


@dataclass(frozen=True)
class DirectEngine(Engine, kind="direct"):
    """Pauli expectations for Clifford reservoirs, and density matrices for the others."""

    def simulation(self, start: Start) -> Simulation:
        """The cheapest way that suits the reservoir."""
        reservoir = start.reservoir
        if isinstance(reservoir, CircuitReservoir):
            return _CircuitSimulation(reservoir, start)
        if not isinstance(reservoir, CliffordReservoir):
            return _KrausSimulation(start)
        n = reservoir.num_qubits
        if start.window is not None and n >= _FEWEST_PATH_QUBITS:
            vector = start.window * 4**n / _PATH_NODE_COST
            most = min(vector, MAX_PATH_NODES, memory_limit() / _PATH_NODE_BYTES)
            strings = reservoir.route, reservoir.write_code, reservoir.damp_code
            if paths := find_paths(*strings, start.codes, start.window, int(most)):
                return _PathSimulation(paths, reservoir.r)
        return _PauliSimulation(reservoir, start)


class _PathSimulation:
    """Only the strings that the features' paths pass through. A window leaves no state."""

    state = None

    def __init__(self, paths: tuple[np.ndarray, ...], r: float) -> None:
        self._paths, self._r = paths, r
        self.steps_at_once = min(1 << 16, (1 << 27) * len(paths[0]) // len(paths[1]))

    def play(self, tape: Tape, out: np.ndarray) -> None:
        from .kernels import play_paths

        play_paths(*self._paths, self._r, tape.inputs, tape.restart, tape.read, out)


class _PauliSimulation:
    """O(4^N) a step. With θ = π(s − 1/2), the write block acts on the logical qubit alone:

    ⟨X⟩ ← cos θ·⟨X⟩,  ⟨Y⟩ ← r·⟨Y⟩,  ⟨Z⟩ ← r·cos θ·⟨Z⟩ + √(1 − r²)·sin θ·⟨I⟩.
    """

    def __init__(self, reservoir: CliffordReservoir, start: Start) -> None:
        n, codes = reservoir.num_qubits, start.codes
        mend = f"Use fewer qubits, or few features and a window of at most about {2 * n}"
        check_memory(32 * 4**n, f"The state of {n} qubits", mend)
        if n > MAX_QUBITS:
            raise TooLargeError(
                f"The state of {n} qubits is past the limit of {MAX_QUBITS}. {mend}."
            )
        from .kernels import play_paulis, step_paulis

        tables = step_tables(reservoir.route, (reservoir.damp_code, reservoir.write_code))
        every = len(codes) == 4**n - 1 and (codes[1:] > codes[:-1]).all()
        readout = tables.every_feature if every else tables.locate(codes)
        self._buffers, self._side, self._width = np.zeros((2, 4**n)), 0, len(codes)
        if start.state is None:
            self._buffers[0, 0] = 1
        else:
            self._buffers[0] = start.state
        self._fixed = (self._buffers, tables.source, tables.sign, *readout, reservoir.r)
        self._play, self._step = play_paulis, step_paulis
        self.steps_at_once = min(1 << 14, (1 << 27) >> 2 * n)

    @property
    def state(self) -> np.ndarray:
        return self._buffers[self._side]

    def play(self, tape: Tape, out: np.ndarray) -> None:
        angles = np.pi * (tape.inputs - 0.5)
        trig = np.cos(angles), np.sin(angles)
        self._side = self._play(*self._fixed, self._side, *trig, tape.restart, tape.read, out)

    def step(self, value: float) -> np.ndarray:
        """One input and its row, with as little Python as can be."""
        row = np.empty(self._width)
        self._side = self._step(*self._fixed, self._side, math.pi * (value - 0.5), row)
        return row


class _KrausSimulation:
    """O(8^N) a step, on the density matrix."""

    def __init__(self, start: Start) -> None:
        channel = start.reservoir.channel
        assert isinstance(channel, Channel)
        self._blocks, self._codes, size = channel.blocks, start.codes, channel.dimension
        mixed = np.eye(size, dtype=complex) / size
        self.state = mixed if start.state is None else start.state.copy()
        self.steps_at_once = max(1, (1 << 16) // size**2)

    def play(self, tape: Tape, out: np.ndarray) -> None:
        from .kernels import play_kraus

        states = np.empty((len(out), *self.state.shape), dtype=complex)
        # Numba multiplies with SciPy's BLAS, whose threads would fight those of NumPy's.
        play = play_kraus if len(self.state) < _THREADED_SIZE else play_kraus.py_func  # type: ignore[attr-defined]
        play(self.state, self._blocks, tape.inputs, tape.restart, tape.read, states)
        if len(out):
            out[:] = expectations(states, self._codes)


class _CircuitSimulation:
    """A user's gates and resets, on the density matrix of all qubits."""

    def __init__(self, reservoir: CircuitReservoir, start: Start) -> None:
        self._channel, self._codes, size = reservoir.channel, start.codes, 2**reservoir.width
        mixed = np.eye(size, dtype=complex) / size
        self.state = mixed if start.state is None else start.state.copy()
        self.steps_at_once = max(
            1, (1 << 18) // (reservoir.num_nodes * size**2 + self._channel.entries)
        )

    def play(self, tape: Tape, out: np.ndarray) -> None:
        # Windows repeat each input, and its gates need building only once.
        values, where = np.unique(
            tape.inputs.reshape(len(tape.inputs), -1), axis=0, return_inverse=True
        )
        matrices = self._channel.matrices(values)
        states = self._channel.play(self.state, matrices, where.ravel(), tape.restart, tape.read)
        if len(out):
            flat = states.reshape(-1, *states.shape[2:])
            out[:] = expectations(flat, self._codes).reshape(out.shape)
