"""A classical model of a tuned step's size, trained by the very same procedure.

It is a tanh recurrent network of 23 units: 575 parameters, beside the 578 of a three-qubit step.
It shares the step's optimiser, starts, rounds, stopping rule and last pass, and has no shot noise.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numba
import numpy as np

from qrc_qiskit.tuner.data import prepare
from qrc_qiskit.tuner.descent import ITERATIONS, Objective, begin, last_pass, race

UNITS, STARTS = 23, 8


@numba.njit
def _forward(weights: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Row t holds the units before input t, that input, and 1."""
    rows = np.zeros((len(inputs) + 1, UNITS + 2))
    rows[:-1, UNITS], rows[:, UNITS + 1] = inputs, 1
    for t in range(len(inputs)):
        rows[t + 1, :UNITS] = np.tanh(weights @ rows[t])
    return rows


@numba.njit
def _backward(weights: np.ndarray, rows: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    later = np.zeros(UNITS)
    for t in range(len(slopes) - 1, -1, -1):
        slopes[t] = (slopes[t] + later) * (1 - rows[t + 1, :UNITS] ** 2)
        later = (slopes[t] @ weights)[:UNITS]
    return slopes.T @ rows[:-1]


@dataclass(frozen=True, eq=False)
class Network:
    """The units and a constant stand where a reservoir has its outcomes."""

    inputs: np.ndarray
    size = UNITS * (UNITS + 2)

    def probabilities(self, values: np.ndarray):
        """The features, and the map from their slopes to those of the weights."""
        weights = values.reshape(UNITS, -1)
        rows = _forward(weights, self.inputs)
        features = np.delete(rows[1:], UNITS, axis=1)[:, None]
        return features, lambda slope: _backward(weights, rows, slope[:, 0, :UNITS].copy()).ravel()


def _start(rng: np.random.Generator) -> np.ndarray:
    """An echo state network with an orthogonal recurrence."""
    recurrence = rng.uniform(0.5, 0.95) * np.linalg.qr(rng.normal(size=(UNITS, UNITS)))[0]
    return np.hstack(
        [recurrence, 10 ** rng.uniform(-1, 0) * rng.uniform(-1, 1, (UNITS, 2))]
    ).ravel()


def trained_network(
    inputs: np.ndarray, target: np.ndarray, washout: int | None, seed: int
) -> Callable[[np.ndarray], np.ndarray]:
    """Train on inputs that span [−1, 1]. The result maps such inputs to the units' values."""
    objective = Objective(prepare(inputs, target, washout=washout), np.inf)
    rng = np.random.default_rng(seed)
    trials = [begin("", Network(inputs), _start(rng)) for _ in range(STARTS)]
    trial = race(objective, trials, ITERATIONS, {"jobs": 1})
    values = last_pass(objective, trial, min(trial.best_at // 2, ITERATIONS // 6))
    return lambda signal: Network(signal).probabilities(values)[0][:, 0, :UNITS]
