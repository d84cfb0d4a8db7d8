"""Tune the step and its measurement together, freely or in a device's gates."""

import dataclasses
import itertools

import numpy as np
from qiskit import QuantumCircuit

from ..reservoirs.circuit import CircuitReservoir
from .descent import Objective, Trial, begin, descend, race
from .device import noisy_run
from .job import Job, Outcome
from .models import StepModel
from .starts import device_starts, free_starts

# Up to this window, a row costs about what it costs with the whole history.
_CHEAP_WINDOW = 4
# The step holds its own gains, so its inputs can always span 0 to 1.
_AMPLITUDE = 0.5


def _windowed(trial: Trial, window: int | None) -> Trial:
    assert isinstance(trial.model, StepModel)
    return begin(trial.origin, dataclasses.replace(trial.model, window=window), trial.best)


def _build(trial: Trial, values: np.ndarray) -> tuple[CircuitReservoir, QuantumCircuit]:
    model = trial.model
    assert isinstance(model, StepModel)
    step, inputs = model.step(values)
    basis = model.reading.basis.circuit(model.split(values)[2])
    return CircuitReservoir(step, inputs, read=range(basis.num_qubits)), basis


def tune_step(job: Job, n: int, writes: int, gates: int) -> Outcome:
    """Race the starts on the whole history, which is cheap, then fit the winner to its window."""
    objective = Objective(job.data, job.shots)
    if job.backend is None:
        starts = free_starts(objective, n, writes, job.rng)
    else:
        starts = device_starts(objective, n, writes, gates, job.backend, job.rng)
    early = job.window if (job.window or np.inf) <= _CHEAP_WINDOW else None
    trials = [_windowed(start, early) for start in itertools.islice(starts, job.starts)]
    trial = race(objective, trials, job.iterations, job.options)

    def error(window: int) -> float:
        return objective.errors(_windowed(trial, window).model.probabilities(trial.best)[0])[0]

    window, useful = job.choose_window(error), trial.best_at
    if window != early:
        trial = descend(objective, max(1, job.iterations // 4), _windowed(trial, window))
    if job.backend is None:
        probabilities = trial.model.probabilities(trial.best)[0]
    else:
        assert window is not None
        reservoir, basis = _build(trial, trial.best)
        signals = 0.5 + _AMPLITUDE * job.data.inputs[:, None]
        probabilities = noisy_run(reservoir, job.backend, window, signals).probabilities(basis)
    # A tuning that validation stopped early would overfit in a long last pass.
    values = job.finish(objective, trial, min(useful // 2, job.iterations // 6))
    return Outcome(*_build(trial, values), window, _AMPLITUDE, trial, probabilities)
