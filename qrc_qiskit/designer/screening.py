"""A wide, cheap search over routes, Q and G that follows only each target's own path."""

import functools
import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..algebra import gf2
from ..algebra.hit_words import undamped_basis
from ..algebra.paulis import MAX_QUBITS, anticommute
from ..algebra.route import Route
from ..algebra.singer import orbit_leaders, singer_powers
from ..measurement.grouping import colour, conflicts
from ..support.progress import progress
from .squares import VECTOR_QUBITS, longest_window
from .targets import Encoding, Layout, Target

R_GRID = np.sqrt(1 - 1 / (1 + np.geomspace(0.05, 300, 12)))
_ROUTES, _WRITES, _FREE_BITS = 24, 1024, 9


@dataclass(frozen=True)
class Candidate:
    """A route, Q and G, with a rough error."""

    error: float
    route_name: str
    layout: Layout
    damp: int


def _partitions(total: int, largest: int) -> Iterator[tuple[int, ...]]:
    if not total:
        yield ()
    for first in range(min(total, largest), 0, -1):
        yield from ((first, *rest) for rest in _partitions(total - first, first))


@functools.cache
def _powers(size: int) -> list[int]:
    return singer_powers(size) if size <= VECTOR_QUBITS else [1]


@functools.cache
def candidate_routes(n: int) -> list[tuple[str, Route]]:
    """Singer classes, and composites of up to three with distinct polynomials, by name.

    Two factors with the same polynomial would leave some orbit undamped.
    """
    rng, singers, composites = random.Random(0), [], []
    for sizes in filter(lambda sizes: len(sizes) <= 3, _partitions(n, n)):
        classes = [[(size, power) for power in _powers(size)] for size in sizes]
        choices = [
            c for c in itertools.product(*classes) if sorted(set(c), reverse=True) == list(c)
        ]
        if len(sizes) == 1:
            singers = choices[:_ROUTES]
        else:
            composites += rng.sample(choices, min(2, len(choices)))
    return [
        (
            " x ".join(
                f"V{2**size + 1}" + (f"^{power}" if power > 1 else "") for size, power in factors
            ),
            Route.product(*(Route.singer(size).power(power) for size, power in factors)),
        )
        for factors in singers + composites[:_ROUTES]
    ]


def layouts(route: Route, targets: Sequence[Target], count: int) -> list[Layout]:
    """Up to `count` choices of Q, one for each orbit, among those that can multiply the most."""
    n, rng = route.num_qubits, np.random.default_rng(0)
    writes = orbit_leaders(route) if n <= 8 else rng.integers(1, 4**n, 8 * _WRITES)
    writes = rng.permutation(writes).astype(np.int64)
    blocked = np.zeros(len(writes))
    for gap in (target[1] - target[0] for target in targets if len(target) == 2):
        blocked += anticommute(gf2.apply(route.power_columns(gap), writes), writes)
    best = writes[np.argsort(blocked, kind="stable")[:count]]
    return [Layout(route, write, targets) for write in best.tolist()]


def damping_choices(layout: Layout) -> np.ndarray:
    """Choices of G. Where there are too many, those that spare the earliest strings."""
    early = iter(layout.paths[0].tolist())
    while len(layout.freedom) > _FREE_BITS and (code := next(early, None)) is not None:
        layout.spare(code)
    rng, basis = random.Random(0), layout.freedom
    if len(basis) > _FREE_BITS:
        basis = [gf2.apply(basis, rng.getrandbits(len(basis))) for _ in range(_FREE_BITS)]
    return np.unique(layout.damp ^ gf2.span(basis))


def screen(
    n: int, targets: Sequence[Target], shots: int, encoding: Encoding, *, local: bool
) -> list[Candidate]:
    """Candidates with the echo state property that reach the most targets, best first."""
    routes, found = candidate_routes(n), list[Candidate]()
    with progress("Searching routes", len(routes)) as advance:
        for name, route in routes:
            options = []
            for layout in layouts(route, targets, max(8, min(128, 4000 // len(targets)))):
                if layout.reached:
                    codes = np.array(list(layout.reached.values()))
                    sets = len(colour(conflicts(codes, local=local), rounds=4))
                    options.append((len(layout.missed), sets, layout))
            options.sort(key=lambda option: option[:2])
            for _, sets, layout in options[: max(2, min(16, 400 // len(targets)))]:
                found += _best_damps(name, layout, sets / shots, encoding)
            advance(1)
    fewest = min((len(candidate.layout.missed) for candidate in found), default=0)
    return sorted((c for c in found if len(c.layout.missed) == fewest), key=lambda c: c.error)


def _best_damps(name: str, layout: Layout, noise: float, encoding: Encoding) -> list[Candidate]:
    damps = damping_choices(layout)
    power, share = layout.signal(layout.factors(damps), R_GRID[:, None, None], encoding)
    errors = np.sqrt(1 - share * power / (power + noise)).mean(axis=2).min(axis=0)
    ranked = (
        Candidate(errors[k], name, layout, int(damps[k]))
        for k in np.argsort(errors, kind="stable")[:32]
    )
    return list(
        itertools.islice((c for c in ranked if not undamped_basis(layout.route, c.damp)), 4)
    )


def smallest_size(targets: Sequence[Target], above: int) -> int | None:
    """The first size after `above` at which the search reaches every target."""
    if any(len(set(target)) < len(target) for target in targets):
        return None
    window = max(map(max, targets)) + 1
    for n in range(above + 1, MAX_QUBITS + 1):
        if window <= (2 ** (n + 1) if n <= VECTOR_QUBITS else longest_window(n)):
            for _, route in candidate_routes(n):
                for layout in layouts(route, targets, 16):
                    damps = () if layout.missed else damping_choices(layout)[:32].tolist()
                    if any(not undamped_basis(route, damp) for damp in damps):
                        return n
    return None
