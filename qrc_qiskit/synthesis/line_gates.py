"""Nearest-neighbour gates that gather a pair of Pauli strings onto one qubit of a line.

A gate is a pair (A, B) of one-letter strings on neighbouring qubits. It is a CZ in the bases A and
B: it multiplies a string by B if it anticommutes with A, and the other way round.
"""

import functools
import itertools
import random
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from ..algebra.paulis import X, Y, Z, anticommute, digit, last_qubit, on_qubit
from ..algebra.symplectic import Plane

Gate = tuple[int, int]

TABLE_QUBITS = 3
"""Shortest sequences of gates are tabulated for this many neighbouring qubits."""

_TABLE_STRINGS = 4**TABLE_QUBITS
_UNREACHED = 99


def act(gates: Iterable[Gate], code: Any) -> Any:
    """A string after the gates, signs left out."""
    for first, second in gates:
        code = code ^ (anticommute(code, first) * second) ^ (anticommute(code, second) * first)
    return code


def _from_qubit(code: int, qubit: int) -> int:
    """The part of a string from one qubit up, moved down to start on qubit 0."""
    return code >> 2 * qubit


@functools.cache
def _gates(width: int) -> list[Gate]:
    """The nine gates of each two neighbours among `width` qubits."""
    return [
        (on_qubit(first, qubit), on_qubit(second, qubit + 1))
        for qubit in range(width - 1)
        for first, second in itertools.product((X, Y, Z), repeat=2)
    ]


@functools.cache
def _moves(width: int) -> np.ndarray:
    """What each gate makes of each string: shape (gates, 4^width)."""
    return np.array([act([gate], np.arange(4**width)) for gate in _gates(width)])


def _distances(moves: np.ndarray, goal: tuple[Any, Any]) -> np.ndarray:
    """For each pair of items, the fewest gates that take the pair to an entry that `goal` indexes.

    The items are strings or planes. `moves[gate, item]` is what a gate makes of an item.
    """
    items = moves.shape[1]
    distance = np.full((items, items), _UNREACHED, dtype=np.int8)
    distance[goal] = 0
    while True:
        after_best_gate = np.min([distance[move][:, move] for move in moves], axis=0)
        nearer = np.minimum(distance, after_best_gate + 1)
        if (nearer == distance).all():
            return distance
        distance = nearer


def _shortest_path(
    moves: np.ndarray, distance: np.ndarray, pair: Sequence[int], position: int, rng: random.Random
) -> list[Gate]:
    """A random one of the shortest ways to the goal, as gates on the qubits from `position` up."""
    first, second = pair
    gates = []
    while distance[first, second]:
        after = distance[moves[:, first], moves[:, second]]
        index = rng.choice(np.flatnonzero(after == after.min()))
        first, second = moves[index, first], moves[index, second]
        lower, upper = _gates(TABLE_QUBITS)[index]  # The gates of fewer qubits come first in it.
        gates.append((on_qubit(lower, position), on_qubit(upper, position)))
    return gates


@functools.cache
def _string_distances(width: int, keep: int) -> np.ndarray:
    """The fewest gates that move two strings on `width` qubits onto the lowest `keep` of them."""
    on_kept_qubits = slice(4**keep)
    return _distances(_moves(width), goal=(on_kept_qubits, on_kept_qubits))


def gather(plane: Plane, position: int, rng: random.Random) -> list[Gate]:
    """Gates that move a plane, supported from `position` up, onto that position alone.

    The count is minimal across three qubits, and bounded for each further qubit.
    """
    x, z = plane
    gates: list[Gate] = []
    while (last := last_qubit(x | z)) > position:
        # Work on the top three qubits. Clear the highest, or both if the third is `position`.
        first = max(position, last - TABLE_QUBITS + 1)
        width = last - first + 1
        distance = _string_distances(width, 1 if first == position else 2)
        pair = _from_qubit(x, first), _from_qubit(z, first)
        path = _shortest_path(_moves(width), distance, pair, first, rng)
        x, z = act(path, x), act(path, z)
        gates += path
    return gates


@functools.cache
def _plane_tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On three qubits: the number of the plane of each two strings, its moves, and distances.

    Any two of x, z and x·z make the same plane, as one-qubit gates are free. So a plane is known
    by the lowest two. All pairs that commute, and make no plane, share the number 0.
    """
    x, z = np.indices((_TABLE_STRINGS, _TABLE_STRINGS))
    lowest, middle, _ = np.sort([x, z, x ^ z], axis=0)
    keys = (_TABLE_STRINGS * lowest + middle) * anticommute(x, z)
    distinct, numbers = np.unique(keys, return_inverse=True)
    numbers = numbers.reshape(keys.shape)
    plane_x, plane_z = np.divmod(distinct, _TABLE_STRINGS)
    string_moves = _moves(TABLE_QUBITS)
    moves = numbers[string_moves[:, plane_x], string_moves[:, plane_z]]
    qubit_0 = numbers[X, Y]
    qubit_1 = numbers[on_qubit(X, 1), on_qubit(Y, 1)]
    return numbers, moves, _distances(moves, goal=(qubit_0, qubit_1))


def untangle(planes: Sequence[Plane], position: int, rng: random.Random) -> list[Gate]:
    """The fewest gates that put two commuting planes on the first two of three qubits."""
    numbers, moves, distance = _plane_tables()
    pair = [numbers[_from_qubit(x, position), _from_qubit(z, position)] for x, z in planes]
    return _shortest_path(moves, distance, pair, position, rng)


def to_circuit(gates: Iterable[Gate], num_qubits: int) -> QuantumCircuit:
    """One CZ for each gate, between the rotations that take its two letters to Z and back."""
    circuit = QuantumCircuit(num_qubits)
    for gate in gates:
        qubits = [last_qubit(code) for code in gate]
        to_z = QuantumCircuit(num_qubits)
        for code, qubit in zip(gate, qubits, strict=True):
            if digit(code, qubit) == X:
                to_z.h(qubit)
            elif digit(code, qubit) == Y:
                to_z.sx(qubit)
        circuit.compose(to_z, inplace=True)
        circuit.cz(*qubits)
        circuit.compose(to_z.inverse(), inplace=True)
    return circuit
