"""Measurements that need no knowledge of the task."""

import dataclasses
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..algebra.paulis import X, label_array, on_qubit, single_zs
from ..algebra.route import Route
from ..algebra.singer import class_generators
from ..reservoirs.base import Reservoir
from ..support.errors import QRCError
from ..support.kinds import Record
from .base import Measurement, check_shots
from .observables import check_every_code, every_code, z_codes
from .operators import ObservablesLike, check_paulis, entries_from_record, entries_record


@dataclass(frozen=True)
class Exact(Measurement, kind="exact"):
    """Expectation values with no shot noise.

    Args:
        paulis: The features, in order: labels, `Pauli`s, a `PauliList` or `SparsePauliOp`s. Each
            entry gives one feature. By default all 4^N − 1 strings, sorted by label, or of a
            step that is read by its classical bits those of I and Z.

    Raises:
        QRCError: If an entry is constant, not Hermitian, or of another length than the rest.

    Examples:
        >>> Exact().labels(1)
        ['X', 'Y', 'Z']
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> Exact(["IZ", SparsePauliOp(["XX", "YY"], [0.5, -0.5])]).labels(2)
        ['IZ', '0.5*XX - 0.5*YY']
    """

    paulis: ObservablesLike | None = None

    def __post_init__(self) -> None:
        if self.paulis is not None:
            object.__setattr__(self, "paulis", check_paulis(self.paulis))

    def observables(self, num_qubits: int) -> ObservablesLike | None:
        """`paulis`."""
        return self.paulis

    @classmethod
    def suited(cls, reservoir: Reservoir, shots: int, window: int | None) -> Self:
        """All strings."""
        return cls()

    def to_fields(self) -> Record:
        """The features."""
        return {"paulis": self.paulis and entries_record(check_paulis(self.paulis))}

    @classmethod
    def from_fields(cls, fields: Record) -> Self:
        """The inverse of `to_fields`."""
        return cls(fields["paulis"] and entries_from_record(fields["paulis"]))


@dataclass(frozen=True)
class _EveryFeature(Measurement):
    """A measurement that estimates all 4^N − 1 strings from `shots`."""

    shots: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "shots", check_shots(self.shots))

    def _known_codes(self, n: int) -> np.ndarray:
        return every_code(n)

    def with_shots(self, shots: int) -> Self:
        """The same measurement with another total of `shots`."""
        return dataclasses.replace(self, shots=shots)


class Shadows(_EveryFeature, kind="shadows"):
    """Uniformly random local Pauli bases, as in the paper. All features share the same counts.

    A string of weight w and value p has variance (3^w − p²)/shots. Samplers and devices spread
    the shots evenly over the bases, which lowers that to about 3^w·(1 − p²)/shots.

    Args:
        shots: The total for one time step, spent exactly.

    Raises:
        QRCError: If `shots` is no whole number from 1 to 10¹⁵.

    Examples:
        >>> len(Shadows(6400).labels(3))
        63
    """

    _random = True

    def bases(self, num_qubits: int) -> np.ndarray:
        """Every choice of X, Y or Z on each qubit, as labels of shape (3^N, N)."""
        check_every_code(num_qubits)
        qubits = np.arange(num_qubits)
        settings = np.arange(3**num_qubits)[:, None]
        letters = X + (settings // 3**qubits) % 3  # The base-3 digits of each setting's number.
        return label_array(on_qubit(letters, qubits), num_qubits)


class CyclicMUB(_EveryFeature, kind="mub"):
    """The 2^N + 1 commuting classes of a Singer cycle, with equal shots.

    Every string has variance (2^N + 1)·(1 − p²)/shots, whatever its weight. The basis changes
    need two-qubit gates.

    Args:
        shots: The total for one time step, spent exactly.

    Raises:
        QRCError: If `shots` is no whole number from 1 to 10¹⁵.

    Examples:
        >>> len(CyclicMUB(900).bases(3))
        9
    """

    def bases(self, num_qubits: int) -> np.ndarray:
        """N generators of each class, as labels of shape (2^N + 1, N)."""
        check_every_code(num_qubits)
        return label_array(class_generators(Route.singer(num_qubits)), num_qubits)


@dataclass(frozen=True)
class Probabilities(Measurement, kind="probabilities"):
    """The probability of each outcome of Z on every qubit that is read, or of a step's own bits.

    The 2^N features are in Qiskit's order, and are labelled "00", "01", ... One of probability p
    has variance p·(1 − p)/shots.

    Args:
        shots: The total for one time step, or None for exact values.

    Raises:
        QRCError: If `shots` is no whole number from 1 to 10¹⁵.

    Examples:
        >>> Probabilities(1000).labels(2)
        ['00', '01', '10', '11']
    """

    shots: int | None = None

    _gives_outcomes = True

    def __post_init__(self) -> None:
        if self.shots is not None:
            object.__setattr__(self, "shots", check_shots(self.shots))

    def _known_codes(self, n: int) -> np.ndarray:
        return z_codes(n)

    def bases(self, num_qubits: int) -> np.ndarray | None:
        """Z on each qubit, as labels of shape (1, N); or None for exact values."""
        if self.shots is None:
            return None
        return label_array(single_zs(num_qubits)[None], num_qubits)

    def with_shots(self, shots: int) -> Self:
        """The same measurement with another total of `shots`."""
        return dataclasses.replace(self, shots=shots)


def as_measurement(measurement: Measurement | None) -> Measurement:
    """The default is `Exact()`."""
    if measurement is not None and not isinstance(measurement, Measurement):
        raise QRCError(
            "measurement must be Exact(), Shadows(shots), Targeted(paulis, shots) or another "
            f"Measurement, not {measurement!r}."
        )
    return Exact() if measurement is None else measurement
