"""Model files: format version 3, a JSON document with a checksum. Nothing in one is executed."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from ..engines.base import Engine
from ..estimators.classifier import QRCClassifier
from ..estimators.config import ModelConfig, marked_as_tuned, own_copy
from ..estimators.forecast_model import ForecastModel
from ..estimators.forecaster import Forecaster
from ..estimators.limits import ForecastLimits
from ..estimators.options import describe, is_auto
from ..estimators.supervised import QRCRegressor
from ..estimators.transformer import ReservoirTransformer
from ..learning.ridge import Readout
from ..learning.scaling import Scaler
from ..measurement.base import Measurement
from ..reservoirs.base import Reservoir
from ..series.axis import TimeAxis
from ..support.errors import QRCError
from ..support.storage import PathLike, read_document, write_document
from .training import engine_for, missing_engine, stored_training, training_record

if TYPE_CHECKING:
    from ..hardware.training import Training

VERSION = 3
Model = ReservoirTransformer | QRCRegressor | QRCClassifier | Forecaster
_ESTIMATORS = {kind.__name__: kind for kind in Model.__args__}
# The parameters that have a value for each reservoir. `ModelConfig` holds them, with an "s" added.
_PER_RESERVOIR = ("reservoir", "measurement", "window", "amplitude")
# Fitted attributes that are stored as they are, and those that are arrays, with their types.
_PLAIN = (
    "n_features_in_",
    "column_names_",
    "driver_names_",
    "layout_",
    "flat_",
    "washout_",
    "sharpness_",
    "choices_",
)
_ARRAYS = {"feature_names_in_": object, "classes_": None}


def save_model(model: Model, path: PathLike) -> None:
    """Write a fitted estimator atomically: reservoirs, windows, measurements, scaling and weights.

    A forecaster also keeps its training data, to continue it and to size its bands. An engine that
    a file cannot hold, such as a device, is left out, and `load_model` then asks for one. A
    model that was trained on a device, real or simulated, keeps its qubits and their calibration.

    Args:
        model: A fitted estimator of this package.
        path: The JSON file to write.

    Raises:
        QRCError: If the model is not fitted, or has a reservoir or measurement of no registered
            kind.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save_model(Forecaster().fit(np.arange(50.0)), pathlib.Path(folder, "line.json"))
    """
    if type(model) not in _ESTIMATORS.values():
        kinds = ", ".join(_ESTIMATORS)
        raise QRCError(f"save_model(model, path) takes one of {kinds}, not {model!r}.")
    try:
        check_is_fitted(model)
    except NotFittedError as error:
        raise QRCError("The model is not fitted. Call fit before saving it.") from error
    config = model.config_
    parameters = model.get_params(deep=False)
    windows = zip(config.reservoirs, config.windows, strict=True)
    content = {
        "estimator": type(model).__name__,
        "parameters": {name: value for name, value in parameters.items() if _is_kept(name, value)},
        "engine": _engine_record(model.engine_),
        "training": training_record(model.engine_, windows),
        "settings": {
            **vars(config),
            "reservoirs": [reservoir.record() for reservoir in config.reservoirs],
            "measurements": [measurement.record() for measurement in config.measurements],
        },
        "scaling": {"low": model.scaler_.low, "high": model.scaler_.high},
        "readout": vars(model.readout_) if hasattr(model, "readout_") else None,
        "fitted": {
            name: getattr(model, name) for name in (*_PLAIN, *_ARRAYS) if hasattr(model, name)
        },
    }
    if isinstance(model, Forecaster):
        limits = model.model_.limits
        time = getattr(model, "time_", None)
        content["forecast"] = {
            "limits": None if limits is None else vars(limits),
            "tables": model.tables_,
            "time": time.record() if time else None,
        }
    write_document(path, "model", VERSION, content)


def _is_kept(name: str, value: Any) -> bool:
    """The config stands for the reservoirs' parameters, unless those leave a choice to a refit."""
    if name in _PER_RESERVOIR:
        return is_auto(value) or (name == "amplitude" and value is None)
    return name != "engine"


def _engine_record(engine: Engine | str) -> Any:
    """None stands for an engine that a file cannot hold."""
    try:
        return engine if isinstance(engine, str) else engine.record()
    except QRCError:
        return None


def load_model(path: PathLike, *, engine: Engine | str | None = None) -> Model:
    """Read a model file of this or an earlier release.

    Args:
        path: A file that `save_model` wrote.
        engine: The engine to run it on. By default the one that it was saved with. A device
            keeps to the qubits that the model was trained on, unless its `copies` rule them out.

    Returns:
        The fitted estimator.

    Raises:
        QRCError: If the file is damaged or too new, names a kind whose class has not been
            imported, or holds no engine and none is given.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save_model(Forecaster().fit(np.arange(50.0)), pathlib.Path(folder, "line.json"))
        ...     load_model(pathlib.Path(folder, "line.json"), engine="direct").forecast().round(6)
        array([50.])
    """
    content = read_document(path, "model", VERSION)
    try:
        engine = content["engine"] if engine is None else engine
        if engine is None:
            raise QRCError(missing_engine(path, content))
        engine = Engine.restore(engine) if isinstance(engine, dict) else engine
        engine = engine_for(engine, content)
        if "settings" not in content:
            content = _from_version_2(content if "wiring" in content else _from_version_1(content))
        return _rebuild(content, engine)
    except QRCError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise QRCError(f"{path} is damaged: {error!r}. Restore it, or fit it again.") from error


def load_training(path: PathLike) -> "Training | None":
    """How a model's training rows were made on a device, or None if they were not."""
    content = read_document(path, "model", VERSION)
    try:
        return stored_training(content)
    except QRCError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise QRCError(f"{path} is damaged: {error!r}. Restore it, or fit it again.") from error


def _from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """The same model in version 2's terms. It gives what it gave then."""
    fitted = dict(content["fitted"])
    parameters = content["parameters"]
    kind, readout = content["estimator"], content["readout"]
    if kind != "ReservoirTransformer":
        whole = fitted.pop("per_sequence_", kind == "QRCClassifier")
        fitted |= {"layout_": "sequences", "washout_": 0} if whole else {"layout_": "rows"}
    if kind == "QRCClassifier":
        # What linear discriminant analysis gives for two classes of equal size.
        fitted["sharpness_"] = 1 / max(np.mean(np.square(readout["validation_error"])), 0.01)
    upgraded = {**content, "wiring": {}, "fitted": fitted}
    if kind == "Forecaster":
        recipe = {
            "differenced": fitted.pop("differenced_"),
            "reach": len(readout["intercept"]) // len(content["scaling"]["low"]),
            **{name: parameters[name] for name in ("washout", "penalties")},
        }
        upgraded["forecast"] = {
            "recipe": recipe,
            "limits": None,
            "tables": [fitted.pop("history_")],
        }
    return upgraded


def _from_version_2(content: dict[str, Any]) -> dict[str, Any]:
    """The same model in version 3's terms. It knows no column names, and keeps no sign."""
    config: dict[str, Any] = {"seed": content["seed"], **content["wiring"]}
    for name in _PER_RESERVOIR:
        config[f"{name}s"] = [unit[name] for unit in content["units"]]
    fitted = {**content["fitted"], "column_names_": None, "driver_names_": None}
    upgraded = {**content, "settings": config, "fitted": fitted}
    if forecast := content.get("forecast"):
        config |= forecast["recipe"]
        config["num_drivers"] = config.pop("drivers", 0)
        config["reservoir_used"] = not config.pop("muted", False)
        if forecast["limits"] is not None:
            low, high, stride = forecast["limits"]
            limits = {"low": low, "high": high, "stride": stride, "keeps_sign": [False] * len(low)}
            upgraded["forecast"] = {**forecast, "limits": limits}
    return upgraded


def _arrays(record: dict[str, Any]) -> dict[str, np.ndarray]:
    return {name: np.array(value) for name, value in record.items()}


def _rebuild(content: dict[str, Any], engine: Engine | str) -> Model:
    kind = _ESTIMATORS[content["estimator"]]
    stored = content["settings"]
    # The model's parameters and its config each get objects of their own.
    own = _per_reservoir(stored)
    own["reservoir"] = [reservoir.frozen() for reservoir in own["reservoir"]]
    config = ModelConfig(**stored | {f"{name}s": tuple(values) for name, values in own.items()})
    given = _per_reservoir(stored)
    if config.tuned_parameters:
        tuning = config.tuned_parameters, config.tuned_rows
        given["reservoir"][0] = marked_as_tuned(given["reservoir"][0], *tuning)
    parameters = {name: values if len(values) > 1 else values[0] for name, values in given.items()}
    parameters |= content["parameters"]
    model = kind(engine=engine, **parameters)
    for name, value in content["fitted"].items():
        setattr(model, name, value if name in _PLAIN else np.array(value, dtype=_ARRAYS[name]))
    scaler = Scaler(**_arrays(content["scaling"]))
    if kind is Forecaster:
        forecast = content["forecast"]
        limits = (
            None if forecast["limits"] is None else ForecastLimits(**_arrays(forecast["limits"]))
        )
        readout = Readout(**_arrays(content["readout"]))
        model.model_ = ForecastModel(config, scaler, readout, limits)
        model.bands_ = {}
        model.tables_ = [np.array(table, dtype=float) for table in forecast["tables"]]
        if forecast.get("time"):  # `qrc fit` keeps the last date of its file.
            model.time_ = TimeAxis.restore(forecast["time"])
        if not hasattr(model, "choices_"):
            model.choices_ = describe(parameters["reservoir"], model.model_)
    else:
        model.config_, model.scaler_ = config, scaler
        if kind is not ReservoirTransformer:
            model.readout_ = Readout(**_arrays(content["readout"]))
    model.engine_ = own_copy(engine)
    return model


def _per_reservoir(stored: dict[str, Any]) -> dict[str, list[Any]]:
    """The parameters that have a value for each reservoir, from a stored config."""
    return {
        "reservoir": [Reservoir.restore(record) for record in stored["reservoirs"]],
        "measurement": [Measurement.restore(record) for record in stored["measurements"]],
        "window": list(stored["windows"]),
        "amplitude": list(stored["amplitudes"]),
    }
