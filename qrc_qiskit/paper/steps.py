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
_TOLERANCE = 1e-8
_X_BITS = str.maketrans("IXYZ", "0110")
_Z_BITS = str.maketrans("IXYZ", "0011")


def bare(reservoir: Reservoir | str) -> UnitaryReservoir:
    """The same step as a plain matrix, to which no closed form applies."""
    return UnitaryReservoir(as_reservoir(reservoir).unitary)


class StepReader:
    """Reads what a step's channel Φ does to Pauli strings, from ⟨w|Φ(P)|v⟩ for random w and v.

    If Φ(P) is a multiple of the string P′, that element over ⟨w|P′|v⟩ is the factor. Otherwise
    the ratio is a random number, which matches no expected factor. This needs the step on four
    vectors only: its matrix up to six qubits, and its circuit above.
    """

    def __init__(self, reservoir: CliffordReservoir) -> None:
        self._reservoir = reservoir
        n = reservoir.num_qubits
        self._w, self._v = np.random.default_rng(0).normal(size=(2, 2**n, 2)) @ [1, 1j]
        # U† on w and on v, beside each state of the qubit that is thrown away.
        finals = np.array([np.kron(bit, end) for end in (self._w, self._v) for bit in np.eye(2)])
        if n <= MATRIX_QUBITS:
            undone = finals @ reservoir.unitary.conj()
        else:
            inverse = reservoir.step_circuit().inverse()
            undone = np.array([Statevector(final).evolve(inverse).data for final in finals])
        # Axes: w or v, the Kraus operator, the input qubit, the reservoir.
        undone = undone.reshape(2, 2, 2, 2**n)
        zero, one = undone[:, :, 0], undone[:, :, 1]
        # K†w and K†v for both Kraus operators at s = 1/2, and their derivatives in s.
        self._kraus_w, self._kraus_v = (one + zero) / math.sqrt(2)
        self._slope_w, self._slope_v = (one - zero) * math.pi / math.sqrt(8)

    def _element(self, left: np.ndarray, code: int, right: np.ndarray) -> complex:
        """⟨left|P|right⟩, summed over Kraus operators, up to a phase that depends on P alone."""
        label = decode(code, self._reservoir.num_qubits)
        rows = np.arange(left.shape[-1])
        x, z = (int(label.translate(bits), 2) for bits in (_X_BITS, _Z_BITS))
        signs = 1.0 - 2 * (np.bitwise_count(rows & z) & 1)
        return np.vdot(left, signs * right.take(rows ^ x, axis=-1))

    def _written(self, code: int) -> float:
        """|⟨w|∂Φ(P)|v⟩|: how much of a new input is written from the string P."""
        first = self._element(self._slope_w, code, self._kraus_v)
        return abs(first + self._element(self._kraus_w, code, self._slope_v))

    def hits(self, codes: np.ndarray) -> str:
        """For each string, "0" if the step routes it, "1" if it also scales it by r, else "?"."""
        marks = []
        images, _ = self._reservoir.route.pauli_map(codes)
        for code, image in zip(codes.tolist(), images.tolist(), strict=True):
            through_step = self._element(self._kraus_w, code, self._kraus_v)
            scale = abs(through_step / self._element(self._w, image, self._v))
            if math.isclose(scale, 1, rel_tol=_TOLERANCE):
                marks.append("0")
            elif math.isclose(scale, self._reservoir.r, rel_tol=_TOLERANCE):
                marks.append("1")
            else:
                marks.append("?")
        return "".join(marks)

    def word(self) -> str:
        """The hit word along the route of a new input, or all "?" if it is written elsewhere."""
        reservoir = self._reservoir
        stored = reservoir.route.delay_codes(reservoir.write_code)
        slope = self._written(0) / abs(self._element(self._w, int(stored[0]), self._v))
        found = math.isclose(slope, math.pi * math.sqrt(1 - reservoir.r**2), rel_tol=_TOLERANCE)
        return self.hits(stored) if found else "?" * len(stored)

    def product_window(self) -> int:
        """How many stored inputs in a row, up to 2N, the next input multiplies."""
        stored = self._reservoir.trail(2 * self._reservoir.num_qubits).codes.tolist()
        for count, code in enumerate(stored):
            if self._written(code) <= _TOLERANCE:
                return count
        return len(stored)
