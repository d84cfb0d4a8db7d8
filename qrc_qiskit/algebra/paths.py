"""Follow chosen strings back through a window, to the identity that they were written from.

Going back through a step, a string stays one string, unless its logical part is Z: then it also
comes from the same string without that Z. From the maximally mixed state, m steps reach only the
span of the m routed copies of Q, so any string outside it is dropped. While those copies are
independent, each string has one path.
"""

import numpy as np

from .paulis import anticommute, product_sign
from .route import Route
from .symplectic import PauliMap

ZERO, ONE = 0, 1
_GROWTH = 1.25  # One string in four branches.
_DOUBT = 20


def _outside(codes: np.ndarray, pivots: list[int]) -> np.ndarray:
    for pivot in pivots:
        codes = np.minimum(codes, codes ^ pivot)
    return codes


def find_paths(
    route: Route, write: int, damp: int, codes: np.ndarray, window: int, most: int
) -> tuple[np.ndarray, ...] | None:
    """The strings that `codes` come from, as a graph, or None if it has over `most` nodes.

    Nodes 0 and 1 hold 0 and 1. The others come in levels, one for each age from the newest step.

    Returns:
        Where each level starts; for each node its two parents, their signs, and its letter on the
        logical qubit (I, X, Y, Z = 0, 1, 2, 3); and the node of each of `codes`.
    """
    pivots: list[int] = []
    for written in route.walk(write, min(window, 2 * route.num_qubits) + 1)[1:]:
        if not (rest := int(_outside(written, pivots))):
            break  # An orbit that adds nothing new once never does again.
        pivots.append(rest)
    branching = min(window - len(pivots), 200)
    widest = min(2.0 ** len(pivots), len(codes) * _GROWTH**branching)
    if len(codes) > most or widest * max(1, window - len(pivots) - branching) > _DOUBT * most:
        return None

    back, starts = PauliMap(route.clifford.adjoint()), [2]

    def level(strings: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The different strings that `steps` steps can reach, and the node of each string."""
        nodes = np.where(strings == 0, ONE, ZERO)
        alive = (strings > 0) & (_outside(strings, pivots[:steps]) == 0)
        distinct, inverse = np.unique(strings[alive], return_inverse=True)
        nodes[alive] = starts[-1] + inverse
        starts.append(starts[-1] + len(distinct))
        return distinct, nodes

    strings, outputs = level(codes, window)
    parts = [(np.zeros((2, 2), np.int32), np.zeros((2, 2), np.int8), np.zeros(2, np.int8))]
    for steps in reversed(range(window)):
        if starts[-1] + len(starts) > most:
            return None
        if not len(strings):
            break
        before, signs = back(strings)
        letters = (anticommute(before, write) ^ 3 * anticommute(before, damp)).astype(np.int8)
        bare = np.where(letters == 3, before ^ write, -1)
        both = np.stack([signs, signs * product_sign(before, write)], axis=1).astype(np.int8)
        strings, parents = level(np.stack([before, bare], axis=1), steps)
        parts.append((parents.astype(np.int32), both, letters))
    return np.array(starts), *map(np.concatenate, zip(*parts, strict=True)), outputs
