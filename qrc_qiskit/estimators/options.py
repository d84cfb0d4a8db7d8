"""Read a `Forecaster`'s parameters: what they fix, and what they leave for the search to choose."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ..learning.ridge import WIDE_PENALTIES, check_penalties
from ..measurement.standard import as_measurement
from ..reservoirs.base import Reservoir
from ..reservoirs.ising import IsingReservoir
from ..reservoirs.presets import preset
from ..support.checks import check_choice, check_integer
from ..support.errors import QRCError
from .config import ModelConfig, as_list, is_ideal, read_config
from .forecast_model import ForecastModel

# The values to try for fields of `ModelConfig`. A search starts from the first of each.
Options = Mapping[str, Sequence[Any]]

MAX_HORIZON = 10**6
# Wide enough to leave exact features unpenalised, and to shrink the lags too.
SEARCH_PENALTIES = tuple(10.0**power for power in range(-16, 9))
_LAGS = (1, 2, 3, 4, 6, 9, 13, 18, 26, 38, 54, 80, 120, 170)
_MOST_LAG_FEATURES = 200
_AMPLITUDES = (0.25, 0.5, 0.1, 0.03)
# What None stands for beside a given reservoir. Beside "auto" it stands for "auto".
_DEFAULTS = {"interleave": False, "repeats": 1, "amplitude": 0.25, "lags": 0}
# Noise drowns deep circuits, so a noisy engine gets only these of the pool.
_SHALLOW = ("k9", "k5")


def is_auto(value: object) -> bool:
    """Whether a parameter is left to the search."""
    return isinstance(value, str) and value == "auto"


@functools.cache
def _pool() -> dict[str, Reservoir]:
    """The reservoirs that "auto" tries, the quickest first."""
    # The best of 40 random draws at one-step forecasts of Rössler, Hénon and Mackey–Glass.
    couplings = (0.7037, 0.7698, 0.5314, -0.9356, -0.8996, -0.3412, 0.752, 0.9018, 0.0652, 0.5703)
    ising4 = IsingReservoir(couplings, hx=-1.3653, hz=2.5447, tau=8.1766)
    return {name: preset(name) for name in ("k9", "k5", "ising", "k17")} | {"ising4": ising4}


def read_options(
    parameters: Mapping[str, Any], tables: Sequence[np.ndarray], num_drivers: int
) -> tuple[ModelConfig, Options]:
    """The config that a search starts from, and its options. A fixed parameter has just one."""
    given = dict(parameters)
    reach = _check_strategy(given, num_drivers)
    for name, default in _DEFAULTS.items():
        if given[name] is None:
            given[name] = "auto" if is_auto(parameters["reservoir"]) else default
    open_names = [name for name in ("reservoir", *_DEFAULTS) if is_auto(given[name])]
    candidates = {name: _candidates(name, given, tables) for name in open_names}
    config = read_config(given | {name: values[0] for name, values in candidates.items()})

    options = {
        name: candidates.get(name, [getattr(config, name)])
        for name in ("interleave", "repeats", "lags")
    }
    count = len(config.reservoirs)
    reservoirs = [(one,) for one in candidates.get("reservoir", [])]
    amplitudes = [(one,) * count for one in candidates.get("amplitude", [])]
    options["reservoirs"] = reservoirs or [config.reservoirs]
    options["amplitudes"] = amplitudes or [config.amplitudes]
    difference = given["difference"]
    options["differenced"] = [False, True] if is_auto(difference) else [bool(difference)]

    penalties, washout = given["penalties"], given["washout"]
    if penalties is None:
        penalties = SEARCH_PENALTIES if open_names or config.lags else WIDE_PENALTIES
    start = replace(
        config,
        penalties=check_penalties(penalties).tolist(),
        washout=None if washout is None else check_integer(washout, "washout", least=0),
        differenced=options["differenced"][0],
        reach=reach,
        num_drivers=num_drivers,
        on_folds=bool(open_names),
    )
    return start, options


def _check_strategy(parameters: Mapping[str, Any], num_drivers: int) -> int:
    """Check how the model is to look ahead. Returns how many steps its readout gives at once."""
    horizon = check_integer(parameters["horizon"], "horizon", most=MAX_HORIZON)
    strategy = check_choice(parameters["strategy"], "strategy", ("closed-loop", "direct"))
    difference = parameters["difference"]
    if not np.isscalar(difference) or difference not in (True, False, "auto"):
        raise QRCError(f"difference must be True, False or 'auto', not {difference!r}.")
    reach = horizon if strategy == "direct" else 1
    if num_drivers and reach > 1:
        raise QRCError(
            "A direct forecast reads the reservoir once, so it cannot use the drivers of later "
            "steps. Use strategy='closed-loop'."
        )
    return reach


def _candidates(name: str, given: Mapping[str, Any], tables: Sequence[np.ndarray]) -> list[Any]:
    """What a parameter of "auto" may become."""
    lengths = [len(table) for table in tables]
    columns = tables[0].shape[1]
    if name == "reservoir":
        return _suitable_reservoirs(given)
    if name == "lags":
        most = min(sum(lengths) // 6, max(lengths) // 3, _MOST_LAG_FEATURES // columns)
        return [lags for lags in _LAGS if lags <= max(most, 1)]
    if name == "interleave":
        windows = as_list(given["window"])
        too_narrow = any(isinstance(window, Integral) and window < columns for window in windows)
        return [False] if columns == 1 or too_narrow else [True, False]
    return list(_AMPLITUDES) if name == "amplitude" else [1, 2, 3]


def _suitable_reservoirs(given: Mapping[str, Any]) -> list[Reservoir]:
    """Those of the pool that suit the engine, and have as many qubits as the measurement needs."""
    names = list(_pool() if is_ideal(given["engine"]) else _SHALLOW)
    measurement = as_measurement(given["measurement"])
    suitable = []
    for name in names:
        try:
            measurement.for_reservoir(_pool()[name])
        except QRCError:
            continue
        suitable.append(_pool()[name])
    if not suitable:
        raise QRCError(
            f"The measurement suits none of the reservoirs that 'auto' tries ({', '.join(names)}). "
            "Name a reservoir, or use Exact() or Shadows(shots)."
        )
    return suitable


def describe(reservoir: Any, model: ForecastModel) -> dict[str, Any]:
    """What was chosen, as plain data. `reservoir` is the parameter as the user gave it."""
    config = model.config
    if is_auto(reservoir):
        names = [name for name, one in _pool().items() if one is config.reservoirs[0]]
    else:
        names = [one if isinstance(one, str) else type(one).__name__ for one in as_list(reservoir)]
    amplitudes = list(config.amplitudes)
    return {
        "reservoir": " + ".join(names),
        "amplitude": amplitudes[0] if len(amplitudes) == 1 else amplitudes,
        "difference": config.differenced,
        "interleave": config.interleave,
        "repeats": config.repeats,
        "lags": config.lags,
        "penalty": float(model.readout.penalty[0]),
        "reservoir_used": config.reservoir_used,
    }
