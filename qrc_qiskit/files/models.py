"""Model files: format version 1, a JSON document with a checksum. Nothing in one is executed."""

import dataclasses
from typing import Any

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from ..engines.aer import AerEngine
from ..engines.base import Engine
from ..engines.runner import as_engine
from ..engines.sampler import SamplerEngine
from ..estimators.bank import Bank, Unit
from ..estimators.estimator import ReservoirEstimator
from ..estimators.forecaster import Forecaster
from ..estimators.supervised import QRCClassifier, QRCRegressor
from ..estimators.transformer import ReservoirTransformer
from ..learning.ridge import Readout
from ..measurement.records import measurement_from_record, measurement_record
from ..reservoirs.records import reservoir_from_record, reservoir_record
from ..support.errors import QRCError
from ..support.storage import PathLike, read_document, write_document

VERSION = 1
_KINDS = {
    kind.__name__: kind for kind in (ReservoirTransformer, QRCRegressor, QRCClassifier, Forecaster)
}
_UNIT_PARAMETERS = ("reservoir", "measurement", "window", "amplitude")
_SCALARS = ("n_features_in_", "per_sequence_", "differenced_", "flat_")
_ARRAYS = {"feature_names_in_": object, "classes_": None, "history_": float}


def _engine_record(engine: Engine | str) -> Any:
    """None stands for an engine that holds more than plain settings."""
    if isinstance(engine, str):
        return engine
    if isinstance(engine, AerEngine) and engine.noise_model is None:
        return "aer"
    if isinstance(engine, SamplerEngine):
        backend = getattr(engine.backend, "backend_name", engine.backend)
        if isinstance(backend, str | None):
            return {**vars(engine), "backend": backend}
    return None


def save_model(model: ReservoirEstimator, path: PathLike) -> None:
    """Write a fitted estimator atomically: reservoirs, windows, measurements, scaling and weights.

    A forecaster also keeps as much of its training series as its reservoirs can see.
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
        "parameters": {
            k: v for k, v in parameters.items() if k not in (*_UNIT_PARAMETERS, "engine")
        },
        "engine": _engine_record(model.engine),
        "units": [
            {
                **vars(unit),
                "reservoir": reservoir_record(unit.reservoir),
                "measurement": measurement_record(unit.measurement),
            }
            for unit in bank.units
        ],
        "scaling": {"low": bank.low, "high": bank.high},
        "seed": bank.seed,
        "readout": dataclasses.asdict(model.readout_) if hasattr(model, "readout_") else None,
        "fitted": {
            name: getattr(model, name) for name in (*_SCALARS, *_ARRAYS) if hasattr(model, name)
        },
    }
    write_document(path, "model", VERSION, content)


def load_model(path: PathLike, *, engine: Engine | str | None = None) -> Any:
    """Read a model file, to run on the engine that it was saved with or on `engine`."""
    content = read_document(path, "model", VERSION)
    if engine is None and content["engine"] is None:
        raise QRCError(
            f"{path} was saved with an engine that a file cannot hold, such as a noise model or a "
            "device. Say which engine to run it on."
        )
    try:
        if engine is None:
            stored = content["engine"]
            engine = stored if isinstance(stored, str) else SamplerEngine(**stored)
        as_engine(engine)
        return _rebuild(content, engine)
    except (KeyError, TypeError) as error:
        raise QRCError(f"{path} is damaged: {error!r}. Restore it, or fit it again.") from error


def _rebuild(content: dict[str, Any], engine: Engine | str) -> ReservoirEstimator:
    units = [
        Unit(
            reservoir_from_record(unit["reservoir"]),
            measurement_from_record(unit["measurement"]),
            unit["window"],
            unit["amplitude"],
        )
        for unit in content["units"]
    ]
    parameters = dict(content["parameters"])
    for name in _UNIT_PARAMETERS:
        values = [getattr(unit, name) for unit in units]
        parameters[name] = values if len(units) > 1 else values[0]
    model = _KINDS[content["estimator"]](engine=engine, **parameters)
    low, high = (np.array(content["scaling"][name]) for name in ("low", "high"))
    model.bank_ = Bank(units, low, high, content["seed"])
    if content["readout"] is not None:
        model.readout_ = Readout(**{k: np.array(v) for k, v in content["readout"].items()})
    for name, value in content["fitted"].items():
        setattr(model, name, value if name in _SCALARS else np.array(value, dtype=_ARRAYS[name]))
    return model
