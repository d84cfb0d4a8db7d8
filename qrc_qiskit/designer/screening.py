"""A wide, cheap search over routes, Q and G that follows only each target's own path."""

import functools
import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..algebra import gf2
from ..algebra.hit_words import undamped_basis
from ..algebra.paulis import MAX_QUBITS, anticommute
from ..algebra.route import Route
from ..algebra.singer import orbit_leaders, singer_powers
from ..measurement.grouping import colour, conflicts
from ..support.progress import progress
from .squares import VECTOR_QUBITS, longest_window
from .targets import Encoding, Storage, Target, is_square, rows_needed

# The values of r that are screened: the odds r²/(1 − r²) run from 0.05 to 300.
R_GRID = np.sqrt(1 - 1 / (1 + np.geomspace(0.05, 300, 12)))
_MOST_ROUTES = 24  # Of the Singer classes, and again of the composites.
_MOST_FACTORS = 3
# Up to this size every orbit gives a choice of Q. Beyond it, so many are drawn at random.
_ALL_ORBITS_QUBITS, _SAMPLED_WRITES = 8, 8192
_FREE_BITS = 9  # At most 2^9 choices of G are screened for one Q.
_TRIED_DAMPS, _KEPT_DAMPS = 32, 4


class _Factor(NamedTuple):
    """A power of the Singer cycle on some qubits."""

    size: int
    power: int

    def __str__(self) -> str:
        return f"V{2**self.size + 1}" + (f"^{self.power}" if self.power > 1 else "")

    def route(self) -> Route:
        return Route.singer(self.size).power(self.power)


@dataclass(frozen=True)
class RouteCandidate:
    """A route, Q and G, with a rough error."""

    error: float
    route_name: str
    storage: Storage
    damp: int


def _partitions(total: int, largest: int) -> Iterator[tuple[int, ...]]:
    """Each way to write `total` as a falling sum of parts up to `largest`."""
    if not total:
        yield ()
    for first in range(min(total, largest), 0, -1):
        yield from ((first, *rest) for rest in _partitions(total - first, first))


@functools.cache
def _factors(size: int) -> list[_Factor]:
    """One for each class of Singer cycle. Listing the classes of large ones takes too long."""
    powers = singer_powers(size) if size <= VECTOR_QUBITS else [1]
    return [_Factor(size, power) for power in powers]


@functools.cache
def candidate_routes(n: int) -> dict[str, Route]:
    """Singer classes, and composites of up to three with distinct polynomials, by name.

    Two factors with the same polynomial would leave some orbit undamped.
    """
    rng = random.Random(0)
    singers = []
    composites = []
    for sizes in _partitions(n, n):
        if len(sizes) > _MOST_FACTORS:
            continue
        # Strictly falling factors are distinct, and give each set of them only once.
        choices = [
            factors
            for factors in itertools.product(*map(_factors, sizes))
            if all(a > b for a, b in itertools.pairwise(factors))
        ]
        if len(sizes) == 1:
            singers = choices
        else:
            composites += rng.sample(choices, min(2, len(choices)))
    return {
        " x ".join(map(str, factors)): Route.product(*(factor.route() for factor in factors))
        for factors in singers[:_MOST_ROUTES] + composites[:_MOST_ROUTES]
    }


def storages(route: Route, targets: Sequence[Target], count: int) -> list[Storage]:
    """Up to `count` choices of Q, one for each orbit, among those that can multiply the most."""
    n = route.num_qubits
    rng = np.random.default_rng(0)
    if n <= _ALL_ORBITS_QUBITS:
        writes = orbit_leaders(route)
    else:
        writes = rng.integers(1, 4**n, _SAMPLED_WRITES)
    writes = rng.permutation(writes).astype(np.int64)
    blocked = np.zeros(len(writes))
    for newer, older in (target for target in targets if len(target) == 2):
        blocked += anticommute(gf2.apply(route.power_columns(older - newer), writes), writes)
    best = writes[np.argsort(blocked, kind="stable")[:count]]
    return [Storage(route, write, targets) for write in best.tolist()]


def damping_choices(storage: Storage) -> np.ndarray:
    """Choices of G. Where there are too many, those that spare the earliest strings."""
    for code in storage.paths.strings.tolist():
        if len(storage.freedom) <= _FREE_BITS:
            break
        storage.spare(code)
    rng = random.Random(0)
    basis = storage.freedom
    if len(basis) > _FREE_BITS:
        basis = [gf2.apply(basis, rng.getrandbits(len(basis))) for _ in range(_FREE_BITS)]
    return np.unique(storage.damp ^ gf2.span(basis))


def screen(
    n: int, targets: Sequence[Target], shots: int, encoding: Encoding, *, local: bool
) -> list[RouteCandidate]:
    """Candidates with the echo state property that reach the most targets, best first."""
    # The more targets, the longer one choice of Q takes, and the fewer are tried and kept.
    tried = int(np.clip(4000 // len(targets), 8, 128))
    kept = int(np.clip(400 // len(targets), 2, 16))
    routes = candidate_routes(n)
    found: list[RouteCandidate] = []
    with progress("Searching routes", len(routes)) as advance:
        for name, route in routes.items():
            settings = {
                storage: len(colour(conflicts(storage.codes, local=local), rounds=4))
                for storage in storages(route, targets, tried)
                if storage.reached
            }
            ranked = sorted(settings, key=lambda storage: (len(storage.missed), settings[storage]))
            for storage in ranked[:kept]:
                found += _best_damps(name, storage, settings[storage] / shots, encoding)
            advance(1)
    fewest = min((len(candidate.storage.missed) for candidate in found), default=0)
    best = (candidate for candidate in found if len(candidate.storage.missed) == fewest)
    return sorted(best, key=lambda candidate: candidate.error)


def _forgets(route: Route, damp: int) -> bool:
    """Whether the reservoir has the echo state property."""
    return not undamped_basis(route, damp)


def _best_damps(
    name: str, storage: Storage, noise: float, encoding: Encoding
) -> list[RouteCandidate]:
    """The best few G, each at its best r. `noise` is the variance that the shots add."""
    damps = damping_choices(storage)
    power, share = storage.signal(storage.factors(damps), R_GRID[:, None, None], encoding)
    by_r_damp_and_target = np.sqrt(1 - share * power / (power + noise))
    errors = by_r_damp_and_target.mean(axis=2).min(axis=0)
    candidates = (
        RouteCandidate(errors[k], name, storage, int(damps[k]))
        for k in np.argsort(errors, kind="stable")[:_TRIED_DAMPS]
        if _forgets(storage.route, int(damps[k]))
    )
    return list(itertools.islice(candidates, _KEPT_DAMPS))


def _reaches_all(route: Route, targets: Sequence[Target]) -> bool:
    return any(
        _forgets(route, damp)
        for storage in storages(route, targets, count=16)
        if not storage.missed
        for damp in damping_choices(storage)[:_TRIED_DAMPS].tolist()
    )


def smallest_size(targets: Sequence[Target], above: int) -> int | None:
    """The first size after `above` at which the search reaches every target."""
    if any(map(is_square, targets)):
        return None
    for n in range(above + 1, MAX_QUBITS + 1):
        # No route on n qubits has a period above 2^(n + 1).
        longest = 2 ** (n + 1) if n <= VECTOR_QUBITS else longest_window(n)
        if rows_needed(targets) > longest:
            continue
        if any(_reaches_all(route, targets) for route in candidate_routes(n).values()):
            return n
    return None
