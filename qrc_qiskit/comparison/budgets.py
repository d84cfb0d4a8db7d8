"""What a budget of shots or of QPU seconds buys a candidate."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit.providers import BackendV2

from ..hardware.limits import JOB_OVERHEAD_SECONDS
from ..hardware.plan import plan_run
from ..measurement.base import Measurement
from ..support.errors import QRCError, TooLargeError
from .contenders import Candidate

_TRIAL_SHOTS = 1000
_AMPLE_SHOTS = 10**9
_MOST_PLANS = 8
_FULL_ENOUGH = 0.99
_MANY_EACH = 10  # Shots of a setting, beside which one fewer hardly matters.


@dataclass(frozen=True)
class Budget:
    """Either the shots for each row, or the QPU seconds for all rows."""

    shots: int | None = None
    qpu_seconds: float | None = None


@dataclass(frozen=True)
class Purchase:
    """What a budget buys.

    Attributes:
        measurement: That of each copy of the reservoir. None if nothing can be run.
        shots: The total for a row. None for exact values.
        seconds: The estimated QPU time, if there is a device.
        refusal: Why nothing can be run.
    """

    measurement: Measurement | None = None
    shots: int | None = None
    seconds: float = math.nan
    refusal: str = ""


@dataclass(frozen=True)
class Device:
    """A backend, and the keywords of `plan_run` that say how it is used."""

    backend: BackendV2
    options: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Price:
    """The QPU seconds of a run, and the part of them that its jobs cost whatever their shots."""

    seconds: float
    overhead: float


class _UnplannableError(Exception):
    """`plan_run` refused a reservoir, for a reason that no number of shots mends."""


class Pricing:
    """Turns budgets into shots for one candidate. The amplitude makes no difference.

    Args:
        signals: That of each copy of the reservoir. The copies share a budget equally.
    """

    def __init__(
        self, candidate: Candidate, signals: list[np.ndarray], device: Device | None
    ) -> None:
        self._candidate, self._device = candidate, device
        self._signal = signals[0]
        self._copies = len(signals)
        self._prices: dict[int, _Price] = {}

    def buy(self, budget: Budget) -> Purchase:
        """The most shots that a budget allows."""
        if not self._candidate.takes_shots:
            return Purchase(self._candidate.measurement)
        # A fault that has nothing to do with the budget is an error, and no remark in the table.
        self._measurement(_AMPLE_SHOTS)
        try:
            if budget.qpu_seconds is None:
                assert budget.shots is not None
                shots = budget.shots // self._copies
            else:
                shots = self._shots_within(budget.qpu_seconds)
            if not shots:
                return Purchase(refusal="the budget buys no shot")
            measurement = self._measurement(shots)
            seconds = math.nan if self._device is None else self._price(shots).seconds
        except _UnplannableError as error:
            assert self._device is not None
            return Purchase(refusal=f"cannot run on {self._device.backend.name}: {error}")
        except TooLargeError:
            raise
        except QRCError as error:
            return Purchase(refusal=f"the budget is too small: {error}")
        return Purchase(measurement, shots * self._copies, seconds)

    def _measurement(self, shots: int) -> Measurement:
        measurement = self._candidate.with_shots(shots)
        measurement.for_reservoir(self._candidate.reservoir)  # This refuses too few shots.
        return measurement

    def _price(self, shots: int) -> _Price:
        if shots not in self._prices:
            assert self._device is not None
            candidate = self._candidate
            measurement = self._measurement(shots)
            try:
                cost = plan_run(
                    candidate.reservoir,
                    self._signal,
                    self._device.backend,
                    measurement=measurement,
                    window=candidate.window,
                    seed=0,
                    **self._device.options,
                ).cost
            except QRCError as error:
                raise _UnplannableError(str(error)) from error
            overhead = JOB_OVERHEAD_SECONDS * cost.jobs
            self._prices[shots] = _Price(self._copies * cost.qpu_seconds, self._copies * overhead)
        return self._prices[shots]

    def _shots_within(self, seconds: float) -> int:
        """Time is nearly linear in the shots, so each plan says which number to try next.

        Only nearly: the number of jobs varies, and copies on the chip round the shots up.
        """
        most_within = 0
        fewest_over = math.inf
        shots = self._evened(_TRIAL_SHOTS)
        for _ in range(_MOST_PLANS):
            price = self._price(shots)
            if price.seconds <= seconds:
                most_within = shots
                if price.seconds >= _FULL_ENOUGH * seconds:
                    break
            else:
                fewest_over = shots
            if most_within + 1 >= fewest_over:
                break
            per_shot = (price.seconds - price.overhead) / shots
            shots = self._evened(int((seconds - price.overhead) / per_shot))
            if shots == most_within > 0:
                break
            if not most_within < shots < fewest_over:
                halfway = math.sqrt(most_within * min(fewest_over, _AMPLE_SHOTS))
                shots = max(most_within + 1, int(halfway))
        return most_within

    def _evened(self, shots: int) -> int:
        """Many shots, rounded down to equal shares: settings with other shots need another job."""
        settings = self._measurement(_AMPLE_SHOTS).for_reservoir(self._candidate.reservoir).settings
        assert settings is not None
        return shots - shots % settings.count if shots > _MANY_EACH * settings.count else shots
