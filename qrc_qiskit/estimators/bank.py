"""Scaling, and which columns go through which reservoir: the part that all estimators share."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..engines.base import Engine
from ..engines.driver import Driver
from ..engines.features import State
from ..learning.ridge import is_constant
from ..support.checks import check_integer, check_seed
from ..support.errors import QRCError, QRCWarning
from ..support.seeds import derive_seed
from .units import Unit

# Lags bear a millionth of the penalty, so that the reservoir is left with what they cannot do.
LAG_EMPHASIS = 1e3
MAX_REPEATS = 1000


def keep_seed(seed: int | None) -> int:
    """The seed, or a new one if there is none."""
    checked = check_seed(seed)
    return int(np.random.default_rng().integers(2**62)) if checked is None else checked


@dataclass(frozen=True, eq=False)
class Lane:
    """One run of a unit. For each row of data it takes `columns`, as (steps, inputs of a step)."""

    unit: Unit
    index: int
    columns: np.ndarray
    seed: int | None

    def signal(self, scaled: np.ndarray) -> np.ndarray:
        """The reservoir's inputs for rows of scaled data."""
        inputs = self.columns.shape[1]
        signal = self.unit.signal(np.minimum(np.maximum(scaled.take(self.columns, axis=1), -1), 1))
        return signal.reshape(-1) if inputs == 1 else signal.reshape(-1, inputs)

    def read(self, first: int = 0) -> slice:
        """The last step of each row, from row `first` on."""
        steps = len(self.columns)
        return slice((first + 1) * steps - 1, None, steps)

    def driver(self, engine: Engine | str, state: State | None = None) -> Driver:
        """The unit on an engine, from the maximally mixed state or from `state`."""
        unit, seed = self.unit, self.seed if state is None else None
        options: dict[str, Any] = {"measurement": unit.measurement, "window": unit.window}
        return Driver(unit.reservoir, engine=engine, seed=seed, state=state, **options)


@dataclass(frozen=True, eq=False)
class Bank:
    """Maps each column's training range onto 1/2 ± amplitude, and lays out the lanes.

    A row of features holds those of each lane, then the lags: newest first, column by column
    within each lag.
    """

    units: Sequence[Unit]
    low: np.ndarray
    high: np.ndarray
    seed: int
    interleave: bool = False
    repeats: int = 1
    lags: int = 0

    @classmethod
    def fit(
        cls,
        units: Sequence[Unit],
        data: np.ndarray,
        seed: int | None,
        interleave: bool = False,
        repeats: int = 1,
        lags: int = 0,
    ) -> Bank:
        """Learn the range of (time, columns). With no seed, one is drawn and kept."""
        sizes = np.abs(data).max(axis=0)
        if ((sizes > 1e100) | ((sizes > 0) & (sizes < 1e-100))).any():
            raise QRCError("Values above 1e100, or all below 1e-100, cannot be squared. Rescale.")
        if interleave not in (True, False):
            raise QRCError(f"interleave must be True or False, not {interleave!r}.")
        repeats = check_integer(repeats, "repeats", most=MAX_REPEATS)
        lags = check_integer(lags, "lags", least=0, most=len(data))
        for unit in units:
            _check_fits(unit, data.shape[1], interleave, repeats)
        limits = data.min(axis=0), data.max(axis=0)
        return cls(units, *limits, keep_seed(seed), bool(interleave), repeats, lags)

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def lanes(self) -> list[Lane]:
        """By first column, then by unit. A unit of k inputs takes k columns together."""
        lanes = []
        for index, unit in enumerate(self.units):
            steps = np.arange(len(self.low)).reshape(-1, unit.reservoir.num_inputs)
            for columns in [steps] if self.interleave else steps[:, None]:
                # A device finds the runs that were paid for by this seed, so it must not change.
                seed = derive_seed(self.seed, int(columns[0, 0]), index)
                lanes.append(Lane(unit, index, columns.repeat(self.repeats, axis=0), seed))
        return sorted(lanes, key=lambda lane: lane.columns[0, 0])

    @cached_property
    def centre(self) -> np.ndarray:
        """The middle of each column's range."""
        return self.low / 2 + self.high / 2

    @cached_property
    def half(self) -> np.ndarray:
        """Half of each range. It is infinite for a constant column, which so goes to 0."""
        flat = is_constant(np.array([self.low, self.high]))
        return np.where(flat, np.inf, self.high / 2 - self.low / 2)

    def standardise(self, data: np.ndarray) -> np.ndarray:
        """The training range onto [−1, 1]."""
        return (data - self.centre) / self.half

    def scale(self, data: np.ndarray) -> np.ndarray:
        """As `standardise`, and clipped to [−1, 1] with a warning."""
        self.warn_if_outside(data)
        return self.standardise(data).clip(-1, 1)

    def holds(self, data: np.ndarray) -> bool:
        """Whether every value lies in the training range, and so is finite too."""
        return np.count_nonzero((data >= self.low) & (data <= self.high)) == data.size

    def warn_if_outside(self, data: np.ndarray) -> None:
        """Count the values that the reservoirs get clipped."""
        slack = 1e-9 * np.maximum(np.abs(self.low), np.abs(self.high))
        if outside := np.count_nonzero((data < self.low - slack) | (data > self.high + slack)):
            warnings.warn(
                f"{outside} of {data.size} value(s) lie outside the training range and were "
                f"clipped to it{', except in the lags' if self.lags else ''}.",
                QRCWarning,
                stacklevel=3,
            )

    def emphasis(self, width: int, reservoirs: float = 1.0) -> np.ndarray:
        """For `fit_readout`, on rows of `width` features that end with the lags."""
        count = self.lags * len(self.low)
        return np.repeat([reservoirs, LAG_EMPHASIS], [width - count, count])

    def names(self, columns: Sequence[str]) -> list[str]:
        """Each feature's label, after its columns and reservoir where there are several."""
        names = []
        for lane in self.lanes:
            taken = [columns[column] for column in np.unique(lane.columns)]
            prefix = "".join(f"{name}_" for name in taken) if len(taken) < len(columns) else ""
            prefix += f"r{lane.index}_" if len(self.units) > 1 else ""
            names += [prefix + label for label in lane.driver("direct").labels]
        prefixes = [f"{name}_" for name in columns] if len(columns) > 1 else [""]
        return names + [f"{prefix}lag{lag}" for lag in range(self.lags) for prefix in prefixes]


def _check_fits(unit: Unit, columns: int, interleave: bool, repeats: int) -> None:
    inputs = unit.reservoir.num_inputs
    if columns % inputs:
        raise QRCError(
            f"This reservoir takes {inputs} columns together, but the data has {columns}. Give "
            f"{inputs} columns, or a multiple of {inputs}."
        )
    steps = repeats * (columns // inputs if interleave else 1)
    if unit.window is not None and unit.window < steps:
        raise QRCError(
            f"One row takes {steps} steps of the reservoir, and a window of {unit.window} would "
            f"not see them all. The window counts steps: make it at least {steps}."
        )
