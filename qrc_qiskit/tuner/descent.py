"""L-BFGS on the log of the expected error, stopped on validation rows, from competing starts."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.optimize import minimize

from ..support.progress import progress
from ..support.sweeps import SweepOptions, sweep
from ..support.threads import threads_for
from .ansatz import Backward
from .data import Data
from .loss import Examples

ITERATIONS = 1200
_REMEMBERED_STEPS = 40  # How many past steps L-BFGS estimates the curvature from.
_PATIENCE = 200  # A descent stops after so many evaluations with no gain on validation.
_FINALISTS = 2


class Model(Protocol):
    """A family of reservoirs with their measurement, run on the data's inputs."""

    @property
    def size(self) -> int:
        """The number of parameters."""

    def probabilities(self, values: np.ndarray) -> tuple[np.ndarray, Backward]:
        """Those of the outcomes, shape (rows, blocks, outcomes), and their backward pass."""


M = TypeVar("M", bound=Model)


class FitErrors(NamedTuple):
    """Mean squared errors, each as a share of the targets' variance on its own examples."""

    fitted: float
    held: float


@dataclass(frozen=True, eq=False)
class Objective:
    """What is minimised.

    Attributes:
        data: The examples.
        shots: Those that each block gets for a row.
        online: Whether a shot is a whole history, so that the noise of its rows is correlated.
    """

    data: Data
    shots: float
    online: bool = False

    def examples(self, probabilities: np.ndarray) -> tuple[Examples, Examples]:
        """The fitted and the held examples, given the probabilities of every row."""
        data = self.data
        shots = np.full(probabilities.shape[1], float(self.shots))
        if data.averaging is not None:
            # The mean of a sequence has the shots of all its rows, if those are independent.
            # Online they are not, and one row's shots are a safe count.
            rows = 1 if self.online else data.averaging.nnz / len(data.targets)
            shots = np.concatenate([shots, rows * shots])
        features = data.to_examples(probabilities)
        lags = data.lags.reshape(len(data.lags), -1)
        fitted, held = (
            Examples(features[part], shots, lags[part], data.targets[part])
            for part in (data.fitted, data.held)
        )
        return fitted, held

    def evaluate(self, model: Model, values: np.ndarray) -> tuple[FitErrors, np.ndarray]:
        """Both errors, and the gradient of the log of the fitted one."""
        probabilities, backward = model.probabilities(values)
        fitted, held = self.examples(probabilities)
        weights = fitted.best_weights()
        errors = FitErrors(fitted.error(weights), held.error(weights))
        by_example = np.zeros((len(self.data.targets), *fitted.probabilities.shape[1:]))
        by_example[self.data.fitted] = fitted.gradient(weights) / errors.fitted
        return errors, backward(self.data.to_rows(by_example))


@dataclass(frozen=True, eq=False)
class Trial(Generic[M]):
    """One start, and how far it has come.

    Attributes:
        origin: What it started from, in words.
        model: The circuits.
        values: The latest parameters.
        best: Those with the least validation error so far.
        history: The errors at each evaluation.
    """

    origin: str
    model: M
    values: np.ndarray
    best: np.ndarray
    history: tuple[FitErrors, ...] = ()

    @property
    def best_at(self) -> int:
        """The place in `history` of the least validation error."""
        return min(range(len(self.history)), key=lambda k: self.history[k].held, default=0)

    @property
    def error(self) -> float:
        """The least validation error."""
        return self.history[self.best_at].held

    def probabilities(self) -> np.ndarray:
        """Those of every row, at the best parameters."""
        probabilities, _ = self.model.probabilities(self.best)
        return probabilities


def begin(origin: str, model: M, values: np.ndarray | None = None) -> Trial[M]:
    """A trial that has made no step. By default it sits at the model's own start."""
    values = np.zeros(model.size) if values is None else values
    return Trial(origin, model, values, best=values)


def descend(objective: Objective, iterations: int, trial: Trial[M]) -> Trial[M]:
    """Go on for some iterations, or until validation has long stopped improving."""
    history = list(trial.history)
    best = trial.best
    best_at = trial.best_at

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best, best_at
        errors, gradient = objective.evaluate(trial.model, values)
        if history and errors.held < history[best_at].held:
            best = values.copy()
            best_at = len(history)
        history.append(errors)
        return np.log(errors.fitted), gradient

    def after_iteration(values: np.ndarray) -> None:
        advance(1)
        if len(history) - best_at > _PATIENCE:
            raise StopIteration

    options = {"maxiter": iterations, "maxcor": _REMEMBERED_STEPS, "ftol": 1e-10}
    # Always one thread: other sums would round otherwise, and the result would depend on `jobs`.
    with progress("Tuning", iterations) as advance, threads_for(operations=0):
        found = minimize(
            loss,
            trial.values,
            jac=True,
            method="L-BFGS-B",
            callback=after_iteration,
            options=options,
        )
    return dataclasses.replace(trial, values=found.x, best=best, history=tuple(history))


def last_pass(objective: Objective, trial: Trial[M], iterations: int) -> np.ndarray:
    """The parameters after going on from the trial's best, with the validation rows fitted too."""
    if not iterations:
        return trial.best
    every = np.arange(len(objective.data.targets))
    data = dataclasses.replace(objective.data, fitted=every, held=every)
    restarted = begin(trial.origin, trial.model, trial.best)
    return descend(dataclasses.replace(objective, data=data), iterations, restarted).best


def race(
    objective: Objective, trials: Sequence[Trial[M]], iterations: int, options: SweepOptions
) -> Trial[M]:
    """The best trial. All get a short run, the better half a longer one, and two the rest."""
    short, longer = iterations // 12, iterations // 6
    rounds = [
        (len(trials), short),
        (max(_FINALISTS, len(trials) // 2), longer),
        (_FINALISTS, iterations - short - longer),
    ]
    for number, (runners, steps) in enumerate(rounds, start=1):
        work = functools.partial(descend, objective, max(1, steps))
        trials = sweep(work, trials[:runners], description=f"Round {number} of 3", **options)
        trials.sort(key=lambda trial: trial.error)
    return trials[0]
