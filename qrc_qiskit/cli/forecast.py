"""qrc forecast"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from .choices import Readout, Reservoirs, Simulator
from .options import Json, option
from .reading import DataFile, Reading
from .terminal import note, say, show_json, show_table


@dataclass
class Forecasting:
    """How a forecaster looks ahead."""

    horizon: Annotated[int, option("Steps to forecast.")] = 10
    strategy: Annotated[str, option("direct or closed-loop.")] = "direct"
    difference: Annotated[
        bool | None,
        option(
            "Model steps, not levels. Default: if the data drifts.",
            "--difference/--no-difference",
            show_default=False,
        ),
    ] = None

    def parameters(self) -> dict:
        """The arguments of a `Forecaster`."""
        return {**vars(self), "difference": "auto" if self.difference is None else self.difference}


def forecast(
    file: DataFile,
    forecasting: Forecasting,
    reading: Reading,
    reservoirs: Reservoirs,
    readout: Readout,
    simulator: Simulator,
    test_fraction: Annotated[float, option("The share of the series that is held out.")] = 0.2,
    out: Annotated[Path, option("The folder for forecast.png and forecast.csv.")] = Path("results"),
    as_json: Json = False,
) -> None:
    """Forecast a series, and score it beside two baselines."""
    series = reading.read(file, most=1)
    from ..estimators.evaluation import evaluate
    from ..estimators.forecaster import Forecaster
    from ..files.output import write_csv
    from ..support.plotting import save_figure

    parameters = (
        reservoirs.parameters(readout, sampled=simulator.sampled) | forecasting.parameters()
    )
    model = Forecaster(engine=simulator.resolve(), **parameters)
    result, name = evaluate(model, series.values, test_fraction), series.names[0]
    save_figure(result.plot(name), out / "forecast.png")
    write_csv(out / "forecast.csv", [name], result.forecast)
    best = min(result.scores, key=result.scores.__getitem__)
    if as_json:
        sizes = {"rows": series.rows, "missing": series.missing, "train": result.split}
        outcome = {"forecast": result.forecast, "nrmse": result.scores, "best": best}
        show_json(
            {
                "column": name,
                **sizes,
                "differenced": model.differenced_,
                **outcome,
                "notes": series.notes,
            }
        )
    else:
        form = ", differenced" if model.differenced_ else ""
        say(
            f"{name}: trained on {result.split:,} values{form}, tested on the last "
            f"{len(result.predictions):,}\n"
        )
        show_table(
            ["method", "one-step NRMSE"], ((k, f"{v:.3f}") for k, v in result.scores.items())
        )
        say(
            "The reservoir beats both baselines.\n"
            if best == "qrc"
            else f"The {best} baseline wins here.\n"
        )
        show_table(["step", "forecast"], enumerate(result.forecast.tolist(), 1))
    note(f"Wrote {out / 'forecast.png'} and {out / 'forecast.csv'}")
