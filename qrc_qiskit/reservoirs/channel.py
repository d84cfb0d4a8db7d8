"""The driven channel Φ_s of a step, through its two Kraus operators."""

from functools import cached_property

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from ..support.checks import check_memory

_DENSE_DIMENSION = 32


def _dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


class Channel:
    """Φ_s(ρ) = Σ_a K_a(s)·ρ·K_a(s)†, where K_a(s) = ⟨a|U|ψ_s⟩. The operating point is s = 1/2."""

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

    def apply(self, matrices: np.ndarray) -> np.ndarray:
        """Φ at the operating point, on (..., d, d)."""
        return (self._rest @ matrices[..., None, :, :] @ _dagger(self._rest)).sum(axis=-3)

    def derivative(self, matrices: np.ndarray) -> np.ndarray:
        """∂Φ/∂s at the operating point, on Hermitian (..., d, d)."""
        half = (self._slope @ matrices[..., None, :, :] @ _dagger(self._rest)).sum(axis=-3)
        return half + _dagger(half)

    def transfer_matrix(self, value: float = 0.5) -> np.ndarray:
        """Φ_s as a real (d², d²) matrix, acting on flattened `pack`ed operators."""
        d = self.dimension
        check_memory(80 * d**4, "The channel's transfer matrix", "Use fewer qubits")
        kraus = self.kraus(value)
        joint = np.einsum("aik,ajl->ijkl", kraus, kraus.conj(), optimize=True)
        return (joint.real + joint.imag.swapaxes(2, 3)).reshape(d * d, d * d)

    @cached_property
    def spectral_radius(self) -> float:
        """The largest modulus of an eigenvalue of Φ on traceless operators."""
        d = self.dimension
        if d <= _DENSE_DIMENSION:
            mixed = np.eye(d).ravel()
            deflated = self.transfer_matrix() - np.outer(mixed, mixed) / d
            return float(np.abs(np.linalg.eigvals(deflated)).max())

        def step(vector: np.ndarray) -> np.ndarray:
            return pack(self._traceless(self.apply(unpack(vector.reshape(d, d))))).ravel()

        operator = LinearOperator((d * d, d * d), step, dtype=float)
        try:
            values = eigs(operator, 4, v0=pack(self._probe()).ravel(), tol=1e-10, maxiter=100)[0]
        except ArpackNoConvergence as error:
            values = error.eigenvalues
        return float(np.abs(values).max(initial=0))

    def contracts(self, margin: float) -> bool:
        """Whether the spectral radius is below 1 − margin."""
        # A random operator overlaps every mode, so its decay settles most cases cheaply.
        probe = self._probe()
        for _ in range(3000 if self.dimension == _DENSE_DIMENSION else 100):
            probe = self._traceless(self.apply(probe))
            if np.linalg.norm(probe) < 1e-5:
                return True
        return self.spectral_radius < 1 - margin

    def _traceless(self, matrix: np.ndarray) -> np.ndarray:
        return matrix - np.trace(matrix) / self.dimension * np.eye(self.dimension)

    def _probe(self) -> np.ndarray:
        shape = (self.dimension, self.dimension)
        return self._traceless(unpack(np.random.default_rng(0).normal(size=shape)))


def pack(matrices: np.ndarray) -> np.ndarray:
    """Hermitian matrices as real ones of the same norm."""
    return matrices.real + matrices.imag


def unpack(matrices: np.ndarray) -> np.ndarray:
    """The inverse of `pack`."""
    return ((1 + 1j) * matrices + (1 - 1j) * matrices.swapaxes(-1, -2)) / 2
