"""The paper's equations with plain matrices. It shares no code with the package."""

import functools
import itertools

import numpy as np
from scipy.linalg import expm

LETTERS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def pauli(label):
    return functools.reduce(np.kron, [LETTERS[letter] for letter in label])


def labels(n):
    return ["".join(letters) for letters in itertools.product("IXYZ", repeat=n)][1:]


def unitary(reservoir):
    if not hasattr(reservoir, "route"):
        return reservoir.unitary
    a, b = np.sqrt((1 + reservoir.r) / 2), np.sqrt((1 - reservoir.r) / 2)
    q, g = pauli(reservoir.write), pauli(reservoir.damp)
    one = np.eye(len(q))
    block = np.block([[a * one, b * q], [b * g, -a * g @ q]])
    route = np.kron(np.eye(2), reservoir.route.clifford.to_matrix())
    return route @ block @ np.kron(expm(1j * np.pi / 4 * LETTERS["Y"]), one)


def evolve(step, signal, state=None):
    d = len(step) // 2
    state = np.eye(d) / d if state is None else state
    for value in signal:
        ket = np.array([np.cos(np.pi * value / 2), np.sin(np.pi * value / 2)])
        joint = step @ np.kron(np.outer(ket, ket), state) @ step.conj().T
        state = joint[:d, :d] + joint[d:, d:]
    return state


def features(reservoir, signal, window=None, paulis=None):
    step = unitary(reservoir)
    matrices = np.array([pauli(label) for label in paulis or labels(reservoir.num_qubits)])
    spans = [signal[max(0, end - (window or end)) : end] for end in range(1, len(signal) + 1)]
    return np.einsum("tij,pji->tp", [evolve(step, span) for span in spans], matrices).real


def derivative(step, state, delays, size=1e-4):
    """The mixed derivative of the state by the inputs at `delays`, by central differences."""
    total = 0
    for signs in itertools.product((1, -1), repeat=len(delays)):
        signal = np.full(max(delays) + 1, 0.5)
        signal[[-1 - delay for delay in delays]] += size * np.array(signs)
        total = total + np.prod(signs) * evolve(step, signal, state)
    return total / (2 * size) ** len(delays)


def qfim(step, delays):
    state = evolve(step, [0.5] * 3000)
    one = np.eye(len(state))
    inverse = np.linalg.pinv((np.kron(state, one) + np.kron(one, state.T)) / 2, rcond=1e-9)
    moves = np.array([derivative(step, state, [q], 1e-5).ravel() for q in range(delays)])
    return (moves.conj() @ inverse @ moves.T).real
