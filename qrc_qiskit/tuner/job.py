"""What the two kinds of tuning are asked, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from ..reservoirs.base import Reservoir
from ..support.sweeps import SweepOptions
from .data import Data
from .descent import Objective, Trial, last_pass

WINDOWS = (2, 3, 4, 6, 8, 10, 12, 14, 17, 20)
# A window is long enough if it leaves the squared error within this factor of the best one's.
_TOLERATED = 1.06


@dataclass(frozen=True, eq=False)
class Job:
    """The checked arguments of `tune`."""

    data: Data
    shots: int
    backend: BackendV2 | None
    window: int | None
    amplitude: float | None
    starts: int
    iterations: int
    refit: bool
    rng: np.random.Generator
    options: SweepOptions

    def choose_window(self, error: Callable[[int], float]) -> int | None:
        """The window asked for, or on a device the shortest that does about as well as any."""
        if self.window is not None or self.backend is None:
            return self.window
        errors = {window: error(window) for window in WINDOWS}
        return next(w for w, value in errors.items() if value <= _TOLERATED * min(errors.values()))

    def finish(self, objective: Objective, trial: Trial, iterations: int) -> np.ndarray:
        """The trial's best parameters, after a last pass over all rows if one is wanted."""
        return last_pass(objective, trial, iterations) if self.refit else trial.best


@dataclass(frozen=True, eq=False)
class Outcome:
    """A design, and the trial that led to it.

    Attributes:
        probabilities: Those that the trial's best parameters give, before any last pass.
    """

    reservoir: Reservoir
    basis: QuantumCircuit
    window: int | None
    amplitude: float
    trial: Trial
    probabilities: np.ndarray
