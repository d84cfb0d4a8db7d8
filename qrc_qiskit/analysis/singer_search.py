"""Exact searches over the Singer reservoirs of one size."""

import math
from dataclasses import dataclass

import numpy as np

from ..algebra.hit_words import earlier_hits
from ..algebra.paulis import X, anticommute, decode
from ..algebra.route import Route
from ..algebra.singer import singer_codes, singer_powers
from ..reservoirs.clifford import CliffordReservoir
from ..support.checks import check_integer


def minimum_hit_reservoir(num_qubits: int) -> CliffordReservoir:
    """The paper's reference construction on `Route.singer(num_qubits)`.

    It has the fewest hits h, r² = (h − 1)/h, and among such words the largest effective rank.

    Args:
        num_qubits: N, from 1 to 12.

    Returns:
        A reservoir that remembers 2^N + 1 delays with nearly equal strength.

    Raises:
        QRCError: `num_qubits` is out of range.

    Examples:
        >>> minimum_hit_reservoir(3).hit_word
        '000001001'
    """
    route = Route.singer(check_integer(num_qubits, "num_qubits", most=12))
    # One G against every Q gives every word of the route.
    orbits = singer_codes(route)
    damp = X
    hits = anticommute(orbits, damp)
    fewest = int(hits.sum(axis=1).min())
    has_fewest = hits.sum(axis=1) == fewest

    def effective_rank(place: np.ndarray) -> float:
        """Of the QFIM, when Q is the string at this place of `orbits`."""
        row, column = place
        word = np.roll(hits[row], -column - 1).astype(int)
        diagonal = (1 - 1 / fewest) ** earlier_hits(word)
        return diagonal.sum() ** 2 / (diagonal**2).sum()

    # Q must anticommute with G, so it is one of the hits.
    row, column = max(np.argwhere(hits * has_fewest[:, None]), key=effective_rank)
    write = decode(int(orbits[row, column]), num_qubits)
    r = math.sqrt(1 - 1 / fewest)
    return CliffordReservoir(route, write=write, damp=decode(damp, num_qubits), r=r)


@dataclass(frozen=True)
class ClassWindows:
    """The longest product window L₂ that one Singer class allows.

    Attributes:
        power: The class is that of `Route.singer(n).power(power)`.
        windows: L₂ by hit count, from the fewest hits up to the first count that reaches N − 1.
    """

    power: int
    windows: dict[int, int]


def singer_product_windows(num_qubits: int) -> list[ClassWindows]:
    """The paper's L₂*(h; M) for every inequivalent Singer class: the data of its Table S2.

    A product is written if the older input's string commutes with Q and with G, and the two
    conditions can be searched apart. Every orbit spans all strings, so whatever Q is, some G gives
    it any hit word of the route. One G against every orbit lists those words, up to rotation.

    Args:
        num_qubits: N, from 2 to 12.

    Returns:
        One entry for each class, with its `power` and its `windows`: L₂ by hit count.

    Raises:
        QRCError: `num_qubits` is out of range.

    Examples:
        >>> singer_product_windows(3)
        [ClassWindows(power=1, windows={2: 2})]
    """
    n = check_integer(num_qubits, "num_qubits", least=2, most=12)
    orbits = singer_codes(Route.singer(n))
    period = 2**n + 1
    with_write = anticommute(orbits, orbits[:, :1])  # Taking each orbit's first string as Q.
    words = anticommute(orbits, X)
    counts = words.sum(axis=1)
    classes = []
    for power in singer_powers(n):
        visits = power * np.arange(period) % period  # The order in which V^power goes round.
        # The most strings after Q that commute with it, and below, the most in a row that miss G.
        write_run = int(with_write[:, visits[1 : 2 * n + 1]].argmax(axis=1).max())
        windows = {}
        for count in np.unique(counts).tolist():
            damp_run = max(_longest_gap(word[visits]) for word in words[counts == count])
            windows[count] = min(write_run, damp_run)
            if windows[count] >= n - 1:
                break
        classes.append(ClassWindows(power, windows))
    return classes


def _longest_gap(word: np.ndarray) -> int:
    """The longest run of zeros, going round the end too."""
    hits = np.flatnonzero(word)
    return int(np.diff(hits, append=hits[0] + len(word)).max()) - 1
