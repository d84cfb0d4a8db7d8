"""Forecasts of data that a fit has not seen: to choose between models, and to size their bands."""

import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from scipy.stats import t as student

from ..engines.base import Engine
from ..learning.folds import FOLDS
from ..support.checks import check_memory
from ..support.errors import QRCError, QRCWarning
from ..support.progress import progress
from .predictor import Predictor, Recipe

_MOST_ORIGINS, _FEWEST_ERRORS = 2000, 3


@contextmanager
def unwarned_of_clipping() -> Iterator[None]:
    """A trial's clipped values show in its errors, and say nothing about the final model."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*the training range", QRCWarning)
        yield


def spread(count: int, most: int) -> np.ndarray:
    """Up to `most` evenly spaced indices below `count`."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def errors_from(
    predictor: Predictor, table: np.ndarray, origins: np.ndarray, horizon: int, engine: Engine | str
) -> np.ndarray:
    """Forecast less truth, as (origins, horizon, columns), and NaN past the table's end."""
    with unwarned_of_clipping():
        forecasts = predictor.ahead(table, origins, horizon, engine)
    times = origins[:, None] + np.arange(horizon)
    errors = forecasts - table[times.clip(max=len(table) - 1), : forecasts.shape[2]]
    errors[times >= len(table)] = np.nan
    return errors


def backtest(
    recipe: Recipe, tables: Sequence[np.ndarray], horizon: int, *, folds: int, loops: int
) -> np.ndarray:
    """The errors in the later half, where each fold is forecast by a fit on all that comes before.

    It runs on `direct`. Past the recipe's reach it closes at most `loops` loops, and the errors of
    other origins are NaN. A fold with too little before it is left out.
    """
    columns = tables[0].shape[1] - recipe.drivers
    size = 32 * min(_MOST_ORIGINS, sum(map(len, tables))) * horizon * columns
    check_memory(size, f"Held-out errors for {horizon:,} steps", "Shorten the horizon")
    edges = np.outer(np.linspace(0.5, 1, folds + 1), [len(table) for table in tables]).astype(int)
    found = [np.zeros((0, horizon, columns))]
    with progress("Testing on held-out data", folds) as advance:
        for starts, stops in itertools.pairwise(edges):
            known = [
                table[:n] for table, n in zip(tables, starts, strict=True) if n >= recipe.shortest
            ]
            spans = [
                (k, t)
                for k, start in enumerate(starts)
                if start > 1
                for t in range(start, stops[k])
            ]
            if known and spans and not recipe.shortfall([len(table) for table in known]):
                picked = np.array(spans)[spread(len(spans), _MOST_ORIGINS // folds)]
                found.append(
                    _fold(recipe.fit(known, "direct"), tables, picked, horizon, loops // folds)
                )
            advance(1)
    return np.concatenate(found)


def _fold(
    predictor: Predictor,
    tables: Sequence[np.ndarray],
    origins: np.ndarray,
    horizon: int,
    loops: int,
) -> np.ndarray:
    """The errors from each origin, given as a table's index and a time."""
    reach, every = min(horizon, predictor.recipe.reach), np.arange(len(origins))
    errors = np.full((len(origins), horizon, tables[0].shape[1] - predictor.recipe.drivers), np.nan)
    for steps, rows in {horizon: spread(len(origins), loops), reach: every}.items():
        for index in np.unique(origins[rows, 0]):
            own = rows[origins[rows, 0] == index]
            errors[own, :steps] = errors_from(
                predictor, tables[index], origins[own, 1], steps, "direct"
            )
    return errors


def held_out_errors(predictor: Predictor, tables: Sequence[np.ndarray], horizon: int) -> np.ndarray:
    """The errors that size a band, as (origins, steps, columns), for as many steps as they reach.

    They grow by as much as the predictor's validation error exceeds that of its fit on `direct`,
    which is how the noise of its own engine gets in.
    """
    recipe, steps = predictor.recipe, min(horizon, max(map(len, tables)) // 2 + 1)
    errors = backtest(recipe, tables, steps, folds=FOLDS, loops=max(60, 20_000 // steps))
    if len(errors) < _FEWEST_ERRORS:
        raise QRCError(
            "The training data is too short to hold any of it out, so there are no errors to make "
            "a band from. Fit again on more data, or with a shorter horizon."
        )
    own, ideal = (
        one.readout.validation_error[: errors.shape[2]]
        for one in (predictor, recipe.fit(tables, "direct"))
    )
    errors *= np.divide(own, ideal, out=np.ones_like(own), where=(own > ideal) & (ideal > 0))
    return errors[:, np.isfinite(errors[:, :, 0]).sum(axis=0) >= _FEWEST_ERRORS]


def half_widths(errors: np.ndarray, level: float, horizon: int) -> np.ndarray:
    """(horizon, columns): the size that a share `level` of new errors should stay under.

    Of n errors that is the ⌈(n + 1)·level⌉-th smallest. Where there is none, it is the larger of
    the last and of Student's quantile.
    """
    sizes = np.sort(np.abs(errors), axis=0)
    counts = np.isfinite(sizes[:, :, 0]).sum(axis=0)
    ranks = np.array([math.ceil((count + 1) * level - 1e-9) for count in counts])
    widths = sizes[ranks.clip(1, counts) - 1, np.arange(len(counts))]
    guess = student.ppf((1 + level) / 2, counts)[:, None] * np.sqrt(np.nanmean(sizes**2, axis=0))
    widths = np.where((ranks > counts)[:, None], np.maximum(widths, guess), widths)
    if (sure := int((ranks <= counts).sum())) < horizon:
        warnings.warn(
            f"From step {sure + 1} on, too few errors are held out for a level of {level:g}. The "
            "band there is extrapolated, and may be too narrow.",
            QRCWarning,
            stacklevel=3,
        )
    # Errors of a random walk grow as the root of the step.
    later = np.sqrt(np.arange(len(widths) + 1, horizon + 1) / len(widths))
    return np.concatenate([widths, np.outer(later, widths.max(axis=0))])
