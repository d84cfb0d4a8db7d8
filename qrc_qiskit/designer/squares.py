"""The mean square of each target's string, for independent uniform inputs.

It obeys the step's own recursion with every factor squared, because E[sin θ·cos θ] = 0. That counts
everything else that lands on the string.
"""

import functools
import itertools

import numpy as np

from ..algebra import gf2
from ..algebra.paths import ONE, PathGraph, find_paths
from ..algebra.paulis import Z
from ..algebra.step_tables import step_tables
from ..simulation.clifford import MAX_PATH_NODES
from .targets import Storage

VECTOR_QUBITS = 10
"""Up to here all 4^N strings are followed. Beyond, only the paths that lead to the targets."""


def longest_window(n: int) -> int:
    """The limit past `VECTOR_QUBITS`. Paths begin to branch after 2N steps, and soon abound."""
    return 2 * n + 10


class Squares:
    """The mean squares of one candidate. `cos_power` is E[cos² θ]."""

    def __init__(self, storage: Storage, damp: int, cos_power: float) -> None:
        self._route, self._write, self._damp = storage.route, storage.write, damp
        self._codes, self._cos = storage.codes, cos_power
        self._paths = functools.cache(functools.partial(self._find_paths, self._codes))
        self.follows_all = storage.route.num_qubits <= VECTOR_QUBITS

    def _find_paths(self, codes: np.ndarray, window: int) -> PathGraph | None:
        return find_paths(self._route, self._write, self._damp, codes, window, MAX_PATH_NODES)

    def fits(self, generators: np.ndarray, window: int) -> bool:
        """Whether the direct engine can sample these settings after a window this long."""
        if self.follows_all:
            return True
        if window > longest_window(self._route.num_qubits):
            return False
        sampled = np.unique([gf2.span(row)[1:] for row in generators.tolist()])
        return self._find_paths(sampled, window) is not None

    def at(self, r: float, window: int) -> np.ndarray:
        """One value for each target, after a window that fits."""
        # What a step keeps of a string whose letter on the logical qubit is I, X, Y or Z, and
        # what it writes from I onto Z.
        kept = np.array([1, self._cos, r * r, r * r * self._cos])
        written = (1 - r * r) * (1 - self._cos)
        follow = self._of_all_strings if self.follows_all else self._along_paths
        return follow(kept, written, window)

    def _of_all_strings(self, kept: np.ndarray, written: float, window: int) -> np.ndarray:
        tables = step_tables(self._route, (self._damp, self._write))
        squares = np.zeros(tables.source.size)
        squares[0] = 1
        for _ in range(window):
            by_letter = squares.take(tables.source) * kept
            by_letter[:, Z] += written * by_letter[:, 0]
            squares = by_letter.ravel()
        entries, _ = tables.locate(self._codes)
        return squares[entries]

    def _along_paths(self, kept: np.ndarray, written: float, window: int) -> np.ndarray:
        paths = self._paths(window)
        assert paths is not None
        squares = np.zeros(len(paths.letters))
        squares[ONE] = 1
        for level in reversed([slice(*edges) for edges in itertools.pairwise(paths.starts)]):
            same_string, without_z = squares[paths.parents[level]].T
            squares[level] = kept[paths.letters[level]] * same_string + written * without_z
        return squares[paths.outputs]
