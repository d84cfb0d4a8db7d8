"""Memory capacity and information processing capacity (Dambre et al., Sci. Rep. 2, 514)."""

import itertools

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import beta

from ..support.checks import (
    array_bytes,
    check_between,
    check_finite,
    check_integer,
    check_memory,
    check_series,
)
from ..support.errors import QRCError, TooLargeError, warn_user
from ..support.progress import progress
from ..support.threads import threads_for
from .polynomials import Term, count_terms, dependent_lag, orthonormal_polynomials, terms
from .ridge import RidgeSolver

MAX_TARGETS = 10**6
# Targets are scored in batches of at most so many, and of at most so many values.
_BATCH_TARGETS = 256
_BATCH_VALUES = 2**23


class _Scorer:
    """Scores targets in turn, each for what no target already counted holds.

    Products of orthogonal polynomials are orthogonal only on average. On a finite, skewed or
    correlated input they overlap, and one feature would be counted many times.
    """

    def __init__(self, features: np.ndarray) -> None:
        self._basis = RidgeSolver.fit(features, np.zeros((len(features), 1))).left
        self._counted: list[np.ndarray] = []  # Orthonormal rows, in a block for each batch.
        # What the counted targets leave over: of the features' capacity, and of all dimensions.
        self._capacity_left = float(self._basis.shape[1])
        self._dimensions_left = len(features) - 1

    def _explained(self, targets: np.ndarray) -> np.ndarray:
        """The R² of centred targets of length 1."""
        return ((targets @ self._basis) ** 2).sum(axis=-1)

    def score(self, targets: np.ndarray, significance: float) -> np.ndarray:
        """The R² of each row of `targets` less what chance gives, or 0 if it is insignificant."""
        # By chance alone, R² is Beta-distributed with mean rank/(rows − 1).
        rows = len(self._basis)
        rank = max(1, self._basis.shape[1])
        threshold = beta.isf(significance, rank / 2, (rows - 1 - rank) / 2)
        targets = targets - targets.mean(axis=1, keepdims=True)
        targets /= np.maximum(np.linalg.norm(targets, axis=1, keepdims=True), 1e-6)
        passed = np.flatnonzero(self._explained(targets) > threshold)
        kept = sum(map(len, self._counted)) + len(passed)
        what = f"{kept:,} targets of {rows:,} rows"
        check_memory(array_bytes(rows * kept), what, "Use fewer delays or rows, or a lower degree")
        scores = np.zeros(len(targets))
        candidates = targets[passed]
        for block in self._counted:
            candidates -= candidates @ block.T @ block
        count = 0  # The new parts of those that count are kept in candidates[:count].
        for index, target in zip(passed, candidates, strict=True):
            new = target - candidates[:count] @ target @ candidates[:count]
            size = np.linalg.norm(new)
            explained = self._explained(new / size) if size > 1e-5 else 0
            if explained > threshold:
                chance = min(self._capacity_left / self._dimensions_left, rank / (rows - 1))
                scores[index] = (explained - chance) / (1 - chance)
                candidates[count] = new / size
                count += 1
                self._capacity_left -= explained
                self._dimensions_left -= 1
        if count:
            self._counted.append(candidates[:count].copy())
        return scores


def _capacities(
    features: ArrayLike, inputs: ArrayLike, delays: int, degree: int, significance: float
) -> list[np.ndarray]:
    """For each degree from 1, the score of every product of the input's polynomials."""
    table = check_finite(features, "features")
    series = check_series(inputs, "inputs")
    delays = check_integer(delays, "delays")
    significance = check_between(significance, "significance", 0, 1)
    if table.ndim != 2 or len(table) != len(series) or not np.ptp(series):
        raise QRCError("Expected features (time, features) and a varying input for each row.")
    rows = len(series) - delays + 1
    if rows < 2 * table.shape[1] + 2:
        needed = 2 * table.shape[1] + delays + 1
        raise QRCError(f"The series is too short: {len(series)} rows, where {needed} are needed.")
    size = array_bytes(table.size, arrays=5) + array_bytes(len(series) * degree, arrays=2)
    check_memory(size, "The capacity's fit", "Use fewer rows or features")
    polynomials = orthonormal_polynomials(series, degree)
    highest = len(polynomials) - 1
    counts = [count_terms(order, highest, delays) for order in range(1, degree + 1)]
    if sum(counts) > MAX_TARGETS:
        raise TooLargeError(
            f"That is {sum(counts):,} targets; the limit is {MAX_TARGETS:,}. Ask for fewer."
        )
    if lag := dependent_lag(series, delays):
        warn_user(
            f"The inputs are not independent in time (at lag {lag}). Each target counts only for "
            "what earlier ones do not hold, so the capacity describes this signal as well as the "
            "reservoir. Drive it with shuffled inputs to measure the reservoir alone."
        )

    def target(term: Term) -> np.ndarray:
        factors = [polynomials[power, delays - 1 - delay :][:rows] for delay, power in term]
        return np.prod(factors, axis=0)

    scorer = _Scorer(table[delays - 1 :])
    results = []
    batch_size = min(_BATCH_TARGETS, 1 + _BATCH_VALUES // rows)
    with progress("Capacity", sum(counts)) as advance, threads_for(batch_size * table.size):
        for order, count in enumerate(counts, start=1):
            pending = terms(order, highest, delays)
            scores = [np.zeros(0)]
            while batch := [target(term) for term in itertools.islice(pending, batch_size)]:
                scores.append(scorer.score(np.array(batch), significance / count))
                advance(len(batch))
            results.append(np.concatenate(scores))
    return results


def memory_capacity(
    features: ArrayLike, inputs: ArrayLike, delays: int, *, significance: float = 1e-3
) -> np.ndarray:
    """The share of each past input u[t−q] that a linear readout explains. Its sum is the MC.

    This is degree 1 of `processing_capacity`, by delay. Inputs that are not independent in time
    draw a warning, and each delay then counts only for what the more recent ones do not hold.

    Args:
        features: Shape (time, features).
        inputs: What drove them, shape (time,), from any distribution.
        delays: How many delays to score, from q = 0.
        significance: The chance that any delay counts by luck.

    Returns:
        Shape (delays,), each in [0, 1]. The sum is at most the number of features.

    Raises:
        QRCError: The shapes disagree, the input is constant, or the series is too short.
        TooLargeError: The work would pass the memory limit.

    Examples:
        >>> u = np.random.default_rng(0).normal(size=500)
        >>> memory_capacity(np.column_stack([u, np.roll(u, 2)]), u, delays=4).round(2).tolist()
        [1.0, 0.0, 1.0, 0.0]
    """
    return _capacities(features, inputs, delays, 1, significance)[0]


def processing_capacity(
    features: ArrayLike,
    inputs: ArrayLike,
    delays: int,
    *,
    degree: int = 3,
    significance: float = 1e-3,
) -> dict[int, float]:
    """The information processing capacity of each degree.

    Targets are products of polynomials of past inputs, orthogonal on the inputs' own distribution:
    Legendre's for uniform inputs, Hermite's for Gaussian ones, and only the first m − 1 for inputs
    of m values. Each counts for what lower degrees and more recent delays do not already hold.
    Inputs that are not independent in time draw a warning.

    Args:
        features: Shape (time, features).
        inputs: What drove them, shape (time,), from any distribution.
        delays: Targets use delays 0..delays−1.
        degree: The highest total degree, at most 20.
        significance: The chance that any target of a degree passes the threshold by luck. Those
            that pass count with their R², less what that many features would explain by chance.

    Returns:
        The capacity of each degree from 1 to `degree`. The total is at most the number of features.

    Raises:
        QRCError: The shapes disagree, the input is constant, or the series is too short.
        TooLargeError: There are over 10⁶ targets, or the work would pass the memory limit.

    Examples:
        >>> bits = np.random.default_rng(0).choice([-1.0, 1.0], 2000)
        >>> found = processing_capacity(np.column_stack([bits, bits * np.roll(bits, 1)]), bits, 4)
        >>> [round(value, 1) for value in found.values()]
        [1.0, 1.0, 0.0]
    """
    degree = check_integer(degree, "degree", most=20)
    found = _capacities(features, inputs, delays, degree, significance)
    return {order: float(values.sum()) for order, values in enumerate(found, start=1)}
