"""A route as a signed gather on the vector of all Pauli expectations."""

import functools

import numpy as np

from . import gf2
from .paulis import X, Y, digit
from .route import Route
from .symplectic import PauliMap, Plane, clifford_from_planes, complete_planes

_CACHED_QUBITS = 10


class StepTables:
    """Where the routing takes each entry of the vector from, and with what sign.

    The vector is in a frame whose qubit 0 is the logical qubit, with `plane` = (G, Q) as its X and
    Z. So the write block acts within each group of four entries: I, X, Y and Z on qubit 0, times
    one string on the other qubits. Those strings are numbered in a basis that follows the route,
    which makes the routing read memory in a few runs instead of at random.

    The vector is kept as it is after the write block, so reading a feature includes one routing.

    Attributes:
        source: Where each routed entry comes from, shape (4^(N−1), 4).
        sign: Its sign.
    """

    def __init__(self, route: Route, plane: Plane) -> None:
        frame = clifford_from_planes(complete_planes([plane], route.num_qubits))
        back = route.clifford.dot(frame).adjoint()
        self._back = PauliMap(back)  # From a feature to the frame's string before the routing.
        step_back = PauliMap(back.dot(frame))  # The same, from a string of the frame.
        basis = _route_basis(gf2.inverse(step_back.columns))
        self._entry_of = gf2.inverse(basis)
        moves = gf2.compose(self._entry_of, gf2.compose(step_back.columns, basis))
        self.source = gf2.span(moves, np.uint32).reshape(-1, 4)
        _, signs_by_code = step_back.table()
        other_qubits = gf2.span(basis[2:]) >> 2
        self.sign = signs_by_code.reshape(-1, 4).take(other_qubits, axis=0)

    def locate(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The entry of the vector that holds each feature after the routing, and its sign."""
        codes, signs = self._back(codes)
        return gf2.apply(self._entry_of, codes).astype(np.uint32), signs

    @functools.cached_property
    def every_feature(self) -> tuple[np.ndarray, np.ndarray]:
        """`locate` for all 4^N − 1 features, in order."""
        entries = gf2.span(gf2.compose(self._entry_of, self._back.columns), np.uint32)
        _, signs = self._back.table()
        return entries[1:], signs[1:]


def _route_basis(forward: list[int]) -> list[int]:
    """Qubit 0, then where the route takes each basis string next, less its part on qubit 0."""
    basis = [X, Y]
    followed = 0
    while len(basis) < len(forward):
        if followed < len(basis):
            routed = gf2.apply(forward, basis[followed])
            basis = gf2.independent([*basis, routed ^ digit(routed, 0)])
            followed += 1
        else:  # The route reaches nothing new, so any other string starts a new chain.
            basis = gf2.independent(basis + gf2.identity(len(forward)))[: followed + 1]
    return basis


_cached_tables = functools.lru_cache(maxsize=8)(StepTables)


def step_tables(route: Route, plane: Plane) -> StepTables:
    """The tables, shared with earlier calls where they are small."""
    if route.num_qubits <= _CACHED_QUBITS:
        return _cached_tables(route, plane)
    return StepTables(route, plane)
