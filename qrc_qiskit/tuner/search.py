"""Tune a reservoir and its measurement on data."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from ..designer.tuned import ErrorBudget, TunedDesign
from ..engines.sampling.backends import fake_backend
from ..learning.shapes import DataLayout
from ..measurement.base import MAX_SHOTS, check_shots
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_reservoir
from ..support.checks import array_bytes, check_amplitude, check_integer, check_memory, check_seed
from ..support.errors import QRCError, TooLargeError
from ..support.progress import progress
from ..support.sweeps import SweepOptions
from ..synthesis.device import check_device
from .data import AUTO_LAGS, prepare
from .descent import ITERATIONS
from .given import tune_measurement
from .online import MEASURED
from .step import tune_online_step, tune_step
from .task import WINDOWS, TuningResult, TuningTask, least_that_will_do

MAX_STEP_QUBITS, MAX_ONLINE_QUBITS, MAX_GIVEN_QUBITS = 4, 3, 5
MAX_WRITES, MAX_ONLINE_WRITES, MAX_GATES = 8, 5, 200

Tuner = Callable[[TuningTask], TuningResult]


def tune(
    X: ArrayLike,
    y: ArrayLike,
    num_qubits: int | None = None,
    shots: int = 6400,
    reservoir: Reservoir | str | None = None,
    backend: BackendV2 | str | None = None,
    seed: int | None = 0,
    *,
    online: bool = False,
    lags: int | Literal["auto"] = 0,
    window: int | None = None,
    amplitude: float | None = None,
    writes: int | None = None,
    gates: int | None = None,
    layout: DataLayout = "auto",
    validation: float = 0.2,
    washout: int | None = None,
    refit: bool = True,
    starts: int | None = None,
    iterations: int = ITERATIONS,
    **options: Unpack[SweepOptions],
) -> TunedDesign:
    """Fit a reservoir and its measurement to data, for the least error with a budget of shots.

    The tuning is a classical simulation, and submits nothing to any device. Give an estimator the
    result's `reservoir`, `measurement`, `window`, `amplitude` and `lags`.

    Args:
        X: Shape (time,) or (time, columns), in your own units. Or several such series or
            sequences, as a list or a 3-D array.
        y: What to predict after each row, shape (time,) or (time, targets). For several
            series, the targets of each. For sequences, one target or several for each.
        num_qubits: N for a tuned step: 3 by default, and at most 4. One more qubit takes the input.
            Online, N qubits remember: 2 by default, and at most 3. Two more are measured.
        shots: The total for one time step.
        reservoir: A reservoir of at most 5 qubits, or a preset's name. It is left as it is, and
            only the measurement and the amplitude are tuned. None tunes the step too.
        backend: A device, or a name such as "fake_fez". The circuits are then CZs between
            neighbours and one-qubit gates, and the calibration's noise is part of the error.
        seed: Seeds the starts.
        online: Tune a step that measures and resets two qubits while the others remember. One
            execution then gives a shot of every row, so there is no window to replay. On a device
            the noise is the mean over the places that `copies="auto"` fills.
        lags: How many of the last rows the readout gets beside the features. The reservoir is then
            tuned for what those leave unexplained. "auto" tries 0, 1, 2, 4, 8 and 16 in short
            tunings, and takes the fewest that validate about as well as any.
        window: How many rows a state sees. By default all, or on a device the fewest, up to 20,
            that do about as well as any.
        amplitude: Fix the amplitude of a given reservoir. A tuned step learns its own angles.
        writes: How often a tuned step resets the input qubit and writes on it. By default one for
            each column, but at least 2 and at most 4. Each angle is a learned mix of the columns.
            Online, the writes turn the measured qubits, with no reset between: 3 or 4 by default.
        gates: The CZs of a tuned step on a device, over all its writes. By default N for each
            write, and at least 3·N. Online, 3·(N + 2).
        layout: As in `QRCRegressor`.
        validation: The share of the rows, at the end, that stops the tuning and scores it. Of
            sequences, that share is picked at random.
        washout: As in `QRCRegressor`.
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
    if unknown := sorted(options.keys() - SweepOptions.__annotations__.keys()):
        raise TypeError(f"tune() got an unexpected keyword argument {unknown[0]!r}")
    given = None if reservoir is None else as_reservoir(reservoir)
    if online not in (True, False):
        raise QRCError(f"online must be True or False, not {online!r}.")
    if online and given is not None:
        raise QRCError("online tunes a new step, and a given reservoir has its own. Leave one out.")
    if online and window is not None:
        raise QRCError("An online step runs on without a window. Leave out window or online.")
    n = _check_size(num_qubits, given, online)
    if given is not None and (writes is not None or gates is not None):
        raise QRCError("writes and gates shape a tuned step, and a given reservoir has its own.")
    if given is None and amplitude is not None:
        raise QRCError("A tuned step learns its input angles. amplitude needs a given reservoir.")
    if backend is None and gates is not None:
        raise QRCError("gates is a budget for a device. Give a backend too, such as 'fake_fez'.")
    other_qubits = MEASURED if online else 1  # Those of a tuned step that are not its memory.
    width = n + other_qubits if given is None else given.width
    device = None if backend is None else _device(backend, width)
    if lags != "auto":
        lags = check_integer(lags, "lags", least=0)
    if starts is None:
        starts = 8 if device is None else 16
    if window is not None:
        longest_window = window = check_integer(window, "window")
    else:
        longest_window = 1 if device is None or online else max(WINDOWS)

    data = prepare(
        X,
        y,
        layout=layout,
        validation=validation,
        washout=washout,
        window=longest_window,
        lags=lags,
    )
    task = TuningTask(
        data=data,
        shots=check_shots(shots),
        backend=device,
        window=window,
        amplitude=None if amplitude is None else check_amplitude(amplitude),
        starts=check_integer(starts, "starts", most=1000),
        iterations=check_integer(iterations, "iterations"),
        refit=bool(refit),
        seed=check_seed(seed),
        options=options,
    )
    if given is not None:
        tuner: Tuner = functools.partial(tune_measurement, reservoir=given)
    elif online:
        tuner = _online_tuner(task, n, writes, gates)
    else:
        tuner = _step_tuner(task, n, writes, gates, longest_window)
    if lags == "auto":
        task = dataclasses.replace(task, data=data.with_lags(_choose_lags(task, tuner)))
    return _design(task, tuner(task))


def _check_size(num_qubits: int | None, given: Reservoir | None, online: bool) -> int:
    """N."""
    if given is not None:
        default, most = given.num_qubits, MAX_GIVEN_QUBITS
    else:
        default, most = (2, MAX_ONLINE_QUBITS) if online else (3, MAX_STEP_QUBITS)
    n = default if num_qubits is None else check_integer(num_qubits, "num_qubits")
    if given is not None and n != default:
        raise QRCError(f"num_qubits is {n}, but the given reservoir has {default}. Leave it out.")
    if n > most:
        raise TooLargeError(
            f"Tuning follows all 4^N expectations, so it takes at most {MAX_STEP_QUBITS} qubits "
            f"for a step, {MAX_ONLINE_QUBITS} online and {MAX_GIVEN_QUBITS} for a given reservoir, "
            f"not {n}. Use fewer, or `design`, which goes further."
        )
    return n


def _device(backend: BackendV2 | str, width: int) -> BackendV2:
    device = fake_backend(backend) if isinstance(backend, str) else backend
    check_device(device, width - 1)
    if isinstance(device, AerSimulator) and device.options.noise_model is not None:
        raise QRCError(
            "Tuning takes its noise from a device's calibration, and cannot use a simulator's "
            "noise model. Pass the device itself, such as FakeFez()."
        )
    return device


def _step_tuner(
    task: TuningTask, n: int, writes: int | None, gates: int | None, window: int
) -> Tuner:
    rows, columns = task.data.inputs.shape
    writes = min(max(2, columns), 4) if writes is None else writes
    writes = check_integer(writes, "writes", most=MAX_WRITES)
    gates = max(3 * n, writes * n) if gates is None else gates
    # Every write needs a gate, and every qubit must be reached.
    gates = check_integer(gates, "gates", least=n + writes - 1, most=MAX_GATES)
    # The backward pass keeps the states before each write of each step of the window.
    need = array_bytes(rows * 4**n, arrays=writes * (window + 2) + 12)
    check_memory(need, "The states of every row", "Use fewer rows, or a shorter window")
    return functools.partial(tune_step, n=n, writes=writes, gates=gates)


def _online_tuner(task: TuningTask, n: int, writes: int | None, gates: int | None) -> Tuner:
    rows, columns = task.data.inputs.shape
    writes = min(max(3, columns), 4) if writes is None else writes
    writes = check_integer(writes, "writes", least=MEASURED, most=MAX_ONLINE_WRITES)
    gates = 3 * (n + MEASURED) if gates is None else gates
    # Every bond of the line needs a gate, and so does every circuit between the writes.
    gates = check_integer(gates, "gates", least=max(n + MEASURED, writes) - 1, most=MAX_GATES)
    maps = array_bytes(rows * 4**n * (4**n + 2**MEASURED), arrays=2)
    need = maps + array_bytes(rows * 3**writes, arrays=3)
    check_memory(need, "The states of every row", "Use fewer rows, qubits or writes")
    return functools.partial(tune_online_step, n=n, writes=writes, gates=gates)


def _choose_lags(task: TuningTask, tuner: Tuner) -> int:
    """The fewest lags that validate about as well as any, after a short tuning without noise."""
    quick = dataclasses.replace(
        task,
        backend=None,
        starts=min(2, task.starts),
        iterations=max(1, task.iterations // 12),
        refit=False,
    )
    counts = [count for count in AUTO_LAGS if count <= task.data.num_lags]
    errors = {}
    with progress("Choosing the lags", len(counts)) as advance:
        for count in counts:
            result = tuner(dataclasses.replace(quick, data=task.data.with_lags(count)))
            errors[count] = result.trial.error
            advance(1)
    return least_that_will_do(errors)


def _budget(result: TuningResult, shots: int) -> ErrorBudget:
    """The validation errors with so many shots, and the readout that is best for them."""
    each = shots / result.reservoir.num_nodes
    objective = dataclasses.replace(result.objective, shots=each)
    fitted, held = objective.examples(result.probabilities)
    parts = held.error_parts(fitted.best_weights())
    variances = held.targets.var(axis=0)
    return ErrorBudget(
        shots,
        biases=np.sqrt(parts.exact / variances).tolist(),
        noises=np.sqrt(parts.sampling / variances).tolist(),
    )


def _shot_grid(shots: int, fewest: int) -> list[int]:
    """From a hundredth of the shots to a hundred times as many, four to a decade."""
    quarter_decades = [10 ** (k / 4) for k in range(1, 9)]
    more = {math.ceil(shots * factor) for factor in quarter_decades}
    # A tenth is the budget that `explain` quotes, and that is rounded down.
    fewer = {shots // 10 if factor == 10 else round(shots / factor) for factor in quarter_decades}
    grid = {shots} | more | fewer
    return sorted(count for count in grid if fewest <= count <= MAX_SHOTS)


def _design(task: TuningTask, result: TuningResult) -> TunedDesign:
    data, trial = task.data, result.trial
    grid = _shot_grid(task.shots, fewest=result.reservoir.num_nodes)
    return TunedDesign(
        reservoir=result.reservoir,
        measurement=result.measurement,
        window=result.window,
        amplitude=result.amplitude,
        origin=trial.origin or None,
        device=None if task.backend is None else task.backend.name,
        parameters=trial.model.size,
        rows=[len(data.fitted), len(data.held)],
        refitted=task.refit,
        targets=data.names,
        budgets=[_budget(result, shots) for shots in grid],
        history=np.sqrt(trial.history).round(7).tolist(),
        lags=data.num_lags,
    )
