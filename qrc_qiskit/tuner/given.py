"""Tune only the measurement and the amplitude of a given reservoir."""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np
from qiskit import QuantumCircuit

from ..engines.driver import Driver
from ..reservoirs.base import Reservoir
from ..support.checks import check_memory
from ..support.errors import QRCError
from ..support.progress import progress
from .ansatz import AnyUnitary
from .descent import Objective, Trial, begin, descend, race
from .device import noisy_run
from .job import Job, Outcome
from .line import Line
from .loss import best_basis
from .models import FixedModel, Reading, outcome_effects
from .starts import random_gates

_AMPLITUDES = np.geomspace(0.5, 0.5 / 2**6, 7)
_GLANCE = 25


def _signals(job: Job, reservoir: Reservoir, amplitude: float) -> np.ndarray:
    """Shape (rows, lanes, inputs): a reservoir of one input runs on each column by itself."""
    inputs = job.data.inputs
    return 0.5 + amplitude * inputs.reshape(len(inputs), -1, reservoir.num_inputs)


def _states(job: Job, reservoir: Reservoir, amplitude: float, window: int | None) -> np.ndarray:
    """Exact Pauli expectations, the identity first, shape (rows, blocks, 4^N)."""
    lanes = _signals(job, reservoir, amplitude).swapaxes(0, 1)
    values = np.hstack(Driver(reservoir, engine="direct", window=window).batch(lanes))
    blocks = values.reshape(len(values), -1, 4**reservoir.num_qubits - 1)
    return np.pad(blocks, ((0, 0), (0, 0), (1, 0)), constant_values=1)


def _free_starts(objective: Objective, states: np.ndarray) -> Iterator[Trial]:
    """The best observable of each target in each block. With one of each, that is the optimum."""
    data, effects = objective.data, outcome_effects([0] * (states.shape[2].bit_length() // 2))
    for target, block in itertools.product(data.targets.T, states.swapaxes(0, 1)[::-1]):
        basis = best_basis(block[data.fitted], target[data.fitted], objective.shots)
        yield begin("", FixedModel(states, Reading(AnyUnitary(basis), effects)))


def _device_starts(line: Line, states: np.ndarray, rng: np.random.Generator) -> Iterator[Trial]:
    """Random gates, with two to five sweeps of CZs along the line."""
    n = len(line.qubits)
    for sweeps in itertools.cycle(range(2, 6)):
        bonds = line.bonds() * sweeps
        reading = line.reading(n, bonds, random_gates(2 * len(bonds) + n, rng))
        yield begin("", FixedModel(states, reading))


def _best_amplitude(error: Callable[[float], float]) -> float:
    """Search a coarse grid, then twice halve the spacing around its best point."""
    grid = _AMPLITUDES
    with progress("Choosing the amplitude", 3) as advance:
        for ratio in (2**0.5, 2**0.25, 1):
            best = min(grid.round(4).tolist(), key=error)
            grid = np.minimum(0.5, best * ratio ** np.arange(-1.0, 2))
            advance(1)
    return best


def tune_measurement(job: Job, reservoir: Reservoir) -> Outcome:
    """Choose the amplitude and any window without noise, then race the basis changes."""
    (rows, columns), n, k = job.data.inputs.shape, reservoir.num_qubits, reservoir.num_inputs
    if k not in (1, columns):
        raise QRCError(f"This reservoir takes {k} inputs, but X has {columns} column(s).")
    if job.shots < reservoir.num_nodes:
        raise QRCError(f"The reservoir's {reservoir.num_nodes} nodes need at least as many shots.")
    blocks = columns // k * reservoir.num_nodes
    need = 8 * 4**n * blocks * (4 * rows + 6 * blocks)
    check_memory(need, "The states of every row", "Use fewer rows, columns or qubits")
    objective = Objective(job.data, job.shots / reservoir.num_nodes)

    @functools.cache
    def error(amplitude: float, window: int | None) -> float:
        """On the fitting rows, which are more and so steadier. No choice adds parameters."""
        start = next(_free_starts(objective, _states(job, reservoir, amplitude, window)))
        return min(descend(objective, _GLANCE, start).history)[0]

    amplitude = job.amplitude or _best_amplitude(lambda value: error(value, job.window))
    window = job.choose_window(functools.partial(error, amplitude))

    if job.backend is None:
        states = _states(job, reservoir, amplitude, window)
        order, starts = list(range(n)), _free_starts(objective, states)
    else:
        assert window is not None
        run = noisy_run(reservoir, job.backend, window, _signals(job, reservoir, amplitude))
        line = run.line()
        order, starts = list(line.qubits), _device_starts(line, run.expectations(line), job.rng)
    trial = race(objective, list(itertools.islice(starts, job.starts)), job.iterations, job.options)

    def basis(values: np.ndarray) -> QuantumCircuit:
        return QuantumCircuit(n).compose(trial.model.reading.basis.circuit(values), order)

    if job.backend is None:
        probabilities = trial.model.probabilities(trial.best)[0]
    else:
        probabilities = run.probabilities(basis(trial.best))
    values = job.finish(objective, trial, job.iterations // 6)
    return Outcome(reservoir, basis(values), window, amplitude, trial, probabilities)
