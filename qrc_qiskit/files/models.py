"""Model files: format version 2, a JSON document with a checksum. Nothing in one is executed."""

import dataclasses
from typing import Any

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from ..engines.base import Engine, as_engine
from ..estimators.bank import Bank
from ..estimators.classifier import QRCClassifier
from ..estimators.forecaster import Forecaster
from ..estimators.predictor import Predictor, Recipe
from ..estimators.space import describe, is_auto
from ..estimators.supervised import QRCRegressor
from ..estimators.transformer import ReservoirTransformer
from ..estimators.units import Unit
from ..learning.ridge import Readout
from ..measurement.base import Measurement
from ..reservoirs.base import Reservoir
from ..series.axis import TimeAxis
from ..support.errors import QRCError
from ..support.storage import PathLike, read_document, write_document

VERSION = 2
Model = ReservoirTransformer | QRCRegressor | QRCClassifier | Forecaster
_KINDS = {kind.__name__: kind for kind in Model.__args__}
_UNIT_PARAMETERS = ("reservoir", "measurement", "window", "amplitude")
_WIRING = ("interleave", "repeats", "lags")
_PLAIN = ("n_features_in_", "layout_", "washout_", "sharpness_", "flat_", "choices_")
_ARRAYS = {"feature_names_in_": object, "classes_": None}


def _engine_record(engine: Engine | str) -> Any:
    """None stands for an engine that a file cannot hold."""
    try:
        return engine if isinstance(engine, str) else engine.record()
    except QRCError:
        return None


def _is_stored(name: str, value: Any) -> bool:
    """The units stand for their parameters, unless those leave the choice to the next fit."""
    if name in _UNIT_PARAMETERS:
        return is_auto(value) or (name == "amplitude" and value is None)
    return name != "engine"


def save_model(model: Model, path: PathLike) -> None:
    """Write a fitted estimator atomically: reservoirs, windows, measurements, scaling and weights.

    A forecaster also keeps its training data, to continue it and to size its bands. An engine that
    a file cannot hold, such as a device, is left out, and `load_model` then asks for one.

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
    if type(model) not in _KINDS.values():
        raise QRCError(f"save_model(model, path) takes one of {', '.join(_KINDS)}, not {model!r}.")
    try:
        check_is_fitted(model, "bank_" if isinstance(model, ReservoirTransformer) else "readout_")
    except NotFittedError as error:
        raise QRCError("The model is not fitted. Call fit before saving it.") from error
    bank, parameters = model.bank_, model.get_params(deep=False)
    content = {
        "estimator": type(model).__name__,
        "parameters": {k: v for k, v in parameters.items() if _is_stored(k, v)},
        "engine": _engine_record(model.engine),
        "units": [
            {
                **vars(unit),
                "reservoir": unit.reservoir.record(),
                "measurement": unit.measurement.record(),
            }
            for unit in bank.units
        ],
        "scaling": {"low": bank.low, "high": bank.high},
        "seed": bank.seed,
        "wiring": {name: getattr(bank, name) for name in _WIRING},
        "readout": dataclasses.asdict(model.readout_) if hasattr(model, "readout_") else None,
        "fitted": {
            name: getattr(model, name) for name in (*_PLAIN, *_ARRAYS) if hasattr(model, name)
        },
    }
    if isinstance(model, Forecaster):
        recipe = vars(model.predictor_.recipe)
        content["forecast"] = {
            "recipe": {k: v for k, v in recipe.items() if k not in ("units", "seed", *_WIRING)},
            "limits": model.predictor_.limits,
            "tables": model.tables_,
            "time": model.time_.record() if getattr(model, "time_", None) else None,
        }
    write_document(path, "model", VERSION, content)


def load_model(path: PathLike, *, engine: Engine | str | None = None) -> Model:
    """Read a model file of this or an earlier release.

    Args:
        path: A file that `save_model` wrote.
        engine: The engine to run it on. By default the one that it was saved with.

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
            raise QRCError(
                f"{path} was saved with an engine that a file cannot hold, such as a noise model "
                "or a device. Say which engine to run it on, with engine= or --engine."
            )
        engine = Engine.restore(engine) if isinstance(engine, dict) else engine
        as_engine(engine)
        return _rebuild(content if "wiring" in content else _from_version_1(content), engine)
    except QRCError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise QRCError(f"{path} is damaged: {error!r}. Restore it, or fit it again.") from error


def _from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """The same model in version 2's terms. It gives what it gave then."""
    fitted, parameters = dict(content["fitted"]), content["parameters"]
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


def _rebuild(content: dict[str, Any], engine: Engine | str) -> Model:
    units = [
        Unit(
            Reservoir.restore(unit["reservoir"]),
            Measurement.restore(unit["measurement"]),
            unit["window"],
            unit["amplitude"],
        )
        for unit in content["units"]
    ]
    parameters, seed, wiring = dict(content["parameters"]), content["seed"], content["wiring"]
    for name in _UNIT_PARAMETERS:
        values = [getattr(unit, name) for unit in units]
        parameters.setdefault(name, values if len(units) > 1 else values[0])
    model = _KINDS[content["estimator"]](engine=engine, **parameters)
    for name, value in content["fitted"].items():
        setattr(model, name, value if name in _PLAIN else np.array(value, dtype=_ARRAYS[name]))
    low, high = (np.array(content["scaling"][name]) for name in ("low", "high"))
    bank = Bank(units, low, high, seed, **wiring)
    if isinstance(model, ReservoirTransformer):
        model.bank_ = bank
        return model
    readout = Readout(**{k: np.array(v) for k, v in content["readout"].items()})
    if not isinstance(model, Forecaster):
        model.bank_, model.readout_ = bank, readout
        return model
    stored = content["forecast"]
    recipe = Recipe(units, seed, **wiring, **stored["recipe"])
    limits = None if stored["limits"] is None else np.array(stored["limits"])
    model.predictor_, model.errors_ = Predictor(recipe, bank, readout, limits), {}
    model.tables_ = [np.array(table, dtype=float) for table in stored["tables"]]
    if stored.get("time"):  # `qrc fit` keeps the last date of its file.
        model.time_ = TimeAxis.restore(stored["time"])
    if not hasattr(model, "choices_"):
        model.choices_ = describe(parameters, model.predictor_)
    return model
