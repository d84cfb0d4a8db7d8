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

from ..algebra.paulis import X, Y, anticommute, digit
from ..algebra.symplectic import Plane

Gate = tuple[int, int]
_UNREACHED = 99


def act(gates: Iterable[Gate], code: Any) -> Any:
    """A string after the gates, signs left out."""
    for first, second in gates:
        code = code ^ anticommute(code, first) * second ^ anticommute(code, second) * first
    return code


@functools.cache
def _gates(width: int) -> list[Gate]:
    letters = list(itertools.product((1, 2, 3), repeat=2))
    return [(a << 2 * k, b << 2 * k + 2) for k in range(width - 1) for a, b in letters]


@functools.cache
def _moves(width: int) -> np.ndarray:
    return np.array([act([gate], np.arange(4**width)) for gate in _gates(width)])


def _search(moves: np.ndarray, goal: tuple[Any, Any]) -> np.ndarray:
    """For each pair of items, the fewest moves that take both into `goal`."""
    distance = np.full((moves.shape[1],) * 2, _UNREACHED, dtype=np.int8)
    distance[goal] = 0
    while True:
        nearer = np.minimum(distance, np.min([distance[move][:, move] for move in moves], 0) + 1)
        if (nearer == distance).all():
            return distance
        distance = nearer


def _descend(
    moves: np.ndarray, distance: np.ndarray, pair: Sequence[int], position: int, rng: random.Random
) -> list[Gate]:
    """One shortest path, as gates on the qubits from `position` up."""
    first, second = pair
    gates = []
    while distance[first, second]:
        after = distance[moves[:, first], moves[:, second]]
        index = rng.choice(np.flatnonzero(after == after.min()))
        first, second = moves[index, first], moves[index, second]
        a, b = _gates(3)[index]
        gates.append((a << 2 * position, b << 2 * position))
    return gates


@functools.cache
def _string_distances(width: int, keep: int) -> np.ndarray:
    return _search(_moves(width), (slice(4**keep), slice(4**keep)))


def gather(plane: Plane, position: int, rng: random.Random) -> list[Gate]:
    """Gates that move a plane, supported from `position` up, onto that position alone.

    The count is minimal across three qubits, and bounded for each further qubit.
    """
    x, z = plane
    gates: list[Gate] = []
    while (last := ((x | z).bit_length() - 1) // 2) > position:
        first = max(position, last - 2)
        width = last - first + 1
        distance = _string_distances(width, 1 if first == position else 2)
        path = _descend(_moves(width), distance, (x >> 2 * first, z >> 2 * first), first, rng)
        x, z, gates = act(path, x), act(path, z), gates + path
    return gates


@functools.cache
def _plane_tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On three qubits: a number for each plane, the moves on those numbers, and distances."""
    x, z = np.indices((64, 64))
    lowest = np.sort([x, z, x ^ z], axis=0)
    keys, numbers = np.unique((64 * lowest[0] + lowest[1]) * anticommute(x, z), return_inverse=True)
    numbers = numbers.reshape(64, 64)
    moves = numbers[_moves(3)[:, keys // 64], _moves(3)[:, keys % 64]]
    return numbers, moves, _search(moves, (numbers[X, Y], numbers[X << 2, Y << 2]))


def untangle(planes: Sequence[Plane], position: int, rng: random.Random) -> list[Gate]:
    """The fewest gates that put two commuting planes on the first two of three qubits."""
    numbers, moves, distance = _plane_tables()
    pair = [numbers[x >> 2 * position, z >> 2 * position] for x, z in planes]
    return _descend(moves, distance, pair, position, rng)


def rotate_to_z(circuit: QuantumCircuit, letter: int, qubit: int) -> None:
    """Append the rotation that takes a letter to +Z."""
    if letter == Y:
        circuit.sx(qubit)
    elif letter == X:
        circuit.h(qubit)


def to_circuit(gates: Iterable[Gate], num_qubits: int) -> QuantumCircuit:
    """One CZ for each gate."""
    circuit = QuantumCircuit(num_qubits)
    for gate in gates:
        qubits = [(code.bit_length() - 1) // 2 for code in gate]
        basis = QuantumCircuit(num_qubits)
        for code, qubit in zip(gate, qubits, strict=True):
            rotate_to_z(basis, digit(code, qubit), qubit)
        circuit.compose(basis, inplace=True)
        circuit.cz(*qubits)
        circuit.compose(basis.inverse(), inplace=True)
    return circuit
