"""How fast a reservoir forgets its initial state under inputs of finite amplitude."""

import numpy as np

from ..algebra.transforms import from_paulis, pack, unpack
from ..reservoirs.base import Reservoir
from ..reservoirs.presets import as_reservoir
from ..reservoirs.unitary import UnitaryReservoir
from ..simulation.channel import Channel
from ..support.checks import (
    array_bytes,
    check_between,
    check_finite,
    check_integer,
    check_memory,
    check_seed,
)
from ..support.progress import progress
from ..support.threads import threads_for

_PURE_PAIRS = 16
_NORMS_AT_ONCE = 32


def washout_distances(
    reservoir: Reservoir | str,
    amplitude: float = 0.25,
    *,
    steps: int = 500,
    sequences: int = 64,
    seed: int | None = None,
) -> np.ndarray:
    """The worst trace distance between two initial states after 0, 1, ..., `steps` inputs.

    The pairs are (1 ± P)/d for every string P, and 16 random orthogonal pure pairs. The inputs are
    1/2 + amplitude·u, with u constant, alternating, and `sequences` times uniform in [−1, 1].

    Args:
        reservoir: Any but a `CircuitReservoir`.
        amplitude: Of the inputs, from 0 to 1/2.
        steps: How many inputs.
        sequences: How many random signals.
        seed: Seeds the signals and the pure pairs.

    Returns:
        Shape (steps + 1,), starting at 1.

    Raises:
        TooLargeError: If the pairs would not fit in memory.

    Examples:
        >>> washout_distances("k3", steps=10, sequences=2, seed=0).shape
        (11,)
    """
    reservoir = as_reservoir(reservoir)
    rng = np.random.default_rng(check_seed(seed))
    amplitude = check_between(amplitude, "amplitude", 0, 0.5, closed=True)
    steps = check_integer(steps, "steps")
    sequences = check_integer(sequences, "sequences", least=0)
    d = 2**reservoir.num_qubits
    size = (sequences + 2) * (array_bytes(d**4, complex, arrays=3) + array_bytes(steps, arrays=2))
    check_memory(size, "The washout test", "Use fewer qubits or sequences")
    differences = _half_differences(d, rng)
    constant = np.ones(steps)
    alternating = (-1.0) ** np.arange(steps)
    drives = np.vstack([constant, alternating, rng.uniform(-1, 1, (sequences, steps))])
    if amplitude == 0:  # Then all signals are the same.
        drives = drives[:1]
    angles = np.pi * (0.5 + amplitude * drives)
    distances = [1.0]
    with progress("Washout", steps) as advance, threads_for(differences.size * d * d):
        parts = _channel_parts(reservoir)
        for angle in angles.T:
            mix = np.stack([np.ones_like(angle), np.cos(angle), np.sin(angle)], axis=1)
            differences = differences @ np.tensordot(mix, parts, 1)
            distances.append(_largest_trace_norm(differences.reshape(-1, d, d)))
            advance(1)
    return np.array(distances)


def _half_differences(d: int, rng: np.random.Generator) -> np.ndarray:
    """(ρ − σ)/2 for each pair of initial states, as packed rows. Its trace norm is the distance."""
    of_strings = from_paulis(np.eye(d * d)[1:])
    gaussian = rng.normal(size=(_PURE_PAIRS, d, 2, 2)) @ [1, 1j]
    pure_pairs = np.linalg.qr(gaussian).Q  # Two orthonormal columns each.
    of_pure_states = (pure_pairs * [0.5, -0.5]) @ pure_pairs.conj().mT
    return pack(np.concatenate([of_strings, of_pure_states])).reshape(-1, d * d)


def _channel_parts(reservoir: Reservoir) -> np.ndarray:
    """A, B and C such that the input s multiplies a packed row by A + B·cos πs + C·sin πs."""
    channel = Channel(UnitaryReservoir(reservoir.unitary).lowered)
    low, middle, high = (channel.transfer_matrix(s).T for s in (0, 0.5, 1))
    parts = np.array([(low + high) / 2, (low - high) / 2, middle - (low + high) / 2])
    # A difference has no trace. Any that rounding gave it would never decay, so it is removed.
    d = 2**reservoir.num_qubits
    trace = np.eye(d).ravel()
    return parts - (parts @ trace)[..., None] * trace / d


def _largest_trace_norm(packed: np.ndarray) -> float:
    """‖A‖₁ ≤ √d·‖A‖₂, so only the few largest matrices need their eigenvalues."""
    bounds = np.sqrt(packed.shape[-1] * np.einsum("kij,kij->k", packed, packed))
    order = np.argsort(-bounds)
    largest = 0.0
    for batch in np.array_split(order, max(1, len(order) // _NORMS_AT_ONCE)):
        if bounds[batch[0]] <= largest * (1 + 1e-9):
            break
        largest = max(largest, np.abs(np.linalg.eigvalsh(unpack(packed[batch]))).sum(axis=1).max())
    return float(largest)


def washout_length(distances: np.ndarray, threshold: float = 1e-8) -> int | None:
    """The first step from which the distance stays below `threshold`, or None if it never does.

    Args:
        distances: From `washout_distances`.
        threshold: The distance that counts as forgotten.

    Returns:
        A number of steps, or None.

    Raises:
        QRCError: If a distance is NaN or infinite.

    Examples:
        >>> washout_length(np.array([1, 0.2, 1e-3, 1e-5]), threshold=0.01)
        2
    """
    above = np.flatnonzero(check_finite(distances, "distances") >= threshold)
    length = int(above[-1]) + 1 if above.size else 0
    return length if length < len(distances) else None
