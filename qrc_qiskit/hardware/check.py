"""Each copy's counts against what the calibration predicts for its qubits."""

from __future__ import annotations

import collections
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from qiskit.transpiler import Target
from scipy.linalg import hadamard
from scipy.special import chdtri, ndtr

from ..algebra.paulis import group
from ..engines.sampling.pubs import copy_counts
from ..noise.device import NoiseOptions
from ..support.progress import progress
from .folder import RunFolder
from .rehearsal import SimulatedCopies

if TYPE_CHECKING:
    import pandas as pd

AGREES, DIFFERS, UNCLEAR = "agrees", "differs", "too few shots"
_TOLERANCE = 0.2  # A good copy's signal is within this of 1.
_BAD_LOSS = 0.5  # "Agrees" must rule out a copy that has lost this much.
_SIGNAL_SIGMAS, _DEVIATION_SIGMAS = 4, 5
# With this standard error, a good copy has two of them to spare, and so nearly always agrees.
_ENOUGH_ERROR = _BAD_LOSS / (_SIGNAL_SIGMAS + 2)
_LONGEST_LAG = 32
_LEAST_SWING = 0.003  # Values that vary less than this would take millions of shots to check.


@dataclass(frozen=True)
class Readings:
    """What one copy read in one setting.

    Attributes:
        counts: Shape (rows, outcomes).
        probabilities: The simulated ones, in the same shape.
        signs: The value of each of the setting's strings in each outcome, (outcomes, strings).
        histories: For an online run, simulated counts. They show how the noise of rows is related.
    """

    counts: np.ndarray
    probabilities: np.ndarray
    signs: np.ndarray
    histories: np.ndarray | None = None

    @property
    def simulated_noise(self) -> np.ndarray:
        """How far the strings' values in `histories` are from `simulated`."""
        assert self.histories is not None
        shots = self.histories.sum(axis=1, keepdims=True)
        return self.histories / shots @ self.signs - self.simulated

    @property
    def shots(self) -> np.ndarray:
        """Shape (rows, 1)."""
        return self.counts.sum(axis=1, keepdims=True, dtype=float)

    @property
    def measured(self) -> np.ndarray:
        """The strings' values, (rows, strings)."""
        return self.counts / self.shots @ self.signs

    @property
    def simulated(self) -> np.ndarray:
        """What the simulation expects of `measured`."""
        return self.probabilities @ self.signs


class Estimate(NamedTuple):
    """A value with its standard error."""

    value: float
    error: float


class Deviation(NamedTuple):
    """The rms difference from the simulation, and what shot noise alone would give."""

    rms: float
    shot_noise: float
    too_large: bool


def _overlap_variance(weights: np.ndarray, readings: Readings) -> float:
    """The variance of Σ weights·noise over correlated rows, from every shift of simulated noise."""
    if readings.histories is None:
        return 0.0
    spectra = np.fft.fft(weights, axis=0).conj() * np.fft.fft(readings.simulated_noise, axis=0)
    return float(np.mean(np.fft.ifft(spectra.sum(axis=1)).real ** 2))


def _rows_that_move_together(readings: Readings) -> float:
    """The factor by which correlated rows raise the variance of a sum of squared errors."""
    if readings.histories is None or not (noise := readings.simulated_noise).any():
        return 1.0
    lags = range(1, min(_LONGEST_LAG, len(noise) // 4) + 1)
    correlations = [np.vdot(noise[lag:], noise[:-lag]) / np.vdot(noise, noise) for lag in lags]
    return 1 + 2 * float(np.sum(np.square(correlations)))


def _signal(by_setting: Iterable[Readings]) -> Estimate | None:
    """The slope of measured against simulated values, or None if the simulated ones hardly vary.

    Each string's mean is taken out first: a copy that is deaf to its inputs may keep that.
    """
    power = overlap = variance = total_shots = 0.0
    for readings in by_setting:
        shots, simulated = readings.shots, readings.simulated
        swing = simulated - (shots * simulated).sum(axis=0) / shots.sum()
        power += (shots * swing**2).sum()
        overlap += (shots * swing * readings.measured).sum()
        total_shots += shots.sum()
        # Each shot adds its outcome's score to the overlap. A bad copy's outcomes lie nearer to
        # uniform, so the larger of the two variances is taken.
        scores = swing @ readings.signs.T
        odds = readings.probabilities
        as_simulated = (odds * scores**2).sum(axis=1) - (odds * scores).sum(axis=1) ** 2
        independent = shots[:, 0] @ np.maximum(as_simulated, scores.var(axis=1))
        variance += max(independent, _overlap_variance(shots * swing, readings))
    if power <= _LEAST_SWING**2 * total_shots:
        return None
    return Estimate(overlap / power, math.sqrt(variance) / power)


def _deviation(by_setting: Iterable[Readings]) -> Deviation:
    """Catches what a slope misses, such as an offset or a neighbour's signal."""
    count = power = squares = noise = squares_variance = 0.0
    for readings in by_setting:
        simulated = readings.simulated
        variances = np.maximum(0, 1 - simulated**2) / readings.shots
        count += simulated.size
        power += (simulated**2).sum()
        squares += ((readings.measured - simulated) ** 2).sum()
        noise += variances.sum()
        # The strings of a row share their shots, so this allows for any correlation among them.
        independent = 2 * (variances.sum(axis=1) ** 2).sum()
        squares_variance += independent * _rows_that_move_together(readings)
    # With few rows a sum of squares is far from normal, so its bound comes from χ².
    freedom = 2 * noise**2 / squares_variance if noise else 1
    by_chance = noise * chdtri(freedom, ndtr(-_DEVIATION_SIGMAS)) / freedom
    too_large = squares > max(noise + _TOLERANCE**2 * power, by_chance)
    return Deviation(math.sqrt(squares / count), math.sqrt(noise / count), too_large)


def judge(by_setting: Sequence[Readings], rows: int) -> dict[str, Any]:
    """One copy's line of `HardwareRun.check`, from its readings of so many rows."""
    signal, deviation = _signal(by_setting), _deviation(by_setting)
    verdict = DIFFERS if deviation.too_large else UNCLEAR
    rows_needed = None
    if signal is not None and verdict == UNCLEAR:
        off = abs(signal.value - 1)
        margin = _SIGNAL_SIGMAS * signal.error
        if off > max(_TOLERANCE, margin):
            verdict = DIFFERS
        elif off <= _TOLERANCE and off + margin < _BAD_LOSS:
            verdict = AGREES
        else:  # The error falls with the root of the rows. A close call needs more in any case.
            rows_needed = math.ceil(rows * max(2, (signal.error / _ENOUGH_ERROR) ** 2))
    signal = signal or Estimate(0.0, 1.0)
    return {
        "signal": signal.value,
        "signal_error": signal.error,
        "deviation": deviation.rms,
        "shot_noise": deviation.shot_noise,
        "verdict": verdict,
        "rows_needed": rows_needed,
    }


def read_copies(
    folder: RunFolder, target: Target, finished: list[int], noise_scale: float = 1.0
) -> list[list[Readings]]:
    """For each copy, its readings of each setting in the jobs that are `finished`."""
    settings = folder.settings
    noisy = SimulatedCopies(folder, target, NoiseOptions(noise_scale=noise_scale))
    counted = collections.defaultdict(list)
    simulated = collections.defaultdict(list)
    drawn: dict[int, list[np.ndarray]] = collections.defaultdict(list)
    total = len(folder.places) * sum(folder.jobs[index].circuits for index in finished)
    with progress("Simulating each copy", total) as advance:
        for index in finished:
            for pub, counts in zip(folder.jobs[index].pubs, folder.counts(index), strict=True):
                for copy, (setting, circuit) in enumerate(folder.pieces(pub)):
                    simulated[copy, setting].append(noisy.probabilities(pub, copy, circuit))
                    own = copy_counts(counts, copy, len(folder.places))
                    counted[copy, setting].append(
                        own if isinstance(own, np.ndarray) else own.toarray()
                    )
                    if pub.has_segments:
                        seed = len(folder.places) * len(drawn[copy]) + copy
                        drawn[copy].append(noisy.counts(pub, copy, circuit, seed))
                    advance(len(pub.rows))
    copies: list[list[Readings]] = [[] for _ in folder.places]
    for copy, setting in counted:
        # Each virtual node has the same settings, one after the other.
        strings, _ = group(settings.generators[setting % len(settings.generators)])
        signs = hadamard(len(strings))[:, np.isin(strings, settings.codes)]
        counts = np.vstack(counted[copy, setting])
        odds = np.vstack(simulated[copy, setting])
        histories = np.vstack(drawn[copy]) if copy in drawn else None
        copies[copy].append(Readings(counts, odds, signs, histories))
    return copies


def compare(
    folder: RunFolder, target: Target, finished: list[int], noise_scale: float
) -> pd.DataFrame:
    """The table of `HardwareRun.check`, from the counts of the jobs that are `finished`."""
    import pandas as pd

    # While jobs are missing, this is how many rows their shots would make up.
    executions = [job.executions for job in folder.jobs]
    share = sum(executions[index] for index in finished) / sum(executions)
    rows = math.ceil(share * folder.request.rows)
    lines = [
        {"copy": copy, "qubits": list(folder.places[copy]), **judge(by_setting, rows)}
        for copy, by_setting in enumerate(read_copies(folder, target, finished, noise_scale))
    ]
    needed = pd.Series([line["rows_needed"] for line in lines], dtype=object)  # It keeps None.
    return pd.DataFrame(lines).assign(rows_needed=needed)
