"""A step's fixed point under the constant input 1/2, and how past inputs move it."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import lapack

from ..algebra import gf2
from ..algebra.hit_words import undamped_basis
from ..algebra.paulis import decode
from ..algebra.responses import product_trail, trail
from ..algebra.transforms import unpack
from ..steps.step import Routing, Step
from ..support.checks import array_bytes, check_integer, check_memory
from ..support.errors import QRCError
from .channel import Channel, check_transfer_size

_SINGULAR = 1e11
NEGLIGIBLE = 1e-10


def _not_unique(detail: str) -> QRCError:
    return QRCError(
        f"The fixed point is not unique: {detail}. Without the echo state property the QFIM "
        "depends on the initial state. Choose a reservoir that damps every mode."
    )


def _check_routed_fixed_point(routing: Routing) -> None:
    """Refuse a Clifford reservoir that has fixed points besides the maximally mixed state."""
    route = routing.route
    basis = undamped_basis(route, routing.damp)
    # An undamped orbit that returns with a minus sign oscillates and fixes nothing. That can hold
    # for all of them only if they span at most two dimensions.
    if len(basis) > 2 or any(
        route.pauli_map(route.orbit_codes(code))[1].prod() > 0
        for code in gf2.span(basis)[1:].tolist()
    ):
        raise _not_unique(f"the orbit of {decode(basis[0], route.num_qubits)} is never damped")


def steady_state(step: Step) -> np.ndarray:
    """The one state of the memory that the constant input 1/2 leaves unchanged."""
    d = 2 ** len(step.memory)
    if step.feedback:
        raise QRCError(
            "With feedback a step is no fixed channel, so it has no such analysis. Make the "
            "fed-back parameters inputs, to analyse the open loop."
        )
    if step.routing is not None:
        _check_routed_fixed_point(step.routing)
        check_memory(array_bytes(d * d, complex), "The density matrix", "Use fewer qubits")
        return np.eye(d, dtype=complex) / d
    check_transfer_size(d)
    # With the trace pinned to 1, the system is singular just when another fixed point exists.
    trace = np.eye(d).ravel()
    system = np.outer(trace, trace / d) - Channel(step).transfer_matrix()
    system[np.diag_indices(d * d)] += 1
    # The solution for a random right-hand side is huge if the system is nearly singular.
    sides = np.stack([trace / d, np.random.default_rng(0).normal(size=d * d)], axis=1)
    *_, solution, failed = lapack.dgesv(system, sides, overwrite_a=True)
    if failed or not np.abs(solution).max() < _SINGULAR:
        raise _not_unique("the channel leaves some traceless operator unchanged")
    return unpack(solution[:, 0].reshape(d, d))


def tangents_at(step: Step, state: np.ndarray, delays: int, index: int = 0) -> np.ndarray:
    """How the input `index`, 0 to delays − 1 steps back, moves the fixed point `state`."""
    delays = check_integer(delays, "delays")
    channel = Channel(step)
    need = array_bytes(delays * state.size, complex, arrays=4)
    check_memory(need, f"{delays:,} tangents", "Ask for fewer delays")
    result = [channel.derivative(state, index)]
    while len(result) < delays:
        result.append(channel.apply(result[-1]))
    return np.array(result)


def _readings_at_rest(step: Step, delays: int) -> Iterator[np.ndarray]:
    size = array_bytes(delays * len(step.nodes) * 4**step.num_read, complex, arrays=8)
    check_memory(size, f"{delays:,} tangents", "Ask for fewer delays, or read fewer qubits")
    state, channel = steady_state(step), Channel(step)
    for index in range(len(step.inputs)):
        before = np.concatenate([state[None], tangents_at(step, state, delays, index)[:-1]])
        newest = channel.derivative(state, index, observed=True)
        yield np.insert(channel.apply(before, observed=True), 1, newest, axis=0)


def for_each_input(
    step: Step, delays: int, fisher: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """A Fisher matrix, or one for each of several inputs.

    `fisher` is given the state that is read and then its tangents: (1 + delays, nodes, d, d).
    """
    matrices = [fisher(operators) for operators in _readings_at_rest(step, delays)]
    return matrices[0] if len(matrices) == 1 else np.array(matrices)


def sld_gram(state: np.ndarray, operators: np.ndarray) -> np.ndarray:
    """The SLD metric at `state` between each pair of operators, on the state's support."""
    populations, basis = np.linalg.eigh(state)
    sums = populations[:, None] + populations[None, :]
    scale = np.sqrt(np.divide(2, sums, out=np.zeros_like(sums), where=sums > NEGLIGIBLE))
    whitened = (basis.conj().T @ operators @ basis * scale).reshape(len(operators), -1)
    return (whitened @ whitened.conj().T).real


def quantum_fisher(step: Step, delays: int) -> np.ndarray:
    """`qfim` of a step."""
    if (routing := step.routing) is not None:
        # Each delay moves one string, with this slope.
        _check_routed_fixed_point(routing)
        stored = trail(routing.route, routing.write, routing.damp, delays)
        r = routing.r
        slopes = math.pi * math.sqrt(1 - r * r) * stored.signs * r**stored.hits
        return np.where(stored.codes[:, None] == stored.codes, np.outer(slopes, slopes), 0.0)

    def mean_over_nodes(operators: np.ndarray) -> np.ndarray:
        return np.mean([sld_gram(node[0], node[1:]) for node in operators.swapaxes(0, 1)], axis=0)

    return for_each_input(step, delays, mean_over_nodes)


def product_amplitude(routing: Routing, recent: int, older: int) -> float | None:
    """∂²⟨P⟩/∂u[t−recent]∂u[t−older] on the string P that holds that product, if it is written."""
    stored = product_trail(routing.route, routing.write, routing.damp, older - recent, recent + 1)
    if stored is None:
        return None
    r = routing.r
    return float(math.pi**2 * (1 - r * r) * stored.signs[recent] * r ** stored.hits[recent])


def overlaps(fisher: np.ndarray) -> np.ndarray:
    """F_kl/√(F_kk·F_ll), with zeros for a delay that has no information."""
    norms = np.sqrt(np.maximum(np.diagonal(fisher), 0))
    scale = np.outer(norms, norms)
    return np.divide(fisher, scale, out=np.zeros_like(scale), where=scale > 0)
