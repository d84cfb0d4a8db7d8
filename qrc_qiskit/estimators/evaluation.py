"""Score a forecaster on the end of a series, beside the baselines."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..learning.baselines import autoregression
from ..learning.ridge import is_constant, nrmse
from ..support.checks import check_between, check_series
from ..support.errors import QRCError
from ..support.plotting import BLUE, ORANGE, literal, new_figure
from .forecaster import Forecaster

SHORTEST = 30


@dataclass(frozen=True, eq=False)
class Evaluation:
    """One-step predictions of series[split:], their NRMSE by method, and the forecast."""

    series: np.ndarray
    split: int
    predictions: np.ndarray
    scores: dict[str, float]
    forecast: np.ndarray

    def plot(self, name: str) -> Figure:
        """The end of the held-out part, and the forecast after it."""
        figure, (ax,) = new_figure(size=(8.4, 3.4))
        end, horizon = len(self.series), len(self.forecast)
        time = np.arange(max(0, end - max(150, 3 * horizon)), end)
        held = time[time >= self.split]
        ax.plot(time, self.series[time], color="black", lw=1, label="data")
        ax.plot(
            held,
            self.predictions[held - self.split],
            ".",
            color=BLUE,
            ms=4,
            label="held out, one step ahead",
        )
        ax.plot(
            np.arange(end - 1, end + horizon),
            [self.series[-1], *self.forecast],
            color=ORANGE,
            label="forecast",
        )
        scores = ", ".join(f"{method} {score:.3f}" for method, score in self.scores.items())
        ax.set(xlabel="time step", ylabel=literal(name), title=f"Held-out one-step NRMSE: {scores}")
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
        return figure


def evaluate(model: Forecaster, series: Any, test_fraction: float) -> Evaluation:
    """Fit on the start alone, score on the rest, then forecast from the very end."""
    values = check_series(series, "The series")
    split = round(len(values) * (1 - check_between(test_fraction, "The test fraction", 0, 1)))
    if split < SHORTEST or len(values) - split < 2:
        raise QRCError(
            f"The series is too short: its {len(values)} values leave {split} to train on and "
            f"{len(values) - split} to test on, where {SHORTEST} and 2 are needed."
        )
    train, test = values[:split], values[split:]
    if is_constant(test):
        raise QRCError(
            "The held-out part is constant, so it has no NRMSE. Choose another column or split."
        )
    with warnings.catch_warnings():  # The forecast below reports the same clipped values.
        warnings.filterwarnings("ignore", ".*outside the training range")
        one_step = model.fit(train).predict(test)
    predictions = {
        "qrc": one_step,
        "linear": autoregression(values, split),
        "persistence": values[split - 1 : -1],
    }
    scores = {method: nrmse(test, guess) for method, guess in predictions.items()}
    return Evaluation(values, split, predictions["qrc"], scores, model.forecast(history=values))
