"""Turn rows of data into rows of features. This is the one place where estimators run reservoirs.

A row holds the features of each branch, and then the lags: newest first, column by column.
"""

import copy
import functools
import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from scipy.signal import lfilter

from ..engines.base import Engine, as_engine
from ..engines.features import Checkpoint
from ..engines.feeder import Feeder
from ..learning.ridge import check_fit_size, washout_rows
from ..learning.scaling import Scaler
from ..support.checks import array_bytes, check_memory
from ..support.errors import warn_user
from ..support.seeds import derive_seed
from .config import ModelConfig

# With a leak, earlier rows are left unread once their weight in a row is below this. Where shots
# are paid for, it is enough to stay below their noise.
_NEGLIGIBLE_WEIGHT = 1e-13
_NEGLIGIBLE_WEIGHT_OF_SHOTS = 1e-3


class Branch:
    """One of the reservoirs, running on some of the columns.

    Attributes:
        index: Which of the reservoirs it is.
        columns: Those that it takes for each row of data, as (steps, inputs of a step).
        amplitude: Its inputs are 1/2 ± amplitude.
    """

    def __init__(
        self,
        config: ModelConfig,
        index: int,
        columns: np.ndarray,
        engine: Engine | str,
        state: Checkpoint | None = None,
    ) -> None:
        self.index = index
        self.columns = columns
        self.amplitude = config.amplitudes[index]
        # A device finds the runs that were paid for by this seed, so it must not change.
        seed = derive_seed(config.seed, int(columns[0, 0]), index) if state is None else None
        self.feeder = Feeder(
            config.reservoirs[index],
            engine=engine,
            measurement=config.measurements[index],
            window=config.windows[index],
            seed=seed,
            state=state,
        )

    def signal(self, scaled: np.ndarray) -> np.ndarray:
        """The reservoir's inputs for rows of scaled data, which are clipped to [−1, 1]."""
        clipped = np.minimum(np.maximum(scaled.take(self.columns, axis=1), -1), 1)
        return self.by_step(0.5 + self.amplitude * clipped)

    def by_step(self, inputs: np.ndarray) -> np.ndarray:
        """Inputs in the shape of a signal: (steps,), or (steps, inputs of a step)."""
        per_step = self.columns.shape[1]
        return inputs.reshape(-1) if per_step == 1 else inputs.reshape(-1, per_step)

    def last_steps(self, first: int) -> slice:
        """The steps that are read: the last of each row, from row `first` on."""
        steps = len(self.columns)
        return slice((first + 1) * steps - 1, None, steps)


class FeatureStream:
    """A model's reservoirs on an engine, which keep their state from one call to the next.

    Attributes:
        branches: In the order of their first column, and then of their reservoir.
        reservoir_width: How many features they give together.
        width: How many features a row has, with the lags.
        recent: The last `lags` rows, scaled and oldest first. None before the first row.
        leaked: With a leak, the reservoirs' features in the last row. They start at zero.
    """

    def __init__(self, config: ModelConfig, scaler: Scaler, engine: Engine | str) -> None:
        self.config, self.scaler, self.engine = config, scaler, engine
        num_columns = len(scaler.low)
        branches = []
        for index, reservoir in enumerate(config.reservoirs):
            steps = np.arange(num_columns).reshape(-1, reservoir.num_inputs)
            for columns in [steps] if config.interleave else np.split(steps, len(steps)):
                branches.append(Branch(config, index, columns.repeat(config.repeats, 0), engine))
        self.branches = sorted(branches, key=lambda branch: branch.columns[0, 0])
        self.reservoir_width = sum(branch.feeder.width for branch in branches)
        self.width = self.reservoir_width + config.lags * num_columns
        self.recent: np.ndarray | None = None
        self.leaked = np.zeros(self.reservoir_width if config.leak < 1 else 0)

    def fork(self) -> Self:
        """A stream that goes on from here, and leaves this one where it is."""
        other = copy.copy(self)
        other.branches = [
            Branch(self.config, one.index, one.columns, self.engine, one.feeder.state)
            for one in self.branches
        ]
        return other

    def feed(self, data: np.ndarray, first: int = 0) -> np.ndarray:
        """Go on through (time, columns), and give the features of the rows from `first` on.

        Earlier rows cost no shots, but for those that a leak carries into later ones.
        """
        start = max(0, first - self.leak_memory) if first else 0
        self._check_size(len(data) - start)
        scaled = self.scaler.transform(data)
        if len(data) == 1 and not start:
            parts = [one.feeder.steps(one.signal(scaled))[None] for one in self.branches]
        else:
            parts = [
                one.feeder.feed(one.signal(scaled), read=one.last_steps(start))
                for one in self.branches
            ]
        if len(self.leaked):
            leaked = self._leak(np.hstack(parts), None if start else self.leaked)
            parts = [leaked[first - start :]]
            self.leaked = leaked[-1].copy()
        if self.config.lags:
            lags, self.recent = self._lags(scaled, self.recent, first)
            parts.append(lags)
        return _side_by_side(parts)

    def batch(self, series: Sequence[np.ndarray], first: int = 0) -> list[np.ndarray]:
        """`feed` for several series, each from the start. The stream stays where it is."""
        start = max(0, first - self.leak_memory)
        self._check_size(sum(map(len, series)))
        scaled = [self.scaler.transform(one) for one in series]
        by_branch = [
            one.feeder.batch(list(map(one.signal, scaled)), read=one.last_steps(start))
            for one in self.branches
        ]
        rows = []
        for index, data in enumerate(scaled):
            parts = [features[index] for features in by_branch]
            if len(self.leaked):
                before = None if start else np.zeros(self.reservoir_width)
                parts = [self._leak(np.hstack(parts), before)[first - start :]]
            if self.config.lags:
                lags, _ = self._lags(data, None, first)
                parts.append(lags)
            rows.append(_side_by_side(parts))
        return rows

    def summaries(self, sequences: Sequence[np.ndarray], washout: int) -> np.ndarray:
        """A row for each sequence: each branch's last features and their mean, then the lags."""
        features = self.batch(sequences, washout)
        last = np.array([rows[-1] for rows in features])
        mean = np.array([rows.mean(axis=0) for rows in features])
        parts, start = [], 0
        for branch in self.branches:
            own = slice(start, start + branch.feeder.width)
            parts += [last[:, own], mean[:, own]]
            start = own.stop
        return np.hstack([*parts, last[:, start:]])

    def stepper(self, inputs: np.ndarray) -> Callable[[float], np.ndarray]:
        """For a closed loop: a function that runs one row and gives the reservoirs' features.

        Before each call the loop writes the row's inputs into `inputs`, branch after branch. It
        also passes the last of them, so that a row of one input is a bare step of the reservoir.
        """
        if len(inputs) == 1:
            step = self.branches[0].feeder.step
        else:
            ends = np.cumsum([branch.columns.size for branch in self.branches], dtype=int)
            runs = [
                functools.partial(branch.feeder.steps, branch.by_step(own))
                for branch, own in zip(self.branches, np.split(inputs, ends), strict=False)
            ]

            def step(_: float) -> np.ndarray:
                return np.concatenate([run() for run in runs]) if runs else np.zeros(0)

        def leaky_step(last_input: float) -> np.ndarray:
            self.leaked = self.leaked + self.config.leak * (step(last_input) - self.leaked)
            return self.leaked

        return leaky_step if len(self.leaked) else step

    def names(self, columns: Sequence[str]) -> list[str]:
        """Each feature's label, after its columns and reservoir where there are several."""
        names = []
        for branch in self.branches:
            taken = [columns[column] for column in np.unique(branch.columns)]
            prefix = "".join(f"{name}_" for name in taken) if len(taken) < len(columns) else ""
            if len(self.config.reservoirs) > 1:
                prefix += f"r{branch.index}_"
            names += [prefix + label for label in branch.feeder.labels]
        prefixes = [f"{name}_" for name in columns] if len(columns) > 1 else [""]
        lags = [f"{prefix}lag{lag}" for lag in range(self.config.lags) for prefix in prefixes]
        return names + lags

    def warn_if_clipped(self, data: np.ndarray) -> None:
        """Count the values of (time, columns) that the reservoirs get clipped."""
        if count := np.count_nonzero(self.scaler.outside(data)):
            warn_user(
                f"{count} of {data.size} value(s) lie outside the training range and were "
                f"clipped to it{', except in the lags' if self.config.lags else ''}."
            )

    @property
    def leak_memory(self) -> int:
        """How many earlier rows the leak carries into a row."""
        if not len(self.leaked):
            return 0
        exact = as_engine(self.engine).simulates
        negligible = _NEGLIGIBLE_WEIGHT if exact else _NEGLIGIBLE_WEIGHT_OF_SHOTS
        return math.ceil(min(math.log(negligible) / math.log1p(-self.config.leak), 1e15))

    def _leak(self, features: np.ndarray, before: np.ndarray | None) -> np.ndarray:
        """x ← (1 − leak)·x + leak·features. If x `before` is unknown, the first row stands in."""
        leak = self.config.leak
        carried = (1 - leak) * (features[0] if before is None else before)
        leaked, _ = lfilter([leak], [1, leak - 1], features, axis=0, zi=carried[None])
        return leaked

    def _lags(
        self, scaled: np.ndarray, before: np.ndarray | None, first: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lags of the rows from `first` on, and the rows to remember. The first row pads."""
        lags = self.config.lags
        padded = np.concatenate([scaled[:1].repeat(lags, 0) if before is None else before, scaled])
        picked = padded[np.arange(first + lags, len(padded))[:, None] - np.arange(lags)]
        return picked.reshape(-1, lags * scaled.shape[1]), padded[-lags:].copy()

    def _check_size(self, rows: int) -> None:
        if rows > 1:
            arrays = 3 if len(self.leaked) else 2
            check_memory(
                array_bytes(rows * self.width, arrays=arrays),
                f"{rows:,} rows of {self.width:,} features",
                "Use fewer rows or columns, or a measurement of fewer features, such as "
                "Probabilities() or Exact(paulis)",
            )


def _side_by_side(parts: Sequence[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def _in_time_order(parts: Sequence[np.ndarray]) -> np.ndarray:
    """The rows of several series as one table, whose later rows are the later rows of each."""
    if len(parts) == 1:
        return parts[0]
    shares = np.concatenate([(np.arange(len(part)) + 0.5) / len(part) for part in parts])
    return np.concatenate(parts)[np.argsort(shares, kind="stable")]


def training_rows(
    stream: FeatureStream,
    series: Sequence[np.ndarray],
    targets: Sequence[np.ndarray],
    washout: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The features and targets of every series after its washout, in time order."""
    check_fit_size(sum(map(len, series)), stream.width, targets[0][0].size)
    # The default washout also covers the rows whose lags reach back before the start.
    padded = stream.config.lags - 1 if washout is None else 0
    skips = [max(washout_rows(washout, len(one)), min(padded, len(one) // 3)) for one in series]

    def after_washout(parts: Sequence[np.ndarray]) -> np.ndarray:
        return _in_time_order([part[skip:] for part, skip in zip(parts, skips, strict=True)])

    features = stream.batch(series) if len(series) > 1 else [stream.feed(series[0])]
    return after_washout(features), after_washout(targets)
