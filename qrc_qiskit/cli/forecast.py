"""qrc forecast"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..support.errors import QRCError
from .choices import Readout, Reservoirs, Simulator
from .modelling import Forecasting, Wiring, in_words, model_parameters
from .options import Json, option
from .reading import DataFile, Reading
from .terminal import note, say, show_json, show_table

if TYPE_CHECKING:
    import numpy as np

    from ..estimators.evaluation import Evaluation
    from ..series.axis import TimeAxis

METHODS = {"qrc": "reservoir alone"}


def show_rows(header: list[str], values: "np.ndarray", time: "TimeAxis | None") -> None:
    """Print numbered rows of values, beside their times if they have any."""
    columns = [range(1, len(values) + 1), *values.T.tolist()]
    if time is not None:
        header = [time.name, *header]
        columns.insert(1, time.labels())
    show_table(["step", *header], zip(*columns, strict=True))


def _change(ratio: float) -> str:
    if ratio < 0.1:
        return f"{1 / ratio:,.0f} times lower"
    return f"{abs(ratio - 1):.1%} {'lower' if ratio < 1 else 'higher'}"


def _verdict(result: "Evaluation") -> str:
    """What the reservoir added to the lags, and which method won."""
    if not result.reservoir_used:
        added = "The reservoir added nothing: on the training data the lags alone did as well."
    else:
        spans = {"at one step": result.scores, f"at {result.steps} steps": result.far_scores}
        ratios = {
            span: (scores["combined"] + 1e-12) / (scores["linear"] + 1e-12)
            for span, scores in list(spans.items())[: result.steps]
        }
        changes = " and ".join(f"{_change(ratio)} {span}" for span, ratio in ratios.items())
        added = f"Beside the linear model's, the error with the reservoir is {changes}."
        added += " It added nothing." * (min(ratios.values()) >= 1)
    winners = {
        "combined": "The reservoir beats both baselines.",
        "qrc": "On the held-out part, the reservoir alone beats both baselines.",
    }
    verdict = winners.get(result.best, f"The {result.best} baseline wins at one step.")
    far = min(("linear", "persistence"), key=result.far_scores.__getitem__)
    if (
        result.steps > 1
        and far != result.best
        and result.far_scores[far] < result.far_scores[result.best]
    ):
        verdict += f" At {result.steps} steps the {far} baseline does better."
    return f"{added}\n{verdict}"


def _show_scores(result: "Evaluation") -> None:
    columns = {"one-step NRMSE": result.scores, f"{result.steps}-step NRMSE": result.far_scores}
    shown = list(columns)[: result.steps]
    rows = (
        [METHODS.get(method, method), *(_digits(columns[name][method]) for name in shown)]
        for method in result.scores
    )
    show_table(["method", *shown], rows)
    say(f"{_verdict(result)}\n")


def _digits(score: float) -> str:
    return f"{score:.3f}" if score >= 0.01 else f"{score:.1e}"


def forecast(
    file: DataFile,
    forecasting: Forecasting,
    reading: Reading,
    reservoirs: Reservoirs,
    wiring: Wiring,
    readout: Readout,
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

    from ..estimators.backtest import half_widths, held_out_errors
    from ..estimators.evaluation import evaluate, split_of
    from ..estimators.forecaster import Forecaster
    from ..estimators.plot import plot_forecast
    from ..files.output import write_csv
    from ..support.checks import check_between
    from ..support.plotting import save_figure

    values, names = series.values, series.names
    level, split = check_between(level, "--level", 0, 1), split_of(len(values), test_fraction)
    parameters = model_parameters(reservoirs, readout, simulator, wiring, search=True)
    model = Forecaster(**parameters, **forecasting.parameters(split))
    result = evaluate(model, values, split)
    if result.steps < model.horizon:
        note(f"Note: The held-out part is too short to score more than {result.steps} step(s).")
    future, band = model.fit(values).forecast(), None
    try:
        spans = half_widths(
            held_out_errors(model.predictor_, [values], len(future)), level, len(future)
        )
        band = future - spans, future + spans
    except QRCError as error:
        note(f"Note: {error}")
    time, axis = None, None
    if series.time is not None:
        time = series.time.following(len(future))
        axis = time.name, np.concatenate([series.time.values, time.values])
    figure = plot_forecast(values, names, result, future, band and (*band, level), axis)
    save_figure(figure, out / "forecast.png")
    write_csv(out / "forecast.csv", names, future, time)
    edges = [f"{name} {edge}" for name in names for edge in ("low", "high")] if band else []
    widths = np.stack(band, axis=2).reshape(len(future), -1) if band else future[:, :0]
    if band:
        write_csv(out / "band.csv", edges, widths, time)
    if as_json:
        one = 0 if len(names) == 1 else slice(None)
        show_json(
            {
                "column": names[one],
                "rows": series.rows,
                "missing": series.missing,
                "train": split,
                "differenced": model.differenced_,
                "choices": model.choices_,
                "forecast": future[:, one],
                "band": band and {"level": level, "low": band[0][:, one], "high": band[1][:, one]},
                "time": time and time.labels(),
                "nrmse": result.scores,
                "at_horizon": {"steps": result.steps, "nrmse": result.far_scores},
                "best": result.best,
                "notes": series.notes,
            }
        )
    else:
        tested = len(values) - split
        say(f"{', '.join(names)}: trained on {split:,} values, tested on the last {tested:,}\n")
        _show_scores(result)
        chosen = in_words(model.choices_)
        say(f"Chosen and fitted again on all {len(values):,} values: {chosen}.")
        say(f"The forecast{f' and its {100 * level:g}% band' if band else ''}:\n")
        show_rows([*names, *edges], np.hstack([future, widths]), time)
    also = f", {out / 'band.csv'}" if band else ""
    note(f"Wrote {out / 'forecast.png'}{also} and {out / 'forecast.csv'}")
