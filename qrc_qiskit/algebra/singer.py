"""How a route partitions the Pauli strings: orbits, commuting classes and Singer classes."""

import math

import numpy as np

from ..support.checks import array_bytes, check_integer, check_memory
from ..support.errors import QRCError
from . import gf2
from .paulis import X, decode_all
from .route import Route, check_route

_LABEL_BYTES = 100  # A label as a Python string, with its place in a list.


def singer_powers(num_qubits: int) -> list[int]:
    """One exponent p for each inequivalent Singer generator V^p. Doubling p keeps χ_M.

    Examples:
        >>> singer_powers(4)
        [1, 3]
    """
    period = 2 ** check_integer(num_qubits, "num_qubits", most=16) + 1

    def is_least_of_its_doublings(p: int) -> bool:
        return all(p <= p * 2**k % period for k in range(2 * num_qubits))

    return [
        p for p in range(1, period) if math.gcd(p, period) == 1 and is_least_of_its_doublings(p)
    ]


def singer_classes(num_qubits: int) -> list[Route]:
    """One route for each inequivalent Singer class, `Route.singer(num_qubits)` first.

    Args:
        num_qubits: N, from 1 to 16.

    Returns:
        Routes of period 2^N + 1, each with a characteristic polynomial of its own.

    Raises:
        QRCError: `num_qubits` is out of range.

    Examples:
        >>> [route.order for route in singer_classes(4)]
        [17, 17]
    """
    return [Route.singer(num_qubits).power(p) for p in singer_powers(num_qubits)]


def orbit_leaders(route: Route) -> np.ndarray:
    """The lowest code of each orbit, leaving out the identity."""
    need = array_bytes(4**route.num_qubits, np.int64, arrays=3)
    check_memory(need, "Listing every orbit", "Use fewer qubits")
    leap, _ = route.pauli_map.table()
    codes = lowest = np.arange(len(leap), dtype=leap.dtype)
    # After k rounds, `lowest` covers 2^k steps from each string, and `leap` takes that many.
    for _ in range(route.order.bit_length()):
        lowest = np.minimum(lowest, lowest[leap])
        leap = leap[leap]
    return np.flatnonzero(lowest == codes)[1:]


def orbits(route: Route) -> list[list[str]]:
    """The non-identity strings, split into the orbits of a route.

    Args:
        route: The Clifford V that moves the strings.

    Returns:
        The labels of each orbit in the order visited: 4^N − 1 in all.

    Raises:
        QRCError: `route` is no route.
        TooLargeError: The 4^N strings would pass the memory limit.

    Examples:
        >>> [len(orbit) for orbit in orbits(Route.singer(2))]
        [5, 5, 5]
    """
    check_route(route)
    check_memory(_LABEL_BYTES * 4**route.num_qubits, "Listing every orbit", "Use fewer qubits")
    return [
        decode_all(route.orbit_codes(int(code)), route.num_qubits) for code in orbit_leaders(route)
    ]


def class_generators(route: Route) -> np.ndarray:
    """Generators of the commuting classes that a Singer cycle permutes, shape (2^N + 1, N)."""
    if not route.is_singer:
        raise QRCError("Only a Singer cycle permutes commuting classes. Use Route.singer(n).")
    # The matrix M + M⁻¹ generates the field GF(2^N), and its powers take any one string to N that
    # commute. The route then takes that class to each of the others.
    forward = route.pauli_map.columns
    subfield = [a ^ b for a, b in zip(forward, gf2.inverse(forward), strict=True)]
    first_class = [X]
    while len(first_class) < route.num_qubits:
        first_class.append(gf2.apply(subfield, first_class[-1]))
    return np.stack([route.walk(code, route.order) for code in first_class], axis=1)


def singer_codes(route: Route) -> np.ndarray:
    """`singer_array` as codes."""
    need = array_bytes(4**route.num_qubits, np.int64, arrays=3)
    check_memory(need, "The array of routes", "Use fewer qubits")
    return np.stack([gf2.span(row.tolist())[1:] for row in class_generators(route)], axis=1)


def singer_array(route: Route) -> list[list[str]]:
    """The (2^N − 1) × (2^N + 1) array whose rows are orbits and whose columns commute.

    Args:
        route: A Singer cycle, such as `Route.singer(n)`.

    Returns:
        Labels, as a list of rows. One measurement setting reads a whole column.

    Raises:
        QRCError: `route` is no Singer cycle.
        TooLargeError: The 4^N strings would pass the memory limit.

    Examples:
        >>> singer_array(Route.singer(1))
        [['X', 'Y', 'Z']]
    """
    check_route(route)
    check_memory(_LABEL_BYTES * 4**route.num_qubits, "The array of routes", "Use fewer qubits")
    return [decode_all(row, route.num_qubits) for row in singer_codes(route)]
