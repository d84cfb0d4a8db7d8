"""Measurements on a reservoir's step itself.

The package answers most questions about a Clifford reservoir from the paper's own closed forms,
so those answers cannot test the paper. Every figure goes through this module instead.
"""

import math

import numpy as np
from qiskit.quantum_info import Statevector

from ..algebra.paulis import decode
from ..reservoirs.base import Reservoir
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.presets import as_reservoir
from ..reservoirs.unitary import UnitaryReservoir

MATRIX_QUBITS = 6
_X_BITS, _Z_BITS = str.maketrans("IXYZ", "0110"), str.maketrans("IXYZ", "0011")


def bare(reservoir: Reservoir | str) -> UnitaryReservoir:
    """The same step as a plain matrix, to which no closed form applies."""
    return UnitaryReservoir(as_reservoir(reservoir).unitary)


class Probe:
    """Reads what a step does to Pauli strings, from ⟨w|Φ(P)|v⟩ for two random vectors.

    That needs the step on four vectors only: its matrix up to six qubits, and its circuit above.
    """

    def __init__(self, reservoir: CliffordReservoir) -> None:
        self._reservoir, n = reservoir, reservoir.num_qubits
        self._ends = np.random.default_rng(0).normal(size=(2, 1, 2**n, 2)) @ [1, 1j]
        starts = np.array([np.kron(bit, end[0]) for end in self._ends for bit in np.eye(2)])
        if n <= MATRIX_QUBITS:
            undone = starts @ reservoir.unitary.conj()
        else:
            inverse = reservoir.step_circuit().inverse()
            undone = np.array([Statevector(start).evolve(inverse).data for start in starts])
        zero, one = np.moveaxis(undone.reshape(2, 2, 2, 2**n), 2, 0)
        # K†w and K†v for both Kraus operators at s = 1/2, and their derivatives in s.
        self._rest = (one + zero) / math.sqrt(2)
        self._slope = (one - zero) * math.pi / math.sqrt(8)

    def _element(self, code: int, left: np.ndarray, right: np.ndarray) -> complex:
        """Σ ⟨left|P|right⟩, up to a phase that depends on P alone."""
        label, rows = decode(code, self._reservoir.num_qubits), np.arange(left.shape[-1])
        x, z = (int(label.translate(bits), 2) for bits in (_X_BITS, _Z_BITS))
        signs = 1.0 - 2 * (np.bitwise_count(rows & z) & 1)
        return np.vdot(left, signs * right.take(rows ^ x, axis=-1))

    def _written(self, code: int) -> float:
        """|⟨w|∂Φ(P)|v⟩|."""
        pairs = ((self._slope[0], self._rest[1]), (self._rest[0], self._slope[1]))
        return abs(sum(self._element(code, *pair) for pair in pairs))

    def hits(self, codes: np.ndarray) -> str:
        """For each string, "0" if the step routes it, "1" if it also scales it by r, else "?"."""
        marks = []
        images = self._reservoir.route.pauli_map(codes)[0]
        for code, image in zip(codes.tolist(), images.tolist(), strict=True):
            scale = abs(self._element(code, *self._rest) / self._element(image, *self._ends))
            kept, damped = (math.isclose(scale, s, rel_tol=1e-8) for s in (1, self._reservoir.r))
            marks.append("0" if kept else "1" if damped else "?")
        return "".join(marks)

    def word(self) -> str:
        """The hit word along the route of a new input, or all "?" if it is written elsewhere."""
        reservoir = self._reservoir
        stored = np.roll(reservoir.route.orbit_codes(reservoir.write_code), -1)
        slope = self._written(0) / abs(self._element(int(stored[0]), *self._ends))
        found = math.isclose(slope, math.pi * math.sqrt(1 - reservoir.r**2), rel_tol=1e-8)
        return self.hits(stored) if found else "?" * len(stored)

    def product_window(self) -> int:
        """How many stored inputs in a row, up to 2N, the next input multiplies."""
        stored = self._reservoir.trail(2 * self._reservoir.num_qubits).codes.tolist()
        return [*(self._written(code) > 1e-8 for code in stored), False].index(False)
