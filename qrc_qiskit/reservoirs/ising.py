"""The paper's baseline: a fully connected Ising model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from ..algebra.paulis import MAX_QUBITS
from ..support.checks import check_between, check_finite, check_integer, check_seed
from ..support.errors import QRCError
from .base import Reservoir, check_dense, derived


@dataclass(frozen=True)
class IsingReservoir(Reservoir, kind="ising"):
    """U = exp(−iτH), with H = Σ J_ab·X_a·X_b + hx·Σ X_a + hz·Σ Z_a over input and reservoir.

    Args:
        couplings: J₁₂, J₁₃, ..., J₂₃, ... in the paper's numbering, where site 1 is the input:
            N(N + 1)/2 numbers for N reservoir qubits.
        hx: The X field.
        hz: The Z field.
        tau: The evolution time of one step.

    Raises:
        QRCError: If the couplings do not number N(N + 1)/2, or some value is not finite.

    Examples:
        >>> IsingReservoir([0.4, -0.7, 0.1], hx=0.2, hz=-3.0, tau=1.3).num_qubits
        2
    """

    couplings: Sequence[float]
    _: KW_ONLY
    hx: float
    hz: float
    tau: float

    hooks = (*Reservoir.hooks, "hamiltonian")

    def __post_init__(self) -> None:
        couplings = check_finite(self.couplings, "couplings")
        n = math.isqrt(2 * couplings.size)
        if couplings.ndim != 1 or not n or n * (n + 1) != 2 * couplings.size:
            raise QRCError(
                "couplings must be a flat list with one number for each pair of sites (1, 3, 6, "
                f"10, ... numbers), not shape {couplings.shape}."
            )
        object.__setattr__(self, "couplings", tuple(couplings.tolist()))
        for name in ("hx", "hz", "tau"):
            value = check_between(getattr(self, name), name, -math.inf, math.inf)
            object.__setattr__(self, name, value)

    @classmethod
    def random(cls, num_qubits: int, *, seed: int | None = None) -> IsingReservoir:
        """One unscreened draw: J in [−1, 1], both fields in [−4, 4], τ in [0.05, 10].

        Args:
            num_qubits: N.
            seed: Seeds the draw.

        Returns:
            A reservoir, which may forget very slowly.
        """
        n = check_integer(num_qubits, "num_qubits", most=MAX_QUBITS)
        rng = np.random.default_rng(check_seed(seed))
        couplings = rng.uniform(-1, 1, n * (n + 1) // 2)
        hx, hz = rng.uniform(-4, 4, 2)
        return cls(couplings.tolist(), hx=hx, hz=hz, tau=rng.uniform(0.05, 10))

    @derived
    def num_qubits(self) -> int:
        """N, not counting the input qubit."""
        return math.isqrt(2 * len(self.couplings))

    @property
    def hamiltonian(self) -> SparsePauliOp:
        """H on N + 1 qubits."""
        sites = range(self.num_qubits, -1, -1)
        pairs = zip(itertools.combinations(sites, 2), self.couplings, strict=True)
        terms = [("XX", list(pair), coupling) for pair, coupling in pairs]
        terms += [(p, [site], h) for p, h in (("X", self.hx), ("Z", self.hz)) for site in sites]
        return SparsePauliOp.from_sparse_list(terms, len(sites))

    def _matrix(self) -> np.ndarray:
        check_dense(self.num_qubits)
        energies, vectors = np.linalg.eigh(np.real_if_close(self.hamiltonian.to_matrix()))
        return (vectors * np.exp(-1j * self.tau * energies)) @ vectors.conj().T
