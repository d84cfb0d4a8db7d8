"""Ridge validation on time-ordered folds, quick enough to search with."""

import itertools

import numpy as np
import scipy.linalg

from .ridge import RANK_CUTOFF, Readout, Solver, column_scales

FOLDS = 4


def fold_edges(rows: int, folds: int = FOLDS) -> list[int]:
    """Where each fold starts, then the end. The folds share the later half of the rows."""
    return np.unique(np.linspace(rows // 2, rows, folds + 1).astype(int)).tolist()


def _triangle(matrix: np.ndarray) -> np.ndarray:
    return scipy.linalg.qr(matrix, mode="raw", overwrite_a=True, check_finite=False)[1]


class Folds:
    """Each fold is predicted by a ridge fitted on all rows before it.

    A block of rows is kept as the R of its QR decomposition, which gives the same fits and errors
    for any choice of columns. Unlike a Gram matrix, it keeps the digits that tiny penalties need.
    """

    def __init__(self, features: np.ndarray, targets: np.ndarray) -> None:
        self._width, self._edges = features.shape[1], fold_edges(len(features))
        means = np.concatenate([features.mean(axis=0), targets.mean(axis=0)])
        self._alive = column_scales(features) > 0
        self._blocks = []
        for start, stop in itertools.pairwise([0, *self._edges]):
            block = np.ones((stop - start, 1 + len(means)), order="F")
            block[:, 1 : 1 + self._width] = features[start:stop] - means[: self._width]
            block[:, 1 + self._width :] = targets[start:stop] - means[self._width :]
            self._blocks.append(_triangle(block))
        self._before = list(
            itertools.accumulate(self._blocks[:-1], lambda a, b: _triangle(np.vstack([a, b])))
        )

    def errors(self, penalties: np.ndarray, emphasis: np.ndarray) -> np.ndarray:
        """Mean squared errors, as (folds, penalties, targets).

        A column's penalty is divided by the square of its emphasis, and 0 leaves it out.
        """
        used = np.flatnonzero(self._alive * emphasis)
        errors = []
        spans = itertools.pairwise(self._edges)
        for before, held, (rows, stop) in zip(self._before, self._blocks[1:], spans, strict=True):
            # The first column is the constant, so the first row holds the means and the others
            # are centred.
            held = held - held[:, :1] * before[0] / before[0, 0]
            features = before[1:, 1 + used]
            spread = np.linalg.norm(features, axis=0)
            alive = spread > RANK_CUTOFF * np.linalg.norm(held[:, 1 + used], axis=0)
            scale = np.divide(emphasis[used], spread, out=np.zeros(len(used)), where=alive)
            left, values, right = np.linalg.svd(features * scale, full_matrices=False)
            kept = values > RANK_CUTOFF * values.max(initial=0)
            gains = values[kept] / (values[kept] ** 2 + penalties[:, None])
            projected = left[:, kept].T @ before[1:, 1 + self._width :]
            modes = held[:, 1 + used] * scale @ right[kept].T
            truth = held[:, 1 + self._width :]
            squares = [((modes @ (g[:, None] * projected) - truth) ** 2).sum(axis=0) for g in gains]
            errors.append(np.array(squares) / (stop - rows))
        return np.array(errors)


def typical(errors: np.ndarray) -> np.ndarray:
    """The mean over folds: geometric, so that no one spike decides, and leaning to later ones."""
    weights = np.arange(1, len(errors) + 1)
    return np.exp(np.average(np.log(errors + 1e-300), axis=0, weights=weights))


def fit_on_folds(
    features: np.ndarray, targets: np.ndarray, penalties: np.ndarray, emphasis: np.ndarray
) -> Readout:
    """As `fit_readout`, with each target's penalty chosen on the folds."""
    errors = Folds(features, targets).errors(penalties, emphasis)
    best = typical(errors).argmin(axis=0)
    weights, intercept = Solver(features, targets, emphasis).solve(penalties[best])
    error = np.sqrt(errors.mean(axis=0)[best, np.arange(len(best))])
    return Readout(weights, intercept, penalties[best], error)
