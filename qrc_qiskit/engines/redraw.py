"""Many records of shots from one simulation."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..measurement.base import Measurement
from ..reservoirs.base import Reservoir
from ..support.checks import array_bytes, check_memory
from ..support.threads import threads_for
from .base import Engine
from .feeder import Feeder
from .request import Request
from .simulating import Simulation


def recorder(
    reservoir: Reservoir,
    signal: np.ndarray,
    engine: Engine,
    measurements: Sequence[Measurement],
    window: int | None,
) -> Callable[[int, int | None], np.ndarray]:
    """A function from the index of a measurement and a seed to the values that `run` would give.

    Where the shots change what follows, or an engine gives only shots, it runs each time. Beside
    such an engine, exact values are noiseless.
    """
    each_observables = [measurement.for_reservoir(reservoir) for measurement in measurements]

    def feeder(index: int, seed: int | None) -> Feeder:
        used = engine if engine.simulates or each_observables[index].settings else "direct"
        chosen = measurements[index]
        return Feeder(reservoir, engine=used, measurement=chosen, window=window, seed=seed)

    shots_change_the_state = bool(reservoir.feedback_labels) or reservoir.is_read_by_bits
    if shots_change_the_state or not engine.simulates:
        return lambda index, seed: feeder(index, seed).feed(signal)

    first = feeder(0, 0)
    first.warn_of_doubts(len(signal))
    simulations = [Simulation(engine, reservoir, observables) for observables in each_observables]
    codes = np.unique(np.concatenate([one.observables.sources for one in simulations]))
    takes_shots = any(observables.settings for observables in each_observables)
    exact = _exact_values(engine, first.request([signal]), codes, sampled=takes_shots)

    def record(index: int, seed: int | None) -> np.ndarray:
        simulation = simulations[index]
        request = feeder(index, seed).request([signal])
        needed = exact.take(np.searchsorted(codes, simulation.observables.sources), axis=2)
        all_rows = slice(0, request.rows)
        return simulation.observe(request, [(all_rows, needed.reshape(request.rows, -1))]).values

    return record


def _exact_values(
    engine: Engine, request: Request, codes: np.ndarray, *, sampled: bool
) -> np.ndarray:
    """The expectations of some Pauli strings, as (rows, nodes, strings)."""
    shape = (request.rows, request.reservoir.num_nodes, len(codes))
    need = array_bytes(math.prod(shape), arrays=3)
    check_memory(need, "The exact values", "Use fewer rows or qubits")
    longest_window = None if request.window is None else request.longest
    state = engine.start_state(request.reservoir, codes, longest_window, sampled=sampled)
    exact = np.empty(shape)
    with threads_for(state.largest_product):
        for rows, schedule in request.schedules(state.steps_at_once):
            state.play(schedule, exact.reshape(request.rows, -1)[rows])
    return exact
