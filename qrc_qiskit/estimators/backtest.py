"""Forecast data that a fit has not seen: to choose between models, and to size their bands."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..engines.base import Engine
from ..support.checks import array_bytes, check_memory
from ..support.progress import progress
from .config import IDEAL_ENGINE, ModelConfig
from .forecast_model import ForecastModel, fewest_values, shortfall

_MOST_ORIGINS = 2000


def evenly_spaced(count: int, most: int) -> np.ndarray:
    """Up to `most` evenly spaced indices below `count`."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def errors_from(
    model: ForecastModel,
    table: np.ndarray,
    origins: np.ndarray,
    horizon: int,
    engine: Engine | str = IDEAL_ENGINE,
) -> np.ndarray:
    """Forecast less truth, as (origins, horizon, columns), and NaN past the table's end."""
    times = origins[:, None] + np.arange(horizon)
    errors = model.forecast(table, origins, horizon, engine, warn=False)
    errors -= model.config.values(table).take(times, axis=0, mode="clip")
    errors[times >= len(table)] = np.nan
    return errors


def backtest(
    config: ModelConfig, tables: Sequence[np.ndarray], horizon: int, folds: int, loops: int
) -> tuple[np.ndarray, np.ndarray]:
    """Cut the later half into folds, and forecast each by a fit on all that comes before it.

    Past the readout's reach, at most `loops` origins are followed in a closed loop. A fold with
    too little before it is left out.

    Returns:
        The errors, fold after fold and as in `errors_from`, and the index of each one's series.
    """
    columns = config.values(tables[0]).shape[1]
    lengths = [len(table) for table in tables]
    size = array_bytes(min(_MOST_ORIGINS, sum(lengths)) * horizon * columns, arrays=8)
    check_memory(size, f"Held-out errors for {horizon:,} steps", "Shorten the horizon")
    edges = np.outer(np.linspace(0.5, 1, folds + 1), lengths).astype(int)
    errors = [np.zeros((0, horizon, columns))]
    series = [np.zeros(0, dtype=int)]
    with progress("Testing on held-out data", folds) as advance:
        for starts, stops in itertools.pairwise(edges):
            known = [table[:start] for table, start in zip(tables, starts, strict=True)]
            known = [table for table in known if len(table) >= fewest_values(config)]
            indices, origins = _origins(starts, stops, most=_MOST_ORIGINS // folds)
            if known and len(origins) and not shortfall(config, list(map(len, known))):
                model = ForecastModel.fit(config, known, IDEAL_ENGINE)
                errors.append(_fold(model, tables, indices, origins, horizon, loops // folds))
                series.append(indices)
            advance(1)
    return np.concatenate(errors), np.concatenate(series)


def _origins(starts: np.ndarray, stops: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to `most` origins in one fold of every series: each one's series, and its time."""
    # A differenced model needs two values before its origin.
    times = [
        np.arange(start, stop if start > 1 else start)
        for start, stop in zip(starts, stops, strict=True)
    ]
    indices = np.repeat(np.arange(len(times)), list(map(len, times)))
    picked = evenly_spaced(len(indices), most)
    return indices[picked], np.concatenate(times)[picked]


def _fold(
    model: ForecastModel,
    tables: Sequence[np.ndarray],
    indices: np.ndarray,
    origins: np.ndarray,
    horizon: int,
    loops: int,
) -> np.ndarray:
    """The errors from each origin, whose series is in `indices`."""
    columns = model.config.values(tables[0]).shape[1]
    errors = np.full((len(origins), horizon, columns), np.nan)

    def fill(picked: np.ndarray, steps: int) -> None:
        for index in np.unique(indices[picked]):
            own = picked[indices[picked] == index]
            errors[own, :steps] = errors_from(model, tables[index], origins[own], steps)

    if horizon > model.config.reach:
        fill(evenly_spaced(len(origins), loops), horizon)
    fill(np.arange(len(origins)), min(horizon, model.config.reach))
    return errors
