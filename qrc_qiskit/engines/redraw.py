"""Many records of shots from one simulation."""

from collections.abc import Callable, Sequence

import numpy as np

from ..measurement.base import Measurement
from ..reservoirs.base import Reservoir
from ..support.checks import check_memory
from .base import Engine, Start, start_simulation
from .driver import Driver, warn_if_unforgetting
from .simulating import Observer


def recorder(
    reservoir: Reservoir,
    signal: np.ndarray,
    engine: Engine,
    measurements: Sequence[Measurement],
    window: int | None,
) -> Callable[[int, int | None], np.ndarray]:
    """A function from the index of a measurement and a seed to the values that `run` would give.

    An engine that gives only shots runs each time, and beside it exact values are noiseless.
    """

    def driver(index: int, seed: int | None, engine: Engine | str = engine) -> Driver:
        chosen = measurements[index]
        return Driver(reservoir, engine=engine, measurement=chosen, window=window, seed=seed)

    probes = [measurement.probe(reservoir) for measurement in measurements]
    if not engine.simulates:
        return lambda k, seed: driver(k, seed, engine if probes[k].scheme else "direct").feed(
            signal
        )

    warn_if_unforgetting(reservoir)
    observers = [Observer(engine, reservoir, probe) for probe in probes]
    codes = np.unique(np.concatenate([observer.probe.sources for observer in observers]))
    request, sampled = driver(0, 0).request([signal]), any(probe.scheme for probe in probes)
    shape = (request.rows, reservoir.num_nodes, len(codes))
    check_memory(24 * np.prod(shape, dtype=float), "The exact values", "Use fewer rows or qubits")
    start = Start(reservoir, codes, window and request.longest, sampled)
    simulation, exact = start_simulation(engine, start), np.empty(shape)
    for rows, tape in request.tapes(simulation.steps_at_once):
        simulation.play(tape, exact.reshape(request.rows, -1)[rows])

    def record(index: int, seed: int | None) -> np.ndarray:
        observer, asked = observers[index], driver(index, seed).request([signal])
        values = exact.take(np.searchsorted(codes, observer.probe.sources), axis=2)
        return observer(asked, [(slice(0, len(values)), values.reshape(len(values), -1))]).values

    return record
