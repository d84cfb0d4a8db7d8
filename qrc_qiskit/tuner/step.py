"""Tune a step and its measurement together, freely or in a device's gates."""

import dataclasses
import itertools

import numpy as np
from qiskit import QuantumCircuit

from ..measurement.rotated import Rotated
from ..measurement.standard import Probabilities
from ..reservoirs.circuit import CircuitReservoir
from .descent import Objective, Trial, begin, descend, race
from .device import noisy_run
from .models import StepModel
from .starts import device_online_starts, device_starts, free_online_starts, free_starts
from .task import TuningResult, TuningTask

# Up to this window, a row costs about what it costs with the whole history.
_CHEAP_WINDOW = 4
# The step holds its own gains, so its inputs can always span 0 to 1.
_AMPLITUDE = 0.5


def _windowed(trial: Trial[StepModel], window: int | None) -> Trial[StepModel]:
    return begin(trial.origin, dataclasses.replace(trial.model, window=window), trial.best)


def _build(model: StepModel, values: np.ndarray) -> tuple[CircuitReservoir, QuantumCircuit]:
    """The reservoir and its basis change."""
    step, inputs = model.step(values)
    basis = model.basis.change.circuit(model.split(values).basis)
    return CircuitReservoir(step, inputs, read=range(model.num_qubits)), basis


def tune_step(task: TuningTask, n: int, writes: int, gates: int) -> TuningResult:
    """Race the starts on the whole history, which is cheap, then fit the winner to its window."""
    objective = Objective(task.data, task.shots)
    rng = np.random.default_rng(task.seed)
    if task.backend is None:
        starts = free_starts(objective, n, writes, rng)
    else:
        starts = device_starts(objective, n, writes, gates, task.backend, rng)
    race_window = task.window if task.window and task.window <= _CHEAP_WINDOW else None
    trials = [_windowed(start, race_window) for start in itertools.islice(starts, task.starts)]
    winner = race(objective, trials, task.iterations, task.options)

    def fitted_error(window: int) -> float:
        fitted, _ = objective.examples(_windowed(winner, window).probabilities())
        return fitted.error(fitted.best_weights())

    trial = winner
    window = task.choose_window(fitted_error)
    if window != race_window:
        trial = descend(objective, max(1, task.iterations // 4), _windowed(winner, window))
    if task.backend is None:
        probabilities = trial.probabilities()
    else:
        assert window is not None
        reservoir, basis = _build(trial.model, trial.best)
        run = noisy_run(reservoir, task.backend, window, task.data, _AMPLITUDE)
        probabilities = run.probabilities(basis)
    # A tuning that validation stopped early would overfit in a long last pass.
    values = task.final_values(objective, trial, winner.best_at // 2)
    reservoir, basis = _build(trial.model, values)
    measurement = Rotated(basis, task.shots)
    return TuningResult(reservoir, measurement, window, _AMPLITUDE, objective, trial, probabilities)


def tune_online_step(task: TuningTask, n: int, writes: int, gates: int) -> TuningResult:
    """Race the starts of a step that measures. It has no window, and no basis change."""
    objective = Objective(task.data, task.shots, online=True)
    rng = np.random.default_rng(task.seed)
    if task.backend is None:
        starts = free_online_starts(objective, n, writes, rng)
    else:
        starts = device_online_starts(objective, n, writes, gates, task.backend, rng)
    trial = race(
        objective, list(itertools.islice(starts, task.starts)), task.iterations, task.options
    )
    step, inputs = trial.model.step(task.final_values(objective, trial, trial.best_at // 2))
    return TuningResult(
        reservoir=CircuitReservoir(step, inputs, initial="zero"),
        measurement=Probabilities(task.shots),
        window=None,
        amplitude=_AMPLITUDE,
        objective=objective,
        trial=trial,
        probabilities=trial.probabilities(),
    )
