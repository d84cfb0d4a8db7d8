"""From the many ways to name a contender to the candidates that validation chooses among."""

import copy
import itertools
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..designer.result import Design
from ..designer.tuned import TunedDesign
from ..files.reservoirs import find_reservoir
from ..measurement.base import Measurement
from ..measurement.standard import Probabilities, Shadows, as_measurement
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_reservoir
from ..support.checks import check_amplitude, check_integer, check_leak
from ..support.errors import QRCError, warn_user
from .task import BASELINES, Task

DEVICE_WINDOW = 10
_PARAMETERS = ("reservoir", "measurement", "window", "amplitude", "leak")


@dataclass(frozen=True, eq=False)
class Candidate:
    """One combination of a contender's parameters, which takes one simulation.

    Attributes:
        number: The position of its reservoir in the contender's list of them.
        leaks: The leaks to try. They act on the measured features, so they need no new shots.
    """

    number: int
    reservoir: Reservoir
    measurement: Measurement
    window: int | None
    amplitude: float
    leaks: list[float]

    @property
    def takes_shots(self) -> bool:
        """Whether its measurement has a number of shots to set."""
        return hasattr(self.measurement, "shots")

    def signals(self, task: Task) -> list[np.ndarray]:
        """The signal of each copy of the reservoir. Several columns may need a copy each."""
        width = self.reservoir.num_inputs
        columns = task.inputs.shape[1]
        inputs = task.last_rows(max(1, width // columns))
        signal = 0.5 + self.amplitude * inputs.clip(-1, 1)
        return np.split(signal, signal.shape[1] // width, axis=1)

    def remarks(self, task: Task) -> list[str]:
        """What a reader of its results could not know from its parameters."""
        width = self.reservoir.num_inputs
        columns = task.inputs.shape[1]
        remarks = [] if self.takes_shots else ["exact values, with no shots"]
        if width > columns:
            remarks.append(f"takes the last {width // columns} rows at once")
        if width < columns:
            remarks.append(f"{columns // width} copies share the columns and the shots")
        return remarks

    def with_shots(self, shots: int) -> Measurement:
        """Its measurement, at another number of shots."""
        if hasattr(self.measurement, "with_shots"):
            return self.measurement.with_shots(shots)
        changed = copy.copy(self.measurement)  # A user's own kind needs no `with_shots`.
        vars(changed)["shots"] = shots
        if getattr(changed, "shots", None) != shots:
            raise QRCError(f"The shots of {type(changed).__name__} are fixed. Add `with_shots`.")
        return changed


def as_choices(value: Any, name: str) -> list[Any]:
    """An argument that takes one value or several, as a list."""
    is_several = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
    choices = list(value) if is_several else [value]
    if not choices:
        raise QRCError(f"{name} is an empty list: give at least one value.")
    return choices


def by_name(contenders: Any) -> dict[str, Any]:
    """The contenders under their names. Presets and files in a list name themselves."""
    if not isinstance(contenders, Mapping):
        listed = as_choices(contenders, "contenders")
        if not all(isinstance(one, str | os.PathLike) for one in listed):
            raise QRCError("Name the contenders: {'mine': (reservoir, measurement), 'k9': 'k9'}.")
        contenders = {str(one): one for one in listed}
    named = {str(name): one for name, one in contenders.items()}
    if not named:
        raise QRCError("contenders is empty: give at least one, such as {'k9': 'k9'}.")
    if len(named) < len(contenders) or named.keys() & set(BASELINES):
        raise QRCError(f"Each contender needs a name of its own, and not {' or '.join(BASELINES)}.")
    return named


def candidates(
    contender: Any, shared: Mapping[str, Any], task: Task, *, on_device: bool
) -> list[Candidate]:
    """Every combination of a contender's choices.

    Args:
        contender: As `compare` takes it.
        shared: The window, amplitude and leak of a contender that does not have its own.
        task: The data, whose columns the reservoir must suit.
        on_device: Whether each row is a circuit of its own, which then needs a window.
    """
    own = _as_parameters(contender)
    found = []
    for number, source in enumerate(as_choices(own["reservoir"], "reservoir")):
        reservoir, defaults = _open(source)
        _check_columns(reservoir, task)
        parameters = {**shared, **defaults, **own}
        choices = {name: as_choices(parameters[name], name) for name in _PARAMETERS}
        leaks = list(map(check_leak, choices["leak"]))
        for measurement, window, amplitude in itertools.product(
            choices["measurement"], choices["window"], choices["amplitude"]
        ):
            if window is None and on_device and _needs_window(reservoir):
                window = DEVICE_WINDOW
            candidate = Candidate(
                number=number,
                reservoir=reservoir,
                measurement=as_measurement(measurement),
                window=None if window is None else check_integer(window, "window"),
                amplitude=check_amplitude(amplitude),
                leaks=leaks,
            )
            found.append(candidate)
    return found


def _as_parameters(contender: Any) -> dict[str, Any]:
    if isinstance(contender, Mapping):
        if "reservoir" not in contender or not set(contender) <= set(_PARAMETERS):
            raise QRCError(
                f"Its keys are {list(contender)}. It needs 'reservoir', and may also have "
                f"{', '.join(map(repr, _PARAMETERS[1:]))}."
            )
        return dict(contender)
    if not isinstance(contender, tuple | list):
        return {"reservoir": contender}
    if not 1 <= len(contender) <= len(_PARAMETERS):
        raise QRCError(f"A tuple holds {', '.join(_PARAMETERS)}, or only the first of these.")
    return dict(zip(_PARAMETERS, contender, strict=False))


def _open(source: Any) -> tuple[Reservoir, dict[str, Any]]:
    """A reservoir, and the parameters that come with it."""
    design = source if isinstance(source, Design | TunedDesign) else None
    if isinstance(source, str | os.PathLike):
        source, design = find_reservoir(str(source))
    reservoir = as_reservoir(design.reservoir if design else source)
    if design is None:
        default = Probabilities() if reservoir.is_read_by_bits else Shadows(1)
        return reservoir, {"measurement": default}
    parameters: dict[str, Any] = {"measurement": design.measurement, "window": design.window}
    if isinstance(design, TunedDesign):
        parameters["amplitude"] = design.amplitude
        if design.lags or design.difference:
            warn_user(
                "This design was tuned for a readout with lags, or on the steps between values, "
                "and a comparison has neither. Tune it with lags=0 on the values themselves."
            )
    return reservoir, parameters


def _needs_window(reservoir: Reservoir) -> bool:
    """A step with no quantum memory needs none, and neither does one that measures itself."""
    if not reservoir.has_own_gates:
        return True
    return bool(reservoir.lowered.memory) and not reservoir.is_read_by_bits


def _check_columns(reservoir: Reservoir, task: Task) -> None:
    width = reservoir.num_inputs
    columns = task.inputs.shape[1]
    if width % columns and columns % width:
        raise QRCError(
            f"It takes {width} inputs a step, and the data has {columns} columns. One of these "
            "must be a multiple of the other."
        )
