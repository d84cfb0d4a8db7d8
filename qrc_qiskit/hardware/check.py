"""Each copy's counts against what the calibration predicts for its qubits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from qiskit.transpiler import Target
from scipy.linalg import hadamard
from scipy.special import chdtri, ndtr

from ..algebra.paulis import group
from ..engines.noisy_window import check_width
from ..engines.program import scheme_outcomes, window_inputs
from ..support.progress import progress
from .folder import RunFolder
from .rehearsal import local_noise

if TYPE_CHECKING:
    import pandas as pd

AGREES, DIFFERS, UNCLEAR = "agrees", "differs", "too few shots"
_TOLERANCE, _SIGMAS = 0.2, 5


def _sums(seen: np.ndarray, expected: np.ndarray, shots: np.ndarray) -> np.ndarray:
    """What `_verdict` needs of some strings' values, (rows, strings)."""
    variance = np.maximum(0, 1 - expected**2) / shots
    # The strings of a row share their shots, so the last two allow for any correlation.
    terms = [np.ones_like(seen), expected**2, seen * expected, (seen - expected) ** 2, variance]
    terms += [(np.abs(expected) * np.sqrt(variance)).sum(1) ** 2, 2 * variance.sum(1) ** 2]
    return np.array([term.sum() for term in terms])


def _verdict(sums: np.ndarray) -> dict[str, float | str]:
    count, power, overlap, squares, noise, overlap_variance, squares_variance = sums
    written = power > 1e-12 * count  # Inputs of 1/2 write nothing.
    signal, error = (overlap / power, np.sqrt(overlap_variance) / power) if written else (0.0, 1.0)
    weak = abs(signal - 1) > max(_TOLERANCE, _SIGMAS * error)
    # With few rows a sum of squares is far from normal, so its bound comes from χ².
    freedom = 2 * noise**2 / squares_variance if noise else 1
    by_chance = noise * chdtri(freedom, ndtr(-_SIGMAS)) / freedom
    astray = squares > max(noise + _TOLERANCE**2 * power, by_chance)
    return {
        "signal": signal,
        "signal_error": error,
        "deviation": np.sqrt(squares / count),
        "shot_noise": np.sqrt(noise / count),
        "verdict": DIFFERS if weak or astray else AGREES if error < _TOLERANCE else UNCLEAR,
    }


def compare(folder: RunFolder, target: Target, finished: list[int]) -> pd.DataFrame:
    """The table of `HardwareRun.check`, from the counts of the jobs that are `finished`."""
    import pandas as pd

    check_width(folder.request.reservoir.width)
    scheme, localise, places = folder.scheme, local_noise(target), folder.places
    sums, total = np.zeros((len(places), 7)), sum(folder.jobs[k].circuits for k in finished)
    with progress("Simulating each copy", total * len(places)) as advance:
        for index in finished:
            for pub, counts in zip(folder.jobs[index].pubs, folder.counts(index), strict=True):
                inputs = window_inputs(folder.request, pub.rows, pub.steps)
                for copy, (setting, circuit) in enumerate(folder.pieces(pub)):
                    noise, circuit = localise(circuit)
                    odds = scheme_outcomes(
                        scheme, setting, noise.probabilities(circuit, inputs).T
                    ).T
                    strings = group(scheme.generators[[setting % len(scheme.generators)]])[0][0]
                    signs = hadamard(len(strings))[:, np.isin(strings, scheme.codes)]
                    shots = counts[:, copy].sum(axis=1, keepdims=True, dtype=float)
                    sums[copy] += _sums(counts[:, copy] / shots @ signs, odds @ signs, shots)
                    advance(len(inputs))
    lines = [
        {"copy": copy, "qubits": list(place), **_verdict(own)}
        for copy, (place, own) in enumerate(zip(places, sums, strict=True))
    ]
    return pd.DataFrame(lines)
