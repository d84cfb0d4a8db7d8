"""Tune only the measurement and the amplitude of a given reservoir."""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np
from qiskit import QuantumCircuit

from ..engines.feeder import Feeder
from ..measurement.rotated import Rotated
from ..reservoirs.base import Reservoir
from ..support.checks import array_bytes, check_memory
from ..support.errors import QRCError
from ..support.progress import progress
from .ansatz import AnyUnitary
from .data import Data
from .descent import Objective, Trial, begin, descend, race
from .device import noisy_run, separate_signals
from .line import Line
from .loss import best_basis
from .models import Basis, FixedModel, outcome_effects
from .starts import random_gates
from .task import TuningResult, TuningTask

_AMPLITUDES = np.geomspace(0.5, 0.5 / 2**6, 7)
# The iterations that judge an amplitude or a window.
_QUICK_ITERATIONS = 25


def _states(data: Data, reservoir: Reservoir, amplitude: float, window: int | None) -> np.ndarray:
    """Exact Pauli expectations, the identity first, shape (rows, blocks, 4^N)."""
    feeder = Feeder(reservoir, engine="direct", window=window)
    signals = separate_signals(data, reservoir, amplitude).swapaxes(0, 1)
    values = np.hstack([np.vstack(feeder.batch(data.by_series(signal))) for signal in signals])
    blocks = values.reshape(len(values), -1, 4**reservoir.num_qubits - 1)
    return np.pad(blocks, ((0, 0), (0, 0), (1, 0)), constant_values=1)


def _free_starts(objective: Objective, states: np.ndarray, n: int) -> Iterator[Trial[FixedModel]]:
    """The best observable of each target in each block. With one of each, that is the optimum."""
    data = objective.data
    effects = outcome_effects([0] * n)
    for target in range(len(data.names)):
        for block in reversed(range(states.shape[1])):
            unitary = best_basis(states[:, block], data, objective.shots, target)
            yield begin("", FixedModel(states, Basis(AnyUnitary(unitary), effects)))


def _device_starts(
    line: Line, states: np.ndarray, rng: np.random.Generator
) -> Iterator[Trial[FixedModel]]:
    """Random gates, with two to five sweeps of CZs along the line."""
    for sweeps in itertools.cycle(range(2, 6)):
        bonds = line.bonds() * sweeps
        gates = random_gates(2 * len(bonds) + line.num_qubits, rng)
        yield begin("", FixedModel(states, line.basis(line.num_qubits, bonds, gates)))


def _best_amplitude(error: Callable[[float], float]) -> float:
    """Search a coarse grid, then twice halve the spacing around its best point."""
    with progress("Choosing the amplitude", 3) as advance:
        best = min(_AMPLITUDES.round(4).tolist(), key=error)
        advance(1)
        for ratio in (2**0.5, 2**0.25):
            nearby = np.minimum(0.5, [best / ratio, best, best * ratio])
            best = min(nearby.round(4).tolist(), key=error)
            advance(1)
    return best


def _check_fits(task: TuningTask, reservoir: Reservoir) -> None:
    if reservoir.is_read_by_bits:
        raise QRCError(
            "This step measures its own qubits, so there is no basis to tune. Tune a new step "
            "with online=True (--online)."
        )
    if reservoir.feedback_labels:
        raise QRCError(
            "This step feeds its features back, and a tuned basis would change them. Tune a "
            "reservoir without feedback."
        )
    rows, columns = task.data.inputs.shape
    inputs = reservoir.num_inputs
    if inputs not in (1, columns):
        raise QRCError(f"This reservoir takes {inputs} inputs, but X has {columns} column(s).")
    if task.shots < reservoir.num_nodes:
        raise QRCError(f"The reservoir's {reservoir.num_nodes} nodes need at least as many shots.")
    blocks = columns // inputs * reservoir.num_nodes
    width = blocks * 4**reservoir.num_qubits
    need = array_bytes(rows * width, arrays=4) + array_bytes(blocks * width, arrays=6)
    check_memory(need, "The states of every row", "Use fewer rows, columns or qubits")


def tune_measurement(task: TuningTask, reservoir: Reservoir) -> TuningResult:
    """Choose the amplitude and any window without noise, then race the basis changes."""
    _check_fits(task, reservoir)
    data, n = task.data, reservoir.num_qubits
    objective = Objective(data, task.shots / reservoir.num_nodes)

    @functools.cache
    def fitted_error(amplitude: float, window: int | None) -> float:
        """The fitted rows are more, and so steadier. Neither choice adds parameters."""
        start = next(_free_starts(objective, _states(data, reservoir, amplitude, window), n))
        history = descend(objective, _QUICK_ITERATIONS, start).history
        return min(errors.fitted for errors in history)

    amplitude = task.amplitude or _best_amplitude(lambda value: fitted_error(value, task.window))
    window = task.choose_window(functools.partial(fitted_error, amplitude))

    if task.backend is None:
        order = list(range(n))
        starts = _free_starts(objective, _states(data, reservoir, amplitude, window), n)
    else:
        assert window is not None
        run = noisy_run(reservoir, task.backend, window, data, amplitude)
        line = run.line()
        order = list(line.copies[0])
        starts = _device_starts(line, run.expectations(order), np.random.default_rng(task.seed))
    trial = race(
        objective, list(itertools.islice(starts, task.starts)), task.iterations, task.options
    )

    def basis(values: np.ndarray) -> QuantumCircuit:
        return QuantumCircuit(n).compose(trial.model.basis.change.circuit(values), order)

    if task.backend is None:
        probabilities = trial.probabilities()
    else:
        probabilities = run.probabilities(basis(trial.best))
    measurement = Rotated(basis(task.final_values(objective, trial, task.iterations)), task.shots)
    return TuningResult(reservoir, measurement, window, amplitude, objective, trial, probabilities)
