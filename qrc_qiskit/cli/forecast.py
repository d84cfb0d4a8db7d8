"""qrc forecast"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..support.errors import QRCError
from .choices import Measuring, Reservoirs, Simulator
from .modelling import Forecasting, Wiring, in_words, model_parameters
from .options import Json, option
from .reading import DataFile, Reading
from .terminal import note, say, show_json, show_table

if TYPE_CHECKING:
    import numpy as np

    from ..estimators.evaluation import Evaluation
    from ..estimators.forecaster import Forecaster
    from ..series.axis import TimeAxis

_ROUNDING = 1e-12


def show_rows(
    header: list[str],
    values: "np.ndarray",
    time: "TimeAxis | None",
    errors: "np.ndarray",
) -> None:
    """Print numbered rows of values, beside their times if they have any.

    Values get only the digits that the size of their column's `errors` leaves standing.
    """
    by_column = zip(values.T.tolist(), errors, strict=True)
    columns = [_rounded(column, error) for column, error in by_column]
    if time is not None:
        header = [time.name, *header]
        columns = [time.labels(), *columns]
    show_table(["step", *header], zip(range(1, len(values) + 1), *columns, strict=True))


def _rounded(values: list[float], error: float) -> list[str]:
    """Values as text, to the place of the second digit of their error."""
    size = max(error, *map(abs, values))
    if error <= 1e-9 * size:
        return [f"{value:.9g}" for value in values]
    decimals = 1 - math.floor(math.log10(error))
    if abs(decimals) > 8:
        return [f"{value:.{math.floor(math.log10(size)) + decimals}e}" for value in values]
    return [f"{round(value, decimals):z.{max(decimals, 0)}f}" for value in values]


def _change(ratio: float) -> str:
    if ratio < 0.1:
        return f"{1 / ratio:,.0f} times lower"
    return f"{abs(ratio - 1):.1%} {'lower' if ratio < 1 else 'higher'}"


def _ahead(steps: int) -> str:
    return "at one step" if steps == 1 else f"at {steps} steps"


def _what_the_reservoir_added(result: "Evaluation") -> str:
    if not result.reservoir_used:
        return "The reservoir added nothing: on the training data the lags alone did as well."
    ratios = {
        steps: (scores["combined"] + _ROUNDING) / (scores["linear"] + _ROUNDING)
        for steps, scores in _scores_by_step(result).items()
    }
    changes = " and ".join(f"{_change(ratio)} {_ahead(steps)}" for steps, ratio in ratios.items())
    text = f"Beside the linear model's, the error with the reservoir is {changes}."
    return text if min(ratios.values()) < 1 else f"{text} It added nothing."


def _winner(result: "Evaluation") -> str:
    best, far = result.best, result.far_scores
    if best == "combined":
        text = "The reservoir beats both baselines."
    elif best == "qrc":
        text = "On the held-out part, the reservoir alone beats both baselines."
    else:
        text = f"The {best} baseline wins at one step."
    baseline = min(("linear", "persistence"), key=lambda method: far[method])
    if result.steps > 1 and far[baseline] < far[best]:
        text += f" At {result.steps} steps the {baseline} baseline does better."
    return text


def _scores_by_step(result: "Evaluation") -> dict[int, dict[str, float]]:
    return {1: result.scores, result.steps: result.far_scores}


def _show_scores(result: "Evaluation") -> None:
    by_step = _scores_by_step(result)
    header = ["one-step NRMSE" if steps == 1 else f"{steps}-step NRMSE" for steps in by_step]
    rows = []
    for method in result.scores:
        scores = [one[method] for one in by_step.values()]
        cells = [f"{score:.3f}" if score >= 0.01 else f"{score:.1e}" for score in scores]
        rows.append(["reservoir alone" if method == "qrc" else method, *cells])
    show_table(["method", *header], rows)
    say(_what_the_reservoir_added(result))
    say(_winner(result))
    if result.coverage:
        counts = {1: len(result.predictions), result.steps: result.far_count}
        shares = [
            f"{share:.0%} of {counts[steps]:,} values {_ahead(steps)}"
            for steps, share in result.coverage.items()
        ]
        say(f"In the test, the {100 * result.level:g}% band held {' and '.join(shares)}.")
    say("")


def _band(model: "Forecaster", future: "np.ndarray", level: float) -> "np.ndarray | None":
    """The two edges around a forecast that is already made, and so is not paid for again."""
    import numpy as np

    from ..estimators.bands import Bands

    (table,) = model.tables_
    try:
        bands = Bands(model.model_, [table], len(future))
    except QRCError as error:
        note(f"Note: {error}")
        return None
    return bands.around(future[None], table, np.array([len(table)]), level)[:, 0]


def forecast(
    file: DataFile,
    forecasting: Forecasting,
    reading: Reading,
    reservoirs: Reservoirs,
    wiring: Wiring,
    measuring: Measuring,
    simulator: Simulator,
    test_fraction: Annotated[float, option("The share of the series that is held out.")] = 0.2,
    level: Annotated[float, option("The share of values that the band should hold.")] = 0.8,
    out: Annotated[Path, option("The folder for the plot and the tables.")] = Path("results"),
    as_json: Json = False,
) -> None:
    """Forecast one or more columns, and score that beside two baselines.

    The reservoir, amplitude, lags, repeats, interleaving and differencing are chosen by
    validation, unless they are given.
    """
    series = reading.read(file)
    import numpy as np

    from ..estimators.evaluation import evaluate, plot_forecast, split_of
    from ..estimators.forecaster import Forecaster
    from ..files.output import write_csv
    from ..support.checks import check_between
    from ..support.plotting import save_figure

    values, names = series.values, series.names
    level = check_between(level, "--level", 0, 1)
    split = split_of(len(values), test_fraction)
    parameters = model_parameters(reservoirs, measuring, simulator, wiring, search=True)
    model = Forecaster(**parameters, **forecasting.parameters(split, reservoirs))
    result = evaluate(model, values, split, level)
    if result.steps < model.horizon:
        note(f"Note: The held-out part is too short to score more than {result.steps} step(s).")
    future = model.fit(values).forecast()
    band = _band(model, future, level)

    time, axis = None, None
    if series.time is not None:
        time = series.time.following(len(future))
        axis = time.name, np.concatenate([series.time.values, time.values])
    save_figure(plot_forecast(values, names, result, future, band, axis), out / "forecast.png")
    write_csv(out / "forecast.csv", names, future, time)
    if band is not None:
        low, high = band
        edge_names = [f"{name} {edge}" for name in names for edge in ("low", "high")]
        edges = np.stack([low, high], axis=2).reshape(len(future), -1)
        write_csv(out / "band.csv", edge_names, edges, time)

    if as_json:
        # A single column is written without a list around it.
        one = 0 if len(names) == 1 else slice(None)
        band_record = None
        if band is not None:
            band_record = {"level": level, "low": low[:, one], "high": high[:, one]}
        show_json(
            {
                "column": names[one],
                "rows": series.rows,
                "missing": series.missing,
                "train": split,
                "differenced": model.differenced_,
                "choices": model.choices_,
                "forecast": future[:, one],
                "band": band_record,
                "time": time and time.labels(),
                "nrmse": result.scores,
                "coverage": result.coverage.get(1),
                "at_horizon": {
                    "steps": result.steps,
                    "nrmse": result.far_scores,
                    "coverage": result.coverage.get(result.steps),
                },
                "best": result.best,
                "notes": series.notes,
            }
        )
    else:
        tested = len(values) - split
        say(f"{', '.join(names)}: trained on {split:,} values, tested on the last {tested:,}\n")
        _show_scores(result)
        say(f"Chosen and fitted again on all {len(values):,} values: {in_words(model.choices_)}.")
        if band is not None:
            say(f"The forecast and its {100 * level:g}% band:\n")
            errors = np.maximum(high - future, future - low).min(axis=0)
            errors = np.concatenate([errors, errors.repeat(2)])
            show_rows([*names, *edge_names], np.hstack([future, edges]), time, errors)
        else:
            say("The forecast:\n")
            show_rows(names, future, time, model.readout_.validation_error[: len(names)])
    also = "" if band is None else f", {out / 'band.csv'}"
    note(f"Wrote {out / 'forecast.png'}{also} and {out / 'forecast.csv'}")
