"""The paper's benchmark: recall u[t−q], and the product u[t−q]·u[t−1], from a random signal."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np

from ..engines.base import Engine, as_engine
from ..engines.redraw import recorder
from ..measurement.base import Measurement
from ..measurement.standard import Exact, as_measurement
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_reservoir
from ..support.checks import array_bytes, check_amplitude, check_integer, check_memory
from ..support.errors import QRCError, TooLargeError
from ..support.seeds import derive_seed
from ..support.sweeps import SweepOptions, sweep
from .ridge import PAPER_PENALTIES, fit_readout, nrmse

TASKS = ("linear", "product")
MAX_REPEATS = 10**5
MAX_STEPS = 10**8


class Errors(NamedTuple):
    """The NRMSE of each target. Choices are made on `validation`, and `test` is reported."""

    validation: np.ndarray
    test: np.ndarray


@dataclass(frozen=True)
class Split:
    """Which rows fit a readout, choose its penalty and test it.

    Attributes:
        train: The first rows to fit on.
        validation: The rows after those, which choose the penalty. The final fit uses them too.
        test: The rows that are scored. With none, the test errors are empty.
    """

    train: slice
    validation: slice
    test: slice

    def errors(
        self, features: np.ndarray, targets: np.ndarray, penalties: Sequence[float]
    ) -> Errors:
        """Fit and score a readout from (rows, features) to (rows, targets)."""
        fitted = slice(self.train.start, self.validation.stop)
        held = targets[self.validation]
        readout = fit_readout(
            features[fitted], targets[fitted], validation=len(held), penalties=penalties
        )
        validation = readout.validation_error / held.std(axis=0)
        if not len(targets[self.test]):
            return Errors(validation, test=np.zeros(0))
        return Errors(validation, nrmse(targets[self.test], readout.predict(features[self.test])))


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """How the benchmark is run. The defaults are those of the paper's Fig. 4.

    Args:
        delays: The values of q, none above `washout`.
        amplitude: The signal is 1/2 + amplitude·u, with u uniform in [−1, 1].
        washout: How many first steps are discarded.
        train: How many steps then fit the readout.
        validation: How many steps then choose its penalty. The final fit uses them too.
        test: How many last steps are scored.
        sequences: Independent signals. Standard errors are taken over these.
        draws: Shot records for each signal, averaged first.
        window: As in `run`.
        engine: As in `run`.
        tuning: Score the validation segment, of signals that the test never uses.
        seed: Every reservoir sees the same signals.

    Raises:
        QRCError: A value is out of range.
        TooLargeError: Over 10⁵ sequences or draws, or over 10⁸ steps in a segment.

    Examples:
        >>> Protocol(delays=[1, 2], train=500, engine="direct").test
        900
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
            least, most = (1, MAX_REPEATS) if name in ("sequences", "draws") else (2, MAX_STEPS)
            value = check_integer(getattr(self, name), name, least=least)
            if value > most:
                raise TooLargeError(f"{name} is {value:,}; the limit is {most:,}. Ask for fewer.")
            object.__setattr__(self, name, value)
        object.__setattr__(self, "seed", check_integer(self.seed, "seed", least=0))
        as_engine(self.engine)
        is_list = isinstance(self.delays, Sequence) or np.ndim(self.delays) == 1
        # A range may be too vast for len(), or to go through. Its ends speak for it.
        if not is_list or next(iter(self.delays), None) is None:
            raise QRCError("delays is empty or not a list: give at least one, such as range(2, 9).")
        is_range = isinstance(self.delays, range)
        for delay in (self.delays[0], self.delays[-1]) if is_range else self.delays:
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


def _signal_length(protocol: Protocol) -> int:
    test = 0 if protocol.tuning else protocol.test
    return protocol.washout + protocol.train + protocol.validation + test


def _split(protocol: Protocol) -> Split:
    trained = protocol.washout + protocol.train
    validated = trained + protocol.validation
    return Split(
        train=slice(protocol.washout, trained),
        validation=slice(trained, validated),
        test=slice(validated, None),
    )


def _sequence_scores(
    measurements: Sequence[Measurement], protocol: Protocol, item: tuple[Reservoir, int]
) -> np.ndarray:
    """(measurements, tasks, delays): the NRMSE of one reservoir on the signal of one index."""
    reservoir, index = item
    seed = derive_seed(protocol.seed, int(protocol.tuning), index)
    inputs = np.random.default_rng(seed).uniform(-1, 1, _signal_length(protocol))
    # What rolls round from the end lands in the washout.
    linear = np.column_stack([np.roll(inputs, int(delay)) for delay in protocol.delays])
    targets = np.hstack([linear, linear * np.roll(inputs, 1)[:, None]])
    signal = 0.5 + protocol.amplitude * inputs
    record = recorder(reservoir, signal, as_engine(protocol.engine), measurements, protocol.window)
    split = _split(protocol)
    scores = []
    for which, measurement in enumerate(measurements):
        takes_shots = measurement.for_reservoir(reservoir).settings is not None
        of_draws = []
        for draw in range(protocol.draws if takes_shots else 1):
            features = record(which, derive_seed(seed, draw))
            errors = split.errors(features, targets, PAPER_PENALTIES)
            of_draws.append(errors.validation if protocol.tuning else errors.test)
        scores.append(np.mean(of_draws, axis=0))
    return np.reshape(scores, (len(measurements), len(TASKS), -1))


def _check_size(
    reservoirs: list[Reservoir], measurements: list[Measurement], protocol: Protocol
) -> None:
    targets = len(TASKS) * len(protocol.delays)
    check_memory(
        len(reservoirs) * protocol.sequences * (1000 + 24 * len(measurements) * targets),
        f"The scores of {len(reservoirs) * protocol.sequences:,} runs",
        "Use fewer reservoirs, sequences or delays",
    )
    rows = _signal_length(protocol)
    largest = max(reservoirs, key=lambda one: one.num_nodes * 4**one.num_qubits)
    width = max(measurement.for_reservoir(largest).width for measurement in measurements)
    # The two SVDs of a fit hold several copies of the features and of the targets.
    check_memory(
        array_bytes(rows * width, arrays=8) + array_bytes(rows * targets, arrays=6),
        f"Fitting {targets:,} targets to {rows:,} rows of {width:,} features",
        "Use shorter segments, fewer delays or fewer features",
    )


def delay_benchmark(
    reservoirs: Sequence[Reservoir | str],
    measurements: Sequence[Measurement] = (Exact(),),
    protocol: Protocol = Protocol(),
    **options: Unpack[SweepOptions],
) -> Scores:
    """Score each reservoir under each measurement, on both tasks.

    A sampler has no exact values, so beside one `Exact` is the noiseless reference.

    Args:
        reservoirs: Reservoirs, or names of presets.
        measurements: How each is read.
        protocol: The signals, segments and engine.
        **options: `jobs`, `scheduler` and `cache`, as in `sweep`.

    Returns:
        The NRMSE as `.mean` and its standard error as `.error`, each of shape
        (reservoirs, measurements, 2, delays). Task 0 is linear and task 1 the product.

    Raises:
        QRCError: `reservoirs` or `measurements` is empty, or is not a list.
        TooLargeError: One fit, or all the scores, would pass the memory limit.

    Examples:
        >>> protocol = Protocol(delays=[1, 2, 3], sequences=1, engine="direct")
        >>> delay_benchmark(["k5"], protocol=protocol).mean.shape
        (1, 1, 2, 3)
    """
    if isinstance(reservoirs, str | Reservoir) or isinstance(measurements, Measurement):
        raise QRCError("reservoirs and measurements are lists, such as ['k9'] and [Exact()].")
    models = [as_reservoir(one) for one in reservoirs]
    measurements = [as_measurement(one) for one in measurements]
    if not models or not measurements:
        raise QRCError("Give at least one reservoir and one measurement.")
    _check_size(models, measurements, protocol)
    count = protocol.sequences
    items = [(reservoir, index) for reservoir in models for index in range(count)]
    work = functools.partial(_sequence_scores, measurements, protocol)
    scores = np.array(sweep(work, items, description="Benchmark", **options))
    scores = scores.reshape(len(models), count, *scores.shape[1:])
    spread = scores.std(axis=1, ddof=1 if count > 1 else 0)
    return Scores(mean=scores.mean(axis=1), error=spread / count**0.5)
