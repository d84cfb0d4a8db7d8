"""Whether a reservoir forgets where it started, and how soon, from several starts side by side."""

import numpy as np

from .channel import OPERATING_POINT
from .state import Schedule, State

_FIRST_STRIDE = 8
_STALLED = 1e-6
_FORGOTTEN = 1e-3  # The most that the start may still change a Z string. A shot changes it by 1.
_STEPS_BETWEEN_LOOKS = 16


def _two_random_vectors(size: int) -> np.ndarray:
    real_and_imaginary = np.random.default_rng(0).normal(size=(2, size, 2))
    return real_and_imaginary @ [1, 1j]


def _pure_start(state: State, vector: np.ndarray) -> np.ndarray:
    """A vector of any length as a value for `state.current`."""
    return state.encode(np.outer(vector, vector.conj()) / np.vdot(vector, vector))


def is_seen_not_to_forget(state: State, num_inputs: int, most_steps: int) -> bool:
    """Whether two random starts stop coming closer under the constant input 1/2.

    False says only that this was not seen within `most_steps`.
    """
    size = 2**state.held_qubits
    pair = [_pure_start(state, vector) for vector in _two_random_vectors(size)]
    distance = np.linalg.norm(pair[0] - pair[1])
    # A mode that lasts would keep about 1/size of the distance.
    forgotten = 1e-3 * distance / size
    stride, played = _FIRST_STRIDE, 0
    while played + stride <= most_steps:
        stride = min(stride, max(1, state.steps_at_once))
        unmarked = np.zeros(stride, bool)
        schedule = Schedule(np.full((stride, num_inputs), OPERATING_POINT), unmarked, unmarked)
        for index, start in enumerate(pair):
            state.current = start
            state.play(schedule, np.empty((0, 0)))
            pair[index] = state.current
        before = distance
        distance = np.linalg.norm(pair[0] - pair[1])
        if distance < forgotten:
            return False
        if abs(distance - before) < _STALLED * distance:
            return True
        # Looks cost more than small steps do, so they grow rarer.
        played += stride
        stride = max(stride, min(played, (most_steps - played) // 4))
    return False


def steps_to_forget(state: State, inputs: np.ndarray, strings: int) -> int | None:
    """The number of inputs up to the last whose features tell very different starts apart.

    None says that they still differ when the inputs run out.
    """
    size = 2**state.held_qubits
    all_zeros, all_ones = np.eye(size, dtype=complex)[[0, -1]]
    vectors = [all_zeros, all_ones, *_two_random_vectors(size)]
    states = [_pure_start(state, vector) for vector in vectors]
    remembered = 0
    stride = min(_STEPS_BETWEEN_LOOKS, state.steps_at_once)
    for first in range(0, len(inputs), stride):
        part = inputs[first : first + stride]
        values = np.empty((len(states), len(part), strings))
        for index, start in enumerate(states):
            state.current = start
            values[index] = state.read_each(part, strings, restart=False)
            states[index] = state.current.copy()
        differing = np.flatnonzero(np.ptp(values, axis=0).max(axis=1) > _FORGOTTEN)
        if differing.size:
            remembered = first + int(differing[-1]) + 1
        elif first + len(part) >= remembered + _STEPS_BETWEEN_LOOKS:
            return remembered
    return None
