"""Score a forecaster on the end of a series, beside its reservoir alone and two baselines."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from ..engines.base import Engine
from ..learning.ridge import is_constant
from ..support.checks import check_between
from ..support.errors import QRCError
from .backtest import errors_from, spread
from .forecaster import Forecaster
from .predictor import Predictor
from .search import choose
from .space import is_ideal, make_space

SHORTEST = 20
_ROUNDING = 1e-12
# Closed loops that are scored: on an ideal simulator, and on any other engine.
_LOOPS, _COSTLY_LOOPS = 100, 10


@dataclass(frozen=True, eq=False)
class Evaluation:
    """How four methods, fitted on series[:split], forecast the rest.

    Attributes:
        split: How many rows they were chosen and fitted on.
        predictions: The combined model's one-step forecasts of series[split:].
        scores: One-step NRMSE by method, averaged over the columns.
        steps: The horizon, or as much of it as the held-out part allows.
        far_scores: The same for the value `steps` ahead.
        reservoir_used: Whether the combined model gave the reservoir any weight.
    """

    split: int
    predictions: np.ndarray
    scores: dict[str, float]
    steps: int
    far_scores: dict[str, float]
    reservoir_used: bool

    @property
    def best(self) -> str:
        """The method of the least one-step error. In a tie the simpler wins."""
        methods = ["persistence", "linear", "qrc"] + ["combined"] * self.reservoir_used
        return min(methods, key=lambda method: max(self.scores[method], _ROUNDING))


def split_of(rows: int, test_fraction: float) -> int:
    """How many rows to train on."""
    split = round(rows * (1 - check_between(test_fraction, "The test fraction", 0, 1)))
    if split < SHORTEST or rows - split < 2:
        raise QRCError(
            f"The series is too short: its {rows} values leave {split} to train on and "
            f"{rows - split} to test on, where {SHORTEST} and 2 are needed."
        )
    return split


def _fit(parameters: dict, train: np.ndarray, *, reservoir: bool = True) -> Predictor:
    space = make_space(parameters, [len(train)], train.shape[1])
    if not reservoir:
        space = dataclasses.replace(space, options={**space.options, "reservoir": [None]})
    return choose(space, [train])[1].fit([train], parameters["engine"])


def evaluate(model: Forecaster, series: np.ndarray, split: int) -> Evaluation:
    """Choose and fit on the start of (time, columns) alone, and score on the rest.

    "combined" is the model, "qrc" the same with no lags, and "linear" an autoregression whose lags,
    differencing and penalty come from the same search. `direct` stands in for a noiseless Aer.
    """
    train, test, ideal = series[:split], series[split:], is_ideal(model.engine)
    engine = "direct" if ideal else model.engine
    parameters = model.get_params(deep=False) | {"engine": engine}
    if is_constant(test).any():
        raise QRCError(
            "The held-out part is constant, so it has no NRMSE. Choose another column or split."
        )
    combined = _fit(parameters, train)
    fitted = {
        "qrc": _fit(parameters | {"lags": 0}, train) if combined.recipe.lags else combined,
        "combined": combined,
        "linear": _fit(parameters | {"lags": "auto", "difference": "auto"}, train, reservoir=False),
    }
    steps, every = min(model.horizon, len(test) - 1), np.arange(split, len(series))
    origins = every[: len(test) - steps + 1]
    if steps > combined.recipe.reach:
        origins = origins[spread(len(origins), _LOOPS if ideal else _COSTLY_LOOPS)]
    errors = {
        method: _errors(predictor, series, every, origins, steps, engine)
        for method, predictor in fitted.items()
    }
    errors["persistence"] = (
        series[every - 1] - test,
        series[origins - 1] - series[origins + steps - 1],
    )
    scores, far_scores = (
        {
            method: float(np.mean(np.sqrt((pair[k] ** 2).mean(axis=0)) / test.std(axis=0)))
            for method, pair in errors.items()
        }
        for k in (0, 1)
    )
    predictions = test + errors["combined"][0]
    return Evaluation(split, predictions, scores, steps, far_scores, not combined.recipe.muted)


def _errors(
    predictor: Predictor,
    series: np.ndarray,
    every: np.ndarray,
    origins: np.ndarray,
    steps: int,
    engine: Engine | str,
) -> tuple[np.ndarray, np.ndarray]:
    """The errors of one step from every origin, and of `steps` from those picked."""
    near = errors_from(predictor, series, every, min(steps, predictor.recipe.reach), engine)
    if steps <= predictor.recipe.reach:
        return near[:, 0], near[: len(origins), -1]
    return near[:, 0], errors_from(predictor, series, origins, steps, engine)[:, -1]
