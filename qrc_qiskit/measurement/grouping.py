"""Split Pauli strings into few commuting sets, and share shots between the sets."""

import random
from collections.abc import Sequence

import numpy as np

from ..algebra import gf2
from ..algebra.paulis import X, Y, Z, anticommute, digit, on_qubit, product_sign, support, weight
from ..algebra.route import Route
from ..algebra.singer import singer_codes
from ..support.errors import QRCError

_LEAST_FRACTION = 1e-30  # Keeps a setting that is not needed from dividing by zero.


def conflicts(codes: np.ndarray, *, local: bool) -> np.ndarray:
    """Which pairs cannot share a setting. With `local`, they must agree letter by letter."""
    first = codes[:, None]
    second = codes[None, :]
    if local:
        return (support(first) & support(second) & support(first ^ second)) != 0
    return anticommute(first, second) == 1


def colour(conflict: np.ndarray, rounds: int) -> list[list[int]]:
    """Split the indices of a matrix of `conflicts` into few sets that have none inside.

    Each round is a greedy graph colouring that takes the last round's sets whole, in a shuffled
    order. That never needs more sets, and often fewer (Culberson's iterated greedy method).
    """
    rng = random.Random(0)
    # Each row of conflicts as the bits of one int, which is far quicker than an array.
    masks = [int.from_bytes(np.packbits(row, bitorder="little"), "little") for row in conflict]
    sets = [list(range(len(masks)))]
    for _ in range(rounds):
        order = [index for members in sets for index in members]
        sets = []
        blocked: list[int] = []  # For each set, the strings that conflict with a member.
        for index in order:
            for place, mask in enumerate(blocked):
                if not (mask >> index) & 1:
                    sets[place].append(index)
                    blocked[place] |= masks[index]
                    break
            else:
                sets.append([index])
                blocked.append(masks[index])
        if len(sets) <= 2:  # A second set is opened only for a conflict, so none can be saved.
            break
        rng.shuffle(sets)
    return sorted(map(sorted, sets))


def commuting_settings(
    codes: np.ndarray,
    weights: np.ndarray,
    num_qubits: int,
    *,
    local: bool,
    rounds: int = 60,
    most: int | None = None,
    split_local: bool = False,
) -> np.ndarray:
    """Generators of few settings that together hold every string, shape (settings, generators).

    Args:
        codes: The strings.
        weights: How much each matters. One that fits several settings is read in all of them,
            the heaviest first.
        num_qubits: N.
        local: Keep to single-qubit bases.
        rounds: Of `colour`.
        most: None gives each setting N generators. Otherwise it has as few as its strings need,
            and a set that needs more than this many is split.
        split_local: Also split a set that one single-qubit basis reads.
    """
    conflict = conflicts(codes, local=local)
    sets = colour(conflict, rounds)
    if not local and len(sets) > 2**num_qubits + 1:  # That many classes hold all strings.
        classes = singer_codes(Route.singer(num_qubits)).T
        sets = [np.flatnonzero(np.isin(codes, members)).tolist() for members in classes]

    def with_all_that_fit(members: list[int]) -> list[int]:
        """The codes of a set, and then of the other strings that it can read too."""
        members, blocked = list(members), np.array(conflict[members].any(axis=0))
        for index in np.argsort(-weights, kind="stable"):
            if not blocked[index]:
                blocked |= conflict[index]
                members.append(int(index))
        return codes[members].tolist()

    settings = []
    for members in filter(None, sets):
        if most is None:
            settings.append(_complete(with_all_that_fit(members), num_qubits, local=local))
            continue
        parts = _split(members, codes.tolist(), most)
        size = most
        if len(parts) > 1 and not split_local and _is_local(codes[members]):
            parts = [members]
            size = len(gf2.independent(codes[members].tolist()))
        settings += [gf2.independent(with_all_that_fit(part))[:size] for part in parts]
    return padded(settings, num_qubits)


def _is_local(codes: np.ndarray) -> bool:
    """Whether one single-qubit basis reads all these strings."""
    return not conflicts(codes, local=True).any()


def _split(members: list[int], codes: list[int], most: int) -> list[list[int]]:
    """A set in parts of at most `most` independent strings."""
    parts: list[list[int]] = [[]]
    basis: list[int] = []
    for index in members:
        basis = gf2.independent([*basis, codes[index]])
        if len(basis) > most:
            parts.append([])
            basis = [codes[index]]
        parts[-1].append(index)
    return parts


def completed(generators: list[int], num_qubits: int) -> list[int]:
    """Independent commuting strings, followed by enough others to make N. Local ones stay so."""
    if len(generators) == num_qubits:
        return generators
    local = _is_local(np.array(generators))
    return gf2.independent(generators + _complete(generators, num_qubits, local=local))


def padded(sets: Sequence[list[int]] | np.ndarray, num_qubits: int) -> np.ndarray:
    """Sets of generators as an array, the shorter ones made as long as the longest."""
    size = max(map(len, sets))
    return np.array(
        [row if len(row) == size else completed(row, num_qubits)[:size] for row in sets]
    )


def parities(strings: Sequence[int], held: Sequence[int]) -> list[int]:
    """For each string, which of the N commuting strings `held` it is the product of, as a mask.

    Bit N is set where the product is minus the string.
    """
    n = len(held)
    to_held = gf2.inverse(gf2.independent([*held, *gf2.identity(2 * n)]))
    masks = []
    for string in strings:
        mask = gf2.apply(to_held, string)
        product, sign = 0, 1
        for bit, factor in enumerate(held):
            if (mask >> bit) & 1:
                sign *= int(product_sign(product, factor))
                product ^= factor
        masks.append(mask | (1 << n) if sign < 0 else mask)
    return masks


def _complete(codes: list[int], num_qubits: int, *, local: bool) -> list[int]:
    """N independent commuting strings that span `codes`. Light ones keep the basis change short."""
    qubits = range(num_qubits)
    if local:  # Each qubit is measured in the one letter that the strings have on it, or in Z.
        return [on_qubit(max(digit(code, q) for code in codes) or Z, q) for q in qubits]
    generators = gf2.independent(codes)
    singles = [on_qubit(letter, qubit) for qubit in qubits for letter in (Z, X, Y)]
    while len(generators) < num_qubits:
        fitting = [code for code in singles if not any(anticommute(code, g) for g in generators)]
        others = sorted(gf2.commutant(generators, num_qubits), key=weight)
        generators = gf2.independent(generators + fitting + others)[: len(generators) + 1]
    return generators


def coverage(generators: np.ndarray, codes: np.ndarray, *, whole: bool = True) -> np.ndarray:
    """Which setting reads which string, shape (settings, strings).

    `whole` says that each setting has N generators. It then reads all that commute with them.
    """
    if not whole:
        return np.array([gf2.in_span(codes, gf2.echelon(row)) for row in generators.tolist()])
    return np.array([~anticommute(row[:, None], codes).any(axis=0) for row in generators])


def best_fractions(holds: np.ndarray, weights: np.ndarray, rounds: int = 200) -> np.ndarray:
    """Fractions of the shots that minimise Σ weight / (shots that read the string).

    `holds` is the `coverage`. Each round moves shots to the settings where one more gains most.
    """
    fractions = np.full(len(holds), 1 / len(holds))
    for _ in range(rounds):
        fractions *= np.sqrt(holds @ (weights / (fractions @ holds) ** 2))
        fractions = np.maximum(fractions / fractions.sum(), _LEAST_FRACTION)
    return fractions


def whole_shots(fractions: np.ndarray, shots: int) -> np.ndarray:
    """Round shares to whole shots that sum to `shots`, at least one each."""
    spare = shots - len(fractions)
    if spare < 0:
        raise QRCError(
            f"These strings need {len(fractions)} settings, so at least that many shots, not "
            f"{shots}. Give more shots or fewer strings."
        )
    # Rounding the running total, not each share, keeps the sum exact.
    edges = np.rint(np.cumsum(fractions) / fractions.sum() * spare).astype(np.int64)
    edges[-1] = spare
    return 1 + np.diff(np.minimum(edges, spare), prepend=0)
