"""A line of a device's qubits, and its noise as Pauli transfer matrices.

Gate errors depolarise, waiting qubits relax, and measured bits flip. That is close enough to steer
the tuning.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from qiskit.circuit.library import CZGate
from qiskit.quantum_info import PTM
from qiskit.transpiler import Target

from ..noise.device import relaxation
from ..synthesis.device import calibrated
from .ansatz import LineGates, NoisyGate
from .models import Basis, outcome_effects

_CZ = PTM(CZGate()).data.real
_PULSES = 2  # A free one-qubit gate compiles to two SX.


def _depolarising(error: float, dimension: int) -> np.ndarray:
    kept = max(0.0, 1 - error * dimension / (dimension - 1))
    return np.diag([1, *[kept] * (dimension**2 - 1)])


@dataclass(frozen=True, eq=False)
class Line:
    """Qubits 0, 1, ... of a circuit on a device. Bond b joins qubits b and b + 1.

    Attributes:
        target: The device's calibration.
        copies: For each copy of the circuit, the device's qubits in order. The noise is the mean
            over the copies.
    """

    target: Target
    copies: Sequence[Sequence[int]]

    @property
    def num_qubits(self) -> int:
        """Those of one copy."""
        return len(self.copies[0])

    def bonds(self) -> list[int]:
        """Those whose two qubits the device couples, in the first copy."""
        coupling = self.target.build_coupling_map()
        pairs = itertools.pairwise(self.copies[0])
        edges = None if coupling is None else set(map(frozenset, coupling.get_edges()))
        return [bond for bond, pair in enumerate(pairs) if edges is None or set(pair) in edges]

    def flips(self, qubits: Sequence[int]) -> list[float]:
        """For each qubit, the chance that its bit is recorded wrongly."""
        return [self._of_qubit("measure", qubit, "error") for qubit in qubits]

    def writes(self, bonds: Sequence[Sequence[int]], starts: np.ndarray) -> list[LineGates]:
        """The circuit of each write of a step, whose input qubit is the last.

        Each CZ comes after a free gate on either qubit. Those begin at `starts`, lower qubit first.
        """
        last = self.num_qubits - 1
        reset = {last: self._of_qubit("reset", last, "duration")}
        # Schedule three steps, so that the middle one waits as it does amid a long window.
        middle = self._scheduled([*bonds] * 3, reset)[len(bonds) : -len(bonds)]
        return self._circuits(middle, starts)

    def online_circuits(
        self, bonds: Sequence[Sequence[int]], measured: Sequence[int], starts: np.ndarray
    ) -> list[LineGates]:
        """As `writes`, for an online step. Each circuit ends with free gates on `measured`."""
        measure_and_reset = {
            qubit: sum(self._of_qubit(name, qubit, "duration") for name in ("measure", "reset"))
            for qubit in measured
        }
        whole_step = list(itertools.chain(*bonds))
        _, middle, _ = self._scheduled([whole_step] * 3, measure_and_reset)
        gates = iter(middle)
        last_gates = [self._free_gate(qubit, wait=0) for qubit in measured]
        # A bond has three gates: a free one on either qubit, and the CZ.
        pieces = [[*itertools.islice(gates, 3 * len(own)), *last_gates] for own in bonds]
        return self._circuits(pieces, starts)

    def basis(self, num_qubits: int, bonds: Sequence[int], starts: np.ndarray) -> Basis:
        """A basis change on the first qubits, which ends with a free gate on each."""
        (gates,) = self._scheduled([bonds], resets={})
        gates += [self._free_gate(qubit, wait=0) for qubit in range(num_qubits)]
        effects = outcome_effects(self.flips(range(num_qubits)))
        return Basis(LineGates(num_qubits, gates, starts), effects)

    def _circuits(self, pieces: list[list[NoisyGate]], starts: np.ndarray) -> list[LineGates]:
        """Give each piece the starts of its own free gates."""
        free_counts = [sum(gate.name == "u" for gate in piece) for piece in pieces]
        own_starts = np.split(starts, np.cumsum(free_counts)[:-1])
        return [
            LineGates(self.num_qubits, piece, own)
            for piece, own in zip(pieces, own_starts, strict=True)
        ]

    def _of_qubit(self, name: str, qubit: int, field: str) -> float:
        return fmean(calibrated(self.target, name, (copy[qubit],), field) for copy in self.copies)

    def _of_bond(self, bond: int, field: str) -> float:
        def of_pair(a: int, b: int) -> float:
            gates = itertools.product(("cz", "ecr", "cx"), ((a, b), (b, a)))
            return max(calibrated(self.target, name, pair, field) for name, pair in gates)

        return fmean(of_pair(copy[bond], copy[bond + 1]) for copy in self.copies)

    def _free_gate(self, qubit: int, wait: float) -> NoisyGate:
        """A free gate, with the relaxation of the `wait` seconds before it."""
        decay = np.mean([relaxation(self.target, copy[qubit], wait) for copy in self.copies], 0)
        pulses = _depolarising(_PULSES * self._of_qubit("sx", qubit, "error"), 2)
        return NoisyGate("u", qubit, pulses @ decay)

    def _scheduled(
        self, pieces: Sequence[Sequence[int]], resets: dict[int, float]
    ) -> list[list[NoisyGate]]:
        """The gates of each piece of bonds, every one as late as can be, with its waiting.

        Between pieces, each qubit in `resets` spends that many seconds on being reset.
        """
        # Go backwards from the end, which is time 0, to find when each CZ starts and ends.
        busy_from = np.zeros(self.num_qubits)
        spans = []
        for bonds in reversed(pieces):
            for bond in reversed(bonds):
                end = busy_from[bond : bond + 2].min()
                pulses = _PULSES * self._of_qubit("sx", bond, "duration")
                start = end - self._of_bond(bond, "duration") - pulses
                busy_from[bond : bond + 2] = start
                spans.append((start, end))
            for qubit, seconds in resets.items():
                busy_from[qubit] -= seconds

        idle_since = np.full(self.num_qubits, busy_from.min())
        found = []
        for bonds in pieces:
            gates = []
            idle_since[list(resets)] = np.inf  # A reset ends just in time, so nothing waits.
            for bond in bonds:
                start, end = spans.pop()
                for qubit in (bond, bond + 1):
                    gates.append(self._free_gate(qubit, wait=max(0, start - idle_since[qubit])))
                noise = _depolarising(self._of_bond(bond, "error"), 4)
                gates.append(NoisyGate("cz", bond, noise @ _CZ))
                idle_since[bond : bond + 2] = end
            found.append(gates)
        return found
