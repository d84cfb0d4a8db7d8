"""The user's rows, scaled as the estimators scale them, and split for fitting and validation."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..learning.ridge import is_constant, washout_rows
from ..support.checks import check_between, check_finite
from ..support.errors import QRCError, QRCWarning

FEWEST_FITTED, FEWEST_HELD = 30, 10


@dataclass(frozen=True, eq=False)
class Data:
    """What a tuning works on.

    Attributes:
        inputs: Shape (rows, columns), with each column's range mapped onto [−1, 1].
        targets: Shape (rows, targets), with mean 0 and variance 1.
        names: Those of the targets.
        fitted: The indices of the rows whose error is minimised.
        held: Those of the rows that only stop the tuning, choose among starts, and score it.
    """

    inputs: np.ndarray
    targets: np.ndarray
    names: list[str]
    fitted: np.ndarray
    held: np.ndarray


def _tables(values: ArrayLike, name: str, several: bool) -> list[np.ndarray]:
    """Each series as (rows, columns)."""
    parts = [check_finite(part, name) for part in (values if several else [values])]  # type: ignore[union-attr]
    for part in parts:
        if part.ndim not in (1, 2) or not part.size:
            raise QRCError(f"{name} must have shape (time,) or (time, columns), not {part.shape}.")
    tables = [part.reshape(len(part), -1) for part in parts]
    if len({table.shape[1] for table in tables}) > 1:
        raise QRCError(f"Every series of {name} needs the same number of columns.")
    return tables


def _scaled(table: np.ndarray) -> np.ndarray:
    low, high = table.min(axis=0) / 2, table.max(axis=0) / 2
    half = np.where(is_constant(table), np.inf, high - low)
    return np.clip((table - (low + high)) / half, -1, 1)


def _names(y: ArrayLike, count: int) -> list[str]:
    if hasattr(y, "columns"):
        return list(map(str, y.columns))
    if count > 1:
        return [f"y[{column}]" for column in range(count)]
    return ["y" if (name := getattr(y, "name", None)) is None else str(name)]


def prepare(X: ArrayLike, y: ArrayLike, validation: float, washout: int | None, lead: int) -> Data:
    """Check and split the data. At least `lead` rows of each series only fill the window.

    Several series are joined end to end, and the washout of each lets the one before fade.
    """
    share = check_between(validation, "validation", 0, 1)
    if y is None:
        raise QRCError("y is None. To forecast a series, tune on series[:-1] and series[1:].")
    several = all(
        isinstance(values, list | tuple) and values and np.size(values[0]) >= FEWEST_FITTED
        for values in (X, y)
    )
    inputs, targets = _tables(X, "X", several), _tables(y, "y", several)
    lengths = [len(table) for table in inputs]
    if lengths != (found := [len(table) for table in targets]):
        raise QRCError(
            f"X has {', '.join(map(str, lengths))} rows and y has {', '.join(map(str, found))}. "
            "Give one target for each row."
        )
    used = np.concatenate(
        [
            np.arange(end - rows + max(lead, washout_rows(washout, rows)), end)
            for rows, end in zip(lengths, np.cumsum(lengths), strict=True)
        ]
    )
    fitted, held = np.split(used, [round(len(used) * (1 - share))])
    if len(fitted) < FEWEST_FITTED or len(held) < FEWEST_HELD:
        raise QRCError(
            f"Too few rows: after the washout and the window, {len(fitted)} are left to fit and "
            f"{len(held)} to validate, and tuning needs {FEWEST_FITTED} and {FEWEST_HELD}. Give "
            "more rows, or change validation, washout or window."
        )
    columns, wanted = np.vstack(inputs), np.vstack(targets)
    names = _names(y[0] if several else y, wanted.shape[1])  # type: ignore[index]
    flat = is_constant(wanted[fitted]) | is_constant(wanted[held])
    if flat.any():
        raise QRCError(
            f"The target {names[flat.argmax()]!r} is constant on the fitting or the validation "
            "rows, so it has no NRMSE. Leave it out, or change validation."
        )
    if is_constant(columns).all():
        raise QRCError("X is constant, so there is nothing to learn from.")
    if unused := np.flatnonzero(is_constant(columns)).tolist():
        warnings.warn(
            f"Column(s) {unused} of X are constant, and unused.", QRCWarning, stacklevel=3
        )
    wanted = _scaled(wanted)
    wanted = (wanted - wanted[fitted].mean(axis=0)) / wanted[fitted].std(axis=0)
    return Data(_scaled(columns), wanted, names, fitted, held)
