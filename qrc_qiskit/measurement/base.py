"""What every measurement offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from ..algebra.paulis import decode_all, encode
from ..support.checks import check_integer, check_memory
from ..support.errors import QRCError
from .scheme import Scheme

MAX_SHOTS = 10**15


class Measurement(ABC):
    """Which Pauli expectations become features, and how they are estimated."""

    def _scheme(self, num_qubits: int) -> Scheme | None:
        """The settings to sample, or None for exact values."""
        return None

    @abstractmethod
    def _codes(self, num_qubits: int) -> np.ndarray: ...

    def labels(self, num_qubits: int) -> list[str]:
        """The features that this gives on N qubits, in order."""
        return decode_all(self._codes(num_qubits), num_qubits)


def every_code(num_qubits: int) -> np.ndarray:
    """All 4^N − 1 features."""
    check_memory(
        256 * 4**num_qubits,
        f"All {4**num_qubits - 1:,} features of {num_qubits} qubits",
        "Choose the features, with Exact(paulis) or Targeted(paulis, shots)",
    )
    return np.arange(1, 4**num_qubits)


def check_shots(shots: int) -> int:
    """A total of shots for one time step."""
    return check_integer(shots, "shots", most=MAX_SHOTS)


def check_paulis(paulis: Iterable[str]) -> tuple[str, ...]:
    """Labels of one length, none of them the identity."""
    if not isinstance(paulis, Iterable):
        raise QRCError(f"paulis must be a list of labels such as ['XIX', 'ZZY'], not {paulis!r}.")
    labels = (paulis,) if isinstance(paulis, str) else tuple(paulis)
    if not labels:
        raise QRCError("paulis is empty. Give at least one label, such as 'XIX'.")
    encode(labels[0])
    for label in labels:
        if not encode(label, len(labels[0])):
            raise QRCError(f"{label!r} is the identity, which is always 1. Leave it out.")
    return tuple(map(str, labels))
