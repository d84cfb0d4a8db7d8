"""qrc fit and qrc predict"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..support.errors import QRCError
from .choices import Measuring, Reservoirs, Simulator
from .devices import check_spending, device_engine, paid_run_parameters, predicting_engine
from .forecast import show_rows
from .modelling import Forecasting, Wiring, given, in_words, model_parameters, refuse
from .options import Json, option
from .reading import DataFile, Reading
from .spending import RunsOption, Spending
from .terminal import note, say, show_json

if TYPE_CHECKING:
    from ..series.axis import TimeAxis


def fit(
    file: DataFile,
    forecasting: Forecasting,
    reading: Reading,
    reservoirs: Reservoirs,
    wiring: Wiring,
    measuring: Measuring,
    simulator: Simulator,
    spending: Spending,
    out: Annotated[Path, option("The model file to write.")],
    target: Annotated[
        str | None, option("Predict this column from the others, instead of forecasting.")
    ] = None,
    runs: RunsOption = None,
    run: Annotated[
        Path | None, option("Fit on the rows of this finished run of FILE. Nothing is sent.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit a forecaster or regressor to a file, and save it.

    With --reservoir auto, a forecaster's settings are chosen as `qrc forecast` chooses them. With
    --backend and --runs it trains on the device's own rows, and a rerun sends only what is missing.
    """
    check_spending(spending, runs)
    searching = "auto" in (reservoirs.reservoir or [])
    if target is not None:
        if not reading.column:
            raise QRCError("With --target, name the inputs with --column.")
        flags = given(forecasting) + (["--reservoir auto"] if searching else [])
        refuse(flags, "with --target, which predicts each row and does not forecast.")
    series = reading.read(file, None if target is None else [*(reading.column or []), target])
    import pandas as pd

    from ..estimators.forecaster import Forecaster
    from ..estimators.supervised import QRCRegressor
    from ..files.models import save_model

    parameters = _parameters(reservoirs, measuring, wiring, simulator, spending, runs, run)
    if run is not None and forecasting.difference is None:
        forecasting.difference = False  # `qrc submit` sends the values themselves.
    table = pd.DataFrame(series.values, columns=series.names)
    if target is None:
        parameters |= forecasting.parameters(len(table), reservoirs)
        model: Any = Forecaster(**parameters).fit(table)
        model.time_ = series.time and series.time[-1:]
    else:
        model = QRCRegressor(**parameters).fit(table.iloc[:, :-1], series.values[:, -1])
    save_model(model, out)
    count = len(model.readout_.weights)
    error = float(model.readout_.validation_error.flat[0])
    if as_json:
        facts = {"model": str(out), "rows": len(table), "features": count, "validation_rmse": error}
        show_json({**facts, "choices": getattr(model, "choices_", None)})
    else:
        say(f"Fitted {count} features on {len(table):,} rows; validation RMSE {error:.4g}.")
        if searching:
            say(f"Chosen: {in_words(model.choices_)}.")
    note(f"Wrote {out}")


def _parameters(
    reservoirs: Reservoirs,
    measuring: Measuring,
    wiring: Wiring,
    simulator: Simulator,
    spending: Spending,
    runs: Path | None,
    run: Path | None,
) -> dict[str, Any]:
    """An estimator's arguments, with the engine that gives its training rows."""
    if run is None and runs is None:
        return model_parameters(reservoirs, measuring, simulator, wiring, search=False)
    with_shots = Simulator(engine="sampler")
    parameters = model_parameters(reservoirs, measuring, with_shots, wiring, search=False)
    if run is not None:
        flags = given(simulator) + (["--runs"] if runs else [])
        refuse(flags, "with --run, whose rows are already there.")
        parameters |= paid_run_parameters(run, reservoirs, measuring)
    elif runs is not None:
        parameters["engine"] = device_engine(simulator, spending, runs)
    return parameters


def predict(
    model_file: Annotated[Path, typer.Argument(help="Written by `qrc fit`.", metavar="MODEL")],
    reading: Reading,
    simulator: Simulator,
    spending: Spending,
    file: Annotated[
        Path | None, typer.Argument(help="The inputs, or the series to continue.", metavar="[FILE]")
    ] = None,
    horizon: Annotated[int | None, option("Steps to forecast. Default: the model's own.")] = None,
    runs: RunsOption = None,
    out: Annotated[Path | None, option("A CSV file for the predictions.")] = None,
    as_json: Json = False,
) -> None:
    """Use a saved model, on a simulator or a device."""
    if file is None:
        refuse(given(reading), "without a FILE to read.")
    from ..estimators.forecaster import Forecaster
    from ..files.models import load_model
    from ..files.output import write_csv

    engine = predicting_engine(model_file, simulator, spending, runs)
    model: Any = load_model(model_file, engine=engine)
    _check_usable(model, file, horizon)
    names = list(getattr(model, "feature_names_in_", []))
    if file is None:
        data = None
        time = getattr(model, "time_", None)
    else:
        data, time = _read_inputs(model, names, file, reading)

    if isinstance(model, Forecaster):
        key = "forecast"
        values = model.forecast(horizon, history=data)
        time = time.following(len(values)) if time else None
    else:
        key = "prediction"
        values = model.predict(data)
    values = values.reshape(len(values), -1)
    width = values.shape[1]
    if key == "forecast" and names:
        header = names
    else:
        header = [key] if width == 1 else [f"{key} {k + 1}" for k in range(width)]

    if out is not None:
        write_csv(out, header, values, time)
        note(f"Wrote {out}")
    if as_json:
        show_json({key: values[:, 0] if width == 1 else values, "time": time and time.labels()})
    elif out is None:
        # A direct forecaster has an error for each step ahead, and those of the first come first.
        show_rows(header, values, time, model.readout_.validation_error.ravel()[:width])


def _check_usable(model: Any, file: Path | None, horizon: int | None) -> None:
    """Refuse a model that the command cannot serve with these arguments."""
    from ..estimators.forecaster import Forecaster
    from ..estimators.supervised import QRCRegressor

    if isinstance(model, Forecaster):
        if model.config_.num_drivers:
            raise QRCError("This model needs the future of its drivers. Use it from Python.")
        if file is None and model.layout_ == "series":
            raise QRCError("This model was fitted on several series. Give a FILE to continue.")
    elif not isinstance(model, QRCRegressor) or model.per_sequence_:
        raise QRCError(
            f"This {type(model).__name__} does not predict a number row by row. Use it from Python."
        )
    elif file is None or horizon is not None:
        raise QRCError("This model predicts each row of a FILE: give one, and no --horizon.")


def _read_inputs(
    model: Any, names: list[str], file: Path, reading: Reading
) -> tuple[Any, "TimeAxis | None"]:
    """The model's columns of a file, and their times."""
    import pandas as pd

    series = reading.read(file, None if reading.column else names, by_name=True)
    if series.values.shape[1] != model.n_features_in_:
        raise QRCError(
            f"The model takes {model.n_features_in_} column(s). Name each with --column."
        )
    data = pd.DataFrame(series.values, columns=names) if names else series.values
    return data, series.time
