"""Where on a chip a window errs least, from the calibration."""

import collections
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from qiskit import QuantumCircuit
from qiskit.transpiler import Target

from .device import (
    DEAD,
    all_gates,
    calibrated,
    coherence_times,
    entanglers,
    is_measure,
    is_reset,
    is_two_qubit_gate,
    quickest,
)

Place = tuple[int, ...]
"""The device's number for each qubit of a window."""

BROKEN = 1e6
"""The error of a place that has a part which does not work."""
_BEAM = 2000  # The partial places that a search keeps as it adds each qubit.


@dataclass(frozen=True)
class Footprint:
    """What a window asks of its qubits.

    Attributes:
        bonds: The two-qubit gates on each pair.
        resets: How often each qubit is reset.
        read: The qubits that are measured at the end.
        measurements: How often a qubit is measured within the window.
    """

    bonds: Mapping[frozenset[int], int]
    resets: Sequence[int]
    read: Collection[int]
    measurements: Mapping[int, int] = field(default_factory=dict)

    @classmethod
    def of(cls, circuit: QuantumCircuit, read: Collection[int]) -> Self:
        """That of a circuit of one- and two-qubit instructions."""
        bonds: collections.Counter[frozenset[int]] = collections.Counter()
        resets = [0] * circuit.num_qubits
        measurements: collections.Counter[int] = collections.Counter()
        for gate, qubits in all_gates(circuit):
            if is_reset(gate.name):
                resets[qubits[0]] += 1
            elif is_measure(gate.name):
                measurements[qubits[0]] += 1
            elif is_two_qubit_gate(gate):
                bonds[frozenset(qubits)] += 1
        return cls(bonds, resets, read, measurements)


class Placed(NamedTuple):
    """Qubits for a window, or for its first few, with their error. The best sort first."""

    error: float
    qubits: Place


class _Link(NamedTuple):
    """A bond to a qubit that is placed earlier: that one's position in the order, and its gates."""

    position: int
    gates: int


class Placer:
    """Finds places for one footprint on one device.

    A place's error is a sum: the two-qubit gates on each bond, the one-qubit gates beside them,
    decay while other qubits are measured or reset, and readout. A reset errs as readout does.
    """

    def __init__(self, target: Target, footprint: Footprint) -> None:
        self._footprint = footprint
        # The error of one gate between two coupled qubits, as _bonds[first][second].
        self._bonds: dict[int, dict[int, float]] = collections.defaultdict(dict)
        for name in sorted(entanglers(target)):
            for first, second in filter(None, target[name]):
                beside = 2 * sum(_error(target, "sx", (qubit,)) for qubit in (first, second))
                error = _error(target, name, (first, second)) + beside
                self._bonds[first][second] = self._bonds[second][first] = error
        self._order, self._links = _walk(footprint)
        # For each of the window's qubits, in that order, its error on each qubit of the device.
        self._own = [
            {qubit: _qubit_error(target, qubit, footprint, role) for qubit in self._bonds}
            for role in self._order
        ]

    @property
    def qubits(self) -> list[int]:
        """Those that have a coupler."""
        return sorted(self._bonds)

    def search(
        self, roots: Iterable[int], free: Collection[int], beam: int = _BEAM, *, apart: bool = False
    ) -> list[Placed]:
        """The best places among the qubits `free`, with their errors, grown from one of `roots`.

        A readout may need gates between qubits that the window leaves uncoupled. So a place is one
        connected piece of the chip, unless its parts may lie `apart`.
        """
        grown = [Placed(self._own[0][root], (root,)) for root in roots if root in self._bonds]
        for _ in self._order[1:]:
            longer = (
                one for error, taken in grown for one in self._extend(error, taken, free, apart)
            )
            grown = sorted(longer)[:beam]
        positions = [self._order.index(role) for role in range(len(self._order))]
        return [Placed(error, tuple(taken[k] for k in positions)) for error, taken in sorted(grown)]

    def _extend(
        self, error: float, taken: Place, free: Collection[int], apart: bool
    ) -> Iterator[Placed]:
        """Each way to add the window's next qubit to those that are placed, with its error."""
        own, links = self._own[len(taken)], self._links[len(taken)]
        partners = [(self._bonds[taken[position]], gates) for position, gates in links]
        neighbours: Iterable[int]
        if partners:
            neighbours = partners[0][0]
        elif apart:
            neighbours = self._bonds
        else:
            neighbours = sorted({qubit for placed in taken for qubit in self._bonds[placed]})
        for qubit in neighbours:
            is_available = qubit in free and qubit not in taken
            if is_available and all(qubit in bonds for bonds, _ in partners):
                gate_errors = sum(gates * bonds[qubit] for bonds, gates in partners)
                yield Placed(error + own[qubit] + gate_errors, (*taken, qubit))

    def is_coupled(self, place: Place) -> bool:
        """Whether a place has the footprint's size, and a coupler for each of its bonds."""
        if len(place) != len(self._order):
            return False
        pairs = ((place[first], place[second]) for first, second in self._footprint.bonds)
        return all(second in self._bonds.get(first, ()) for first, second in pairs)

    def error(self, place: Place) -> float:
        """The summed error of one place. It is at least `BROKEN` if a part does not work."""
        qubits = (
            own.get(place[role], BROKEN) for role, own in zip(self._order, self._own, strict=True)
        )
        bonds = (
            gates * self._bonds.get(place[first], {}).get(place[second], BROKEN)
            for (first, second), gates in self._footprint.bonds.items()
        )
        return sum(qubits) + sum(bonds)

    def best(self, among: Collection[int] | None = None) -> Place | None:
        """The place with the least error, on the whole device or among some qubits."""
        free = set(self._bonds if among is None else among)
        found = self.search(free, free) or self.search(free, free, apart=True)
        return found[0].qubits if found else None


def _error(target: Target, name: str, qubits: tuple[int, ...]) -> float:
    error = calibrated(target, name, qubits, "error")
    return error if error < DEAD else BROKEN


def _qubit_error(target: Target, qubit: int, footprint: Footprint, role: int) -> float:
    """The error of the window's qubit `role` on a device's qubit, without two-qubit gates."""
    resets = footprint.resets[role]
    measurements = footprint.measurements.get(role, 0)
    reset, measure = (quickest(target, name, qubit) for name in ("reset", "measure"))
    others = {
        reset: max(footprint.resets) - resets,
        measure: max(footprint.measurements.values(), default=0) - measurements,
    }
    waits = sum(n * calibrated(target, name, (qubit,), "duration") for name, n in others.items())
    t1, t2 = coherence_times(target, qubit)
    # The chance of an X, Y or Z error while it waits, to first order.
    error = waits * (1 / (4 * t1) + 1 / (2 * t2))
    if readings := resets / 2 + (role in footprint.read):
        error += max(readings, 1) * _error(target, "measure", (qubit,))
    # A misread bit spoils only its own row, so it does not add up over the steps.
    if measurements:
        error += _error(target, measure, (qubit,))
    return error


def _walk(footprint: Footprint) -> tuple[list[int], list[list[_Link]]]:
    """An order of the window's qubits in which each is bonded to earlier ones, and its links."""
    rest = set(range(len(footprint.resets)))
    order: list[int] = []
    links = []

    def earlier(role: int) -> list[_Link]:
        pairs = ((k, frozenset((other, role))) for k, other in enumerate(order))
        return [_Link(k, footprint.bonds[pair]) for k, pair in pairs if pair in footprint.bonds]

    while rest:
        role = max(sorted(rest), key=lambda role: (len(earlier(role)), footprint.resets[role]))
        links.append(earlier(role))
        order.append(role)
        rest.remove(role)
    return order, links
