"""Quantum and classical Fisher information about past inputs."""

import math

import numpy as np

from ..algebra.transforms import to_paulis
from ..measurement.base import Measurement
from ..measurement.records import as_measurement
from ..reservoirs.base import Reservoir
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.presets import as_reservoir
from ..support.checks import check_integer, check_memory
from ..support.errors import QRCError
from .response import check_clifford_fixed_point, fixed_point, tangents_at

_ZERO = 1e-10


def _check_delays(delays: int) -> int:
    delays = check_integer(delays, "delays")
    check_memory(24 * delays**2, f"A Fisher matrix of {delays:,} delays", "Ask for fewer delays")
    return delays


def _clifford_responses(reservoir: CliffordReservoir, delays: int) -> tuple[np.ndarray, np.ndarray]:
    """The one string that each delay moves, and the slope of its expectation."""
    check_clifford_fixed_point(reservoir)
    trail, r = reservoir.trail(delays), reservoir.r
    return trail.codes, math.pi * math.sqrt(1 - r * r) * trail.signs * r**trail.hits


def sld_gram(state: np.ndarray, operators: np.ndarray) -> np.ndarray:
    """The SLD metric at `state` between each pair of operators, on the state's support."""
    populations, basis = np.linalg.eigh(state)
    sums = populations[:, None] + populations[None, :]
    scale = np.sqrt(np.divide(2, sums, out=np.zeros_like(sums), where=sums > _ZERO))
    whitened = (basis.conj().T @ operators @ basis * scale).reshape(len(operators), -1)
    return (whitened @ whitened.conj().T).real


def qfim(reservoir: Reservoir | str, delays: int) -> np.ndarray:
    """The paper's H for delays 0..delays−1, at the constant input 1/2.

    A Clifford reservoir needs only its route's algebra, at any size and past its period. Others go
    through their fixed point, up to six qubits under the default memory limit.

    >>> qfim("k3", delays=3).round(3)
    array([[6.717, 0.   , 0.   ],
           [0.   , 6.717, 0.   ],
           [0.   , 0.   , 2.146]])
    """
    reservoir, delays = as_reservoir(reservoir), _check_delays(delays)
    if isinstance(reservoir, CliffordReservoir):
        codes, slopes = _clifford_responses(reservoir, delays)
        return np.where(codes[:, None] == codes, np.outer(slopes, slopes), 0.0)
    state = fixed_point(reservoir)
    return sld_gram(state, tangents_at(reservoir, state, delays))


def cfim(reservoir: Reservoir | str, measurement: Measurement, delays: int) -> np.ndarray:
    """The classical Fisher matrix I of one shot of a measurement. It never exceeds the QFIM."""
    reservoir, delays = as_reservoir(reservoir), _check_delays(delays)
    scheme = as_measurement(measurement)._scheme(reservoir.num_qubits)
    if scheme is None:
        raise QRCError("Exact values take no shots, so they have no Fisher matrix. Use qfim.")
    fractions = scheme.mean_shots / scheme.shots
    if isinstance(reservoir, CliffordReservoir):
        # Outcomes are uniform at the maximally mixed state, so a shot that reads a string gains
        # all of that string's information.
        read = dict(zip(scheme.codes.tolist(), scheme.readings / scheme.shots, strict=True))
        codes = reservoir.trail(delays).codes.tolist()
        return qfim(reservoir, delays) * [read.get(code, 0.0) for code in codes]
    state = fixed_point(reservoir)
    operators = np.concatenate([state[None], tangents_at(reservoir, state, delays)])
    values, rows = to_paulis(operators)[:, scheme.codes], np.arange(delays + 1)
    result = np.zeros((delays, delays))
    for setting, fraction in enumerate(fractions):
        responses = scheme.responses(values, rows, np.full_like(rows, setting))
        probabilities = responses[0] + 1 / len(state)
        slopes = responses[1:, probabilities > _ZERO]
        result += fraction * (slopes / probabilities[probabilities > _ZERO]) @ slopes.T
    return result
