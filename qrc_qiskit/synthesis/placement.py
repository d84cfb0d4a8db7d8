"""Where on a chip a window errs least, from the calibration."""

import collections
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from qiskit import QuantumCircuit
from qiskit.transpiler import Target

from .device import DEAD, calibrated, coherence_times, entanglers, is_reset, shortest_reset

Place = tuple[int, ...]
"""The device's number for each qubit of a window."""

BROKEN = 1e6
"""The error of a place that has a part which does not work."""
_BEAM = 2000


@dataclass(frozen=True)
class Footprint:
    """What a window asks of its qubits.

    Attributes:
        bonds: The two-qubit gates on each pair.
        resets: How often each qubit is reset.
        read: The qubits that are measured.
    """

    bonds: Mapping[frozenset[int], int]
    resets: Sequence[int]
    read: Collection[int]

    @classmethod
    def of(cls, circuit: QuantumCircuit, read: Collection[int]) -> Self:
        """That of a circuit of one- and two-qubit instructions."""
        bonds, resets = collections.Counter[frozenset[int]](), [0] * circuit.num_qubits
        for gate in circuit.data:
            if is_reset(gate.name):
                resets[circuit.find_bit(gate.qubits[0]).index] += 1
            elif len(gate.qubits) == 2 and not gate.is_directive():
                bonds[frozenset(circuit.find_bit(qubit).index for qubit in gate.qubits)] += 1
        return cls(bonds, resets, read)


class Placer:
    """Finds places for one footprint on one device.

    A place's error is a sum: the two-qubit gates on each bond, the one-qubit gates beside them,
    decay while other qubits are reset, and readout. A reset measures, so it errs as readout does.
    """

    def __init__(self, target: Target, footprint: Footprint) -> None:
        self._bonds: dict[int, dict[int, float]] = collections.defaultdict(dict)
        for name in sorted(entanglers(target)):
            for pair in filter(None, target[name]):
                parts = [(name, pair), *[("sx", (qubit,)) for qubit in pair] * 2]
                error = sum(_error(target, *part) for part in parts)
                self._bonds[pair[0]][pair[1]] = self._bonds[pair[1]][pair[0]] = error
        self._order, self._links = _walk(footprint)
        self._own = [
            {qubit: _qubit_error(target, qubit, footprint, role) for qubit in self._bonds}
            for role in self._order
        ]

    @property
    def qubits(self) -> list[int]:
        """Those that have a coupler."""
        return sorted(self._bonds)

    def search(
        self, roots: Iterable[int], free: Collection[int], beam: int = _BEAM
    ) -> list[tuple[float, Place]]:
        """The best places among the qubits `free`, with their errors, grown from one of `roots`."""
        bonds = self._bonds
        grown: list[tuple[float, Place]] = [(self._own[0][q], (q,)) for q in roots if q in bonds]
        for own, links in zip(self._own[1:], self._links[1:], strict=True):
            grown = sorted(
                (error + own[q] + sum(n * bonds[taken[k]][q] for k, n in links), (*taken, q))
                for error, taken in grown
                for q in (bonds[taken[links[0][0]]] if links else bonds)
                if q in free and q not in taken and all(q in bonds[taken[k]] for k, _ in links[1:])
            )[:beam]
        back = sorted(range(len(self._order)), key=self._order.__getitem__)
        return [(error, tuple(taken[k] for k in back)) for error, taken in sorted(grown)]

    def best(self, among: Collection[int] | None = None) -> Place | None:
        """The place with the least error, on the whole device or among some qubits."""
        free = set(self._bonds if among is None else among)
        return next((place for _, place in self.search(free, free)), None)


def _error(target: Target, name: str, qubits: tuple[int, ...]) -> float:
    error = calibrated(target, name, qubits, "error")
    return error if error < DEAD else BROKEN


def _qubit_error(target: Target, qubit: int, footprint: Footprint, role: int) -> float:
    resets, (t1, t2) = footprint.resets[role], coherence_times(target, qubit)
    reset = calibrated(target, shortest_reset(target, qubit), (qubit,), "duration")
    decay = (max(footprint.resets) - resets) * reset * (1 / (4 * t1) + 1 / (2 * t2))
    readings = resets / 2 + (role in footprint.read)
    return decay + (readings and max(readings, 1) * _error(target, "measure", (qubit,)))


def _walk(footprint: Footprint) -> tuple[list[int], list[list[tuple[int, int]]]]:
    """An order in which each qubit is bonded to earlier ones; and those, with their gates."""
    rest, order, links = set(range(len(footprint.resets))), list[int](), []

    def earlier(role: int) -> list[tuple[int, int]]:
        pairs = ((k, frozenset((other, role))) for k, other in enumerate(order))
        return [(k, footprint.bonds[pair]) for k, pair in pairs if pair in footprint.bonds]

    while rest:
        role = max(sorted(rest), key=lambda role: (len(earlier(role)), footprint.resets[role]))
        links.append(earlier(role))
        order.append(role)
        rest.remove(role)
    return order, links
