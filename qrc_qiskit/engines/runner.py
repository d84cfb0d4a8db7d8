"""Drive a reservoir with a signal."""

import copy
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..algebra.hit_words import undamped_basis
from ..algebra.paulis import decode
from ..measurement.base import Measurement
from ..measurement.records import as_measurement
from ..reservoirs.base import Reservoir
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.presets import as_reservoir
from ..support.checks import check_integer, check_memory, check_series
from ..support.errors import QRCError, QRCWarning
from ..support.progress import progress
from ..support.seeds import shot_streams
from .base import Engine, Request
from .direct import DirectEngine
from .features import Features, State


def as_engine(engine: Engine | str) -> Engine:
    """Accept "aer" and "direct" wherever an engine is wanted."""
    if isinstance(engine, Engine):
        return engine
    if engine == "direct":
        return DirectEngine()
    if engine == "aer":
        from .aer import AerEngine

        return AerEngine()
    raise QRCError(
        f"Unknown engine {engine!r}. Choose 'aer', 'direct', or an object such as SamplerEngine()."
    )


def check_signal(signal: Any) -> np.ndarray:
    """A series in [0, 1]."""
    values = check_series(signal, "The signal")
    if values.min() < 0 or values.max() > 1:
        index = np.flatnonzero((values < 0) | (values > 1))[0]
        raise QRCError(
            f"The signal must lie in [0, 1], but entry {index} is {float(values[index])!r}. Scale "
            "it first, or use an estimator such as ReservoirTransformer, which does."
        )
    return values


def make_request(
    reservoir: Reservoir | str,
    signals: Sequence[np.ndarray],
    measurement: Measurement | None,
    window: int | None,
    seed: int | None,
    state: State | None = None,
) -> Request:
    """Check a run's arguments, and that its features fit in memory."""
    reservoir, measurement = as_reservoir(reservoir), as_measurement(measurement)
    window = None if window is None else check_integer(window, "window", most=10**9)
    codes, rows = measurement._codes(reservoir.num_qubits), sum(map(len, signals))
    check_memory(
        8 * rows * len(codes),
        f"{rows:,} rows of {len(codes):,} features",
        "Choose fewer features, run the signal in pieces",
    )
    streams = shot_streams(seed)
    origins = np.cumsum([0, *map(len, signals[:-1])])
    skip, stored = 0, None
    if state is not None:
        signals, skip, stored = [state.recent, *signals], len(state.recent), state.stored
        streams = copy.deepcopy(state.streams)
    signal = np.concatenate(signals) if len(signals) > 1 else signals[0]
    scheme = measurement._scheme(reservoir.num_qubits)
    return Request(reservoir, codes, scheme, signal, origins, skip, window, streams, stored)


def _execute(engine: Engine, request: Request) -> tuple[np.ndarray, Any]:
    reservoir = request.reservoir
    if not reservoir.has_echo_state:
        reason = "its channel has a mode that never decays"
        if isinstance(reservoir, CliffordReservoir):
            code = undamped_basis(reservoir.route, reservoir.damp_code)[0]
            reason = f"the orbit of {decode(code, reservoir.num_qubits)} is never damped"
        warnings.warn(
            f"This reservoir has no echo state property: {reason}, so it may never forget.",
            QRCWarning,
            stacklevel=3,
        )
    values = np.zeros((request.rows, len(request.codes)))
    with progress("Running the reservoir", request.rows) as advance:
        stored = engine._execute(request, values, advance)
    return values, stored


def run(
    reservoir: Reservoir | str,
    signal: Any,
    *,
    engine: Engine | str = "aer",
    measurement: Measurement | None = None,
    window: int | None = None,
    seed: int | None = None,
    state: State | None = None,
) -> Features:
    """Drive a reservoir from the maximally mixed state, and read it after every input.

    Args:
        reservoir: A reservoir, or the name of a preset.
        signal: Inputs in [0, 1], oldest first.
        engine: "aer", "direct", or an engine object.
        measurement: By default `Exact()`.
        window: None keeps the whole history. L restarts from the maximally mixed state L inputs
            back for each row, as hardware must; early rows use the inputs there are.
        seed: Seeds the shots.
        state: The `state` of an earlier result, to continue its signal and its random streams.

    >>> run("k3", [0.5, 1.0]).values.round(3) + 0
    array([[0.   , 0.   , 0.   ],
           [0.825, 0.   , 0.   ]])
    """
    engine, reservoir = as_engine(engine), as_reservoir(reservoir)
    setup = (reservoir, window, engine._state_kind())
    if state is not None and (not isinstance(state, State) or state.setup != setup):
        raise QRCError(
            "state must be the .state of a run with the same reservoir, window and engine."
        )
    seed = engine._default_seed if seed is None else seed
    request = make_request(reservoir, [check_signal(signal)], measurement, window, seed, state)
    values, stored = _execute(engine, request)
    if request.window is None and stored is not None:
        recent = np.zeros(0)
    else:
        needed = len(request.signal) if request.window is None else request.window - 1
        stored, recent = None, request.signal[max(0, len(request.signal) - needed) :].copy()
    return Features(
        values,
        request.codes,
        reservoir.num_qubits,
        State(setup, stored, recent, list(request.streams)),
    )


def primed(
    reservoir: Reservoir, engine: Engine, window: int, recent: np.ndarray, seed: int | None
) -> State:
    """The state of a windowed run after the inputs `recent`, which costs no shots."""
    return State((reservoir, window, engine._state_kind()), None, recent, shot_streams(seed))


def run_batch(
    reservoir: Reservoir | str,
    signals: Iterable[Any],
    *,
    engine: Engine | str = "aer",
    measurement: Measurement | None = None,
    window: int | None = None,
    seed: int | None = None,
) -> list[Features]:
    """`run` for many signals of any lengths in one pass, each from the maximally mixed state."""
    sequences = [check_signal(signal) for signal in signals]
    if not sequences:
        raise QRCError("signals is empty: give at least one signal.")
    engine = as_engine(engine)
    seed = engine._default_seed if seed is None else seed
    request = make_request(reservoir, sequences, measurement, window, seed)
    values, _ = _execute(engine, request)
    return [
        Features(part, request.codes, request.reservoir.num_qubits)
        for part in np.split(values, request.origins[1:])
    ]
