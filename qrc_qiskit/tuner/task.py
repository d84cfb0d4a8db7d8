"""What each kind of tuning is asked, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from qiskit.providers import BackendV2

from ..measurement.rotated import Rotated
from ..measurement.standard import Probabilities
from ..reservoirs.base import Reservoir
from ..support.sweeps import SweepOptions
from .data import Data
from .descent import Objective, Trial, last_pass

WINDOWS = (2, 3, 4, 6, 8, 10, 12, 14, 17, 20)
# A choice does about as well as the best if its squared error is within this factor.
_TOLERATED = 1.06


def least_that_will_do(errors: dict[int, float]) -> int:
    """The smallest key whose squared error is about as low as any."""
    limit = _TOLERATED * min(errors.values())
    return min(key for key, error in errors.items() if error <= limit)


@dataclass(frozen=True, eq=False)
class TuningTask:
    """The checked arguments of `tune`."""

    data: Data
    shots: int
    backend: BackendV2 | None
    window: int | None
    amplitude: float | None
    starts: int
    iterations: int
    refit: bool
    seed: int | None
    options: SweepOptions

    def choose_window(self, error: Callable[[int], float]) -> int | None:
        """The window asked for, or on a device the shortest that does about as well as any."""
        if self.window is not None or self.backend is None:
            return self.window
        return least_that_will_do({window: error(window) for window in WINDOWS})

    def final_values(self, objective: Objective, trial: Trial, iterations: int) -> np.ndarray:
        """The trial's best parameters, after a last pass over all rows if one is wanted."""
        if not self.refit:
            return trial.best
        return last_pass(objective, trial, min(iterations, self.iterations // 6))


@dataclass(frozen=True, eq=False)
class TuningResult:
    """A design, and the trial that led to it.

    Attributes:
        probabilities: Those that the trial's best parameters give, before any last pass.
    """

    reservoir: Reservoir
    measurement: Rotated | Probabilities
    window: int | None
    amplitude: float
    objective: Objective
    trial: Trial
    probabilities: np.ndarray
