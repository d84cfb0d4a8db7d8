"""A line of a device's qubits, and its noise as Pauli transfer matrices.

Gate errors depolarise, waiting qubits relax, and readouts flip. That is close enough to steer the
tuning. The error that is reported comes from the compiled circuit instead.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit.circuit.library import CZGate
from qiskit.quantum_info import PTM
from qiskit.transpiler import Target

from ..synthesis.device import calibrated, coherence_times
from .ansatz import LineGates, Stage
from .models import Reading, outcome_effects

_CZ = PTM(CZGate()).data.real


def _depolarising(error: float, dimension: int) -> np.ndarray:
    kept = max(0.0, 1 - error * dimension / (dimension - 1))
    return np.diag([1, *[kept] * (dimension**2 - 1)])


@dataclass(frozen=True, eq=False)
class Line:
    """The device's `qubits`, in order. Bond b joins places b and b + 1."""

    target: Target
    qubits: Sequence[int]

    def _single(self, name: str, place: int, field: str) -> float:
        return calibrated(self.target, name, (self.qubits[place],), field)

    def _double(self, bond: int, field: str) -> float:
        pair = tuple(self.qubits[bond : bond + 2])
        return max(
            calibrated(self.target, name, qubits, field)
            for name in ("cz", "ecr", "cx")
            for qubits in (pair, pair[::-1])
        )

    def bonds(self) -> list[int]:
        """Those whose two qubits the device couples."""
        coupling, pairs = self.target.build_coupling_map(), itertools.pairwise(self.qubits)
        edges = None if coupling is None else set(map(frozenset, coupling.get_edges()))
        return [bond for bond, pair in enumerate(pairs) if edges is None or set(pair) in edges]

    def _rotation(self, place: int, wait: float) -> Stage:
        t1, t2 = coherence_times(self.target, self.qubits[place])
        along, across = np.exp(-wait / t1), np.exp(-wait / min(t2, 2 * t1))
        relaxation = np.diag([1, across, across, along])
        relaxation[3, 0] = 1 - along
        pulses = _depolarising(2 * self._single("sx", place, "error"), 2)
        return Stage("u", place, pulses @ relaxation)

    def _stages(self, writes: Sequence[Sequence[int]], reset: float) -> list[list[Stage]]:
        """Schedule every gate as late as can be, with a reset of the last place between writes."""
        clocks, times = np.zeros(len(self.qubits)), []
        for bonds in reversed(writes):
            for bond in reversed(bonds):
                end = clocks[bond : bond + 2].max()
                pulses = 2 * self._single("sx", bond, "duration")
                clocks[bond : bond + 2] = end + self._double(bond, "duration") + pulses
                times.append((-clocks[bond], -end))
            clocks[-1] += reset
        free, found = np.full(len(self.qubits), -clocks.max()), []
        for bonds in writes:
            stages = []
            free[-1] = np.inf if reset else free[-1]  # A reset ends just in time.
            for bond in bonds:
                start, end = times.pop()
                stages += [self._rotation(k, max(0, start - free[k])) for k in (bond, bond + 1)]
                noise = _depolarising(self._double(bond, "error"), 4)
                stages.append(Stage("cz", bond, noise @ _CZ))
                free[bond : bond + 2] = end
            found.append(stages)
        return found

    def writes(self, bonds: Sequence[Sequence[int]], starts: np.ndarray) -> list[LineGates]:
        """The circuit of each write, amid a long window. The input is the last place.

        Each CZ comes after a free gate on either qubit. Those begin at `starts`, lower qubit first.
        """
        three_steps = self._stages([*bonds] * 3, self._single("reset", -1, "duration"))
        parts = np.split(starts, np.cumsum([2 * len(one) for one in bonds[:-1]], dtype=int))
        middle = zip(three_steps[len(bonds) : -len(bonds)], parts, strict=True)
        return [LineGates(len(self.qubits), stages, part) for stages, part in middle]

    def reading(self, num_qubits: int, bonds: Sequence[int], starts: np.ndarray) -> Reading:
        """A basis change on the first places, which ends with a free gate on each."""
        places = range(num_qubits)
        stages = self._stages([bonds], 0)[0] + [self._rotation(place, 0) for place in places]
        flips = [self._single("measure", place, "error") for place in places]
        return Reading(LineGates(num_qubits, stages, starts), outcome_effects(flips))
