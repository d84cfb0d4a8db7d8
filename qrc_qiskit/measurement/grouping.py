"""Split Pauli strings into few commuting sets, and share shots between the sets."""

import random

import numpy as np

from ..algebra import gf2
from ..algebra.paulis import Z, anticommute, digit, support, weight
from ..algebra.route import Route
from ..algebra.singer import singer_codes
from ..support.errors import QRCError


def conflicts(codes: np.ndarray, *, local: bool) -> np.ndarray:
    """Which pairs cannot share a setting. With `local`, they must agree letter by letter."""
    first, second = codes[:, None], codes[None, :]
    if local:
        return (support(first) & support(second) & support(first ^ second)) != 0
    return anticommute(first, second) == 1


def colour(conflict: np.ndarray, rounds: int) -> list[list[int]]:
    """Few conflict-free sets. Greedy colouring is repeated set by set, which never adds one."""
    rng = random.Random(0)
    masks = [int.from_bytes(np.packbits(row, bitorder="little"), "little") for row in conflict]
    sets = [list(range(len(masks)))]
    for _ in range(rounds):
        order = [index for members in sets for index in members]
        sets, blocked = [], list[int]()
        for index in order:
            place = next((k for k, mask in enumerate(blocked) if not mask >> index & 1), len(sets))
            if place == len(sets):
                sets.append([])
                blocked.append(0)
            sets[place].append(index)
            blocked[place] |= masks[index]
        if len(sets) <= 2:
            break
        rng.shuffle(sets)
    return sorted(map(sorted, sets))


def commuting_settings(
    codes: np.ndarray, weights: np.ndarray, num_qubits: int, *, local: bool, rounds: int = 60
) -> np.ndarray:
    """Generators (settings, N) of few settings that together hold every string."""
    conflict = conflicts(codes, local=local)
    sets = colour(conflict, rounds)
    if not local and len(sets) > 2**num_qubits + 1:
        classes = singer_codes(Route.singer(num_qubits)).T
        sets = [np.flatnonzero(np.isin(codes, members)).tolist() for members in classes]
    settings = []
    for members in filter(None, sets):
        # A string that fits several sets is read in all of them, heaviest first.
        blocked = np.array(conflict[members].any(axis=0))
        for index in np.argsort(-weights, kind="stable"):
            if not blocked[index]:
                blocked |= conflict[index]
                members.append(int(index))
        settings.append(_complete(codes[members].tolist(), num_qubits, local=local))
    return np.array(settings)


def _complete(codes: list[int], num_qubits: int, *, local: bool) -> list[int]:
    """N independent commuting strings that span `codes`. Light ones keep the basis change short."""
    qubits = range(num_qubits)
    if local:
        return [(max(digit(code, q) for code in codes) or Z) << 2 * q for q in qubits]
    generators = gf2.independent(codes)
    singles = [letter << 2 * qubit for qubit in qubits for letter in (3, 1, 2)]
    while len(generators) < num_qubits:
        fitting = [code for code in singles if not any(anticommute(code, g) for g in generators)]
        others = sorted(gf2.commutant(generators, num_qubits), key=weight)
        generators = gf2.independent(generators + fitting + others)[: len(generators) + 1]
    return generators


def coverage(generators: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Which setting holds which string: those that commute with all its generators."""
    return np.array([~anticommute(row[:, None], codes).any(axis=0) for row in generators])


def best_fractions(holds: np.ndarray, weights: np.ndarray, rounds: int = 200) -> np.ndarray:
    """Fractions of the shots that minimise Σ weight / (shots that read the string)."""
    fractions = np.full(len(holds), 1 / len(holds))
    for _ in range(rounds):
        fractions *= np.sqrt(holds @ (weights / (fractions @ holds) ** 2))
        fractions = np.maximum(fractions / fractions.sum(), 1e-30)
    return fractions


def whole_shots(fractions: np.ndarray, shots: int) -> np.ndarray:
    """Round shares to whole shots that sum to `shots`, at least one each."""
    spare = shots - len(fractions)
    if spare < 0:
        raise QRCError(
            f"These strings need {len(fractions)} settings, so at least that many shots, not "
            f"{shots}. Give more shots or fewer strings."
        )
    edges = np.rint(np.cumsum(fractions) / fractions.sum() * spare).astype(np.int64)
    edges[-1] = spare
    return 1 + np.diff(np.minimum(edges, spare), prepend=0)
