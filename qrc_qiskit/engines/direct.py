"""The direct engine: the channel itself, with no circuits."""

import numpy as np

from ..algebra.step_tables import step_tables
from ..algebra.transforms import expectations
from ..reservoirs.clifford import CliffordReservoir
from ..support.checks import check_memory
from ..support.errors import TooLargeError
from .base import Request, Simulation, StateEngine, Tape

MAX_QUBITS = 15


class DirectEngine(StateEngine):
    """Pauli expectations for Clifford reservoirs, and two Kraus operators for the others."""

    def _start(self, request: Request) -> Simulation:
        if isinstance(request.reservoir, CliffordReservoir):
            return _PauliSimulation(request.reservoir, request)
        return _KrausSimulation(request)


class _PauliSimulation:
    """O(4^N) a step. With θ = π(s − 1/2), the write block acts on the logical qubit alone:

    ⟨X⟩ ← cos θ·⟨X⟩,  ⟨Y⟩ ← r·⟨Y⟩,  ⟨Z⟩ ← r·cos θ·⟨Z⟩ + √(1 − r²)·sin θ·⟨I⟩.
    """

    def __init__(self, reservoir: CliffordReservoir, request: Request) -> None:
        n = reservoir.num_qubits
        check_memory(32 * 4**n, f"The state of {n} qubits", "Use fewer qubits")
        if n > MAX_QUBITS:
            raise TooLargeError(f"The direct engine takes at most {MAX_QUBITS} qubits, not {n}.")
        self._tables = tables = step_tables(
            reservoir.route, (reservoir.damp_code, reservoir.write_code)
        )
        codes = request.codes
        every = len(codes) == 4**n - 1 and (codes[1:] > codes[:-1]).all()
        self._readout = tables.every_feature if every else tables.locate(codes)
        self._r, self._buffers, self._side = reservoir.r, np.zeros((2, 4**n)), 0
        if request.state is not None:
            self._buffers[0] = request.state
        self.state = self._buffers[0]
        self.steps_at_once = min(1 << 14, (1 << 27) >> 2 * n)

    def play(self, tape: Tape, out: np.ndarray) -> None:
        from .kernels import play_paulis

        angles = np.pi * (tape.inputs - 0.5)
        self._side = play_paulis(
            *(self._buffers, self._side, self._tables.source, self._tables.sign, self._r),
            *(np.cos(angles), np.sin(angles), tape.restart, tape.read, *self._readout, out),
        )
        self.state = self._buffers[self._side]


class _KrausSimulation:
    """O(8^N) a step, on the density matrix."""

    def __init__(self, request: Request) -> None:
        self._channel, self._codes = request.reservoir.channel, request.codes
        size = self._channel.dimension
        mixed = np.eye(size, dtype=complex) / size
        self.state = mixed if request.state is None else request.state.copy()
        self.steps_at_once = max(1, (1 << 15) // size**2)

    def play(self, tape: Tape, out: np.ndarray) -> None:
        from .kernels import play_kraus

        states = np.empty((len(out), *self.state.shape), dtype=complex)
        row = 0
        # One window can be longer than the operators that fit in memory.
        for first in range(0, len(tape.inputs), self.steps_at_once):
            part = slice(first, first + self.steps_at_once)
            kraus = self._channel.kraus(tape.inputs[part])
            play_kraus(self.state, kraus, tape.restart[part], tape.read[part], states[row:])
            row += tape.read[part].sum()
        out[:] = expectations(states, self._codes)
