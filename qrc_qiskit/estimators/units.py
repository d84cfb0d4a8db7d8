"""The reservoirs of an estimator, each with how it is driven and read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..measurement.base import Measurement
from ..measurement.standard import as_measurement
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_reservoir
from ..support.checks import check_amplitude, check_integer
from ..support.errors import QRCError

Reservoirs = Reservoir | str | Sequence[Reservoir | str]
Measurements = Measurement | Sequence[Measurement | None] | None
Windows = int | Sequence[int | None] | None
Amplitudes = float | Sequence[float]


@dataclass(frozen=True)
class Unit:
    """One reservoir and how it is driven and read."""

    reservoir: Reservoir
    measurement: Measurement
    window: int | None
    amplitude: float

    def signal(self, scaled: np.ndarray) -> np.ndarray:
        """The inputs for values in [−1, 1]."""
        return 0.5 + self.amplitude * scaled


def make_units(
    reservoir: Reservoirs, measurement: Measurements, window: Windows, amplitude: Amplitudes
) -> list[Unit]:
    """Each argument is one value, or a list with one for each reservoir."""
    reservoirs: list[Any] = list(reservoir) if isinstance(reservoir, list | tuple) else [reservoir]
    if not reservoirs:
        raise QRCError("reservoir is an empty list: give at least one.")

    def each(value: Any, name: str) -> list[Any]:
        if not isinstance(value, list | tuple):
            return [value] * len(reservoirs)
        if len(value) != len(reservoirs):
            raise QRCError(f"{name} lists {len(value)} values for {len(reservoirs)} reservoir(s).")
        return list(value)

    settings = (
        each(measurement, "measurement"),
        each(window, "window"),
        each(amplitude, "amplitude"),
    )
    return [
        Unit(
            as_reservoir(one),
            as_measurement(reading),
            None if length is None else check_integer(length, "window"),
            check_amplitude(swing),
        )
        for one, reading, length, swing in zip(reservoirs, *settings, strict=True)
    ]
