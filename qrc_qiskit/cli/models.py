"""qrc fit and qrc predict"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..support.errors import QRCError
from .choices import Readout, Reservoirs, Simulator
from .forecast import Forecasting
from .options import Json, option
from .reading import DataFile, Reading
from .spending import Spending
from .terminal import note, say, show_json, show_table


def fit(
    file: DataFile,
    forecasting: Forecasting,
    reading: Reading,
    reservoirs: Reservoirs,
    readout: Readout,
    simulator: Simulator,
    out: Annotated[Path, option("The model file to write.")],
    target: Annotated[
        str | None, option("Predict this column from the others, instead of forecasting.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit a forecaster or regressor to a file, and save it."""
    if target is not None and not reading.column:
        raise QRCError("With --target, name the inputs with --column.")
    series = reading.read(file, None if target is None else [*(reading.column or []), target])
    import pandas as pd

    from ..estimators.forecaster import Forecaster
    from ..estimators.supervised import QRCRegressor
    from ..files.models import save_model

    parameters = reservoirs.parameters(readout, sampled=simulator.sampled) | {
        "engine": simulator.resolve()
    }
    table = pd.DataFrame(series.values, columns=series.names)
    if target is None:
        model: Any = Forecaster(**parameters, **forecasting.parameters()).fit(table)
    else:
        model = QRCRegressor(**parameters).fit(table.iloc[:, :-1], series.values[:, -1])
    save_model(model, out)
    count, error = len(model.readout_.weights), float(model.readout_.validation_error.flat[0])
    if as_json:
        show_json(
            {"model": str(out), "rows": len(table), "features": count, "validation_rmse": error}
        )
    else:
        say(f"Fitted {count} features on {len(table):,} rows; validation RMSE {error:.4g}.")
    note(f"Wrote {out}")


def predict(
    model_file: Annotated[Path, typer.Argument(help="Written by `qrc fit`.", metavar="MODEL")],
    reading: Reading,
    simulator: Simulator,
    spending: Spending,
    file: Annotated[
        Path | None, typer.Argument(help="The inputs, or the series to continue.", metavar="[FILE]")
    ] = None,
    horizon: Annotated[int | None, option("Steps to forecast. Default: the model's own.")] = None,
    runs: Annotated[
        Path | None, option("Submit to --backend through Runtime, with run folders here.")
    ] = None,
    out: Annotated[Path | None, option("A CSV file for the predictions.")] = None,
    as_json: Json = False,
) -> None:
    """Use a saved model, on a simulator or a device."""
    import pandas as pd

    from ..files.models import load_model
    from ..files.output import write_csv
    from ..hardware.engine import RuntimeEngine

    engine = None
    if runs is not None:
        if simulator.backend is None:
            raise QRCError("--runs needs a device: name it with --backend.")
        decouple = simulator.dynamical_decoupling
        engine = RuntimeEngine(
            simulator.backend, runs, dynamical_decoupling=decouple, **vars(spending)
        )
    elif simulator != Simulator():
        engine = simulator.resolve()
    model = load_model(model_file, engine=engine)
    forecasts, names = hasattr(model, "forecast"), list(getattr(model, "feature_names_in_", []))
    if not forecasts and getattr(model, "per_sequence_", True):
        raise QRCError(
            f"This {type(model).__name__} does not predict row by row. Use it from Python."
        )
    if not forecasts and (file is None or horizon is not None):
        raise QRCError("This model predicts each row of a FILE: give one, and no --horizon.")
    data = None
    if file is not None:
        data = reading.read(file, reading.column or names).values
        if data.shape[1] != model.n_features_in_:
            raise QRCError(
                f"The model takes {model.n_features_in_} column(s). Name each with --column."
            )
        data = pd.DataFrame(data, columns=names) if names else data
    values = model.forecast(horizon, history=data) if forecasts else model.predict(data)
    values, key = values.reshape(len(values), -1), "forecast" if forecasts else "prediction"
    width = values.shape[1]
    header = (
        names
        if forecasts and names
        else [key]
        if width == 1
        else [f"{key} {k + 1}" for k in range(width)]
    )
    if out is not None:
        write_csv(out, header, values)
        note(f"Wrote {out}")
    if as_json:
        show_json({key: values[:, 0] if width == 1 else values})
    elif out is None:
        show_table(["step", *header], ([k, *row] for k, row in enumerate(values.tolist(), 1)))
