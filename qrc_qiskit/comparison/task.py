"""The data and the split that all contenders share, and the baselines on them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..learning.baselines import lagged
from ..learning.protocol import Errors, Split
from ..learning.ridge import WIDE_PENALTIES, is_constant, nrmse, washout_rows
from ..learning.scaling import Scaler
from ..support.checks import check_between, check_integer, check_table
from ..support.errors import QRCError

LINEAR, PERSISTENCE = "linear", "persistence"
BASELINES = (LINEAR, PERSISTENCE)
_LAG_CHOICES = (1, 2, 3, 5, 10, 20, 50)
_FEWEST_FITTED, _FEWEST_TESTED = 15, 5


@dataclass(frozen=True, eq=False)
class Task:
    """What is to be predicted from what.

    Attributes:
        inputs: (rows, columns), scaled so that the rows before the test span [−1, 1].
        targets: (rows, targets).
        persistence: For each row, the latest targets that are known by then.
        split: The rows that fit, validate and test.
    """

    inputs: np.ndarray
    targets: np.ndarray
    persistence: np.ndarray
    split: Split

    @classmethod
    def of(
        cls,
        X: ArrayLike,
        y: ArrayLike | None,
        *,
        horizon: int,
        test_fraction: float,
        washout: int | None,
    ) -> Self:
        """Check, split and scale the data. The arguments are those of `compare`."""
        inputs = _as_table(X, "X")
        horizon = check_integer(horizon, "horizon")
        if y is None:
            inputs, targets = inputs[:-horizon], inputs[horizon:]
            persistence = inputs
        else:
            targets = _as_table(y, "y")
            persistence = targets[np.maximum(np.arange(len(targets)) - horizon, 0)]
        if len(targets) != len(inputs):
            raise QRCError(f"X has {len(inputs):,} rows, but y has {len(targets):,}.")
        split = _split_rows(len(inputs), horizon, test_fraction, washout)
        for name, rows in (("validation", split.validation), ("test", split.test)):
            if is_constant(targets[rows]).any():
                raise QRCError(f"A target is constant on the {name} rows, so it has no NRMSE.")
        scaler = Scaler.fit(inputs[: split.validation.stop])
        return cls(scaler.transform(inputs), targets, persistence, split)

    def errors(self, features: np.ndarray) -> Errors:
        """The errors of a readout of (rows, features)."""
        return self.split.errors(features, self.targets, WIDE_PENALTIES)

    def last_rows(self, count: int) -> np.ndarray:
        """For each row, the inputs of the last `count` rows side by side, oldest first."""
        by_column = [lagged(column, count)[:, ::-1] for column in self.inputs.T]
        return np.stack(by_column, axis=2).reshape(len(self.inputs), -1)

    def linear_errors(self) -> tuple[int, Errors]:
        """The number of past rows that validation chooses for a linear model, and its errors."""
        most = max(1, len(self.inputs[self.split.train]) // 4)
        found = {lags: self.errors(self.last_rows(lags)) for lags in _LAG_CHOICES if lags <= most}
        best = min(found, key=lambda lags: found[lags].validation.mean())
        return best, found[best]

    def persistence_errors(self) -> Errors:
        """The errors of repeating the latest known target."""
        validation, test = self.split.validation, self.split.test
        return Errors(
            nrmse(self.targets[validation], self.persistence[validation]),
            nrmse(self.targets[test], self.persistence[test]),
        )


def _as_table(values: ArrayLike, name: str) -> np.ndarray:
    table = check_table(values, name)
    if np.abs(table).max() > 1e100:
        raise QRCError(f"{name} has values above 1e100, which cannot be squared. Rescale it.")
    return table


def _split_rows(rows: int, horizon: int, test_fraction: float, washout: int | None) -> Split:
    """The last rows test. Of those between them and the washout, the last third validate."""
    tested = round(rows * check_between(test_fraction, "test_fraction", 0, 1))
    # No fitted target may lie beyond what is known at the first test row.
    stop = rows - tested - (horizon - 1)
    start = washout_rows(washout, stop) if stop >= _FEWEST_FITTED else 0
    if stop - start < _FEWEST_FITTED or tested < _FEWEST_TESTED:
        raise QRCError(
            f"The series is too short: it leaves {max(0, stop - start)} rows to fit and {tested} "
            f"to test, and a comparison needs at least {_FEWEST_FITTED} and {_FEWEST_TESTED}."
        )
    trained = stop - (stop - start) // 3
    return Split(slice(start, trained), slice(trained, stop), slice(rows - tested, rows))
