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

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PermutationGate
from qiskit.quantum_info import Clifford

from ..algebra import gf2
from ..algebra.paulis import X, Z, anticommute
from ..algebra.route import Route
from ..algebra.symplectic import Plane, clifford_from_planes, coordinates, project_out
from ..reservoirs.clifford import CliffordReservoir, append_write_block
from .line_gates import Gate, act, gather, to_circuit, untangle

_CANDIDATES = 12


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
    found = [_Peeler(route.pauli_map.columns, inverse, first, rng) for _ in range(tries)]
    fewest = min(peeler.cost for peeler in found)
    exits = [(p, *_exit(inverse, p.planes, rng)) for p in found if p.cost == fewest]
    best, exit_gates, positions = min(exits, key=lambda entry: len(entry[1]))

    decoder = clifford_from_planes(best.planes)
    leave = route.clifford.dot(decoder)
    relabel = Clifford(PermutationGate(np.argsort(positions)))
    return LineFrame(
        decoder,
        _complete(decoder.adjoint().dot(leave), best.before, best.after),
        _complete(relabel.dot(leave), exit_gates, []),
        tuple(positions),
    )


class _Peeler:
    """Splits V into `before`, one-qubit gates and `after` reversed, choosing the frame."""

    def __init__(
        self, forward: list[int], backward: list[int], first: Plane, rng: random.Random
    ) -> None:
        self.forward, self.backward, self.rng = forward, backward, rng
        self.planes = [first]
        self.before: list[Gate] = []
        self.after: list[Gate] = []
        n = len(forward) // 2
        for position in range(n - 3 if n >= 3 else n):
            if position == len(self.planes):  # V never reaches the other qubits: start anywhere.
                self.planes = self._cover(self._outside(self.planes)[:1], self.planes)
            options = [self._option(position) for _ in range(_CANDIDATES)]
            self._peel(*min(options, key=lambda option: option[0])[1:])
        if n >= 3:
            endings = [self._ending(n - 3) for _ in range(_CANDIDATES)]
            planes, after = min(endings, key=lambda ending: len(ending[1]))
            self._peel(planes, [], after)
        self.cost = len(self.before) + len(self.after)

    def _outside(self, planes: list[Plane]) -> list[int]:
        return gf2.commutant([code for plane in planes for code in plane], len(self.forward) // 2)

    def _draw(self, basis: list[int]) -> int:
        return gf2.apply(basis, self.rng.randrange(1, 2 ** len(basis)))

    def _cover(self, codes: list[int], fixed: list[Plane]) -> list[Plane]:
        """`fixed`, and the further qubits that it takes to hold `codes`."""
        planes = list(fixed)
        while rest := [code for code in (project_out(c, planes) for c in codes) if code]:
            # A partner on the string's own orbit keeps the next leak small.
            onward = [gf2.apply(m, rest[0]) for m in (self.forward, self.backward)]
            choices = rest + [project_out(c, planes) for c in onward if self.rng.random() < 0.6]
            while not (partners := [code for code in choices if anticommute(code, rest[0])]):
                choices = [self._draw(self._outside(planes))]
            planes.append((partners[0], rest[0]))
        return planes

    def _ending(self, position: int) -> tuple[list[Plane], list[Gate]]:
        """A random frame for the last three qubits, and the fewest gates for what is left of V."""
        planes = self.planes
        while outside := self._outside(planes):
            planes = self._cover([self._draw(outside)], planes)
        images = [
            (
                coordinates(gf2.apply(self.forward, x), planes),
                coordinates(gf2.apply(self.forward, z), planes),
            )
            for x, z in planes[position : position + 2]
        ]
        return planes, untangle(images, position, self.rng)

    def _option(self, position: int) -> tuple[int, list[Plane], list[Gate], list[Gate]]:
        """A plane to split off. Each of its strings is on fixed qubits before V, or after it."""
        port = [code for plane in self.planes[position:] for code in plane]
        x = z = 0
        while not anticommute(x, z):
            x, z = (
                gf2.apply(self.backward, code) if self.rng.random() < 0.5 else code
                for code in (self._draw(port), self._draw(port))
            )
        ends = [x, z, gf2.apply(self.forward, x), gf2.apply(self.forward, z)]
        planes = self._cover(ends, self.planes)
        x, z, new_x, new_z = (coordinates(code, planes) for code in ends)
        before, after = (gather(plane, position, self.rng) for plane in ((x, z), (new_x, new_z)))
        # A wider front makes every later qubit dearer.
        return len(before) + len(after) + 4 * len(planes), planes, before, after

    def _peel(self, planes: list[Plane], before: list[Gate], after: list[Gate]) -> None:
        self.planes = planes
        self.before += before
        self.after += after
        columns = [code for x, z in planes for code in (x, x ^ z)]
        before, after = (
            [(gf2.apply(columns, a), gf2.apply(columns, b)) for a, b in gates]
            for gates in (before, after)
        )
        basis = gf2.identity(len(self.forward))
        self.forward = [act(after, gf2.apply(self.forward, act(before[::-1], e))) for e in basis]
        self.backward = [act(before, gf2.apply(self.backward, act(after[::-1], e))) for e in basis]


def _exit(
    inverse: list[int], planes: list[Plane], rng: random.Random
) -> tuple[list[Gate], list[int]]:
    """Gates for V·C† up to one-qubit gates, with each reservoir qubit left where is cheapest."""
    waiting = {
        qubit: [coordinates(gf2.apply(inverse, letter << 2 * qubit), planes) for letter in (X, Z)]
        for qubit in range(len(planes))
    }
    gates: list[Gate] = []
    positions = [0] * len(planes)
    for position in range(len(planes)):
        options = {qubit: gather((x, z), position, rng) for qubit, (x, z) in waiting.items()}
        qubit = min(options, key=lambda q: len(options[q]) + rng.random())
        positions[qubit] = position
        gates += options[qubit]
        del waiting[qubit]
        waiting = {q: [act(options[qubit], code) for code in pair] for q, pair in waiting.items()}
    return gates, positions


def _complete(target: Clifford, before: list[Gate], after: list[Gate]) -> QuantumCircuit:
    """Put in the layer of one-qubit gates that makes the circuit `target`, signs included."""
    n = target.num_qubits
    circuit, closing = to_circuit(before, n), to_circuit(after[::-1], n)
    local = Clifford(closing).adjoint().dot(target).dot(Clifford(circuit).adjoint()).tableau
    for qubit in range(n):
        single = Clifford(local[np.ix_([qubit, n + qubit], [qubit, n + qubit, 2 * n])])
        circuit.compose(single.to_circuit(), [qubit], inplace=True)
    return circuit.compose(closing)
