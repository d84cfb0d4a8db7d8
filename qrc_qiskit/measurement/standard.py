"""Measurements that need no knowledge of the task."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..algebra.paulis import encode_all
from ..algebra.route import Route
from ..algebra.singer import class_generators
from .base import Measurement, check_paulis, check_shots, every_code
from .scheme import Scheme


@dataclass(frozen=True)
class Exact(Measurement):
    """Expectation values with no shot noise.

    Args:
        paulis: The features to keep, in order. By default all 4^N − 1, sorted by label.

    >>> Exact().labels(1)
    ['X', 'Y', 'Z']
    """

    paulis: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.paulis is not None:
            object.__setattr__(self, "paulis", check_paulis(self.paulis))

    def _codes(self, num_qubits: int) -> np.ndarray:
        return (
            every_code(num_qubits) if self.paulis is None else encode_all(self.paulis, num_qubits)
        )


@dataclass(frozen=True)
class _EveryFeature(Measurement):
    shots: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "shots", check_shots(self.shots))

    def _codes(self, num_qubits: int) -> np.ndarray:
        return every_code(num_qubits)


class Shadows(_EveryFeature):
    """Uniformly random local Pauli bases, as in the paper. All features share the same counts.

    A string of weight w and value p has variance (3^w − p²)/shots. Samplers and devices spread
    the shots evenly over the bases, which lowers that to about 3^w·(1 − p²)/shots.

    Args:
        shots: The total for one time step, spent exactly.
    """

    def _scheme(self, num_qubits: int) -> Scheme:
        return _shadows(self.shots, num_qubits)


class CyclicMUB(_EveryFeature):
    """The 2^N + 1 commuting classes of a Singer cycle, with equal shots.

    Every string has variance (2^N + 1)·(1 − p²)/shots, whatever its weight. The basis changes
    need two-qubit gates.

    Args:
        shots: The total for one time step, spent exactly.
    """

    def _scheme(self, num_qubits: int) -> Scheme:
        return _cyclic(self.shots, num_qubits)


@functools.lru_cache(maxsize=4)
def _shadows(shots: int, n: int) -> Scheme:
    codes = every_code(n)
    letters = 1 + np.arange(3**n)[:, None] // 3 ** np.arange(n) % 3
    return Scheme(letters << 2 * np.arange(n), codes, shots, random=True)


@functools.lru_cache(maxsize=4)
def _cyclic(shots: int, n: int) -> Scheme:
    codes = every_code(n)
    return Scheme(class_generators(Route.singer(n)), codes, shots)
