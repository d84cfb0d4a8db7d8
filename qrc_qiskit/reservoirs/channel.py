"""The driven channel Φ_s of a step."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ..support.checks import check_memory

_DENSE_DIMENSION = 32
_PATIENT_STEPS = 3000


def _dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


class Dynamics(ABC):
    """Φ_s around the operating point s = 1/2, on Hermitian (..., d, d).

    With `observed`, the result is what is read after each node, (..., nodes, 2^N, 2^N), in place
    of what is remembered.
    """

    dimension: int

    @abstractmethod
    def apply(self, matrices: np.ndarray, *, observed: bool = False) -> np.ndarray:
        """Φ at the operating point."""

    @abstractmethod
    def derivative(
        self, matrices: np.ndarray, index: int = 0, *, observed: bool = False
    ) -> np.ndarray:
        """∂Φ/∂s for the input `index`, at the operating point."""

    def transfer_matrix(self) -> np.ndarray:
        """Φ as a real (d², d²) matrix, acting on flattened `pack`ed operators."""
        d = self.dimension
        check_memory(80 * d**4, "The channel's transfer matrix", "Use fewer qubits")
        return pack(self.apply(unpack(np.eye(d * d).reshape(-1, d, d)))).reshape(d * d, -1).T

    @cached_property
    def spectral_radius(self) -> float:
        """The largest modulus of an eigenvalue of Φ on traceless operators.

        Where it cannot be found and no decay is seen, this is 1, which bounds every channel's.
        """
        d = self.dimension
        if d <= _DENSE_DIMENSION:
            mixed = np.eye(d).ravel()
            deflated = self.transfer_matrix() - np.outer(mixed, mixed) / d
            return float(np.abs(np.linalg.eigvals(deflated)).max())

        found = self._largest(self._probe(), 4, 1e-10)
        return self._decay(_PATIENT_STEPS)[0] if found is None else found

    def contracts(self, margin: float) -> bool:
        """Whether the spectral radius is known to be below 1 − margin."""
        rate, rest = self._decay(_PATIENT_STEPS if self.dimension == _DENSE_DIMENSION else 60)
        if rate == 1 and self.dimension > _DENSE_DIMENSION:
            rate = self._largest(rest, 1, 1e-3) or 1  # Enough, unless it is near 1.
            rate = rate if rate < 0.99 else 1
        return rate < 1 or self.spectral_radius < 1 - margin

    def _largest(self, start: np.ndarray, count: int, tolerance: float) -> float | None:
        d = self.dimension

        def step(vector: np.ndarray) -> np.ndarray:
            return pack(self._traceless(self.apply(unpack(vector.reshape(d, d))))).ravel()

        operator = LinearOperator((d * d, d * d), step, dtype=float)
        try:
            values = eigs(
                operator, count, v0=pack(start).ravel(), tol=tolerance, maxiter=25 * count
            )[0]
        except ArpackError:  # Eigenvalues that did converge need not be the largest.
            return None
        return float(np.abs(values).max())

    def _decay(self, steps: int) -> tuple[float, np.ndarray]:
        """The rate at which a random operator dies out, or 1 if it does not; and what is left.

        It overlaps every mode, so this settles most cases cheaply.
        """
        probe = self._probe()
        start = max(1.0, float(np.linalg.norm(probe)))
        for step in range(1, steps + 1):
            probe = self._traceless(self.apply(probe))
            if (size := float(np.linalg.norm(probe))) < 1e-5:
                return (size / start) ** (1 / step), probe
        return 1.0, probe

    def _traceless(self, matrix: np.ndarray) -> np.ndarray:
        return matrix - np.trace(matrix) / self.dimension * np.eye(self.dimension)

    def _probe(self) -> np.ndarray:
        shape = (self.dimension, self.dimension)
        return self._traceless(unpack(np.random.default_rng(0).normal(size=shape)))


class Channel(Dynamics):
    """Φ_s(ρ) = Σ_a K_a(s)·ρ·K_a(s)†, where K_a(s) = ⟨a|U|ψ_s⟩."""

    def __init__(self, unitary: np.ndarray) -> None:
        self.dimension = d = len(unitary) // 2
        self.blocks = np.ascontiguousarray(unitary.reshape(2, d, 2, d).transpose(2, 0, 1, 3))
        """⟨a|U|b⟩ at index [b, a]."""
        self._rest = self.kraus(0.5)
        self._slope = np.pi / 2 * self.kraus(1.5)

    def kraus(self, inputs: float | np.ndarray) -> np.ndarray:
        """The operators for each input, shape (..., 2, d, d)."""
        angle = np.pi / 2 * np.asarray(inputs)[..., None, None, None]
        return np.cos(angle) * self.blocks[0] + np.sin(angle) * self.blocks[1]

    def _sandwich(self, left: np.ndarray, matrices: np.ndarray, observed: bool) -> np.ndarray:
        terms = left @ matrices[..., None, :, :] @ _dagger(self._rest)
        return terms.sum(axis=-3, keepdims=observed)

    def apply(self, matrices: np.ndarray, *, observed: bool = False) -> np.ndarray:
        """Φ at the operating point."""
        return self._sandwich(self._rest, matrices, observed)

    def derivative(
        self, matrices: np.ndarray, index: int = 0, *, observed: bool = False
    ) -> np.ndarray:
        """∂Φ/∂s at the operating point."""
        half = self._sandwich(self._slope, matrices, observed)
        return half + _dagger(half)

    def transfer_matrix(self, value: float = 0.5) -> np.ndarray:
        """Φ_s as a real (d², d²) matrix, acting on flattened `pack`ed operators."""
        d = self.dimension
        check_memory(80 * d**4, "The channel's transfer matrix", "Use fewer qubits")
        kraus = self.kraus(value)
        joint = np.einsum("aik,ajl->ijkl", kraus, kraus.conj(), optimize=True)
        return (joint.real + joint.imag.swapaxes(2, 3)).reshape(d * d, d * d)


def pack(matrices: np.ndarray) -> np.ndarray:
    """Hermitian matrices as real ones of the same norm."""
    return matrices.real + matrices.imag


def unpack(matrices: np.ndarray) -> np.ndarray:
    """The inverse of `pack`."""
    return ((1 + 1j) * matrices + (1 - 1j) * matrices.swapaxes(-1, -2)) / 2
