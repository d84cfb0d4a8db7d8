"""Score a forecaster on the end of a series beside two baselines, and draw the result."""

from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ..learning.ridge import is_constant, rms
from ..support.checks import check_between
from ..support.errors import QRCError
from ..support.plotting import BLUE, ORANGE, lettering, new_figure
from ..support.threads import threads_for
from .backtest import evenly_spaced
from .bands import Bands
from .config import IDEAL_ENGINE, is_ideal
from .forecast_model import ForecastModel
from .forecaster import Forecaster
from .search import choose_config

_FEWEST_TO_TRAIN, _FEWEST_TO_TEST = 20, 2
_ROUNDING = 1e-12
# How many closed loops are scored: on an ideal simulator, and on any other engine.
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
        far_count: How many origins those scores are from.
        reservoir_used: Whether the combined model gave the reservoir any weight.
        level: The share of values that its band should hold.
        coverage: The share that the band held, by how many steps ahead: 1 and `steps`.
            It is empty if the training part is too short for a band.
    """

    split: int
    predictions: np.ndarray
    scores: dict[str, float]
    steps: int
    far_scores: dict[str, float]
    far_count: int
    reservoir_used: bool
    level: float
    coverage: dict[int, float]

    @property
    def best(self) -> str:
        """The method of the least one-step error. In a tie the simpler wins."""
        methods = ["persistence", "linear", "qrc"] + (["combined"] if self.reservoir_used else [])
        return min(methods, key=lambda method: max(self.scores[method], _ROUNDING))


def split_of(rows: int, test_fraction: float) -> int:
    """How many rows to train on."""
    split = round(rows * (1 - check_between(test_fraction, "The test fraction", 0, 1)))
    if split < _FEWEST_TO_TRAIN or rows - split < _FEWEST_TO_TEST:
        raise QRCError(
            f"The series is too short: its {rows} values leave {split} to train on and "
            f"{rows - split} to test on, where {_FEWEST_TO_TRAIN} and {_FEWEST_TO_TEST} are needed."
        )
    return split


@threads_for(0)
def evaluate(model: Forecaster, series: np.ndarray, split: int, level: float = 0.8) -> Evaluation:
    """Choose and fit on the start of (time, columns) alone, and score on the rest.

    "combined" is the model, "qrc" the same with no lags, and "linear" an autoregression whose lags,
    differencing and penalty come from the same search. The ideal engine stands in for a noiseless
    Aer. `level` is that of the band whose coverage is measured.
    """
    train = series[:split]
    test = series[split:]
    ideal = is_ideal(model.engine)
    if is_constant(test).any():
        raise QRCError(
            "The held-out part is constant, so it has no NRMSE. Choose another column or split."
        )
    engine = IDEAL_ENGINE if ideal else model.engine
    parameters = model.get_params(deep=False) | {"engine": engine}

    def fit(linear: bool = False, **changes: object) -> ForecastModel:
        config = choose_config(parameters | changes, [train], linear=linear)
        return ForecastModel.fit(config, [train], engine)

    combined = fit()
    models = {
        "qrc": fit(lags=0) if combined.config.lags else combined,
        "combined": combined,
        "linear": fit(linear=True, lags="auto", difference="auto"),
    }

    # The origins of the one-step forecasts, and of those that are scored `steps` ahead.
    steps = min(model.horizon, len(test) - 1)
    reach = combined.config.reach
    near_origins = np.arange(split, len(series))
    far_origins = near_origins[: len(test) - steps + 1]
    if steps > reach:
        loops = _LOOPS if ideal else _COSTLY_LOOPS
        far_origins = far_origins[evenly_spaced(len(far_origins), loops)]
    near, far = {}, {}
    for method, one in models.items():
        near[method] = one.forecast(series, near_origins, min(steps, reach), engine, warn=False)
        if steps > reach:
            far[method] = one.forecast(series, far_origins, steps, engine, warn=False)
        else:
            far[method] = near[method][: len(far_origins)]
    near["persistence"] = series[near_origins - 1, None]
    far["persistence"] = series[far_origins - 1, None]

    far_truth = series[far_origins + steps - 1]
    coverage = {}
    try:
        bands = Bands(combined, [train], steps)
    except QRCError:
        pass
    else:
        near_band = bands.around(near["combined"][:, :1], series, near_origins, level, warn=False)
        far_band = bands.around(far["combined"], series, far_origins, level, warn=False)
        coverage = {1: _share_held(near_band, test), steps: _share_held(far_band, far_truth)}
    return Evaluation(
        split=split,
        predictions=near["combined"][:, 0],
        scores={method: _nrmse(one[:, 0], test, test) for method, one in near.items()},
        steps=steps,
        far_scores={method: _nrmse(one[:, -1], far_truth, test) for method, one in far.items()},
        far_count=len(far_origins),
        reservoir_used=combined.config.reservoir_used,
        level=level,
        coverage=coverage,
    )


def _nrmse(forecasts: np.ndarray, truth: np.ndarray, test: np.ndarray) -> float:
    """Over the spread of the values that are scored, or of the whole `test` if those have none."""
    spread = np.where(is_constant(truth), test.std(axis=0), truth.std(axis=0))
    return float(np.mean(rms(forecasts - truth) / spread))


def _share_held(band: np.ndarray, truth: np.ndarray) -> float:
    """The share of values that lie in a band's last step."""
    low, high = band
    return float(np.mean((low[:, -1] <= truth) & (truth <= high[:, -1])))


def plot_forecast(
    series: np.ndarray,
    names: Sequence[str],
    result: Evaluation,
    forecast: np.ndarray,
    band: np.ndarray | None,
    time: tuple[str, np.ndarray] | None,
) -> Figure:
    """For each column, the end of the held-out part and the forecast after it.

    `band` holds the lower and the upper edge. `time` is the axis' name, and its value at each row
    of the series and the forecast.
    """
    end, horizon = len(series), len(forecast)
    label, times = time or ("time step", np.arange(end + horizon))
    shown = np.arange(max(0, end - max(100, 3 * horizon)), end)
    held = shown[shown >= result.split]
    ahead = times[end - 1 :]
    height = 3.4 if len(names) == 1 else 2.2
    with matplotlib.rc_context({"date.converter": "concise"}):
        figure, axes = new_figure(len(names), size=(8.4, height), sharex=True)
        for k, (ax, name) in enumerate(zip(axes, names, strict=True)):
            last = series[-1, k]
            guesses = result.predictions[held - result.split, k]
            ax.plot(times[shown], series[shown, k], color="black", lw=1, label="data")
            ax.plot(times[held], guesses, ".", color=BLUE, ms=4, label="held out, one step ahead")
            ax.plot(ahead, [last, *forecast[:, k]], color=ORANGE, label="forecast")
            if band is not None:
                edges = ([last, *edge[:, k]] for edge in band)
                text = f"{100 * result.level:g}% band"
                ax.fill_between(ahead, *edges, color=ORANGE, alpha=0.2, lw=0, label=text)
            ax.set_ylabel(*lettering(name, "value" if len(names) == 1 else f"column {k + 1}"))
    axes[-1].set_xlabel(*lettering(label, "time"))
    scores = ", ".join(f"{method} {score:.3g}" for method, score in result.scores.items())
    scores = scores.replace("qrc", "reservoir alone")
    axes[0].set_title(f"One-step NRMSE: {scores}", fontsize="medium")
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=4, frameon=False)
    return figure
