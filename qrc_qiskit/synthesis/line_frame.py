"""The frame in which a Clifford reservoir is a short nearest-neighbour circuit.

For any Clifford C, (C·V·C†, C·Q·C†, C·G·C†) is the same reservoir. With Q = Z and G = X on the
first qubit of a line, W_r is two CZ. The rest of C is chosen one qubit at a time, as in the Lanczos
method: V leaks out of the qubits fixed so far in at most two directions, those become the next
qubit, and a few gates between neighbours split the front qubit off. So the count grows with N,
where a general Clifford needs N² gates.
"""

import functools
import random
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PermutationGate
from qiskit.quantum_info import Clifford

from ..algebra import gf2
from ..algebra.paulis import X, Z, anticommute, on_qubit
from ..algebra.route import Route
from ..algebra.symplectic import Plane, clifford_from_planes, coordinates, project_out
from ..reservoirs.clifford import CliffordReservoir, append_write_block
from .line_gates import TABLE_QUBITS, Gate, act, gather, to_circuit, untangle

_CANDIDATES = 12  # Random ways to split off each qubit, of which the cheapest is taken.
_GATES_PER_FIXED_QUBIT = 4  # The penalty for fixing a qubit early, which makes later splits dearer.
_ORBIT_PARTNER_CHANCE = 0.6


@dataclass(frozen=True)
class LineFrame:
    """A route on a line whose qubit 0 is written on and damped.

    Attributes:
        decoder: C†, which takes a string of the frame to the reservoir's own.
        route: C·V·C†, signs included.
        last_route: V·C†, for the last step of a window. It leaves the frame.
        positions: Where on the line `last_route` leaves each reservoir qubit.
    """

    decoder: Clifford
    route: QuantumCircuit
    last_route: QuantumCircuit
    positions: tuple[int, ...]

    def step(self, r: float, *, last: bool = False) -> QuantumCircuit:
        """The whole step. The input is the top qubit, and the neighbour of qubit 0."""
        n = self.route.num_qubits
        circuit = QuantumCircuit(n + 1)
        append_write_block(circuit, "Z", "X", r)
        return circuit.compose(self.last_route if last else self.route, range(n))


def line_frame(reservoir: CliffordReservoir, *, seed: int = 0, tries: int = 40) -> LineFrame:
    """The cheapest of `tries` randomised constructions. The result is shared: do not change it."""
    return _line_frame(reservoir.route, (reservoir.damp_code, reservoir.write_code), seed, tries)


@functools.lru_cache(maxsize=64)
def _line_frame(route: Route, first: Plane, seed: int, tries: int) -> LineFrame:
    rng = random.Random(seed)
    inverse = gf2.inverse(route.pauli_map.columns)
    found = [_Decomposition(route.pauli_map.columns, inverse, first, rng) for _ in range(tries)]
    fewest = min(one.num_gates for one in found)
    # Among the shortest, take the one whose last step is shortest too.
    exits = {one: _find_exit(inverse, one.planes, rng) for one in found if one.num_gates == fewest}
    best = min(exits, key=lambda one: len(exits[one].gates))
    exit_gates, positions = exits[best]

    decoder = clifford_from_planes(best.planes)
    leave = route.clifford.dot(decoder)
    relabel = Clifford(PermutationGate(np.argsort(positions)))
    return LineFrame(
        decoder=decoder,
        route=_complete(decoder.adjoint().dot(leave), best.before, best.after),
        last_route=_complete(relabel.dot(leave), exit_gates, []),
        positions=tuple(positions),
    )


class _QubitSplit(NamedTuple):
    """Gates before and after V that take one qubit out of it, and the frame that they need."""

    planes: list[Plane]
    before: list[Gate]
    after: list[Gate]

    @property
    def cost(self) -> int:
        return len(self.before) + len(self.after) + _GATES_PER_FIXED_QUBIT * len(self.planes)


class _Decomposition:
    """One random way to write V as `before`, one-qubit gates, and `after` in reverse.

    Attributes:
        planes: The frame so far: the reservoir's strings that are each line qubit's X and Z.
        forward, backward: What is left of V once the gates so far are taken out, and its inverse,
            as matrices for `gf2.apply`.
    """

    def __init__(
        self, forward: list[int], backward: list[int], first: Plane, rng: random.Random
    ) -> None:
        self.forward, self.backward, self.rng = forward, backward, rng
        self.planes = [first]
        self.before: list[Gate] = []
        self.after: list[Gate] = []
        self.num_qubits = n = len(forward) // 2
        # The last three qubits, if there are that many, are done at once from a table.
        one_by_one = n - TABLE_QUBITS if n >= TABLE_QUBITS else n
        for position in range(one_by_one):
            if position == len(self.planes):  # V never reaches the other qubits: start anywhere.
                self.planes = self._extended(self.planes, self._outside(self.planes)[:1])
            self._take_cheapest([self._random_split(position) for _ in range(_CANDIDATES)])
        if one_by_one < n:
            self._take_cheapest([self._random_ending(one_by_one) for _ in range(_CANDIDATES)])
        self.num_gates = len(self.before) + len(self.after)

    def _outside(self, planes: list[Plane]) -> list[int]:
        """A basis of the strings on the qubits that `planes` has not fixed yet."""
        return gf2.commutant([code for plane in planes for code in plane], self.num_qubits)

    def _random_string(self, basis: list[int]) -> int:
        """Any string in the span of a basis but the identity."""
        return gf2.apply(basis, self.rng.randrange(1, 2 ** len(basis)))

    def _extended(self, fixed: list[Plane], codes: list[int]) -> list[Plane]:
        """`fixed`, and the further qubits that it takes to hold `codes`."""
        planes = list(fixed)
        while True:
            parts_outside = [project_out(code, planes) for code in codes]
            choices = [part for part in parts_outside if part]
            if not choices:
                return planes
            # The first is the Z of a new qubit, which needs an X. The best is another of these
            # parts. The next best is a neighbour on its orbit, as V then leaks less from it.
            z = choices[0]
            for matrix in (self.forward, self.backward):
                if self.rng.random() < _ORBIT_PARTNER_CHANCE:
                    choices.append(project_out(gf2.apply(matrix, z), planes))
            x = next((code for code in choices if anticommute(code, z)), 0)
            while not anticommute(x, z):
                x = self._random_string(self._outside(planes))
            planes.append((x, z))

    def _routed(self, plane: Plane) -> Plane:
        x, z = plane
        return gf2.apply(self.forward, x), gf2.apply(self.forward, z)

    def _random_ending(self, position: int) -> _QubitSplit:
        """A random frame for the last three qubits, and the fewest gates for what is left of V."""
        planes = self.planes
        while outside := self._outside(planes):
            planes = self._extended(planes, [self._random_string(outside)])
        images = [_in_frame(self._routed(one), planes) for one in planes[position : position + 2]]
        return _QubitSplit(planes, before=[], after=untangle(images, position, self.rng))

    def _random_split(self, position: int) -> _QubitSplit:
        """Pick a plane, and gather it onto `position` both before V and after it.

        Each of its strings lies on qubits that are fixed already, either before V or after it.
        """
        front = [code for plane in self.planes[position:] for code in plane]
        x = z = 0
        while not anticommute(x, z):
            x, z = self._random_string(front), self._random_string(front)
            if self.rng.random() < 0.5:
                x = gf2.apply(self.backward, x)
            if self.rng.random() < 0.5:
                z = gf2.apply(self.backward, z)
        routed = self._routed((x, z))
        planes = self._extended(self.planes, [x, z, *routed])
        before = gather(_in_frame((x, z), planes), position, self.rng)
        after = gather(_in_frame(routed, planes), position, self.rng)
        return _QubitSplit(planes, before, after)

    def _take_cheapest(self, splits: list[_QubitSplit]) -> None:
        """Add a split's gates to ours, and take them out of what is left of V."""
        split = min(splits, key=lambda one: one.cost)
        self.planes = split.planes
        self.before += split.before
        self.after += split.after
        # The gates are written on the line's qubits, and V on the reservoir's own.
        decoder = [code for x, z in split.planes for code in (x, x ^ z)]
        before = [(gf2.apply(decoder, a), gf2.apply(decoder, b)) for a, b in split.before]
        after = [(gf2.apply(decoder, a), gf2.apply(decoder, b)) for a, b in split.after]
        basis = gf2.identity(2 * self.num_qubits)
        self.forward = [act(after, gf2.apply(self.forward, act(before[::-1], e))) for e in basis]
        self.backward = [act(before, gf2.apply(self.backward, act(after[::-1], e))) for e in basis]


def _in_frame(plane: Plane, frame: list[Plane]) -> Plane:
    """A plane of the reservoir's strings, written on the qubits of the line."""
    x, z = plane
    return coordinates(x, frame), coordinates(z, frame)


class _Exit(NamedTuple):
    """Gates for V·C† up to one-qubit gates, and where they leave each reservoir qubit."""

    gates: list[Gate]
    positions: list[int]


def _find_exit(inverse: list[int], planes: list[Plane], rng: random.Random) -> _Exit:
    """Fill the line from qubit 0 up, each time with the reservoir qubit that is nearest."""
    waiting = {}
    for qubit in range(len(planes)):
        x, z = gf2.compose(inverse, [on_qubit(X, qubit), on_qubit(Z, qubit)])
        waiting[qubit] = _in_frame((x, z), planes)
    gates: list[Gate] = []
    positions = [0] * len(planes)
    for position in range(len(planes)):
        options = {qubit: gather(plane, position, rng) for qubit, plane in waiting.items()}
        qubit = min(options, key=lambda q: len(options[q]) + rng.random())  # Ties fall at random.
        chosen = options[qubit]
        positions[qubit] = position
        gates += chosen
        del waiting[qubit]
        waiting = {q: (act(chosen, x), act(chosen, z)) for q, (x, z) in waiting.items()}
    return _Exit(gates, positions)


def _complete(target: Clifford, before: list[Gate], after: list[Gate]) -> QuantumCircuit:
    """Put in the layer of one-qubit gates that makes the circuit `target`, signs included."""
    n = target.num_qubits
    circuit = to_circuit(before, n)
    closing = to_circuit(after[::-1], n)
    local = Clifford(closing).adjoint().dot(target).dot(Clifford(circuit).adjoint()).tableau
    for qubit in range(n):
        x_and_z = [qubit, n + qubit]
        sign_column = 2 * n
        single = Clifford(local[np.ix_(x_and_z, [*x_and_z, sign_column])])
        circuit.compose(single.to_circuit(), [qubit], inplace=True)
    return circuit.compose(closing)
