"""Errors in recording the outcome of a measurement."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import array_bytes, check_finite, check_memory
from ..support.errors import QRCError


def joint_confusion(matrices: Sequence[np.ndarray]) -> np.ndarray:
    """P(recorded | true) of a whole outcome, from that of bit 0, bit 1, ..."""
    size = len(matrices)
    need = array_bytes(4**size, arrays=2)
    check_memory(need, f"The readout errors of {size} qubits", "Use fewer qubits")
    return functools.reduce(np.kron, reversed(matrices))


def checked_confusion(given: Sequence[ArrayLike | None]) -> np.ndarray | None:
    """`joint_confusion` of what an engine's `readout` gave, or None if no bit has an error."""
    if all(matrix is None for matrix in given):
        return None
    matrices = [np.eye(2) if one is None else check_finite(one, "readout") for one in given]
    for matrix in matrices:
        if matrix.shape != (2, 2) or matrix.min() < -1e-9 or abs(matrix.sum(1) - 1).max() > 1e-6:
            raise QRCError("readout must return None, or 2 × 2 probabilities whose rows sum to 1.")
    return joint_confusion(matrices)
