"""The expected error of a linear readout of counted outcomes, in closed form.

Probabilities have shape (examples, blocks, outcomes). A block is a set of outcomes that is sampled
by itself: a column's own copy of the reservoir, or a virtual node. The readout gives each outcome a
score. Its mean squared error is that on the exact probabilities, plus the variance of the score
divided by the shots. Lags are further features, which have no shot noise.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..algebra.transforms import from_paulis, to_paulis
from .data import Data

# Keeps the normal equations solvable when an outcome never occurs or the shots are countless.
_JITTER = 1e-12


def _solve(moments: np.ndarray, overlaps: np.ndarray) -> np.ndarray:
    """The weights of a regression whose penalty, the shots' covariance, is part of `moments`.

    `RidgeSolver` gives the same if that covariance is added as rows. But this runs in every
    iteration, and on 1,500 rows of 8 outcomes its SVD takes 175 µs, against 63 µs.
    """
    return np.linalg.solve(moments + _JITTER * np.eye(len(moments)), overlaps)


class Weights(NamedTuple):
    """A readout: `scores` is (blocks, outcomes, targets), and `lags` is (lag features, targets)."""

    scores: np.ndarray
    lags: np.ndarray


class ErrorParts(NamedTuple):
    """For each target, the mean squared error on exact probabilities, and what sampling adds."""

    exact: np.ndarray
    sampling: np.ndarray


@dataclass(frozen=True, eq=False)
class Examples:
    """What a readout is fitted or scored on.

    Attributes:
        probabilities: Shape (examples, blocks, outcomes).
        shots: For each block, how many shots estimate its probabilities.
        lags: Shape (examples, lag features).
        targets: Shape (examples, targets).
    """

    probabilities: np.ndarray
    shots: np.ndarray
    lags: np.ndarray
    targets: np.ndarray

    def best_weights(self) -> Weights:
        """The readout with the least expected error."""
        count, blocks, outcomes = self.probabilities.shape
        size = blocks * outcomes
        flat = self.probabilities.reshape(count, size)
        features = np.hstack([flat, self.lags])
        moments = features.T @ features / count
        same_block = block_diag(*np.ones((blocks, outcomes, outcomes)))
        one_shot_covariance = np.diag(flat.mean(axis=0)) - same_block * moments[:size, :size]
        moments[:size, :size] += one_shot_covariance / self.shots.repeat(outcomes)
        weights = _solve(moments, features.T @ self.targets / count)
        return Weights(weights[:size].reshape(blocks, outcomes, -1), weights[size:])

    def _mean_scores(self, weights: Weights) -> tuple[np.ndarray, np.ndarray]:
        """Each block's mean score, (blocks, examples, targets), and the prediction's residual."""
        means = self.probabilities.swapaxes(0, 1) @ weights.scores
        return means, means.sum(axis=0) + self.lags @ weights.lags - self.targets

    def error_parts(self, weights: Weights) -> ErrorParts:
        """The expected squared error of each target."""
        means, residuals = self._mean_scores(weights)
        mean_squares = np.einsum("bo,bot->bt", self.probabilities.mean(axis=0), weights.scores**2)
        variances = np.maximum(mean_squares - (means**2).mean(axis=1), 0)
        return ErrorParts((residuals**2).mean(axis=0), (1 / self.shots) @ variances)

    def error(self, weights: Weights) -> float:
        """The expected squared error as a share of each target's variance, averaged over them."""
        parts = self.error_parts(weights)
        jitter = _JITTER * ((weights.scores**2).sum(axis=(0, 1)) + (weights.lags**2).sum(axis=0))
        return float(np.mean((parts.exact + parts.sampling + jitter) / self.targets.var(axis=0)))

    def gradient(self, weights: Weights) -> np.ndarray:
        """That of `error` by the probabilities.

        At the best weights the error is flat in the weights, so their own change adds nothing.
        """
        means, residuals = self._mean_scores(weights)
        shots = self.shots[:, None, None]
        variances = self.targets.var(axis=0)
        by_mean = 2 * (residuals - means / shots) / variances
        through_means = (by_mean @ weights.scores.swapaxes(1, 2)).swapaxes(0, 1)
        through_squares = (weights.scores**2 / shots / variances).sum(axis=2)
        return (through_means + through_squares) / self.targets.size


def best_basis(states: np.ndarray, data: Data, shots: float, target: int = 0) -> np.ndarray:
    """The unitary after which Z reads the best observable for what the lags leave of one target.

    `states` holds the Pauli expectations x of every row. With S shots, the observable's
    coefficients w solve [(1 − 1/S)·E[x·xᵀ] + M/S]·w = E[x·y], where M_PQ = Re Tr(E[ρ]·P·Q).
    """
    states = states[data.last_rows[data.fitted]]
    count, size = states.shape
    paulis = from_paulis(np.eye(size)) * np.sqrt(size)
    products = to_paulis(from_paulis(states.mean(axis=0)) @ paulis)
    features = np.hstack([states, data.lags[data.fitted].reshape(count, -1)])
    moments = features.T @ features / count
    moments[:size, :size] += (products - moments[:size, :size]) / shots
    weights = _solve(moments, features.T @ data.targets[data.fitted, target] / count)
    _, eigenvectors = np.linalg.eigh(from_paulis(weights[:size]))
    return eigenvectors.conj().T
