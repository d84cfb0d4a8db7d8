"""Design a reservoir and its measurement."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.paulis import MAX_QUBITS, decode, decode_all
from ..engines.runner import run
from ..learning.ridge import fit_readout, is_constant, washout_rows
from ..measurement.base import check_shots
from ..measurement.grouping import coverage
from ..measurement.targeted import Targeted
from ..reservoirs.clifford import CliffordReservoir
from ..support.checks import check_between, check_finite, check_integer, check_seed, check_signal
from ..support.errors import QRCError, TooLargeError, warn_user
from ..support.progress import progress
from ..support.seeds import derive_seed
from ..support.sweeps import SweepOptions, sweep
from .prediction import ErrorModel, Prediction
from .result import Design, Stored, Unreachable
from .screening import RouteCandidate, candidate_routes, screen, smallest_size, storages
from .squares import VECTOR_QUBITS, longest_window
from .targets import MAX_DELAY, Encoding, Target, check_targets, rows_needed

# The finalists are as many as fit in about this many operations, and at most 40.
_WORK, _MOST_FINALISTS = 4e9, 40
_PATH_FINALISTS = 8  # Past `VECTOR_QUBITS`.
_VALIDATED_FINALISTS = 6
_EVALUATIONS = 12  # Of the search for a finalist's best r.
_SYNTHETIC_ROWS = 6000
# What validation tries beside a finalist: its r to these powers, and its window times these.
_POWERS_OF_R = (1, 0.75, 1.33)
_STRETCHES = (1, 1.4, 2)


class _Finalist(NamedTuple):
    """A candidate's model of its errors, and its prediction at the best r."""

    model: ErrorModel
    best: Prediction


def design(
    num_qubits: int,
    delays: Iterable[int] = (),
    products: Iterable[Sequence[int]] = (),
    shots: int = 1000,
    *,
    amplitude: float = 0.25,
    window: int | None = None,
    local: bool = False,
    validation: str | tuple[ArrayLike, ArrayLike] | None = None,
    seed: int | None = 0,
    **options: Unpack[SweepOptions],
) -> Design:
    """Choose the route, Q, G, r, window and measurement with the least mean predicted NRMSE.

    Targets that cannot be had are left out with a warning, and listed in `Design.unreachable`.

    Args:
        num_qubits: N, at most 24. Past 10 the window may be at most 2N + 10, and the features are
            only the targets' strings.
        delays: Each q for which u[t−q] is needed.
        products: Each pair (a, b) for which u[t−a]·u[t−b] is needed.
        shots: The total for one time step.
        amplitude: The signal is expected to be 1/2 ± amplitude.
        window: Fix the window. By default it covers the targets, and up to half as much again
            where that adds at most 0.002 to the error.
        local: Measure in single-qubit bases only.
        validation: Settle the finalists, r and the window by simulation: on "synthetic" uniform
            inputs with the targets themselves, or on your own (signal, targets).
        seed: Seeds the validation. The search itself is deterministic.
        **options: `jobs`, `scheduler` and `cache` for the validation, as in `sweep`.

    Returns:
        The reservoir, measurement and window, with each target's string and predicted error.

    Raises:
        QRCError: If no target can be had, or there are fewer shots than settings.
        TooLargeError: Past 500 targets, or for too long a window past 10 qubits.

    Examples:
        >>> design(2, delays=[0, 1], shots=500).measurement.shares
        [500]
    """
    n = check_integer(num_qubits, "num_qubits", most=MAX_QUBITS)
    shots = check_shots(shots)
    targets = check_targets(delays, products)
    encoding = Encoding(check_between(amplitude, "amplitude", 1e-4, 0.5, closed=True))
    data = _own_data(validation)
    if window is not None:
        window = check_integer(window, "window", most=MAX_DELAY + 1)
    if n > VECTOR_QUBITS and max(window or 0, rows_needed(targets)) > longest_window(n):
        raise _too_long(n)
    candidates = screen(n, targets, shots, encoding, local=local)
    if not candidates:
        any_route = next(iter(candidate_routes(n).values()))
        (storage,) = storages(any_route, targets, count=1)
        raise QRCError("; ".join(map(str, _unreachable(storage.missed, targets, n))) + ".")

    finalists = _finalists(candidates, shots, encoding, local, window)
    if validation is None:
        model, best = finalists[0]
        prediction = best if window else model.widened(best)
        error = None
    else:
        stretches = _STRETCHES if data is not None and window is None else (1,)
        prediction, error = _refine(
            finalists[:_VALIDATED_FINALISTS], stretches, data, encoding, check_seed(seed), options
        )
    missing = _unreachable(prediction.candidate.storage.missed, targets, n)
    if missing:
        warn_user("; ".join(map(str, missing)) + ".")
    result = _build(prediction, encoding)
    return dataclasses.replace(result, unreachable=missing, validation_error=error)


def _finalists(
    candidates: list[RouteCandidate],
    shots: int,
    encoding: Encoding,
    local: bool,
    window: int | None,
) -> list[_Finalist]:
    """The first few candidates at their best r, by their exact predicted error."""
    storage = candidates[0].storage
    n = storage.route.num_qubits
    needed = rows_needed(storage.reached)
    if window is not None:
        check_integer(window, "window", least=needed)
    work_of_one = 8 * _EVALUATIONS * (window or needed) * 4**n
    affordable = int(np.clip(_WORK / work_of_one, 1, _MOST_FINALISTS))
    candidates = candidates[: affordable if n <= VECTOR_QUBITS else _PATH_FINALISTS]
    found = []
    with progress("Tuning", len(candidates)) as advance:
        for candidate in candidates:
            model = ErrorModel(candidate, shots, encoding, local=local, window=window)
            if model.settings <= shots and model.fits(model.window):
                found.append(_Finalist(model, model.tuned(_EVALUATIONS)))
            advance(1)
    if not found and model.settings <= shots:
        raise _too_long(n)
    if not found:
        raise QRCError(f"These targets need {model.settings} settings, so at least as many shots.")
    return sorted(found, key=lambda finalist: finalist.best.errors.mean())


def _too_long(n: int) -> TooLargeError:
    return TooLargeError(
        f"Past {VECTOR_QUBITS} qubits only the targets' paths are followed, and these have too "
        f"many. Keep the delays and the window within {longest_window(n)} (fewer for many "
        f"targets), or use at most {VECTOR_QUBITS} qubits."
    )


def _unreachable(missed: dict[Target, str], targets: list[Target], n: int) -> list[Unreachable]:
    reached = [target for target in targets if target not in missed]
    with progress("Sizing what is missing", len(missed)) as advance:
        found = []
        for target, reason in missed.items():
            found.append(Unreachable(target, reason, smallest_size([*reached, target], n)))
            advance(1)
    return found


def _build(prediction: Prediction, encoding: Encoding) -> Design:
    candidate, storage = prediction.candidate, prediction.candidate.storage
    n, codes = storage.route.num_qubits, storage.codes
    write = decode(storage.write, n)
    damp = decode(candidate.damp, n)
    labels = decode_all(codes, n)
    free = n <= VECTOR_QUBITS
    shots = prediction.shares @ coverage(prediction.generators, codes, whole=free)
    rows = zip(storage.reached, labels, shots.tolist(), prediction.errors.tolist(), strict=True)
    return Design(
        reservoir=CliffordReservoir(storage.route, write=write, damp=damp, r=prediction.r),
        measurement=Targeted.from_settings(labels, prediction.generators, prediction.shares, free),
        window=prediction.window,
        amplitude=encoding.amplitude,
        route_name=candidate.route_name,
        stored=[Stored(*row) for row in rows],
        unreachable=[],
    )


def _own_data(validation: object) -> tuple[np.ndarray, np.ndarray] | None:
    if validation is None or (isinstance(validation, str) and validation == "synthetic"):
        return None
    if not isinstance(validation, tuple | list) or len(validation) != 2:
        raise QRCError("validation must be None, 'synthetic' or a pair (signal, targets).")
    signal = check_signal(validation[0])
    targets = check_finite(validation[1], "targets")
    if targets.shape[:1] != signal.shape or len(signal) < 30 or is_constant(targets).any():
        raise QRCError(
            "validation needs at least 30 inputs, and varying targets with a row for each."
        )
    return signal, targets


def _refine(
    finalists: list[_Finalist],
    stretches: Sequence[float],
    data: tuple[np.ndarray, np.ndarray] | None,
    encoding: Encoding,
    seed: int | None,
    options: SweepOptions,
) -> tuple[Prediction, float]:
    """Try each finalist at r on either side of its own, and with its window stretched."""
    trials = [
        model.at(round(best.r**exponent, 4), round(best.window * stretch))
        for model, best in finalists
        for exponent in _POWERS_OF_R
        for stretch in stretches
        if model.fits(round(best.window * stretch))
    ]
    designs = [_build(trial, encoding) for trial in trials]
    options = {"jobs": 1, **options}
    errors = sweep(
        functools.partial(_validate, data, seed), designs, description="Validating", **options
    )
    return trials[int(np.argmin(errors))], min(errors)


def _validate(data: tuple[np.ndarray, np.ndarray] | None, seed: int | None, trial: Design) -> float:
    if data is None:
        inputs = np.random.default_rng(derive_seed(seed, 2)).uniform(-1, 1, _SYNTHETIC_ROWS)
        columns = [
            np.prod([np.roll(inputs, q) for q in entry.target], axis=0) for entry in trial.stored
        ]
        data = 0.5 + trial.amplitude * inputs, np.transpose(columns)
    signal, targets = data
    features = run(
        trial.reservoir,
        signal,
        engine="direct",
        measurement=trial.measurement,
        window=trial.window,
        seed=seed,
    )
    skip = washout_rows(None, len(signal))
    readout = fit_readout(features.values[skip:], targets[skip:])
    return float(np.mean(readout.validation_error / targets[skip:].std(axis=0)))
