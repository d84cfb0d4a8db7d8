"""The linear readout: the paper's ridge protocol, and NRMSE."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.checks import check_finite, check_integer
from ..support.errors import QRCError

PAPER_PENALTIES = (0.0, *(10.0**power for power in range(-10, -1)))
WIDE_PENALTIES = (*PAPER_PENALTIES[1:], 0.1, 1.0)
_CONSTANT = 1e-12


def nrmse(target: Any, prediction: Any) -> Any:
    """√(mean squared error / variance of the target): a float, or one for each column.

    >>> nrmse([0, 2], [1, 1])
    1.0
    """
    target, prediction = check_finite(target, "target"), check_finite(prediction, "prediction")
    if target.shape != prediction.shape or not target.size or not target.ndim:
        raise QRCError(
            f"target and prediction need the same non-empty shape, not {target.shape} and "
            f"{prediction.shape}."
        )
    if is_constant(target).any():
        raise QRCError("NRMSE is undefined for a constant target, which has no variance.")
    scores = np.sqrt(((prediction - target) ** 2).mean(axis=0)) / target.std(axis=0)
    return scores if scores.ndim else float(scores)


def is_constant(values: np.ndarray) -> np.ndarray:
    """Which columns vary by no more than rounding does."""
    return np.ptp(values, axis=0) <= _CONSTANT * np.abs(values).max(axis=0)


def washout_rows(washout: int | None, rows: int) -> int:
    """By default a tenth of the rows, and at most 100."""
    if washout is None:
        return min(100, rows // 10)
    if check_integer(washout, "washout", least=0) > rows - 3:
        raise QRCError(
            f"The series is too short: a washout of {washout} leaves too few of {rows} rows."
        )
    return int(washout)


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

    def predict(self, features: Any) -> np.ndarray:
        """Apply the readout to (rows, features)."""
        features = check_finite(features, "features")
        if features.shape[-1:] != self.weights.shape[:1]:
            raise QRCError(f"Expected {len(self.weights)} features, not shape {features.shape}.")
        return features @ self.weights + self.intercept


class Solver:
    """One SVD of the standardised features serves every penalty and target."""

    def __init__(self, features: np.ndarray, targets: np.ndarray) -> None:
        self.mean, self.offset = features.mean(axis=0), targets.mean(axis=0)
        # A Pauli expectation that is always zero comes with rounding noise, which standardising
        # would blow up into a feature.
        spread = features.std(axis=0)
        alive = spread > _CONSTANT * np.abs(features).max(initial=0)
        self.scale = np.divide(1, spread, out=np.zeros_like(spread), where=alive)
        left, values, right = np.linalg.svd(
            (features - self.mean) * self.scale, full_matrices=False
        )
        kept = values > 1e-11 * values.max(initial=0)
        self.left, self.values, self.right = left[:, kept], values[kept, None], right[kept].T
        self.centred = targets - self.offset
        self.projected = self.left.T @ self.centred

    def _shrink(self, penalty: Any) -> np.ndarray:
        return self.values**2 / (self.values**2 + len(self.left) * penalty)

    def solve(self, penalty: Any) -> tuple[np.ndarray, np.ndarray]:
        weights = self.right @ (self._shrink(penalty) / self.values * self.projected)
        weights *= self.scale[:, None]
        return weights, self.offset - self.mean @ weights

    def left_out_residuals(self, penalty: float) -> np.ndarray:
        shrink = self._shrink(penalty)
        slack = 1 - 1 / len(self.left) - self.left**2 @ shrink
        residuals = self.centred - self.left @ (shrink * self.projected)
        return np.divide(residuals, slack, out=np.full_like(residuals, np.inf), where=slack > 1e-9)


def fit_readout(
    features: Any,
    targets: Any,
    *,
    validation: int | str | None = None,
    penalties: Sequence[float] = PAPER_PENALTIES,
) -> Readout:
    """Standardise, choose each target's penalty on validation rows, then refit on all rows.

    The loss is the mean squared error plus penalty·|w|². Constant features get weight zero, and
    collinear ones, or more features than rows, get the solution of least norm.

    Args:
        features: Shape (rows, features).
        targets: Shape (rows,) or (rows, targets).
        validation: How many of the last rows to validate on; by default a third. For rows that
            are independent, "leave-one-out".
        penalties: By default the paper's: 0 and 10⁻¹⁰ to 10⁻².
    """
    features, targets = check_finite(features, "features"), check_finite(targets, "targets")
    grid = check_finite(penalties, "penalties").reshape(-1)
    if not grid.size or grid.min() < 0:
        raise QRCError("penalties must be one or more non-negative numbers.")
    if features.ndim != 2 or targets.ndim not in (1, 2) or len(targets) != len(features):
        raise QRCError(
            "Expected features (rows, features) and one target row for each, not shapes "
            f"{features.shape} and {targets.shape}."
        )
    rows, columns = len(features), targets.reshape(len(targets), -1)
    if rows < (2 if validation == "leave-one-out" else 3):
        raise QRCError(f"Too short to fit and validate a readout: {rows} sample(s). Give more.")
    whole = Solver(features, columns)
    if validation == "leave-one-out":
        residuals = (whole.left_out_residuals(penalty) for penalty in grid)
    else:
        held = rows // 3 if validation is None else validation
        split = rows - check_integer(held, "validation", most=rows - 2)
        fits = map(Solver(features[:split], columns[:split]).solve, grid)
        residuals = (features[split:] @ weights + bias - columns[split:] for weights, bias in fits)
    errors = np.array([np.sqrt((residual**2).mean(axis=0)) for residual in residuals])
    chosen = grid[errors.argmin(axis=0)]
    fields = (*whole.solve(chosen), chosen, errors.min(axis=0))
    return Readout(*(field[..., 0] if targets.ndim == 1 else field for field in fields))
