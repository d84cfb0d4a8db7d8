"""The two kinds of state that a Clifford route allows."""

import math
from collections.abc import Callable

import numpy as np

from ..algebra.paths import PathGraph, find_paths
from ..algebra.step_tables import step_tables
from ..steps.step import Routing
from ..support.checks import array_bytes, check_memory, memory_limit
from ..support.errors import TooLargeError
from .state import Schedule, State

MAX_QUBITS = 15
MAX_PATH_NODES = 3_000_000
_FEWEST_PATH_QUBITS = 5
_PATH_NODE_BYTES = 100
_PATH_NODE_COST = 3  # In entries of the Pauli vector.
_WORK_AT_ONCE = 1 << 27  # Little enough that progress shows.


def routed_state(routing: Routing, codes: np.ndarray, window: int | None) -> State:
    """Paths where a window makes them cheaper than the Pauli vector."""
    n = routing.route.num_qubits
    if window is not None and n >= _FEWEST_PATH_QUBITS:
        as_dear_as_the_vector = window * 4**n / _PATH_NODE_COST
        most = int(min(as_dear_as_the_vector, MAX_PATH_NODES, memory_limit() / _PATH_NODE_BYTES))
        if paths := find_paths(routing.route, routing.write, routing.damp, codes, window, most):
            return Paths(paths, routing.r)
    return RoutedPauliVector(routing, codes)


class Paths(State):
    """Only the strings that the features' paths pass through. A window leaves no state."""

    def __init__(self, paths: PathGraph, r: float) -> None:
        self._paths, self._r = paths, r
        levels, nodes = len(paths.starts), len(paths.parents)
        self.steps_at_once = min(1 << 16, _WORK_AT_ONCE * levels // nodes)

    def play(self, schedule: Schedule, out: np.ndarray) -> None:
        from .clifford_kernels import play_paths

        play_paths(*self._paths, self._r, schedule.inputs, schedule.restart, schedule.read, out)


class RoutedPauliVector(State):
    """A row takes 4^N. With θ = π(s − 1/2), the write block acts on the logical qubit alone:

    ⟨X⟩ ← cos θ·⟨X⟩,  ⟨Y⟩ ← r·⟨Y⟩,  ⟨Z⟩ ← r·cos θ·⟨Z⟩ + √(1 − r²)·sin θ·⟨I⟩.
    """

    def __init__(self, routing: Routing, codes: np.ndarray) -> None:
        n = routing.route.num_qubits
        mend = f"Use fewer qubits, or few features and a window of at most about {2 * n}"
        check_memory(array_bytes(4**n, arrays=4), f"The state of {n} qubits", mend)
        if n > MAX_QUBITS:
            raise TooLargeError(
                f"The state of {n} qubits is past the limit of {MAX_QUBITS}. {mend}."
            )
        from .clifford_kernels import play_paulis, step_paulis

        tables = step_tables(routing.route, (routing.damp, routing.write))
        all_in_order = len(codes) == 4**n - 1 and (codes[1:] > codes[:-1]).all()
        places, signs = tables.every_feature if all_in_order else tables.locate(codes)
        # A step reads one of two buffers and writes the other.
        self._buffers = np.zeros((2, 4**n))
        self._side = 0
        self._width = len(codes)
        self._buffers[0, 0] = 1
        self._tables = (self._buffers, tables.source, tables.sign, places, signs, routing.r)
        self._play, self._step = play_paulis, step_paulis
        self.steps_at_once = min(1 << 14, _WORK_AT_ONCE >> 2 * n)

    @property
    def current(self) -> np.ndarray:
        """The buffer that was written last."""
        return self._buffers[self._side]

    @current.setter
    def current(self, vector: np.ndarray) -> None:
        self._buffers[self._side] = vector

    def play(self, schedule: Schedule, out: np.ndarray) -> None:
        angles = np.pi * (schedule.inputs - 0.5)
        restart = schedule.restart
        read = schedule.read
        cosines, sines = np.cos(angles), np.sin(angles)
        self._side = self._play(*self._tables, self._side, cosines, sines, restart, read, out)

    def stepper(self) -> Callable[[float], np.ndarray]:
        return self._play_one

    def _play_one(self, value: float) -> np.ndarray:
        row = np.empty(self._width)
        self._side = self._step(*self._tables, self._side, math.pi * (value - 0.5), row)
        return row
