"""The error of a linear readout of counted outcomes, in closed form.

Probabilities have shape (rows, blocks, outcomes). A block is one circuit that is sampled by itself:
a column's own copy of the reservoir, or a virtual node. A readout gives each outcome a score, so
its mean squared error is that of the exact probabilities, plus the score's variance over the shots.
"""

import numpy as np
from scipy.linalg import block_diag

from ..algebra.transforms import from_paulis, to_paulis

# Keeps the normal equations solvable when an outcome never occurs or the shots are countless.
_JITTER = 1e-12


def best_scores(probabilities: np.ndarray, targets: np.ndarray, shots: float) -> np.ndarray:
    """The scores with the least expected error, shape (blocks, outcomes, targets)."""
    rows, blocks, outcomes = probabilities.shape
    flat = probabilities.reshape(rows, -1)
    moments = flat.T @ flat / rows
    same_block = block_diag(*np.ones((blocks, outcomes, outcomes)))
    noise = np.diag(flat.mean(axis=0)) - same_block * moments
    matrix = moments + noise / shots + _JITTER * np.eye(len(moments))
    return np.linalg.solve(matrix, flat.T @ targets / rows).reshape(blocks, outcomes, -1)


def error_parts(
    probabilities: np.ndarray, targets: np.ndarray, scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each target, the mean squared error without shot noise, and the variance of one shot."""
    means = probabilities.swapaxes(0, 1) @ scores
    squares = np.tensordot(probabilities.mean(axis=0), scores**2)
    variance = squares - (means**2).sum(axis=0).mean(axis=0)
    return ((means.sum(axis=0) - targets) ** 2).mean(axis=0), np.maximum(variance, 0)


def mean_error(
    probabilities: np.ndarray, targets: np.ndarray, scores: np.ndarray, shots: float
) -> float:
    """The expected squared error, averaged over the targets."""
    bias, variance = error_parts(probabilities, targets, scores)
    return float(np.mean(bias + variance / shots)) + _JITTER * float(np.mean(scores**2))


def error_slope(
    probabilities: np.ndarray, targets: np.ndarray, scores: np.ndarray, shots: float
) -> np.ndarray:
    """The gradient of `mean_error` by the probabilities. The best scores need not be followed."""
    means = probabilities.swapaxes(0, 1) @ scores
    by_mean = 2 * (means.sum(axis=0) - targets - means / shots)
    slope = (by_mean @ scores.swapaxes(1, 2)).swapaxes(0, 1) + (scores**2).sum(axis=2) / shots
    return slope / targets.size


def best_basis(states: np.ndarray, target: np.ndarray, shots: float) -> np.ndarray:
    """The unitary after which Z reads the best observable for one target.

    With x the Pauli expectations in `states`, the observable's coefficients w solve
    [(1 − 1/S)·E[x·xᵀ] + M/S]·w = E[x·y], where M_PQ = Re Tr(E[ρ]·P·Q).
    """
    rows, size = states.shape
    paulis = from_paulis(np.eye(size)) * np.sqrt(size)
    products = to_paulis(from_paulis(states.mean(axis=0)) @ paulis)
    matrix = (1 - 1 / shots) * states.T @ states / rows + products / shots
    weights = np.linalg.solve(matrix + _JITTER * np.eye(size), states.T @ target / rows)
    return np.linalg.eigh(from_paulis(weights))[1].conj().T
