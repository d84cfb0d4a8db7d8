"""Which kind of state suits a step."""

import itertools
import math

import numpy as np

from ..steps.step import Step
from .carried import PauliVectors, StateVectors
from .clifford import routed_state
from .fusion import tail_start
from .memory import MemoryMatrix
from .network import MEMORY_PASS, widest, work
from .purified import Purified, can_purify
from .state import State

_PYTHON_CALL = 20_000  # What applying one gate costs besides its arithmetic, in multiply-adds.
_FEW_WIRES = 8  # With so many more wires than the Pauli vector, Kraus operators cannot win.
_MATRIX_PRODUCTS = 1.5  # Of the size of K·ρ, for a row.


def state_for(step: Step, codes: np.ndarray, window: int | None) -> State:
    """The cheapest state that gives the exact values of some strings, at the step's start.

    Args:
        step: What it will play.
        codes: The strings.
        window: The longest window that it will play, or None if it holds a whole history.
    """
    if step.routing is not None:
        return routed_state(step.routing, codes, window)
    if step.stays_pure:
        return StateVectors(step, codes)
    if not is_cheaper_purified(step):
        return PauliVectors(step, codes)
    return MemoryMatrix(step, codes) if step.memory else StateVectors(step, codes)


def is_cheaper_purified(step: Step) -> bool:
    """Whether Kraus operators are less work than the Pauli vector."""
    return step.once(_purified_work) <= step.once(_pauli_work)


def row_work(step: Step) -> float:
    """About how many multiply-adds a row of a step with memory takes."""
    return min(step.once(_purified_work), step.once(_pauli_work))


def _purified_work(step: Step) -> float:
    """Every reset in the middle of a step, and every channel, multiplies the operators."""
    if not can_purify(step):
        return math.inf
    blocks = list(itertools.chain(*step.once(Purified).nodes))
    m = len(step.memory)
    if (wires := widest(blocks, m)) > 2 * step.width + step.num_bits + _FEW_WIRES:
        return math.inf
    # The gates after the last input can be multiplied out once.
    head = blocks[: tail_start(blocks)]
    return 2.0**m * (work(head, m) + _MATRIX_PRODUCTS * 2.0 ** (wires + m))


def _pauli_work(step: Step) -> float:
    sizes = [len(op.qubits) for op in step.ops()]
    for_each_entry = sum(MEMORY_PASS if size <= 2 else 2 * 2**size for size in sizes)
    return for_each_entry * 4.0**step.width + _PYTHON_CALL * len(sizes)
