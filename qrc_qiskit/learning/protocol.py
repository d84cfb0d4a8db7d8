"""The paper's benchmark: recall u[t−q], and the product u[t−q]·u[t−1], from a random signal."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from ..algebra.paulis import decode_all
from ..engines.base import Engine, StateEngine
from ..engines.runner import as_engine, run
from ..measurement.base import Measurement
from ..measurement.records import as_measurement
from ..measurement.standard import Exact
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_reservoir
from ..support.checks import check_amplitude, check_integer
from ..support.errors import QRCError
from ..support.seeds import derive_seed, shot_streams
from ..support.sweeps import SweepOptions, sweep
from .ridge import fit_readout, nrmse

TASKS = ("linear", "product")


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """How the benchmark is run. The defaults are those of the paper's Fig. 4.

    Attributes:
        delays: The values of q.
        amplitude: The signal is 1/2 + amplitude·u, with u uniform in [−1, 1].
        washout, train, validation, test: The lengths of the segments, in that order.
        sequences: Independent signals. Standard errors are taken over these.
        draws: Shot records for each signal, averaged first.
        window, engine: As in `run`.
        tuning: Score the validation segment, of signals that the test never uses.
        seed: Every reservoir sees the same signals.
    """

    delays: Sequence[int] = range(2, 21)
    amplitude: float = 0.25
    washout: int = 400
    train: int = 1800
    validation: int = 900
    test: int = 900
    sequences: int = 4
    draws: int = 4
    window: int | None = None
    engine: Engine | str = "aer"
    tuning: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        check_amplitude(self.amplitude)
        for name in ("washout", "train", "validation", "test", "sequences", "draws"):
            check_integer(
                getattr(self, name), name, least=1 if name in ("sequences", "draws") else 2
            )
        check_integer(self.seed, "seed", least=0)
        as_engine(self.engine)
        if not len(self.delays):
            raise QRCError("delays is empty: give at least one.")
        for delay in self.delays:
            check_integer(delay, "A delay (at most the washout)", least=0, most=self.washout)


@dataclass(frozen=True, eq=False)
class Scores:
    """NRMSE, each of shape (reservoirs, measurements, 2, delays). Task 0 is linear, 1 is product.

    Attributes:
        mean: Over the sequences.
        error: Its standard error, or zero for a single sequence.
    """

    mean: np.ndarray
    error: np.ndarray


def _score(features: np.ndarray, targets: np.ndarray, protocol: Protocol) -> np.ndarray:
    split = protocol.train + protocol.validation
    readout = fit_readout(features[:split], targets[:split], validation=protocol.validation)
    if protocol.tuning:
        return readout.validation_error / targets[protocol.train :].std(axis=0)
    return nrmse(targets[split:], readout.predict(features[split:]))


def _sequence_scores(
    measurements: Sequence[Measurement], protocol: Protocol, item: tuple[Reservoir, int]
) -> np.ndarray:
    reservoir, index = item
    n, engine, start = reservoir.num_qubits, as_engine(protocol.engine), protocol.washout
    seed = derive_seed(protocol.seed, int(protocol.tuning), index)
    length = (
        start + protocol.train + protocol.validation + (0 if protocol.tuning else protocol.test)
    )
    inputs = np.random.default_rng(seed).uniform(-1, 1, length)
    linear = np.stack([np.roll(inputs, delay)[start:] for delay in protocol.delays], axis=1)
    targets = np.hstack([linear, linear * inputs[start - 1 : -1, None]])
    signal = 0.5 + protocol.amplitude * inputs
    drive = functools.partial(run, reservoir, signal, window=protocol.window)

    # An engine that holds the state runs once, and every shot record is drawn from that run.
    codes = np.unique(np.concatenate([measurement._codes(n) for measurement in measurements]))
    wanted = Exact() if len(codes) == 4**n - 1 else Exact(decode_all(codes, n))
    holder = engine if isinstance(engine, StateEngine) else "direct"
    exact = functools.cache(lambda: drive(engine=holder, measurement=wanted).values[start:])

    def record(measurement: Measurement, draw: int) -> np.ndarray:
        scheme, shot_seed = measurement._scheme(n), derive_seed(seed, draw)
        if scheme is not None and not isinstance(engine, StateEngine):
            return drive(engine=engine, measurement=measurement, seed=shot_seed).values[start:]
        values = exact()[:, np.searchsorted(codes, measurement._codes(n))]
        if scheme is not None and isinstance(engine, StateEngine):
            scheme.resample(values, shot_streams(shot_seed), engine._confusion(n))
        return values

    scores = []
    for measurement in measurements:
        draws = range(1 if isinstance(measurement, Exact) else protocol.draws)
        scores.append(
            np.mean([_score(record(measurement, k), targets, protocol) for k in draws], 0)
        )
    return np.reshape(scores, (len(measurements), len(TASKS), -1))


def delay_benchmark(
    reservoirs: Sequence[Reservoir | str],
    measurements: Sequence[Measurement] = (Exact(),),
    protocol: Protocol = Protocol(),
    **options: Unpack[SweepOptions],
) -> Scores:
    """Score each reservoir under each measurement, on both tasks.

    A sampler has no exact values, so beside one `Exact` is the noiseless reference.
    """
    if isinstance(reservoirs, str | Reservoir) or isinstance(measurements, Measurement):
        raise QRCError("reservoirs and measurements are lists, such as ['k9'] and [Exact()].")
    count = protocol.sequences
    items = [(as_reservoir(reservoir), index) for reservoir in reservoirs for index in range(count)]
    work = functools.partial(_sequence_scores, list(map(as_measurement, measurements)), protocol)
    scores = np.array(sweep(work, items, description="Benchmark", **options))
    scores = scores.reshape(len(reservoirs), count, *scores.shape[1:])
    return Scores(scores.mean(axis=1), scores.std(axis=1, ddof=min(1, count - 1)) / count**0.5)
