"""What a forecaster may choose from: one option for each setting that the user has fixed."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from ..engines.base import Engine, as_engine
from ..learning.ridge import WIDE_PENALTIES, check_penalties
from ..measurement.standard import as_measurement
from ..reservoirs.base import Reservoir
from ..reservoirs.ising import IsingReservoir
from ..reservoirs.presets import preset
from ..support.checks import check_choice, check_integer
from ..support.errors import QRCError
from .bank import keep_seed
from .predictor import Predictor, Recipe
from .units import make_units

STRATEGIES = ("closed-loop", "direct")
MAX_HORIZON = 10**6
# Wide enough to leave exact features unpenalised, and to shrink the lags too.
SEARCH_PENALTIES = tuple(10.0**power for power in range(-16, 9))
LAGS = (1, 2, 3, 4, 6, 9, 13, 18, 26, 38, 54, 80, 120, 170)
_MOST_LAG_COLUMNS, _MOST_STEPS = 200, 25_000
_DEFAULTS = {"interleave": False, "repeats": 1, "amplitude": 0.25, "lags": 0}

Settings = Mapping[str, Any]


def is_auto(value: object) -> bool:
    """Whether a setting is left to validation."""
    return isinstance(value, str) and value == "auto"


def is_ideal(engine: Engine | str) -> bool:
    """Whether an engine is a simulator with no noise, and so gives what `direct` gives."""
    resolved = as_engine(engine)
    noisy = resolved.own_hooks or getattr(resolved, "noise_model", None) is not None
    return resolved.simulates and not noisy


@functools.cache
def _pooled(name: str) -> Reservoir:
    if name != "ising4":
        return preset(name)
    # The best of 40 random draws at one-step forecasts of Rössler, Hénon and Mackey–Glass.
    couplings = (0.7037, 0.7698, 0.5314, -0.9356, -0.8996, -0.3412, 0.752, 0.9018, 0.0652, 0.5703)
    return IsingReservoir(couplings, hx=-1.3653, hz=2.5447, tau=8.1766)


@dataclass(frozen=True)
class Space:
    """The options of each setting, the first being where a search starts, and all that is fixed."""

    options: Mapping[str, Sequence[Any]]
    base: Recipe
    measurement: Any
    window: Any
    horizon: int
    closed: bool
    named_pool: bool

    @property
    def start(self) -> Settings:
        """The first option of each setting."""
        return {name: options[0] for name, options in self.options.items()}

    def affords(self, settings: Settings, rows: int, columns: int) -> bool:
        """Whether the final fit stays quick on Aer, where a step of four qubits takes 0.3 ms."""
        if not self.named_pool or settings["reservoir"] not in ("k17", "ising4"):
            return True
        steps = columns * settings["repeats"]
        cheap = settings["repeats"] == 1 or (steps <= 4 and rows * steps <= _MOST_STEPS)
        return cheap and (settings["interleave"] or columns == 1)

    def recipe(self, settings: Settings) -> Recipe:
        """The recipe for one option of each setting. A reservoir of None is no reservoir."""
        reservoir, units = settings["reservoir"], []
        if reservoir is not None:
            reservoir = _pooled(reservoir) if self.named_pool else reservoir
            units = make_units(reservoir, self.measurement, self.window, settings["amplitude"])
        wiring = {name: settings[name] for name in ("interleave", "repeats", "lags")}
        return dataclasses.replace(
            self.base, units=units, differenced=bool(settings["difference"]), **wiring
        )


def make_space(
    parameters: Mapping[str, Any], lengths: Sequence[int], columns: int, drivers: int = 0
) -> Space:
    """From a `Forecaster`'s parameters, for series of these lengths, drivers included."""
    given, pooled = dict(parameters), is_auto(parameters["reservoir"])
    horizon = check_integer(given["horizon"], "horizon", most=MAX_HORIZON)
    closed = check_choice(given["strategy"], "strategy", STRATEGIES) == "closed-loop"
    if not np.isscalar(given["difference"]) or given["difference"] not in (True, False, "auto"):
        raise QRCError(f"difference must be True, False or 'auto', not {given['difference']!r}.")
    if drivers and not closed and horizon > 1:
        raise QRCError(
            "A direct forecast reads the reservoir once, so it cannot use the drivers of later "
            "steps. Use strategy='closed-loop'."
        )
    for name, default in _DEFAULTS.items():
        if given[name] is None:
            given[name] = "auto" if pooled else default
    ideal = is_ideal(given["engine"])
    most = max(1, min(sum(lengths) // 6, max(lengths) // 3, _MOST_LAG_COLUMNS // columns))
    windows = given["window"] if isinstance(given["window"], list | tuple) else [given["window"]]
    narrow = any(isinstance(window, Integral) and window < columns for window in windows)
    pools: dict[str, list[Any]] = {
        "interleave": [True, False] if columns > 1 and not narrow else [False],
        "difference": [False, True],
        "repeats": [1, 2, 3],
        "amplitude": [0.25, 0.5, 0.1, 0.03],
        "lags": [lags for lags in LAGS if lags <= most],
        "reservoir": _reservoirs(given["measurement"], ideal) if pooled else [],
    }
    options = {
        name: pool if is_auto(given[name]) else [given[name]] for name, pool in pools.items()
    }
    if not is_auto(given["lags"]):
        options["lags"] = [check_integer(given["lags"], "lags", least=0)]
    searched = any(is_auto(given[name]) for name in pools if name != "difference")
    penalties = given["penalties"]
    if penalties is None:
        penalties = SEARCH_PENALTIES if searched or options["lags"] != [0] else WIDE_PENALTIES
    base = Recipe(
        [],
        keep_seed(given["seed"]),
        check_penalties(penalties).tolist(),
        reach=1 if closed else horizon,
        drivers=drivers,
        washout=given["washout"] and check_integer(given["washout"], "washout", least=0),
        on_folds=searched,
    )
    return Space(options, base, given["measurement"], given["window"], horizon, closed, pooled)


def _reservoirs(measurement: Any, ideal: bool) -> list[str]:
    """The pool. Noise drowns deep circuits, and chosen strings fit only one number of qubits."""
    pool = ["k9", "k5", "ising", "k17", "ising4"] if ideal else ["k9", "k5"]
    reading, fitting = as_measurement(measurement), []
    for name in pool:
        try:
            reading.probe(_pooled(name))
        except QRCError:
            continue
        fitting.append(name)
    if not fitting:
        raise QRCError(
            f"The measurement suits none of the reservoirs that 'auto' tries ({', '.join(pool)}). "
            "Name a reservoir, or use Exact() or Shadows(shots)."
        )
    return fitting


def describe(settings: Settings, predictor: Predictor) -> dict[str, Any]:
    """What was chosen, as plain data."""
    recipe, given = predictor.recipe, settings["reservoir"]
    names = [
        one if isinstance(one, str) else type(one).__name__
        for one in (given if isinstance(given, list | tuple) else [given])
    ]
    amplitudes = [unit.amplitude for unit in recipe.units]
    return {
        "reservoir": " + ".join(names),
        "amplitude": amplitudes[0] if len(amplitudes) == 1 else amplitudes,
        "difference": recipe.differenced,
        "interleave": bool(recipe.interleave),
        "repeats": predictor.bank.repeats,
        "lags": recipe.lags,
        "penalty": float(predictor.readout.penalty[0]),
        "reservoir_used": not recipe.muted,
    }
