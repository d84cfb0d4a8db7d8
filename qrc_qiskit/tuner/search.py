"""Tune a reservoir and its measurement on data."""

import math
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from ..designer.tuned import Budget, TunedDesign
from ..engines.backends import fake_backend
from ..measurement.base import MAX_SHOTS, check_shots
from ..measurement.rotated import Rotated
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_reservoir
from ..support.checks import check_amplitude, check_integer, check_memory, check_seed
from ..support.errors import QRCError, TooLargeError
from ..support.sweeps import SweepOptions
from ..synthesis.device import check_device
from .data import Data, prepare
from .descent import ITERATIONS
from .given import tune_measurement
from .job import WINDOWS, Job, Outcome
from .loss import best_scores, error_parts
from .step import tune_step

MAX_STEP_QUBITS, MAX_GIVEN_QUBITS = 4, 5
MAX_WRITES, MAX_GATES = 8, 200


def tune(
    X: ArrayLike,
    y: ArrayLike,
    num_qubits: int | None = None,
    shots: int = 6400,
    reservoir: Reservoir | str | None = None,
    backend: BackendV2 | str | None = None,
    seed: int | None = 0,
    *,
    window: int | None = None,
    amplitude: float | None = None,
    writes: int | None = None,
    gates: int | None = None,
    validation: float = 0.2,
    washout: int | None = None,
    refit: bool = True,
    starts: int | None = None,
    iterations: int = ITERATIONS,
    **options: Unpack[SweepOptions],
) -> TunedDesign:
    """Fit a reservoir and its measurement to data, for the least error with a budget of shots.

    The tuning is a classical simulation, and submits nothing to any device. Use the result as
    `QRCRegressor(d.reservoir, measurement=d.measurement, window=d.window, amplitude=d.amplitude)`.

    Args:
        X: Shape (time,) or (time, columns), in your own units. Or a list of such series.
        y: What to predict after each row, shape (time,) or (time, targets). Or a list, as for X.
        num_qubits: N for a tuned step: 3 by default, and at most 4. One more qubit takes the input.
        shots: The total for one time step.
        reservoir: A reservoir of at most 5 qubits, or a preset's name. It is left as it is, and
            only the measurement and the amplitude are tuned. None tunes the step too.
        backend: A device, or a name such as "fake_fez". The circuits are then CZs between
            neighbours and one-qubit gates, and the calibration's noise is part of the error.
        seed: Seeds the starts.
        window: How many rows a state sees. By default all, or on a device the fewest, up to 20,
            that do about as well as any.
        amplitude: Fix the amplitude of a given reservoir. A tuned step learns its own angles.
        writes: How often a tuned step resets the input qubit and writes on it. By default one for
            each column, but at least 2 and at most 4. Each angle is a learned mix of the columns.
        gates: The CZs of a tuned step on a device, over all its writes. By default N for each
            write, and at least 3·N.
        validation: The share of the rows, at the end, that stops the tuning and scores it.
        washout: Leading rows left out of the error. By default a tenth, and at most 100.
        refit: End with a short pass over the validation rows too, which helps on new data. With
            False, the result is exactly the design that was scored.
        starts: The most starting points that compete. By default 8, or 16 on a device.
        iterations: The most that a start gets. The time grows in proportion.
        **options: `jobs`, `scheduler` and `cache`, as in `sweep`.

    Returns:
        The reservoir, measurement, window and amplitude, with the error to expect of them.

    Raises:
        QRCError: If the data is too short, constant or not finite, or the arguments conflict.
        TooLargeError: Past the limits on N or on memory.

    Examples:
        >>> u = np.random.default_rng(0).uniform(size=300)
        >>> d = tune(u[1:], u[1:] * u[:-1], num_qubits=1, starts=2, iterations=60, jobs=1)
        >>> d.measurement.shots, d.predicted_error < 0.2
        (6400, True)
    """
    given = None if reservoir is None else as_reservoir(reservoir)
    n = _check_size(num_qubits, given)
    if given is not None and (writes is not None or gates is not None):
        raise QRCError("writes and gates shape a tuned step, and a given reservoir has its own.")
    if given is None and amplitude is not None:
        raise QRCError("A tuned step learns its input angles. amplitude needs a given reservoir.")
    if backend is None and gates is not None:
        raise QRCError("gates is a budget for a device. Give a backend too, such as 'fake_fez'.")
    if unknown := sorted(options.keys() - SweepOptions.__annotations__.keys()):
        raise TypeError(f"tune() got an unexpected keyword argument {unknown[0]!r}")
    device = None if backend is None else _device(backend, n if given is None else given.width - 1)
    window = None if window is None else check_integer(window, "window")
    lead = window - 1 if window else 0 if device is None else WINDOWS[-1] - 1
    job = Job(
        prepare(X, y, validation, washout, lead),
        check_shots(shots),
        device,
        window,
        None if amplitude is None else check_amplitude(amplitude),
        (8 if device is None else 16)
        if starts is None
        else check_integer(starts, "starts", most=1000),
        check_integer(iterations, "iterations"),
        bool(refit),
        np.random.default_rng(check_seed(seed)),
        options,
    )
    if given is not None:
        return _design(job, tune_measurement(job, given))
    rows, columns = job.data.inputs.shape
    writes = min(max(2, columns), 4) if writes is None else writes
    writes = check_integer(writes, "writes", most=MAX_WRITES)
    # Every write needs a gate, and every qubit must be reached.
    gates = max(3 * n, writes * n) if gates is None else gates
    gates = check_integer(gates, "gates", least=n + writes - 1, most=MAX_GATES)
    need = 8 * 4**n * rows * (writes * (lead + 1) + 12)
    check_memory(need, "The states of every row", "Use fewer rows, or a shorter window")
    return _design(job, tune_step(job, n, writes, gates))


def _check_size(num_qubits: int | None, given: Reservoir | None) -> int:
    n = 3 if num_qubits is None else check_integer(num_qubits, "num_qubits")
    if given is not None and num_qubits not in (None, given.num_qubits):
        raise QRCError(
            f"num_qubits is {n}, but the given reservoir has {given.num_qubits}. Leave it out."
        )
    n = n if given is None else given.num_qubits
    if n > (MAX_STEP_QUBITS if given is None else MAX_GIVEN_QUBITS):
        raise TooLargeError(
            f"Tuning follows all 4^N expectations, so it takes at most {MAX_STEP_QUBITS} qubits "
            f"for a step and {MAX_GIVEN_QUBITS} for a given reservoir, not {n}. Use fewer, or "
            "`design`, which goes further."
        )
    return n


def _device(backend: BackendV2 | str, num_qubits: int) -> BackendV2:
    device = fake_backend(backend) if isinstance(backend, str) else backend
    check_device(device, num_qubits)
    if isinstance(device, AerSimulator) and device.options.noise_model is not None:
        raise QRCError(
            "Tuning takes its noise from a device's calibration, and cannot use a simulator's "
            "noise model. Pass the device itself, such as FakeFez()."
        )
    return device


def _budget(data: Data, outcome: Outcome, shots: int) -> Budget:
    each, probabilities = shots / outcome.reservoir.num_nodes, outcome.probabilities
    scores = best_scores(probabilities[data.fitted], data.targets[data.fitted], each)
    held = data.targets[data.held]
    bias, variance = error_parts(probabilities[data.held], held, scores) / held.var(axis=0)
    return Budget(shots, np.sqrt(bias).tolist(), np.sqrt(variance / each).tolist())


def _design(job: Job, outcome: Outcome) -> TunedDesign:
    data, trial, shots = job.data, outcome.trial, job.shots
    grid = {shots // 10, shots, *(math.ceil(shots * 10 ** (k / 4)) for k in range(1, 9))}
    grid |= {round(shots / 10 ** (k / 4)) for k in (1, 2, 3, 5, 6, 7, 8)}
    usable = sorted(count for count in grid if outcome.reservoir.num_nodes <= count <= MAX_SHOTS)
    return TunedDesign(
        outcome.reservoir,
        Rotated(outcome.basis, shots),
        outcome.window,
        outcome.amplitude,
        trial.origin or None,
        None if job.backend is None else job.backend.name,
        trial.model.size,
        [len(data.fitted), len(data.held)],
        job.refit,
        data.names,
        [_budget(data, outcome, count) for count in usable],
        np.sqrt(trial.history).round(7).tolist(),
    )
