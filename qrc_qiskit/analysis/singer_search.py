"""Exact searches over the Singer reservoirs of one size."""

import math
from dataclasses import dataclass

import numpy as np

from ..algebra.paulis import anticommute, decode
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
    orbits, damp = singer_codes(route), 1
    hits = anticommute(orbits, damp)
    fewest = int(hits.sum(axis=1).min())
    lightest = hits.sum(axis=1) == fewest

    def effective_rank(place: np.ndarray) -> float:
        word = np.roll(hits[place[0]], -place[1] - 1).astype(int)
        diagonal = (1 - 1 / fewest) ** (np.cumsum(word) - word)
        return diagonal.sum() ** 2 / (diagonal**2).sum()

    row, column = max(np.argwhere(hits * lightest[:, None]), key=effective_rank)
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

    The two write-in conditions separate. Every orbit spans all strings, so whatever Q is, G can
    give it any hit word of the route. One G against every orbit lists those words, up to rotation.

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
    orbits, period = singer_codes(Route.singer(n)), 2**n + 1
    with_write, words = anticommute(orbits, orbits[:, :1]), anticommute(orbits, 1)
    counts = words.sum(axis=1)
    classes = []
    for power in singer_powers(n):
        visits = power * np.arange(period) % period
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
    hits = np.flatnonzero(word)
    return int(np.diff(hits, append=hits[0] + len(word)).max()) - 1
