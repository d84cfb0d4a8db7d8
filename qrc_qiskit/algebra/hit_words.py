"""Hit words: where along its orbit a stored input is damped."""

import math

import numpy as np

from ..support.checks import array_bytes, check_memory
from ..support.errors import QRCError
from . import gf2
from .paulis import anticommute, decode, decode_all, encode
from .route import Route, check_route
from .singer import orbit_leaders


def format_word(hits: np.ndarray) -> str:
    """An array of 0 and 1 as text."""
    return (hits.astype(np.uint8) + ord("0")).tobytes().decode()


def parse_word(word: str) -> np.ndarray:
    """Text of 0 and 1 as an array."""
    if not isinstance(word, str) or not word or set(word) - set("01"):
        raise QRCError(f"A hit word is a string of 0 and 1, such as '00011', not {word!r}.")
    return np.array(list(word), dtype=int)


def earlier_hits(hits: np.ndarray) -> np.ndarray:
    """For each place of a word, the number of hits before it."""
    return np.cumsum(hits) - hits


def hit_word(route: Route, write: str, damp: str) -> str:
    """The paper's η: a 1 for each string on the orbit from V·Q·V† to Q that anticommutes with G.

    Args:
        route: The Clifford V that moves the strings.
        write: Q, the string that a new input is written on.
        damp: G, the string that damps those that anticommute with it.

    Returns:
        One character, 0 or 1, for each string of Q's orbit.

    Raises:
        QRCError: `route` is no route, or a label is not N letters of I, X, Y and Z.

    Examples:
        >>> hit_word(Route.singer(3), "XIX", "ZXI")
        '000001001'
    """
    check_route(route)
    stored = route.delay_codes(encode(write, route.num_qubits, "write"))
    return format_word(anticommute(stored, encode(damp, route.num_qubits, "damp")))


def composite_word(*words: str) -> str:
    """The hit word of a product route: the XOR of its factors' words over their common period.

    Args:
        *words: The factors' hit words.

    Returns:
        A word whose length is the least common multiple of theirs.

    Raises:
        QRCError: There is no word, or one is not made of 0 and 1.
        TooLargeError: The result would pass the memory limit.

    Examples:
        >>> composite_word("011", "00011")
        '011101010111000'
    """
    if not words:
        raise QRCError("composite_word takes one or more hit words, such as '011'.")
    factors = list(map(parse_word, words))
    period = math.lcm(*map(len, factors))
    need = array_bytes(period * len(words), np.int64, arrays=2)
    check_memory(need, "The composite word", "Use shorter or fewer words")
    return format_word(np.sum([np.resize(hits, period) for hits in factors], axis=0) % 2)


def undamped_basis(route: Route, damp: int) -> list[int]:
    """A basis of the strings whose whole orbit commutes with G."""
    # They are those that commute with G's whole orbit, which its first 2N strings span.
    return gf2.commutant(route.walk(damp, 2 * route.num_qubits).tolist(), route.num_qubits)


def undamped_orbit(route: Route, damp: str) -> list[str] | None:
    """An orbit that G never hits, or None: then the reservoir has the echo state property.

    Args:
        route: The Clifford V that moves the strings.
        damp: G, the string that damps those that anticommute with it.

    Returns:
        The labels of one such orbit, or None if G damps them all.

    Raises:
        QRCError: `route` is no route, or `damp` is not N letters of I, X, Y and Z.

    Examples:
        >>> undamped_orbit(Route.singer(2), "XI") is None
        True
        >>> undamped_orbit(Route.product(Route.singer(1), Route.singer(1)), "XI")
        ['IX', 'IY', 'IZ']
    """
    check_route(route)
    basis = undamped_basis(route, encode(damp, route.num_qubits, "damp"))
    return decode_all(route.orbit_codes(basis[0]), route.num_qubits) if basis else None


def admissible_words(route: Route) -> dict[str, tuple[str, str]]:
    """Every distinct admissible hit word, each with one (write, damp) pair that gives it.

    A pair is admissible if Q and G anticommute, Q's orbit has the route's full period, and G
    damps every orbit.

    Args:
        route: The Clifford V that moves the strings.

    Returns:
        The words in sorted order, each with its labels (Q, G).

    Raises:
        QRCError: `route` is no route.
        TooLargeError: The 4^N strings would pass the memory limit.

    Examples:
        >>> list(admissible_words(Route.singer(1)))
        ['011', '101']
    """
    check_route(route)
    n, period = route.num_qubits, route.order
    check_memory(12 * 4**n * period, "Listing the admissible words", "Use fewer qubits")
    leaders = orbit_leaders(route).tolist()
    damping_orbits = [route.orbit_codes(g) for g in leaders if not undamped_basis(route, g)]
    if not damping_orbits:
        return {}
    damps = np.concatenate(damping_orbits)
    # Routing Q and G together keeps the word, so one Q from each orbit is enough. On an
    # irreducible route every orbit gives the same words, so one Q is enough.
    writes = leaders[:1] if route.is_irreducible else leaders
    words: dict[str, tuple[str, str]] = {}
    for write in writes:
        stored = route.delay_codes(write)
        if len(stored) != period:
            continue
        partners = damps[anticommute(damps, write) == 1]
        for damp, hits in zip(partners, anticommute(partners[:, None], stored), strict=True):
            words.setdefault(format_word(hits), (decode(write, n), decode(int(damp), n)))
    return dict(sorted(words.items()))
