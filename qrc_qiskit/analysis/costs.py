"""Figures of merit of a Fisher matrix, and the closed forms of a hit word."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from ..algebra.hit_words import earlier_hits, parse_word
from ..simulation.response import overlaps
from ..support.checks import array_bytes, check_between, check_finite, check_integer, check_memory
from ..support.errors import QRCError

# All are relative to the largest entry.
_RELATIVE_ZERO = 1e-13  # An eigenvalue below this counts as zero.
_ROUNDING = 1e-8  # How far from symmetric and positive a matrix may be.
_NEGLIGIBLE_WEIGHT = 1e-7  # Of √Ω, along a direction with no information.


def _checked_eigh(matrix: ArrayLike, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues and vectors of a positive semidefinite matrix, rounding noise set to 0."""
    matrix = check_finite(matrix, name)
    if matrix.ndim != 2 or matrix.shape != matrix.T.shape or not matrix.size:
        raise QRCError(f"{name} must be a square matrix, not shape {matrix.shape}.")
    values, vectors = np.linalg.eigh(matrix)
    size = np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > _ROUNDING * size or values[0] < -_ROUNDING * size:
        raise QRCError(f"{name} must be symmetric with no negative eigenvalue.")
    return np.where(values > _RELATIVE_ZERO * size, values, 0.0), vectors


def gill_massar_cost(
    fisher: ArrayLike, weights: ArrayLike | None = None, *, dimension: int | None = None
) -> float:
    """C = (Tr √(H^−½·Ω·H^−½))². Measuring single copies, shots·Tr(Ω·Cov) ≥ C/(d − 1).

    Args:
        fisher: The QFIM H, shape (delays, delays).
        weights: Ω, as a matrix or its diagonal. By default each delay weighs 1/delays.
        dimension: d, to include the factor 1/(d − 1). The paper's main text leaves it out.

    Returns:
        The cost, which is infinite if a weighted direction carries no information.

    Raises:
        QRCError: `fisher` or `weights` is not symmetric and positive semidefinite, or their sizes
            differ.

    Examples:
        >>> round(gill_massar_cost(np.diag([4.0, 1.0]), [1, 1]), 2)
        2.25
    """
    values, vectors = _checked_eigh(fisher, "The Fisher matrix")
    size = len(values)
    omega = np.eye(size) / size if weights is None else check_finite(weights, "weights")
    strengths, directions = _checked_eigh(np.diag(omega) if omega.ndim == 1 else omega, "weights")
    if len(strengths) != size:
        raise QRCError(f"weights has {len(strengths)} entries for {size} delays.")
    # With Ω = root·rootᵀ in the eigenbasis of H, the trace is the sum of the singular values of
    # H^−½·root.
    root = vectors.T @ directions * np.sqrt(strengths)
    if np.abs(root[values == 0]).max(initial=0) > _NEGLIGIBLE_WEIGHT * np.abs(root).max():
        return math.inf
    whitened = root[values > 0] / np.sqrt(values[values > 0, None])
    cost = float(np.linalg.svd(whitened, compute_uv=False).sum() ** 2)
    if dimension is None:
        return cost
    return cost / (check_integer(dimension, "dimension", least=2) - 1)


@dataclass(frozen=True)
class FisherMetrics:
    """How much a Fisher matrix of K delays holds, and how evenly.

    Attributes:
        trace: Tr H.
        effective_rank: (Tr H)²/Tr H², from 1 to K.
        weakest: K·λmin.
        condition: λmax/λmin, infinite if singular.

    Examples:
        >>> fisher_metrics(np.diag([4.0, 1.0])).condition
        4.0
    """

    trace: float
    effective_rank: float
    weakest: float
    condition: float


def fisher_metrics(fisher: ArrayLike) -> FisherMetrics:
    """The paper's four diagnostics of a Fisher matrix.

    Args:
        fisher: A Fisher matrix, shape (delays, delays).

    Returns:
        Its trace, effective rank, weakest direction and condition number.

    Raises:
        QRCError: `fisher` is not square and symmetric, or has a negative eigenvalue.

    Examples:
        >>> fisher_metrics(np.eye(3))
        FisherMetrics(trace=3.0, effective_rank=3.0, weakest=3.0, condition=1.0)
    """
    values, _ = _checked_eigh(fisher, "The Fisher matrix")
    least = float(values[0])
    most = float(values[-1])
    trace = float(values.sum())
    return FisherMetrics(
        trace=trace,
        effective_rank=trace**2 / float(values @ values) if most else 0.0,
        weakest=len(values) * least,
        condition=most / least if least else math.inf,
    )


def normalized(fisher: ArrayLike) -> np.ndarray:
    """F_kl/√(F_kk·F_ll): the overlaps alone. A delay with no information gets zeros.

    Args:
        fisher: A Fisher matrix, shape (delays, delays).

    Returns:
        Shape (delays, delays), with entries in [−1, 1].

    Raises:
        QRCError: `fisher` is not square and symmetric, or has a negative eigenvalue.

    Examples:
        >>> normalized([[4, 1], [1, 1]]).tolist()
        [[1.0, 0.5], [0.5, 1.0]]
    """
    _checked_eigh(fisher, "The Fisher matrix")
    return overlaps(np.asarray(fisher, dtype=float))


def word_qfim(word: str, r: float) -> np.ndarray:
    """The closed form over one period: diagonal, with entries π²·(1 − r²)·r^(2 × earlier hits).

    Args:
        word: A hit word of K characters, such as "011".
        r: What a hit scales a string by, in (0, 1).

    Returns:
        The QFIM, shape (K, K).

    Raises:
        QRCError: `word` is not made of 0 and 1, or `r` is out of range.
        TooLargeError: The matrix would pass the memory limit.

    Examples:
        >>> word_qfim("011", 0.5).diagonal().round(2).tolist()
        [7.4, 7.4, 1.85]
    """
    r = check_between(r, "r", 0, 1)
    hits = earlier_hits(parse_word(word))
    need = array_bytes(len(hits) ** 2)
    check_memory(need, f"The QFIM of {len(hits):,} delays", "Use a shorter word")
    return np.diag(math.pi**2 * (1 - r * r) * r ** (2 * hits))


def check_weights(weights: ArrayLike, delays: int) -> np.ndarray:
    """One weight for each delay."""
    omega = check_finite(weights, "weights")
    if omega.shape != (delays,) or omega.min() < 0 or not omega.any():
        raise QRCError(f"weights must be {delays} non-negative numbers, not all zero.")
    return omega


def minimize_over_r(log_cost: Callable[[float], float]) -> tuple[float, float]:
    """The r in (0, 1) with the least cost, and that cost."""
    found = minimize_scalar(log_cost, bounds=(1e-9, 1 - 1e-9), options={"xatol": 1e-11})
    return float(found.x), math.exp(found.fun)


def best_r(word: str, weights: ArrayLike | None = None) -> tuple[float, float]:
    """The r that minimises a hit word's Gill–Massar cost.

    Args:
        word: A hit word of K characters, such as "011".
        weights: One number for each delay, shape (K,). By default each is 1/K.

    Returns:
        That r, and its cost without the factor 1/(d − 1).

    Raises:
        QRCError: `word` is not made of 0 and 1, or `weights` is not K non-negative numbers.

    Examples:
        >>> [round(value, 5) for value in best_r("011")]
        [0.5652, 0.70508]
    """
    hits = earlier_hits(parse_word(word))
    omega = np.full(len(hits), 1 / len(hits))
    if weights is not None:
        omega = check_weights(weights, len(hits))
    hits = hits[omega > 0]
    log_roots = np.log(omega[omega > 0]) / 2

    def log_cost(r: float) -> float:
        """Of (Σ √ω / r^hits)² / (π²·(1 − r²)), which itself overflows for a long word."""
        total = np.logaddexp.reduce(log_roots - hits * math.log(r))
        return 2 * total - math.log(math.pi**2 * (1 - r * r))

    return minimize_over_r(log_cost)
