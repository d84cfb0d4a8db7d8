"""Memory capacity and information processing capacity (Dambre et al., Sci. Rep. 2, 514)."""

import collections
import itertools
import math
from typing import Any

import numpy as np
from scipy.special import eval_legendre
from scipy.stats import beta

from ..support.checks import check_between, check_finite, check_integer, check_series
from ..support.errors import QRCError, TooLargeError
from ..support.progress import progress
from .ridge import Solver

MAX_TARGETS = 10**6
_BATCH = 256


def _capacities(
    features: Any, inputs: Any, delays: int, degrees: range, significance: float
) -> list[np.ndarray]:
    """For each degree, the R² of every product of Legendre polynomials, or 0 if insignificant."""
    features, inputs = check_finite(features, "features"), check_series(inputs, "inputs")
    delays = check_integer(delays, "delays")
    significance = check_between(significance, "significance", 0, 1)
    if features.ndim != 2 or len(features) != len(inputs) or not np.ptp(inputs):
        raise QRCError("Expected features (time, features) and a varying input for each row.")
    rows = len(inputs) - delays + 1
    if rows < 2 * features.shape[1] + 2:
        needed = 2 * features.shape[1] + delays + 1
        raise QRCError(f"The series is too short: {len(inputs)} rows, where {needed} are needed.")
    counts = [math.comb(delays + degree - 1, degree) for degree in degrees]
    if sum(counts) > MAX_TARGETS:
        raise TooLargeError(
            f"That is {sum(counts):,} targets; the limit is {MAX_TARGETS:,}. Ask for fewer."
        )
    scaled = 2 * (inputs - inputs.min()) / np.ptp(inputs) - 1
    legendre = [eval_legendre(power, scaled) for power in range(degrees[-1] + 1)]
    basis = Solver(features[delays - 1 :], np.zeros((rows, 1))).left
    rank = max(1, basis.shape[1])

    def target(term: tuple[int, ...]) -> np.ndarray:
        factors = collections.Counter(term).items()
        return np.prod([legendre[power][delays - 1 - q :][:rows] for q, power in factors], axis=0)

    results = []
    with progress("Capacity", sum(counts)) as advance:
        for degree, count in zip(degrees, counts, strict=True):
            terms, scores = itertools.combinations_with_replacement(range(delays), degree), []
            while batch := list(itertools.islice(terms, _BATCH)):
                targets = np.array([target(term) for term in batch])
                targets -= targets.mean(axis=1, keepdims=True)
                power = np.maximum((targets**2).sum(axis=1), 1e-12)
                scores.append(((targets @ basis) ** 2).sum(axis=1) / power)
                advance(len(batch))
            # By chance alone, R² is Beta-distributed with mean rank/(rows − 1).
            found, chance = np.concatenate(scores), rank / (rows - 1)
            threshold = beta.isf(significance / count, rank / 2, (rows - 1 - rank) / 2)
            results.append(np.where(found > threshold, (found - chance) / (1 - chance), 0.0))
    return results


def memory_capacity(
    features: Any, inputs: Any, delays: int, *, significance: float = 1e-3
) -> np.ndarray:
    """The share of u[t−q] that a linear readout explains, for q = 0..delays−1. Sum it for MC.

    Arguments are as in `processing_capacity`.
    """
    return _capacities(features, inputs, delays, range(1, 2), significance)[0]


def processing_capacity(
    features: Any, inputs: Any, delays: int, *, degree: int = 3, significance: float = 1e-3
) -> dict[int, float]:
    """The information processing capacity of each degree. The total is at most the feature count.

    Args:
        features: Shape (time, features).
        inputs: What drove them: independent and uniform on some interval.
        delays: Targets use delays 0..delays−1.
        degree: The highest total degree.
        significance: The chance that any target of a degree passes the threshold by luck. Those
            that pass count with their R², adjusted for the number of features.
    """
    degrees = range(1, check_integer(degree, "degree", most=20) + 1)
    found = _capacities(features, inputs, delays, degrees, significance)
    return {order: float(values.sum()) for order, values in zip(degrees, found, strict=True)}
