"""The mean square of each target's string, for independent uniform inputs.

It obeys the step's own recursion with every factor squared, because E[sin θ·cos θ] = 0. That counts
everything else that lands on the string.
"""

import functools
import itertools

import numpy as np

from ..algebra import gf2
from ..algebra.paths import ONE, find_paths
from ..algebra.step_tables import step_tables
from ..engines.direct import MAX_PATH_NODES
from .targets import Layout

VECTOR_QUBITS = 10
"""Up to here all 4^N strings are followed. Beyond, only the paths that lead to the targets."""


def longest_window(n: int) -> int:
    """The limit past `VECTOR_QUBITS`. Paths begin to branch after 2N steps, and soon abound."""
    return 2 * n + 10


class Squares:
    """The mean squares of one candidate. `cos_power` is E[cos² θ]."""

    def __init__(self, layout: Layout, damp: int, cos_power: float) -> None:
        self._route, self._write, self._damp = layout.route, layout.write, damp
        self._codes, self._cos = np.array(list(layout.reached.values())), cos_power
        self._paths = functools.cache(functools.partial(self._find_paths, self._codes))
        self.whole = layout.route.num_qubits <= VECTOR_QUBITS

    def _find_paths(self, codes: np.ndarray, window: int) -> tuple[np.ndarray, ...] | None:
        return find_paths(self._route, self._write, self._damp, codes, window, MAX_PATH_NODES)

    def fits(self, generators: np.ndarray, window: int) -> bool:
        """Whether the direct engine can sample these settings after a window this long."""
        if self.whole or window > longest_window(self._route.num_qubits):
            return self.whole
        sampled = np.unique([gf2.span(row)[1:] for row in generators.tolist()])
        return self._find_paths(sampled, window) is not None

    def at(self, r: float, window: int) -> np.ndarray:
        """One value for each target, after a window that fits."""
        kept = np.array([1, self._cos, r * r, r * r * self._cos])
        written = (1 - r * r) * (1 - self._cos)
        if self.whole:
            tables = step_tables(self._route, (self._damp, self._write))
            squares = np.zeros(tables.source.size)
            squares[0] = 1
            for _ in range(window):
                quads = squares.take(tables.source) * kept
                quads[:, 3] += written * quads[:, 0]
                squares = quads.ravel()
            return squares[tables.locate(self._codes)[0]]
        starts, parents, _, letters, outputs = self._paths(window) or ()
        squares = np.zeros(len(letters))
        squares[ONE] = 1
        for level in reversed([slice(*edges) for edges in itertools.pairwise(starts)]):
            first, second = squares[parents[level]].T
            squares[level] = kept[letters[level]] * first + written * second
        return squares[outputs]
