"""A quick look at whether a reservoir forgets where it started."""

import numpy as np

from .channel import OPERATING_POINT
from .state import Schedule, State

_FIRST_STRIDE = 8
_STALLED = 1e-6


def is_seen_not_to_forget(state: State, num_inputs: int, most_steps: int) -> bool:
    """Whether two random starts stop coming closer under the constant input 1/2.

    False says only that this was not seen within `most_steps`.
    """
    size = 2**state.held_qubits
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(2, size, 2)) @ [1, 1j]
    pair = [state.encode(np.outer(v, v.conj()) / np.vdot(v, v)) for v in vectors]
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
