"""An estimator's parameters, checked and copied. A fitted model keeps these, and not the user's."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from ..engines.base import Engine, as_engine
from ..measurement.base import Measurement
from ..measurement.standard import as_measurement
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_reservoir
from ..support.checks import check_amplitude, check_integer, check_leak, check_seed
from ..support.errors import QRCError, warn_user

Reservoirs = Reservoir | str | Sequence[Reservoir | str]
Measurements = Measurement | Sequence[Measurement | None] | None
Windows = int | Sequence[int | None] | None
Amplitudes = float | Sequence[float]
T = TypeVar("T")

# Searches and backtests run on this engine, which is exact, quick and free.
IDEAL_ENGINE = "direct"
MAX_REPEATS = 1000
# Lags bear a millionth of the penalty, so that the reservoir is left with what they cannot do.
LAG_EMPHASIS = 1e3


class _TunedCounts(NamedTuple):
    """How many numbers of a reservoir or measurement `tune` has fitted, and to how many rows."""

    parameters: int = 0
    rows: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelConfig:
    """All that says how to fit a model. Those not listed here are the estimators' parameters.

    Attributes:
        reservoirs, measurements, windows, amplitudes: An entry for each reservoir. With no
            reservoir only the lags are left.
        tuned_parameters: How many numbers in the reservoirs and measurements `tune` has fitted.
        tuned_rows: To how many rows.
        differenced: Whether a forecaster takes and gives the steps between values.
        reach: How many steps ahead its readout gives at once. Past that, the loop is closed.
        num_drivers: How many of its columns are known in advance. They come last.
        on_folds: Choose its penalty on folds, as the search does, and not on the last third.
        reservoir_used: If False, the reservoirs' features get no weight.
        headroom: The share by which its inputs' range is widened at each end, against clipping.
    """

    reservoirs: tuple[Reservoir, ...]
    measurements: tuple[Measurement, ...]
    windows: tuple[int | None, ...]
    amplitudes: tuple[float, ...]
    seed: int
    interleave: bool = False
    repeats: int = 1
    lags: int = 0
    leak: float = 1.0
    tuned_parameters: int = 0
    tuned_rows: int = 0
    # Only a forecaster sets the rest.
    penalties: Sequence[float] = ()
    washout: int | None = None
    differenced: bool = False
    reach: int = 1
    num_drivers: int = 0
    on_folds: bool = False
    reservoir_used: bool = True
    headroom: float = 0.0

    @property
    def remembers(self) -> bool:
        """Whether a row's features can depend on the rows before it."""
        steps = [reservoir.lowered for reservoir in self.reservoirs]
        return self.lags > 0 or self.leak < 1 or any(one.memory or one.feedback for one in steps)

    def check_data(self, data: np.ndarray) -> None:
        """Refuse training data, as (time, columns), that this model cannot take."""
        rows, columns = data.shape
        sizes = np.abs(data).max(axis=0)
        if ((sizes > 1e100) | ((sizes > 0) & (sizes < 1e-100))).any():
            raise QRCError("Values above 1e100, or all below 1e-100, cannot be squared. Rescale.")
        check_integer(self.lags, "lags", least=0, most=rows)
        for reservoir, window in zip(self.reservoirs, self.windows, strict=False):
            inputs = reservoir.num_inputs
            if columns % inputs:
                raise QRCError(
                    f"This reservoir takes {inputs} columns together, but the data has {columns}. "
                    f"Give {inputs} columns, or a multiple of {inputs}."
                )
            steps = self.repeats * (columns // inputs if self.interleave else 1)
            if window is not None and window < steps:
                raise QRCError(
                    f"One row takes {steps} steps of the reservoir, and a window of {window} would "
                    f"not see them all. The window counts steps: make it at least {steps}."
                )

    def emphasis(self, features: int, columns: int) -> np.ndarray:
        """For `fit_readout`, on rows of so many features, which end with the columns' lags."""
        lagged = self.lags * columns
        return np.repeat([float(self.reservoir_used), LAG_EMPHASIS], [features - lagged, lagged])

    def values(self, table: np.ndarray) -> np.ndarray:
        """The columns that are forecast."""
        return table[:, : table.shape[1] - self.num_drivers]

    def inputs(self, table: np.ndarray) -> np.ndarray:
        """Each row's values or steps, beside the drivers of the row that is to be forecast."""
        values, drivers = np.split(table, [table.shape[1] - self.num_drivers], axis=1)
        following = np.concatenate([drivers[1:], drivers[-1:]])
        if self.differenced:
            values = np.diff(values, axis=0)
            following = following[1:]
        return np.hstack([values, following])


def read_config(parameters: Mapping[str, Any]) -> ModelConfig:
    """Check an estimator's parameters. With no seed, one is drawn and kept."""
    reservoirs = as_list(parameters["reservoir"])
    if not reservoirs:
        raise QRCError("reservoir is an empty list: give at least one.")

    def for_each_reservoir(name: str) -> list[Any]:
        value = parameters[name]
        if not isinstance(value, list | tuple):
            return [value] * len(reservoirs)
        if len(value) != len(reservoirs):
            raise QRCError(f"{name} lists {len(value)} values for {len(reservoirs)} reservoir(s).")
        return list(value)

    if parameters["interleave"] not in (True, False):
        raise QRCError(f"interleave must be True or False, not {parameters['interleave']!r}.")
    leak = check_leak(parameters["leak"])
    seed = check_seed(parameters["seed"])
    measurements = for_each_reservoir("measurement")
    if seed is None:  # A device has a default, so that a rerun finds the runs that it paid for.
        seed = getattr(parameters.get("engine"), "default_seed", None)
    tunings = [
        getattr(reservoir, "_tuning", None) or getattr(measurement, "_tuning", _TunedCounts())
        for reservoir, measurement in zip(reservoirs, measurements, strict=True)
    ]
    return ModelConfig(
        reservoirs=tuple(map(as_reservoir, reservoirs)),
        measurements=tuple(own_copy(as_measurement(one)) for one in measurements),
        windows=tuple(
            None if one is None else check_integer(one, "window")
            for one in for_each_reservoir("window")
        ),
        amplitudes=tuple(map(check_amplitude, for_each_reservoir("amplitude"))),
        seed=int(np.random.default_rng().integers(2**62)) if seed is None else seed,
        interleave=bool(parameters["interleave"]),
        repeats=check_integer(parameters["repeats"], "repeats", most=MAX_REPEATS),
        lags=check_integer(parameters["lags"], "lags", least=0),
        leak=leak,
        tuned_parameters=sum(tuning.parameters for tuning in tunings),
        tuned_rows=max(tuning.rows for tuning in tunings),
    )


def marked_as_tuned(thing: T, parameters: int, rows: int) -> T:
    """A copy of a reservoir or measurement which says that `tune` fitted it to data.

    No backtest can then hold that data out, and a forecaster's band has to allow for it.
    """
    marked = copy.copy(thing)
    vars(marked)["_tuning"] = _TunedCounts(parameters, rows)
    return marked


def as_list(value: Any) -> list[Any]:
    """A parameter that takes one value or several, as a list."""
    return list(value) if isinstance(value, list | tuple) else [value]


def own_copy(thing: T) -> T:
    """A measurement or engine that later changes to the user's own do not reach.

    A backend or sampler in it stands for something outside, and so stays the same object. Aer's
    simulator is only a set of options, and is copied.
    """
    handles = {
        id(part): part
        for part in getattr(thing, "__dict__", {}).values()
        if isinstance(part, BackendV2 | BaseSamplerV2) and type(part).__name__ != "AerSimulator"
    }
    try:
        return copy.deepcopy(thing, memo=handles)
    except (TypeError, copy.Error) as error:
        warn_user(
            f"This {type(thing).__name__} cannot be copied ({error}), so the fitted model shares "
            "it. Do not change it, or give it a __deepcopy__ method."
        )
        return thing


def is_ideal(engine: Engine | str) -> bool:
    """Whether an engine is a simulator with no noise, and so gives what `IDEAL_ENGINE` gives."""
    resolved = as_engine(engine)
    return not resolved.may_add_noise and not resolved.own_hooks
