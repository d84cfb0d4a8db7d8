"""Drive a reservoir with a signal."""

import dataclasses
from collections.abc import Iterable

from numpy.typing import ArrayLike

from ..measurement.base import Measurement
from ..reservoirs.base import Reservoir
from .base import Engine
from .driver import Driver
from .features import Features, State


def run(
    reservoir: Reservoir | str,
    signal: ArrayLike,
    *,
    engine: Engine | str = "aer",
    measurement: Measurement | None = None,
    window: int | None = None,
    seed: int | None = None,
    state: State | None = None,
    counts: bool = False,
) -> Features:
    """Drive a reservoir from the maximally mixed state, and read it after every input.

    Args:
        reservoir: A reservoir, or the name of a preset.
        signal: Inputs in [0, 1], oldest first, shape (time,). A `CircuitReservoir` with k inputs
            takes (time, k).
        engine: "aer", "direct", or an engine object.
        measurement: By default `Exact()`.
        window: None keeps the whole history. L restarts from the maximally mixed state L inputs
            back for each row, as hardware must; early rows use the inputs there are.
        seed: Seeds the shots. Other data or another reservoir gets independent noise from the
            same seed. Beside `state`, it replaces that run's seed.
        state: The `state` of an earlier result, to continue its signal.
        counts: Keep the raw counts too, as `Features.counts`.

    Returns:
        Features whose `values` have shape (time, features).

    Raises:
        QRCError: If the signal is invalid, or the engine cannot serve the measurement.
        TooLargeError: If the run would pass the memory limit.

    Examples:
        >>> run("k3", [0.5, 1.0]).values.round(3) + 0
        array([[0.   , 0.   , 0.   ],
               [0.825, 0.   , 0.   ]])
    """
    driver = Driver(
        reservoir,
        engine=engine,
        measurement=measurement,
        window=window,
        seed=seed,
        state=state,
        counts=counts,
    )
    return dataclasses.replace(driver.features(signal), state=driver.state)


def run_batch(
    reservoir: Reservoir | str,
    signals: Iterable[ArrayLike],
    *,
    engine: Engine | str = "aer",
    measurement: Measurement | None = None,
    window: int | None = None,
    seed: int | None = None,
    counts: bool = False,
) -> list[Features]:
    """`run` for many signals in one pass, each from the maximally mixed state.

    Args:
        reservoir: As in `run`.
        signals: Signals of any lengths. Each gets its own shot noise, even where two are equal.
        engine: As in `run`.
        measurement: As in `run`.
        window: As in `run`.
        seed: As in `run`.
        counts: As in `run`.

    Returns:
        For each signal, features whose `values` have shape (its length, features).

    Raises:
        QRCError: As `run` does, or if there is no signal.

    Examples:
        >>> [f.values.shape for f in run_batch("k3", [[0.1], [0.5, 1.0]], engine="direct")]
        [(1, 3), (2, 3)]
    """
    driver = Driver(
        reservoir, engine=engine, measurement=measurement, window=window, seed=seed, counts=counts
    )
    return driver.batch_features(signals)
