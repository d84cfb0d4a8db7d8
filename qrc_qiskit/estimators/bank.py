"""Scaling, and every reservoir run on every column: the part that all estimators share."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engines.base import Engine
from ..engines.features import State
from ..engines.runner import as_engine, primed, run, run_batch
from ..learning.ridge import is_constant
from ..measurement.base import Measurement
from ..measurement.records import as_measurement
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_reservoir
from ..support.checks import check_amplitude, check_integer, check_memory, check_seed
from ..support.errors import QRCError, QRCWarning
from ..support.seeds import derive_seed


@dataclass(frozen=True)
class Unit:
    """One reservoir and how it is driven and read."""

    reservoir: Reservoir
    measurement: Measurement
    window: int | None
    amplitude: float

    def signal(self, scaled: np.ndarray) -> np.ndarray:
        """The inputs for values in [−1, 1]."""
        return 0.5 + self.amplitude * scaled


def make_units(reservoir: Any, measurement: Any, window: Any, amplitude: Any) -> list[Unit]:
    """Each argument is one value, or a list with one for each reservoir."""
    reservoirs = list(reservoir) if isinstance(reservoir, list | tuple) else [reservoir]
    if not reservoirs:
        raise QRCError("reservoir is an empty list: give at least one.")

    def each(value: Any, name: str) -> list[Any]:
        if not isinstance(value, list | tuple):
            return [value] * len(reservoirs)
        if len(value) != len(reservoirs):
            raise QRCError(f"{name} lists {len(value)} values for {len(reservoirs)} reservoir(s).")
        return list(value)

    settings = (
        each(measurement, "measurement"),
        each(window, "window"),
        each(amplitude, "amplitude"),
    )
    return [
        Unit(
            as_reservoir(one),
            as_measurement(reading),
            None if length is None else check_integer(length, "window"),
            check_amplitude(swing),
        )
        for one, reading, length, swing in zip(reservoirs, *settings, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Bank:
    """Maps each column's training range onto 1/2 ± amplitude, and runs every unit on it."""

    units: Sequence[Unit]
    low: np.ndarray
    high: np.ndarray
    seed: int

    @classmethod
    def fit(cls, units: Sequence[Unit], data: np.ndarray, seed: int | None) -> Bank:
        """Learn the range of (time, columns). With no seed, one is drawn and kept."""
        seed, sizes = check_seed(seed), np.abs(data).max(axis=0)
        if ((sizes > 1e100) | ((sizes > 0) & (sizes < 1e-100))).any():
            raise QRCError("Values above 1e100, or all below 1e-100, cannot be squared. Rescale.")
        kept = int(np.random.default_rng().integers(2**62)) if seed is None else seed
        return cls(units, data.min(axis=0), data.max(axis=0), kept)

    def scale(self, data: np.ndarray, *, quiet: bool = False) -> np.ndarray:
        """Onto [−1, 1]. A column that was constant goes to 0."""
        slack = 1e-9 * np.maximum(np.abs(self.low), np.abs(self.high))
        outside = int(((data < self.low - slack) | (data > self.high + slack)).sum())
        if outside and not quiet:
            warnings.warn(
                f"{outside} of {data.size} value(s) lie outside the training range and were "
                "clipped to it.",
                QRCWarning,
                stacklevel=3,
            )
        flat = is_constant(np.array([self.low, self.high]))
        half = np.where(flat, np.inf, self.high / 2 - self.low / 2)
        return np.clip((data - (self.low / 2 + self.high / 2)) / half, -1, 1)

    def _lanes(self) -> Iterator[tuple[int, Unit, dict[str, Any]]]:
        for column in range(len(self.low)):
            for index, unit in enumerate(self.units):
                seed = derive_seed(self.seed, column, index)
                yield (
                    column,
                    unit,
                    {"measurement": unit.measurement, "window": unit.window, "seed": seed},
                )

    def names(self, columns: Sequence[str]) -> list[str]:
        """Each feature's Pauli label, after its column and reservoir where there are several."""
        return [
            (f"{column}_" if len(columns) > 1 else "")
            + (f"r{index}_" if len(self.units) > 1 else "")
            + label
            for column in columns
            for index, unit in enumerate(self.units)
            for label in unit.measurement.labels(unit.reservoir.num_qubits)
        ]

    def _check_size(self, rows: int) -> None:
        width = sum(len(unit.measurement._codes(unit.reservoir.num_qubits)) for unit in self.units)
        width *= len(self.low)
        mend = "Use fewer rows, columns or features"
        check_memory(16 * rows * width, f"{rows:,} rows of {width:,} features", mend)

    def features(
        self, scaled: np.ndarray, engine: Engine | str, states: Sequence[Any] | None = None
    ) -> tuple[np.ndarray, list[State | None]]:
        """The features of scaled (time, columns), and the states to continue from."""
        self._check_size(len(scaled))
        results = [
            run(
                unit.reservoir,
                unit.signal(scaled[:, column]),
                engine=engine,
                state=states[lane] if states else None,
                **options,
            )
            for lane, (column, unit, options) in enumerate(self._lanes())
        ]
        return np.hstack([result.values for result in results]), [r.state for r in results]

    def states_after(self, scaled: np.ndarray, engine: Engine | str) -> list[State | None]:
        """The states that `scaled` leads to. A windowed unit spends no shots on them."""
        states: list[State | None] = []
        for column, unit, options in self._lanes():
            signal = unit.signal(scaled[:, column])
            if not len(signal):
                states.append(None)
            elif unit.window is None:
                states.append(run(unit.reservoir, signal, engine=engine, **options).state)
            else:
                recent = signal[-unit.window :]
                states.append(
                    primed(unit.reservoir, as_engine(engine), unit.window, recent, options["seed"])
                )
        return states

    def summaries(self, sequences: Sequence[np.ndarray], engine: Engine | str) -> np.ndarray:
        """One row for each raw sequence: its last features, and their mean over time."""
        joined = self.scale(np.concatenate(sequences))
        self._check_size(len(joined))
        cuts, parts = np.cumsum([len(sequence) for sequence in sequences[:-1]], dtype=int), []
        for column, unit, options in self._lanes():
            signals = np.split(unit.signal(joined[:, column]), cuts)
            results = run_batch(unit.reservoir, signals, engine=engine, **options)
            parts.append([np.append(r.values[-1], r.values.mean(axis=0)) for r in results])
        return np.hstack(parts)
