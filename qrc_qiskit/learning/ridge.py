"""The linear readout: the paper's ridge protocol, and NRMSE."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from ..support.checks import array_bytes, check_finite, check_integer, check_memory
from ..support.errors import QRCError
from ..support.threads import threads_for

PAPER_PENALTIES = (0.0, *(10.0**power for power in range(-10, -1)))
WIDE_PENALTIES = (*PAPER_PENALTIES[1:], 0.1, 1.0)
# Singular values below this share of the largest are taken for zero.
RANK_CUTOFF = 1e-11
# A column is constant if it varies by less than this share of its size.
_CONSTANT = 1e-12
# The rounding noise of an expectation value.
_ROUNDING = 1e-14
# LAPACK factorises a matrix in blocks of about this many columns.
_BLOCK_COLUMNS = 32
# BLAS starts no threads for fewer features than this, so a stream's rows need not be guarded.
_FEW_VALUES = 2000


def nrmse(target: ArrayLike, prediction: ArrayLike) -> Any:
    """√(mean squared error / variance of the target).

    Args:
        target: Shape (rows,) or (rows, columns).
        prediction: The same shape.

    Returns:
        A float, or an array with one for each column. Predicting the mean scores 1.

    Raises:
        QRCError: If the shapes differ, a value is not finite, or the target is constant.

    Examples:
        >>> nrmse([0, 2], [1, 1])
        1.0
    """
    target = check_finite(target, "target")
    prediction = check_finite(prediction, "prediction")
    if target.shape != prediction.shape or not target.size or not target.ndim:
        raise QRCError(
            f"target and prediction need the same non-empty shape, not {target.shape} and "
            f"{prediction.shape}."
        )
    if is_constant(target).any():
        raise QRCError("NRMSE is undefined for a constant target, which has no variance.")
    scores = rms(prediction - target) / target.std(axis=0)
    return scores if scores.ndim else float(scores)


def is_constant(values: np.ndarray) -> np.ndarray:
    """Which columns vary by no more than rounding does."""
    return np.ptp(values, axis=0) <= _CONSTANT * np.abs(values).max(axis=0)


def column_scales(features: np.ndarray) -> np.ndarray:
    """1 / standard deviation for each column, or 0 for one that holds only rounding noise."""
    spread = features.std(axis=0)
    sizes = np.maximum(features.max(axis=0), -features.min(axis=0))
    # An expectation that is always zero carries the rounding noise of numbers up to 1, which
    # standardising would blow up into a feature.
    noise = np.maximum(_CONSTANT * sizes, _ROUNDING * min(1, sizes.max(initial=0)))
    return np.divide(1, spread, out=np.zeros_like(spread), where=spread > noise)


def washout_rows(washout: int | None, rows: int) -> int:
    """By default a tenth of the rows, and at most 100."""
    if washout is None:
        return min(100, rows // 10)
    if check_integer(washout, "washout", least=0) > rows - 3:
        raise QRCError(
            f"The series is too short: a washout of {washout} leaves too few of {rows} rows."
        )
    return int(washout)


def check_penalties(penalties: ArrayLike) -> np.ndarray:
    """A flat array of ridge penalties."""
    grid = check_finite(penalties, "penalties").reshape(-1)
    if not grid.size or grid.min() < 0:
        raise QRCError("penalties must be one or more non-negative numbers.")
    return grid


def check_fit_size(rows: int, features: int, targets: int) -> None:
    """Refuse a fit whose data and working copies would pass the memory limit."""
    columns = features + targets
    data = array_bytes(rows * features, arrays=4) + array_bytes(rows * targets, arrays=5)
    decomposition = array_bytes(min(rows, columns) * columns, arrays=8)
    check_memory(
        data + decomposition,
        f"A readout of {features:,} features for {targets:,} target(s) on {rows:,} rows",
        "Use fewer rows or targets (a direct forecast has one for each step), or a measurement "
        "of fewer features, such as Probabilities() or Exact(paulis)",
    )


@dataclass(frozen=True, eq=False)
class Readout:
    """prediction = features @ weights + intercept.

    Attributes:
        weights: Shape (features,), or (features, targets).
        intercept: For each target.
        penalty: The one chosen for each target.
        validation_error: The root-mean-square error that it was chosen on.
    """

    weights: np.ndarray
    intercept: np.ndarray
    penalty: np.ndarray
    validation_error: np.ndarray

    def predict(self, features: ArrayLike) -> np.ndarray:
        """Apply the readout.

        Args:
            features: Shape (rows, features).

        Returns:
            Shape (rows,), or (rows, targets).

        Raises:
            QRCError: If the number of features differs, or one is not finite.

        Examples:
            >>> fit_readout([[0], [1], [2], [3]], [1, 3, 5, 7]).predict([[4]]).round(6)
            array([9.])
        """
        features = check_finite(features, "features")
        if features.shape[-1:] != self.weights.shape[:1]:
            raise QRCError(f"Expected {len(self.weights)} features, not shape {features.shape}.")
        return self.apply(features)

    def first_targets(self, count: int) -> "Readout":
        """The readout of only so many of its targets."""
        return Readout(**{name: values[..., :count] for name, values in vars(self).items()})

    def apply(self, features: np.ndarray) -> np.ndarray:
        """`predict` without its checks, for features that the package itself made."""
        if features.size < _FEW_VALUES:
            return features @ self.weights + self.intercept
        with threads_for(len(features) * self.weights.size):
            return features @ self.weights + self.intercept


def factorisation_work(matrix: np.ndarray) -> int:
    """The multiply-adds of the largest product in a QR decomposition or SVD, for `threads_for`."""
    return matrix.size * min(*matrix.shape, _BLOCK_COLUMNS)


class RidgeSolver:
    """The package's one ridge solver. One SVD of the features serves every penalty and target.

    `fit` makes one for plain data. The constructor takes centred data and overwrites its features.

    Args:
        features: Centred (rows, features), or the R of their QR decomposition.
        targets: Centred (rows, targets), or what that decomposition makes of them.
        scales: What standardises each feature, times its emphasis.
        rows: How many rows the squared error is averaged over.
    """

    def __init__(
        self, features: np.ndarray, targets: np.ndarray, scales: np.ndarray, rows: int
    ) -> None:
        self.targets, self.scales, self.rows = targets, scales, rows
        self.feature_means = np.zeros(len(scales))
        self.target_means = np.zeros(targets.shape[1])
        features *= scales
        with threads_for(factorisation_work(features)):
            left, values, right = scipy.linalg.svd(features, full_matrices=False, overwrite_a=True)
            rank = np.count_nonzero(values > RANK_CUTOFF * values.max(initial=0))
            self.left = left[:, :rank]
            self.right = right[:rank].T
            self.singular_values = values[:rank, None]
            self.projected = self.left.T @ targets

    @classmethod
    def fit(
        cls, features: np.ndarray, targets: np.ndarray, emphasis: np.ndarray | float = 1.0
    ) -> Self:
        """For (rows, features) and (rows, targets). `emphasis` is as in `fit_readout`."""
        feature_means = features.mean(axis=0)
        target_means = targets.mean(axis=0)
        scales = column_scales(features) * emphasis
        centred = np.subtract(features, feature_means, order="F")
        solver = cls(centred, targets - target_means, scales, len(features))
        solver.feature_means, solver.target_means = feature_means, target_means
        return solver

    def _shrinkage(self, penalty: float | np.ndarray) -> np.ndarray:
        """The share of each singular direction that a penalty leaves."""
        squares = self.singular_values**2
        return squares / (squares + self.rows * penalty)

    def solve(self, penalty: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weights and intercepts, for one penalty or one for each target."""
        weights = self.right @ (self._shrinkage(penalty) / self.singular_values * self.projected)
        weights *= self.scales[:, None]
        return weights, self.target_means - self.feature_means @ weights

    def predict(self, features: np.ndarray, penalty: float | np.ndarray) -> np.ndarray:
        """The predictions for other rows, as (rows, targets)."""
        weights, intercept = self.solve(penalty)
        return features @ weights + intercept

    def left_out_residuals(self, penalty: float | np.ndarray) -> np.ndarray:
        """Each row's target, less what a fit on all other rows predicts.

        It is infinite for a row that alone decides its own prediction.
        """
        shrinkage = self._shrinkage(penalty)
        leverage = 1 / self.rows + self.left**2 @ shrinkage
        residuals = self.targets - self.left @ (shrinkage * self.projected)
        unknown = np.full_like(residuals, np.inf)
        return np.divide(residuals, 1 - leverage, out=unknown, where=1 - leverage > 1e-9)


def fit_readout(
    features: ArrayLike,
    targets: ArrayLike,
    *,
    validation: int | str | None = None,
    penalties: Sequence[float] = PAPER_PENALTIES,
    emphasis: ArrayLike = 1.0,
) -> Readout:
    """Standardise, choose each target's penalty on validation rows, then refit on all rows.

    The loss is the mean squared error plus penalty·|w|². Collinear features, or more features than
    rows, get the solution of least norm. A feature gets weight zero if it is constant on its own
    scale, or varies by under 10⁻¹⁴ beside features of size 1 or more, as rounding noise does.

    Args:
        features: Shape (rows, features).
        targets: Shape (rows,) or (rows, targets).
        validation: How many of the last rows to validate on; by default a third. For rows that
            are independent, "leave-one-out".
        penalties: By default the paper's: 0 and 10⁻¹⁰ to 10⁻².
        emphasis: One number for each feature, whose penalty is divided by its square.

    Returns:
        The weights and intercept, with each target's penalty and validation error.

    Raises:
        QRCError: If the shapes do not match, a value is not finite, or there are too few rows.
        TooLargeError: If the fit would pass the memory limit.

    Examples:
        >>> fit_readout([[0], [1], [2], [3]], [1, 3, 5, 7]).weights.round(6)
        array([2.])
    """
    features = check_finite(features, "features")
    targets = check_finite(targets, "targets")
    grid = check_penalties(penalties)
    emphasis = check_finite(emphasis, "emphasis")
    if features.ndim != 2 or targets.ndim not in (1, 2) or len(targets) != len(features):
        raise QRCError(
            "Expected features (rows, features) and one target row for each, not shapes "
            f"{features.shape} and {targets.shape}."
        )
    if emphasis.shape not in ((), features.shape[1:]):
        raise QRCError(f"emphasis needs one number for each of the {features.shape[1]} features.")
    rows = len(features)
    if rows < (2 if validation == "leave-one-out" else 3):
        raise QRCError(f"Too short to fit and validate a readout: {rows} sample(s). Give more.")
    columns = targets.reshape(rows, -1)
    check_fit_size(rows, features.shape[1], columns.shape[1])
    with threads_for(features.size * columns.shape[1]):
        if validation == "leave-one-out":
            ridge = RidgeSolver.fit(features, columns, emphasis)
            errors = np.array([rms(ridge.left_out_residuals(penalty)) for penalty in grid])
        else:
            held = rows // 3 if validation is None else validation
            split = rows - check_integer(held, "validation", most=rows - 2)
            ridge = RidgeSolver.fit(features[:split], columns[:split], emphasis)
            errors = np.array(
                [rms(ridge.predict(features[split:], one) - columns[split:]) for one in grid]
            )
            del ridge  # Its SVD is as large as the next.
            ridge = RidgeSolver.fit(features, columns, emphasis)
        chosen = grid[errors.argmin(axis=0)]
        error = errors.min(axis=0)
        weights, intercept = ridge.solve(chosen)
    if targets.ndim == 1:
        return Readout(weights[:, 0], intercept[..., 0], chosen[..., 0], error[..., 0])
    return Readout(weights, intercept, chosen, error)


def rms(errors: np.ndarray) -> np.ndarray:
    """The root mean square along the first axis."""
    return np.sqrt((errors**2).mean(axis=0))
