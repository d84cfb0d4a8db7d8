"""A route as a signed gather on the vector of all Pauli expectations."""

import functools

import numpy as np

from . import gf2
from .route import Route
from .symplectic import PauliMap, Plane, clifford_from_planes, complete_planes

_CACHED_QUBITS = 10


class StepTables:
    """The routing, in a frame whose qubit 0 has `plane` = (G, Q) as its X and Z.

    The vector is kept as it is just before a routing, in fours: I, X, Y and Z on qubit 0, times one
    string on the other qubits. Those strings are numbered in a basis that follows the route, so the
    gather is a shift register and reads memory in a few runs instead of at random.

    Attributes:
        source: Where each routed entry comes from, shape (4^(N−1), 4).
        sign: Its sign.
    """

    def __init__(self, route: Route, plane: Plane) -> None:
        frame = clifford_from_planes(complete_planes([plane], route.num_qubits))
        back = route.clifford.dot(frame).adjoint()
        step, self._back = PauliMap(back.dot(frame)), PauliMap(back)
        basis = _route_basis(gf2.inverse(step.columns))
        self._place = gf2.inverse(basis)
        moves = gf2.compose(self._place, gf2.compose(step.columns, basis))
        self.source = gf2.span(moves, np.uint32).reshape(-1, 4)
        self.sign = step.table()[1].reshape(-1, 4).take(gf2.span(basis[2:]) >> 2, axis=0)

    def locate(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The entry of the vector that holds each feature after the routing, and its sign."""
        codes, signs = self._back(codes)
        return gf2.apply(self._place, codes).astype(np.uint32), signs

    @functools.cached_property
    def every_feature(self) -> tuple[np.ndarray, np.ndarray]:
        """`locate` for all 4^N − 1 features, in order."""
        entries = gf2.span(gf2.compose(self._place, self._back.columns), np.uint32)
        return entries[1:], self._back.table()[1][1:]


def _route_basis(forward: list[int]) -> list[int]:
    """Qubit 0, then where the route takes each basis string next, less its part on qubit 0."""
    basis, followed = [1, 2], 0
    while len(basis) < len(forward):
        if followed < len(basis):
            basis = gf2.independent([*basis, gf2.apply(forward, basis[followed]) & ~3])
            followed += 1
        else:  # The route reaches nothing new, so any other string starts a new chain.
            basis = gf2.independent(basis + gf2.identity(len(forward)))[: followed + 1]
    return basis


def step_tables(route: Route, plane: Plane) -> StepTables:
    """The tables, shared with earlier calls where they are small."""
    return (_cached if route.num_qubits <= _CACHED_QUBITS else StepTables)(route, plane)


_cached = functools.lru_cache(maxsize=8)(StepTables)
