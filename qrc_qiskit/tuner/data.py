"""The user's data as examples to learn from, split for fitting and validation."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from scipy.sparse import csr_array

from ..learning.ridge import is_constant, washout_rows
from ..learning.scaling import Scaler
from ..learning.shapes import as_sequences, entries, regression_layout
from ..support.checks import check_between, check_integer, check_table
from ..support.errors import QRCError, warn_user

FEWEST_FITTED, FEWEST_HELD = 30, 10
AUTO_LAGS = (0, 1, 2, 4, 8, 16)
_EXAMPLES_PER_LAG = 20


@dataclass(frozen=True, eq=False)
class Data:
    """What a tuning works on. An example is a row with a target, or a sequence with one.

    Attributes:
        inputs: Shape (rows, columns), with each column's range mapped onto [−1, 1]. Several
            series stand end to end.
        restarts: For each row, whether a series begins there.
        last_rows: For each example, the row after which the reservoir is read.
        averaging: For sequences, the (examples, rows) matrix that takes the mean over each. As in
            the estimators, the readout sees that mean beside the last row. Otherwise None.
        lags: Shape (examples, lags, columns): the last inputs of each example, newest first.
        targets: Shape (examples, targets), with mean 0 and variance 1.
        names: Those of the targets.
        fitted: The indices of the examples whose error is minimised.
        held: Those of the examples that only stop the tuning, choose among starts, and score it.
    """

    inputs: np.ndarray
    restarts: np.ndarray
    last_rows: np.ndarray
    averaging: csr_array | None
    lags: np.ndarray
    targets: np.ndarray
    names: list[str]
    fitted: np.ndarray
    held: np.ndarray

    @property
    def num_lags(self) -> int:
        """How many of the last rows the readout gets."""
        return self.lags.shape[1]

    def with_lags(self, count: int) -> Self:
        """The same examples, with only the newest `count` lags."""
        return dataclasses.replace(self, lags=self.lags[:, :count])

    def by_series(self, values: np.ndarray) -> list[np.ndarray]:
        """Cut an array that has an entry for each row into its series."""
        return np.split(values, np.flatnonzero(self.restarts)[1:])

    def rows_in_use(self) -> np.ndarray:
        """The indices of the rows that some example depends on."""
        return self.last_rows if self.averaging is None else np.unique(self.averaging.indices)

    def to_examples(self, values: np.ndarray) -> np.ndarray:
        """From (rows, blocks, k) to (examples, blocks, k). Means of sequences are more blocks."""
        last = values[self.last_rows]
        if self.averaging is None:
            return last
        means = self.averaging @ values.reshape(len(values), -1)
        return np.hstack([last, means.reshape(last.shape)])

    def to_rows(self, gradient: np.ndarray) -> np.ndarray:
        """The transpose of `to_examples`, which takes a gradient back to the rows."""
        if self.averaging is None:
            by_row = np.zeros((len(self.inputs), *gradient.shape[1:]))
        else:
            gradient, by_mean = np.split(gradient, 2, axis=1)
            by_row = self.averaging.T @ by_mean.reshape(len(by_mean), -1)
            by_row = by_row.reshape(-1, *gradient.shape[1:])
        by_row[self.last_rows] += gradient
        return by_row


def prepare(
    X: Any,
    y: Any,
    *,
    layout: str = "auto",
    validation: float = 0.2,
    washout: int | None = None,
    window: int = 1,
    lags: int | Literal["auto"] = 0,
) -> Data:
    """Check, scale and split the data. The arguments are those of `tune`.

    Rows that come too early in their series to fill the `window` or the `lags` are no examples.
    With "auto" the examples get as many lags as are worth trying.
    """
    share = check_between(validation, "validation", 0, 1)
    if y is None:
        raise QRCError("y is None. To forecast a series, tune on series[:-1] and series[1:].")
    layout = _layout(X, y, layout)
    series = [check_table(X, "X")] if layout == "rows" else as_sequences(X)
    lengths = np.array([len(one) for one in series])
    targets = _targets(y, layout, lengths)
    ends = lengths.cumsum()
    begins = ends - lengths
    if lags == "auto":
        examples = len(series) if layout == "sequences" else lengths.sum()
        affordable = examples // (_EXAMPLES_PER_LAG * series[0].shape[1])
        lags = max(count for count in AUTO_LAGS if count <= min(affordable, lengths.min() // 3))

    if layout == "sequences":
        last_rows = ends - 1
        averaging = _averaging(lengths, washout)
    else:
        skips = [max(window - 1, lags - 1, washout_rows(washout, length)) for length in lengths]
        last_rows = np.concatenate(list(map(np.arange, begins + skips, ends)))
        averaging = None
        targets = targets[last_rows]
    fitted, held = _split(len(last_rows), share, in_time_order=averaging is None)
    names = _names(entries(y)[0] if layout == "series" else y, targets.shape[1])
    targets = _standardised(targets, names, fitted, held)

    columns = np.vstack(series)
    _check_varies(columns)
    inputs = Scaler.fit(columns).clipped(columns)
    restarts = np.isin(np.arange(len(inputs)), begins)
    if lags * inputs.shape[1] > len(fitted) // 2:
        raise QRCError(
            f"{lags} lags of {inputs.shape[1]} column(s) are too many for {len(fitted)} fitted "
            "examples. Use fewer lags, or more data."
        )
    # A lag that reaches back before its series repeats the first row, as in the estimators.
    own_begin = np.repeat(begins, lengths)[last_rows]
    lag_rows = np.maximum(last_rows[:, None] - np.arange(lags), own_begin[:, None])
    return Data(
        inputs=inputs,
        restarts=restarts,
        last_rows=last_rows,
        averaging=averaging,
        lags=inputs[lag_rows],
        targets=targets,
        names=names,
        fitted=fitted,
        held=held,
    )


def _layout(X: Any, y: Any, layout: str) -> str:
    """That of the estimators, but a list of short flat arrays is one series, as released."""
    found = regression_layout(X, y, layout)
    if layout != "auto" or found == "rows" or not isinstance(X, list | tuple):
        return found
    shape, *other_shapes = {np.shape(entry) for entry in X}
    if other_shapes or len(shape) != 1 or shape[0] >= FEWEST_FITTED:
        return found
    warn_user(
        f"X was read as {len(X)} rows of {shape[0]} values. Pass layout='rows' to confirm "
        f"that, or layout={found!r}."
    )
    return "rows"


def _targets(y: Any, layout: str, lengths: np.ndarray) -> np.ndarray:
    """One row of targets for each row of X, or for each sequence."""
    if layout == "sequences":
        if isinstance(y, list | tuple) and len({np.shape(one) for one in y}) > 1:
            raise QRCError(
                "The entries of y differ in shape, but do not have the lengths of the series in "
                "X. Give one target for each row, or one for each sequence."
            )
        table = check_table(y, "y")
        if len(table) != len(lengths):
            raise QRCError(
                f"X has {len(lengths)} sequences and y has {len(table)} targets. Give one for "
                "each sequence."
            )
        return table
    tables = [check_table(y, "y")] if layout == "rows" else as_sequences(y, name="y")
    if (found := [len(table) for table in tables]) != lengths.tolist():
        raise QRCError(
            f"X has {', '.join(map(str, lengths[:5]))} rows and y has "
            f"{', '.join(map(str, found[:5]))}. Give one target for each row."
        )
    return np.vstack(tables)


def _averaging(lengths: np.ndarray, washout: int | None) -> csr_array:
    """The matrix that takes the mean of each sequence's rows after its washout."""
    skip = check_integer(washout or 0, "washout", least=0, most=lengths.min() - 1)
    sequence = np.repeat(np.arange(len(lengths)), lengths)
    age = np.concatenate([np.arange(length) for length in lengths])
    rows = np.flatnonzero(age >= skip)
    return csr_array((1 / (lengths - skip)[sequence[rows]], (sequence[rows], rows)))


def _split(count: int, share: float, *, in_time_order: bool) -> tuple[np.ndarray, np.ndarray]:
    """The examples to fit, and those to validate on."""
    # Sequences often come sorted by their target, so they are dealt out in a fixed random order.
    order = np.arange(count) if in_time_order else np.random.default_rng(0).permutation(count)
    fitted, held = np.split(order, [round(count * (1 - share))])
    if len(fitted) < FEWEST_FITTED or len(held) < FEWEST_HELD:
        unit = "rows" if in_time_order else "sequences"
        mend = "validation, washout, window or lags" if in_time_order else "validation"
        raise QRCError(
            f"Too few {unit}: {len(fitted)} are left to fit and {len(held)} to validate, and "
            f"tuning needs {FEWEST_FITTED} and {FEWEST_HELD}. Give more {unit}, or change {mend}."
        )
    return fitted, held


def _names(y: Any, count: int) -> list[str]:
    if hasattr(y, "columns"):
        return list(map(str, y.columns))
    if count > 1:
        return [f"y[{column}]" for column in range(count)]
    name = getattr(y, "name", None)
    return ["y" if name is None else str(name)]


def _standardised(
    targets: np.ndarray, names: list[str], fitted: np.ndarray, held: np.ndarray
) -> np.ndarray:
    constant = is_constant(targets[fitted]) | is_constant(targets[held])
    if constant.any():
        raise QRCError(
            f"The target {names[constant.argmax()]!r} is constant on the fitting or the validation "
            "rows, so it has no NRMSE. Leave it out, or change validation."
        )
    # Scale first, or the squares of very large or very small values would leave the floats.
    scaled = Scaler.fit(targets).transform(targets)
    return (scaled - scaled[fitted].mean(axis=0)) / scaled[fitted].std(axis=0)


def _check_varies(columns: np.ndarray) -> None:
    constant = is_constant(columns)
    if constant.all():
        raise QRCError("X is constant, so there is nothing to learn from.")
    if constant.any():
        message = f"Column(s) {np.flatnonzero(constant).tolist()} of X are constant, and unused."
        warn_user(message)
