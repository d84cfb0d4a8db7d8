"""The fixed point under the constant input 1/2, and how past inputs move it."""

import numpy as np

from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_reservoir
from ..simulation.channel import Channel
from ..simulation.response import steady_state, tangents_at
from ..steps.step import Step
from ..support.checks import check_integer
from ..support.errors import QRCError
from ..support.threads import threads_for


def fixed_point_work(step: Step) -> float:
    """The multiply-adds of solving for the fixed point, which outweigh the rest of an analysis."""
    unknowns = 4.0 ** len(step.memory)
    return unknowns**3 / 3


def fixed_point(reservoir: Reservoir | str) -> np.ndarray:
    """The state that the constant input 1/2 leaves unchanged: the paper's ρ*.

    Args:
        reservoir: A reservoir, or the name of a preset. Of a `CircuitReservoir`, this and the
            tangents are on the qubits that remember: those that its step does not first reset.

    Returns:
        A density matrix, shape (2^N, 2^N).

    Raises:
        QRCError: If there is more than one.

    Examples:
        >>> fixed_point("k3").real
        array([[0.5, 0. ],
               [0. , 0.5]])
    """
    step = as_reservoir(reservoir).lowered
    with threads_for(fixed_point_work(step)):
        return steady_state(step)


def tangents(reservoir: Reservoir | str, delays: int) -> np.ndarray:
    """How each past input moves the fixed point: the paper's Δ₁, Δ₂, ...

    Args:
        reservoir: As in `fixed_point`, with one input.
        delays: Entry q is ∂ρ/∂u[t−q], for q = 0..delays−1.

    Returns:
        Traceless Hermitian matrices, shape (delays, 2^N, 2^N).

    Raises:
        QRCError: If the fixed point is not unique, or there are several inputs.

    Examples:
        >>> tangents("k5", 4).shape
        (4, 4, 4)
    """
    reservoir = as_reservoir(reservoir)
    if reservoir.num_inputs > 1:
        raise QRCError("Tangents are for one input. Fix the others at 1/2, or use qfim.")
    with threads_for(fixed_point_work(reservoir.lowered)):
        return tangents_at(reservoir.lowered, steady_state(reservoir.lowered), delays)


def check_pair(first: int, second: int) -> tuple[int, int]:
    """Two different delays, the more recent first."""
    a, b = sorted(check_integer(delay, "A delay", least=0, most=10**6) for delay in (first, second))
    if a == b:
        raise QRCError(f"A mixed response needs two different delays, not {a} twice.")
    return a, b


def mixed_tangent(reservoir: Reservoir | str, first: int, second: int) -> np.ndarray:
    """∂²ρ/∂u[t−a]∂u[t−b] for two different delays: the paper's Γ with k = a + 1, j = b + 1.

    Args:
        reservoir: As in `tangents`.
        first: The delay a.
        second: The delay b.

    Returns:
        A Hermitian matrix, shape (2^N, 2^N).

    Raises:
        QRCError: If the delays are equal, or as `tangents` does.

    Examples:
        >>> mixed_tangent("k9", 1, 3).shape
        (8, 8)
    """
    reservoir = as_reservoir(reservoir)
    a, b = check_pair(first, second)
    channel = Channel(reservoir.lowered)
    with threads_for(fixed_point_work(reservoir.lowered)):
        result = channel.derivative(tangents(reservoir, b - a)[-1])
        for _ in range(a):
            result = channel.apply(result)
    return result
