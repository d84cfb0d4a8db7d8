"""Ridge validation on time-ordered folds, quick enough to search with.

Each fold is predicted by a ridge that is fitted on all rows before it. A block of rows is kept as
the R of its QR decomposition, which gives the same fits and errors from far fewer rows. Unlike a
Gram matrix, it keeps the digits that tiny penalties need.
"""

import itertools

import numpy as np
import scipy.linalg

from ..support.threads import threads_for
from .ridge import RANK_CUTOFF, Readout, RidgeSolver, column_scales, factorisation_work

FOLDS = 4


def fold_edges(rows: int) -> list[int]:
    """Where each fold starts, then the end. The folds share the later half of the rows."""
    return np.unique(np.linspace(rows // 2, rows, FOLDS + 1).astype(int)).tolist()


def _compressed(*parts: np.ndarray) -> np.ndarray:
    """The R of the QR decomposition of some blocks of rows, one under the other."""
    matrix = np.asfortranarray(np.vstack(parts))
    with threads_for(factorisation_work(matrix)):
        _, triangle = scipy.linalg.qr(matrix, mode="raw", overwrite_a=True, check_finite=False)
    return triangle


def fold_errors(
    features: np.ndarray, targets: np.ndarray, penalties: np.ndarray, emphasis: np.ndarray
) -> np.ndarray:
    """Mean squared errors, as (folds, penalties, targets).

    A feature's penalty is divided by the square of its emphasis, and 0 leaves it out.
    """
    used = np.flatnonzero(column_scales(features) * emphasis)
    feature_means = features.mean(axis=0)[used]
    target_means = targets.mean(axis=0)

    def block(start: int, stop: int) -> np.ndarray:
        """Some rows, compressed. Its columns are a constant, the features and the targets."""
        parts = features[start:stop, used] - feature_means, targets[start:stop] - target_means
        return _compressed(np.column_stack([np.ones(stop - start), *parts]))

    edges = fold_edges(len(features))
    errors = []
    before = block(0, edges[0])
    for start, stop in itertools.pairwise(edges):
        fold = block(start, stop)
        squares = _squared_errors(before, fold, start, penalties, emphasis[used])
        errors.append(squares / (stop - start))
        if stop < edges[-1]:
            before = _compressed(before, fold)
    return np.array(errors)


def _squared_errors(
    before: np.ndarray, fold: np.ndarray, rows: int, penalties: np.ndarray, emphasis: np.ndarray
) -> np.ndarray:
    """(penalties, targets): the summed squares on a fold, of fits on the `rows` before it."""
    # After a constant column, the first row of R holds the means, and the others are centred.
    means = before[0] / before[0, 0]
    cut = [len(emphasis)]
    features, targets = np.split(before[1:, 1:], cut, axis=1)
    fold_features, fold_targets = np.split((fold - fold[:, :1] * means)[:, 1:], cut, axis=1)
    norms = np.linalg.norm(features, axis=0)
    varies = norms > RANK_CUTOFF * np.linalg.norm(fold_features, axis=0)
    scales = np.divide(emphasis * np.sqrt(rows), norms, out=np.zeros(len(norms)), where=varies)
    ridge = RidgeSolver(features.copy(order="F"), targets, scales, rows)
    with threads_for(fold_features.size * targets.shape[1]):
        residuals = (ridge.predict(fold_features, penalty) - fold_targets for penalty in penalties)
        return np.array([(one**2).sum(axis=0) for one in residuals])


def typical(errors: np.ndarray) -> np.ndarray:
    """The mean over folds: geometric, so that no one spike decides, and leaning to later ones."""
    weights = np.arange(1, len(errors) + 1)
    return np.exp(np.average(np.log(errors + 1e-300), axis=0, weights=weights))


def fit_on_folds(
    features: np.ndarray, targets: np.ndarray, penalties: np.ndarray, emphasis: np.ndarray
) -> Readout:
    """As `fit_readout`, with each target's penalty chosen on the folds."""
    errors = fold_errors(features, targets, penalties, emphasis)
    best = typical(errors).argmin(axis=0)
    with threads_for(features.size * targets.shape[1]):
        ridge = RidgeSolver.fit(features, targets, emphasis)
        weights, intercept = ridge.solve(penalties[best])
    error = np.sqrt(errors.mean(axis=0)[best, np.arange(len(best))])
    return Readout(weights, intercept, penalties[best], error)
