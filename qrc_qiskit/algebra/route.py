"""The Clifford that moves each stored input on to the next Pauli string."""

from __future__ import annotations

import math
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford

from ..support.checks import check_integer
from ..support.errors import QRCError
from . import gf2, polynomials
from .generators import singer_generator
from .paulis import MAX_QUBITS, decode_all, encode
from .symplectic import PauliMap


class Route:
    """The paper's V: under P ↦ V·P·V†, each Pauli string travels a closed orbit.

    Args:
        clifford: A Qiskit `Clifford`, or a circuit of Clifford gates, on at most 24 qubits.

    Raises:
        QRCError: `clifford` is no Clifford, or has too many qubits.

    Examples:
        >>> Route.singer(1).orbit("Z")
        ['Z', 'X', 'Y']
        >>> Route.product(Route.singer(2), Route.singer(1)).order
        15
    """

    def __init__(self, clifford: Clifford | QuantumCircuit) -> None:
        try:
            self._clifford = Clifford(clifford).copy()
        except (QiskitError, TypeError, ValueError) as error:
            raise QRCError(
                f"A route needs a Clifford or a circuit of Clifford gates ({error}). For other "
                "dynamics use UnitaryReservoir."
            ) from error
        check_integer(self.num_qubits, "The number of qubits of a route", most=MAX_QUBITS)

    @classmethod
    def singer(cls, num_qubits: int) -> Route:
        """A Singer cycle, of period 2^N + 1: the paper's V3 to V33, then its field construction.

        Args:
            num_qubits: N, from 1 to 24.

        Returns:
            A route whose every orbit has 2^N + 1 strings.

        Raises:
            QRCError: `num_qubits` is out of range.

        Examples:
            >>> Route.singer(3)
            <Route on 3 qubit(s), period 9>
        """
        return cls(singer_generator(check_integer(num_qubits, "num_qubits", most=MAX_QUBITS)))

    @classmethod
    def product(cls, *routes: Route) -> Route:
        """The composite route. The first factor takes the leftmost letters of a label.

        Args:
            *routes: The factors, each on qubits of its own.

        Returns:
            Their tensor product, whose period is the least common multiple of theirs.

        Raises:
            QRCError: There is no factor, one is no route, or together they pass 24 qubits.

        Examples:
            >>> Route.product(Route.singer(2), Route.singer(1))
            <Route on 3 qubit(s), period 15>
        """
        if not routes or not all(isinstance(route, Route) for route in routes):
            raise QRCError("Route.product takes one or more routes, such as Route.singer(2).")
        return cls(reduce(Clifford.tensor, (route.clifford for route in routes)))

    @classmethod
    def from_symplectic(cls, matrix: ArrayLike) -> Route:
        """The route with the binary matrix M, in the layout of `symplectic_matrix`.

        Args:
            matrix: Shape (2N, 2N), with entries 0 and 1.

        Returns:
            The route that takes each qubit's X and Z to strings with a plus sign.

        Raises:
            QRCError: The matrix has another shape or other entries, or is not symplectic.

        Examples:
            >>> Route.from_symplectic([[0, 1], [1, 0]]).orbit("X")
            ['X', 'Z']
        """
        matrix = np.asarray(matrix)
        size = len(matrix) if matrix.ndim else 0
        has_shape = matrix.shape == (size, size) and size > 0 and size % 2 == 0
        if not has_shape or not set(matrix.flat) <= {0, 1}:
            raise QRCError("A symplectic matrix is 2N × 2N, with entries 0 and 1.")
        order = _paper_order(size // 2)
        try:
            return cls(Clifford(matrix.T[np.ix_(order, order)].astype(bool)))
        except QiskitError as error:
            raise QRCError("The matrix is not symplectic: MᵀJM must be J, modulo 2.") from error

    @property
    def clifford(self) -> Clifford:
        """A copy of V, as a Qiskit `Clifford`.

        Examples:
            >>> Route.singer(2).clifford.num_qubits
            2
        """
        return self._clifford.copy()

    @property
    def num_qubits(self) -> int:
        """N, the number of reservoir qubits.

        Examples:
            >>> Route.singer(2).num_qubits
            2
        """
        return self._clifford.num_qubits

    @property
    def symplectic_matrix(self) -> np.ndarray:
        """The paper's M, shape (2N, 2N).

        It acts on columns (x₁..x_N, z₁..z_N), where qubit 1 is the leftmost letter.

        Examples:
            >>> Route.singer(1).symplectic_matrix.tolist()
            [[1, 1], [1, 0]]
        """
        order = _paper_order(self.num_qubits)
        return self._clifford.symplectic_matrix[np.ix_(order, order)].T.astype(int)

    @cached_property
    def pauli_map(self) -> PauliMap:
        """P ↦ V·P·V† on codes, with signs."""
        return PauliMap(self._clifford)

    @cached_property
    def characteristic_polynomial(self) -> int:
        """χ_M over GF(2); bit k is the coefficient of x^k.

        Examples:
            >>> bin(Route.singer(3).characteristic_polynomial)
            '0b1001001'
        """
        return polynomials.characteristic(self.pauli_map.columns)

    @property
    def is_irreducible(self) -> bool:
        """Whether χ_M is irreducible, so that every orbit spans all strings.

        Examples:
            >>> Route.singer(2).is_irreducible
            True
        """
        return polynomials.is_irreducible(self.characteristic_polynomial)

    @cached_property
    def order(self) -> int:
        """The period K after which every string has returned, up to sign.

        Examples:
            >>> Route.singer(4).order
            17
        """
        n = self.num_qubits
        # Start from a multiple of every possible period, and divide out each prime while the
        # power stays the identity. The order of an eigenvalue divides some 2^k ± 1, and Jordan
        # blocks multiply the period by a power of two that is below twice their size.
        jordan_factor = 2 ** (2 * MAX_QUBITS).bit_length()
        parts = [2**k + sign for k in range(1, n + 1) for sign in (1, -1)] + [jordan_factor]
        order = math.lcm(*parts)
        identity = gf2.identity(2 * n)
        for prime in set().union(*map(polynomials.prime_factors, parts)):
            while order % prime == 0 and self.power_columns(order // prime) == identity:
                order //= prime
        return order

    @property
    def is_singer(self) -> bool:
        """Whether the route is irreducible with period exactly 2^N + 1.

        Examples:
            >>> Route.singer(3).is_singer, Route.singer(3).power(3).is_singer
            (True, False)
        """
        return self.is_irreducible and self.order == 2**self.num_qubits + 1

    def power(self, exponent: int) -> Route:
        """The route V^exponent.

        Args:
            exponent: How many times V acts, from 0.

        Returns:
            A route on the same qubits.

        Raises:
            QRCError: `exponent` is negative or not whole.

        Examples:
            >>> Route.singer(3).power(3).order
            3
        """
        result = Clifford(np.eye(2 * self.num_qubits, dtype=bool))
        for bit in bin(check_integer(exponent, "exponent", least=0))[2:]:
            result = result.dot(result)
            if bit == "1":
                result = result.dot(self._clifford)
        return Route(result)

    def orbit(self, label: str) -> list[str]:
        """The strings that `label` visits, itself first, signs left out.

        Args:
            label: A Pauli string of N letters, such as "XIX".

        Returns:
            One label for each step until it returns. Their number divides `order`.

        Raises:
            QRCError: `label` is not N letters of I, X, Y and Z.

        Examples:
            >>> Route.singer(1).orbit("X")
            ['X', 'Y', 'Z']
        """
        return decode_all(self.orbit_codes(encode(label, self.num_qubits)), self.num_qubits)

    def power_columns(self, exponent: int) -> list[int]:
        """The columns of V^exponent as a GF(2) map on codes."""
        result = gf2.identity(2 * self.num_qubits)
        for bit in bin(exponent)[2:]:
            result = gf2.compose(result, result)
            if bit == "1":
                result = gf2.compose(self.pauli_map.columns, result)
        return result

    def walk(self, code: int, length: int) -> np.ndarray:
        """The codes of P, V·P·V†, ... for `length` steps."""
        codes = np.array([code], dtype=np.int64)
        leap = self.pauli_map.columns  # V^len(codes), so each round doubles the walk.
        while len(codes) < length:
            codes = np.concatenate([codes, gf2.apply(leap, codes)])
            leap = gf2.compose(leap, leap)
        return codes[:length]

    def orbit_codes(self, code: int) -> np.ndarray:
        """`orbit`, in codes."""
        length = 32  # An orbit may be far shorter than `order`, so try short walks first.
        while True:
            codes = self.walk(code, length)
            visits = np.flatnonzero(codes == code)
            if len(visits) > 1:
                return codes[: visits[1]]
            length *= 4

    def delay_codes(self, write: int) -> np.ndarray:
        """The string that holds each delay, over one period: from V·Q·V† round to Q."""
        return np.roll(self.orbit_codes(write), -1)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Route) and self._clifford == other._clifford

    def __hash__(self) -> int:
        return hash(self._clifford.tableau.tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return Route, (self._clifford,)

    def __repr__(self) -> str:
        return f"<Route on {self.num_qubits} qubit(s), period {self.order}>"


def check_route(route: Route) -> None:
    """Refuse anything but a route."""
    if not isinstance(route, Route):
        raise QRCError(
            f"Expected a Route, not {type(route).__name__}. Use Route.singer(n), Route(clifford) "
            "or a Clifford reservoir's .route."
        )


def _paper_order(num_qubits: int) -> np.ndarray:
    """The permutation between Qiskit's tableau and the paper's, whose qubits run the other way."""
    reverse = np.arange(num_qubits)[::-1]
    return np.concatenate([reverse, reverse + num_qubits])
