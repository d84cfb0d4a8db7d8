"""A bank on an engine. This is the one place where the estimators run reservoirs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np

from ..engines.base import Engine
from ..engines.driver import Driver
from ..learning.ridge import check_fit_size, washout_rows
from ..support.checks import check_memory
from .bank import Bank


class Feed:
    """Prepared once, then given rows of data, which it turns into rows of features.

    Attributes:
        width: How many features a row has.
        recent: The last `lags` rows, scaled and oldest first; None before the first row.
    """

    def __init__(self, bank: Bank, engine: Engine | str, after: Feed | None = None) -> None:
        """Start from the maximally mixed state, or branch off where `after` stands."""
        self.bank, self.engine = bank, engine
        states = [None] * len(bank.lanes) if after is None else [d.state for d in after.drivers]
        self.drivers: list[Driver] = [
            lane.driver(engine, state) for lane, state in zip(bank.lanes, states, strict=True)
        ]
        self.recent: np.ndarray | None = None if after is None else after.recent
        self.width = sum(driver.width for driver in self.drivers) + bank.lags * len(bank.low)

    def rows(self, data: np.ndarray, first: int = 0) -> np.ndarray:
        """Go on through (time, columns). Only the rows from `first` on are read, and cost shots."""
        self._check_size(len(data) - first)
        scaled, parts = self.bank.standardise(data), []
        for lane, driver in zip(self.bank.lanes, self.drivers, strict=True):
            signal = lane.signal(scaled)
            if len(data) == 1 and not first:
                parts.append(driver.steps(signal)[None])
            else:
                parts.append(driver.feed(signal, read=lane.read(first)))
        if self.bank.lags:
            lags, self.recent = self._lags(scaled, self.recent, first)
            parts.append(lags)
        return _side_by_side(parts)

    def batch(self, series: Sequence[np.ndarray], first: int = 0) -> list[np.ndarray]:
        """The rows of each series from row `first` on, each from the maximally mixed state."""
        self._check_size(sum(map(len, series)))
        scaled = [self.bank.standardise(one) for one in series]
        parts = [
            driver.batch([lane.signal(one) for one in scaled], read=lane.read(first))
            for lane, driver in zip(self.bank.lanes, self.drivers, strict=True)
        ]
        if self.bank.lags:
            parts.append([self._lags(one, None, first)[0] for one in scaled])
        return [_side_by_side(own) for own in zip(*parts, strict=True)]

    def summaries(self, sequences: Sequence[np.ndarray], washout: int = 0) -> np.ndarray:
        """One row for each sequence: of each lane the last features and their mean, then lags."""
        rows = self.batch(sequences, washout)
        last, mean = np.array([one[-1] for one in rows]), np.array([one.mean(0) for one in rows])
        cuts = np.cumsum([driver.width for driver in self.drivers])
        *lasts, lags = np.split(last, cuts, axis=1)
        pairs = zip(lasts, np.split(mean, cuts, axis=1), strict=False)
        return np.hstack([*(part for pair in pairs for part in pair), lags])

    def stepper(self) -> tuple[Callable[[float], np.ndarray], np.ndarray]:
        """For a closed loop: a function that plays one row and gives the lanes' features.

        The array beside it has a column for each value played. Its rows hold the data's column,
        the amplitude, and the value itself, which the caller fills in. The caller also passes the
        last value, so that a row of one value needs nothing but the driver's own step.
        """
        lanes = self.bank.lanes
        taps = [(column, lane.unit.amplitude, 0) for lane in lanes for column in lane.columns.flat]
        wiring = np.array(taps, dtype=float).reshape(-1, 3).T.copy()
        if len(taps) == 1:
            return self.drivers[0].step, wiring
        signals = np.split(wiring[2], np.cumsum([lane.columns.size for lane in lanes], dtype=int))
        plays, nothing = list(map(self._player, range(len(lanes)), signals)), np.zeros(0)
        return lambda _: np.concatenate([nothing, *[play() for play in plays]]), wiring

    def _player(self, index: int, signal: np.ndarray) -> Callable[[], np.ndarray]:
        lane, driver = self.bank.lanes[index], self.drivers[index]
        steps = signal if lane.columns.shape[1] == 1 else signal.reshape(lane.columns.shape)
        return functools.partial(driver.steps, steps)

    def _lags(
        self, scaled: np.ndarray, before: np.ndarray | None, first: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lags of the rows from `first` on, and the rows to remember. The first row pads."""
        lags = self.bank.lags
        padded = np.concatenate([scaled[:1].repeat(lags, 0) if before is None else before, scaled])
        picked = padded[np.arange(first + lags, len(padded))[:, None] - np.arange(lags)]
        return picked.reshape(-1, lags * scaled.shape[1]), padded[-lags:]

    def _check_size(self, rows: int) -> None:
        if rows > 1:
            what = f"{rows:,} rows of {self.width:,} features"
            check_memory(16 * rows * self.width, what, "Use fewer rows, columns or features")


def _side_by_side(parts: Sequence[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def in_time_order(parts: Sequence[np.ndarray]) -> np.ndarray:
    """The rows of several series as one table, whose later rows are the later rows of each."""
    if len(parts) == 1:
        return parts[0]
    shares = np.concatenate([(np.arange(len(part)) + 0.5) / len(part) for part in parts])
    return np.concatenate(parts)[np.argsort(shares, kind="stable")]


def training_rows(
    feed: Feed, series: Sequence[np.ndarray], targets: Sequence[np.ndarray], washout: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """The features and targets of every series after its washout, in time order."""
    check_fit_size(sum(map(len, series)), feed.width, targets[0][0].size)
    # The default also covers rows whose lags reach back before the start.
    padded = feed.bank.lags - 1 if washout is None else 0
    skips = [max(washout_rows(washout, len(one)), min(padded, len(one) // 3)) for one in series]
    features = feed.batch(series) if len(series) > 1 else [feed.rows(series[0])]
    kept = [
        in_time_order([part[skip:] for part, skip in zip(parts, skips, strict=True)])
        for parts in (features, targets)
    ]
    return kept[0], kept[1]
