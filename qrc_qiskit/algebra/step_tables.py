"""A route as a signed gather on the vector of all Pauli expectations."""

import functools

import numpy as np

from .route import Route
from .symplectic import PauliMap, Plane, clifford_from_planes, complete_planes

_CACHED_QUBITS = 9


def step_tables(route: Route, plane: Plane) -> tuple[np.ndarray, np.ndarray, PauliMap]:
    """The routing in a frame whose qubit 0 has `plane` = (G, Q) as its X and Z.

    The vector is kept as it is just before a routing.

    Returns:
        The source and the sign of each routed entry, shape (4^(N−1), 4) with qubit 0 on the last
        axis, and the map from a feature to its entry of the vector.
    """
    return (_cached if route.num_qubits <= _CACHED_QUBITS else _tables)(route, plane)


def _tables(route: Route, plane: Plane) -> tuple[np.ndarray, np.ndarray, PauliMap]:
    frame = clifford_from_planes(complete_planes([plane], route.num_qubits))
    back = route.clifford.dot(frame).adjoint()
    source, sign = PauliMap(back.dot(frame)).table()
    return source.view(np.uint32).reshape(-1, 4), sign.reshape(-1, 4), PauliMap(back)


_cached = functools.lru_cache(maxsize=16)(_tables)
