"""The fixed point under the constant input 1/2, and how past inputs move it."""

import math
import warnings
from collections.abc import Iterator

import numpy as np
from scipy.linalg import LinAlgWarning, solve

from ..algebra import gf2
from ..algebra.hit_words import undamped_basis
from ..algebra.paulis import decode
from ..reservoirs.base import Reservoir
from ..reservoirs.channel import unpack
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.presets import as_reservoir
from ..support.checks import check_integer, check_memory
from ..support.errors import QRCError

_SINGULAR = 1e11


def _not_unique(detail: str) -> QRCError:
    return QRCError(
        f"The fixed point is not unique: {detail}. Without the echo state property the QFIM "
        "depends on the initial state. Choose a reservoir that damps every mode."
    )


def check_clifford_fixed_point(reservoir: CliffordReservoir) -> None:
    """Refuse a reservoir that has fixed points besides the maximally mixed state."""
    route = reservoir.route
    basis = undamped_basis(route, reservoir.damp_code)
    # An undamped orbit that returns with a minus sign oscillates and fixes nothing. That can hold
    # for all of them only if they span at most two dimensions.
    if len(basis) > 2 or any(
        route.pauli_map(route.orbit_codes(code))[1].prod() > 0
        for code in gf2.span(basis)[1:].tolist()
    ):
        raise _not_unique(f"the orbit of {decode(basis[0], route.num_qubits)} is never damped")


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
    reservoir = as_reservoir(reservoir)
    if isinstance(reservoir, CliffordReservoir):
        check_clifford_fixed_point(reservoir)
        d = 2**reservoir.num_qubits
        check_memory(16 * d * d, "The density matrix", "Use fewer qubits")
        return np.eye(d, dtype=complex) / d
    transfer = reservoir.channel.transfer_matrix()  # First, as it checks the memory limit.
    d = reservoir.channel.dimension
    # With the trace pinned to 1, the system is singular just when another fixed point exists.
    trace = np.eye(d).ravel()
    system = np.outer(trace, trace / d) - transfer
    system[np.diag_indices(d * d)] += 1
    sides = np.stack([trace / d, np.random.default_rng(0).normal(size=d * d)], axis=1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LinAlgWarning)
            solution = solve(system, sides, overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        solution = np.full_like(sides, math.inf)
    if not np.abs(solution).max() < _SINGULAR:
        raise _not_unique("the channel leaves some traceless operator unchanged")
    return unpack(solution[:, 0].reshape(d, d))


def tangents_at(reservoir: Reservoir, state: np.ndarray, delays: int, index: int = 0) -> np.ndarray:
    """`tangents` for the input `index`, given the fixed point."""
    delays = check_integer(delays, "delays")
    check_memory(64 * delays * state.size, f"{delays:,} tangents", "Ask for fewer delays")
    result = [reservoir.channel.derivative(state, index)]
    while len(result) < delays:
        result.append(reservoir.channel.apply(result[-1]))
    return np.array(result)


def readings_at_rest(reservoir: Reservoir, delays: int) -> Iterator[np.ndarray]:
    """For each input, the state that is read and then its tangents: (1 + delays, nodes, d, d)."""
    size = 128 * delays * reservoir.num_nodes * 4**reservoir.num_qubits
    check_memory(size, f"{delays:,} tangents", "Ask for fewer delays, or read fewer qubits")
    state, channel = fixed_point(reservoir), reservoir.channel
    for index in range(reservoir.num_inputs):
        before = np.concatenate([state[None], tangents_at(reservoir, state, delays, index)[:-1]])
        newest = channel.derivative(state, index, observed=True)
        yield np.insert(channel.apply(before, observed=True), 1, newest, axis=0)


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
    return tangents_at(reservoir, fixed_point(reservoir), delays)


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
    reservoir, (a, b) = as_reservoir(reservoir), check_pair(first, second)
    result = reservoir.channel.derivative(tangents(reservoir, b - a)[-1])
    for _ in range(a):
        result = reservoir.channel.apply(result)
    return result
