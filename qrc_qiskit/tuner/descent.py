"""L-BFGS on the log of the expected error, stopped on validation rows, from competing starts."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from ..support.progress import progress
from ..support.sweeps import SweepOptions, sweep
from .data import Data
from .loss import best_scores, error_slope, mean_error
from .models import Model

ITERATIONS = 1200
_MEMORY = 40
_PATIENCE = 200
_FINALISTS = 2


@dataclass(frozen=True, eq=False)
class Objective:
    """The data, and the shots that each circuit gets for a row."""

    data: Data
    shots: float

    def errors(self, probabilities: np.ndarray) -> tuple[float, float, np.ndarray]:
        """The mean squared error on fitting and on validation rows, and the readout's scores.

        Each is a share of the targets' variance on those rows.
        """
        fitted, held = (
            (probabilities[rows], self.data.targets[rows])
            for rows in (self.data.fitted, self.data.held)
        )
        scores = best_scores(*fitted, self.shots)
        spread = held[1].std(axis=0)
        held_error = mean_error(held[0], held[1] / spread, scores / spread, self.shots)
        return mean_error(*fitted, scores, self.shots), held_error, scores

    def evaluate(self, model: Model, values: np.ndarray) -> tuple[float, float, np.ndarray]:
        """Both errors, and the gradient of the log of the first."""
        (probabilities, pullback), rows = model.probabilities(values), self.data.fitted
        error, held_error, scores = self.errors(probabilities)
        slope = np.zeros_like(probabilities)
        slope[rows] = error_slope(probabilities[rows], self.data.targets[rows], scores, self.shots)
        return error, held_error, pullback(slope / error)


@dataclass(frozen=True, eq=False)
class Trial:
    """One start, and how far it has come.

    Attributes:
        origin: What it started from, in words.
        model: The circuits.
        values: The latest parameters.
        best: Those with the least validation error so far.
        history: The fitting and the validation error at each evaluation.
    """

    origin: str
    model: Model
    values: np.ndarray
    best: np.ndarray
    history: tuple[tuple[float, float], ...] = ()

    @property
    def best_at(self) -> int:
        """The place in `history` of the least validation error."""
        return min(range(len(self.history)), key=lambda k: self.history[k][1], default=0)

    @property
    def error(self) -> float:
        """The least validation error."""
        return self.history[self.best_at][1]


def begin(origin: str, model: Model, values: np.ndarray | None = None) -> Trial:
    """A trial that has made no step. By default it sits at the model's own start."""
    values = np.zeros(model.size) if values is None else values
    return Trial(origin, model, values, values)


def descend(objective: Objective, iterations: int, trial: Trial) -> Trial:
    """Go on for some iterations, or until validation has long stopped improving."""
    history, best, best_at = list(trial.history), trial.best, trial.best_at

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best, best_at
        error, held_error, gradient = objective.evaluate(trial.model, values)
        if history and held_error < history[best_at][1]:
            best, best_at = values.copy(), len(history)
        history.append((error, held_error))
        return np.log(error), gradient

    def watch(values: np.ndarray) -> None:
        advance(1)
        if len(history) - best_at > _PATIENCE:
            raise StopIteration

    options = {"maxiter": iterations, "maxcor": _MEMORY, "ftol": 1e-10}
    # The products are too small for threads to repay, and one thread gives the same sums anywhere.
    with progress("Tuning", iterations) as advance, threadpool_limits(1):
        found = minimize(
            loss, trial.values, jac=True, method="L-BFGS-B", callback=watch, options=options
        )
    return dataclasses.replace(trial, values=found.x, best=best, history=tuple(history))


def last_pass(objective: Objective, trial: Trial, iterations: int) -> np.ndarray:
    """The parameters after going on from the trial's best, with the validation rows fitted too."""
    if not iterations:
        return trial.best
    rows = np.concatenate([objective.data.fitted, objective.data.held])
    whole = Objective(dataclasses.replace(objective.data, fitted=rows, held=rows), objective.shots)
    return descend(whole, iterations, begin(trial.origin, trial.model, trial.best)).best


def race(
    objective: Objective, trials: Sequence[Trial], iterations: int, options: SweepOptions
) -> Trial:
    """The best trial. All get a short run, the better half a longer one, and two the rest."""
    rounds = {
        "Round 1 of 3": (len(trials), iterations // 12),
        "Round 2 of 3": (max(_FINALISTS, len(trials) // 2), iterations // 6),
        "Round 3 of 3": (_FINALISTS, iterations - iterations // 12 - iterations // 6),
    }
    for description, (count, steps) in rounds.items():
        work = functools.partial(descend, objective, max(1, steps))
        trials = sweep(work, trials[:count], description=description, **options)
        trials.sort(key=lambda trial: trial.error)
    return trials[0]
