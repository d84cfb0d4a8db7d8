"""The paper's ensemble of random Ising reservoirs, and its task-free prescreen."""

import functools
import itertools
from collections.abc import Sequence
from typing import Unpack

import numpy as np
from scipy.stats import rankdata

from ..reservoirs.ising import IsingReservoir
from ..simulation.channel import Channel
from ..simulation.response import sld_gram, tangents_at
from ..support.checks import check_integer, check_memory
from ..support.errors import QRCError
from ..support.seeds import derive_seed
from ..support.sweeps import SweepOptions, sweep
from .costs import fisher_metrics
from .response import fixed_point

_BATCH = 10  # Reservoirs in one item of the sweep.

# The paper's screening.
_CONTRACTION_MARGIN = 1e-5
_LARGEST_RESIDUAL = 1e-9
_LEAST_POPULATION = 1e-10


def _member(num_qubits: int, seed: int | None, index: int) -> tuple[IsingReservoir, np.ndarray]:
    """The first draw for one place of the ensemble that passes screening, and its QFIM."""
    attempts = itertools.count()
    while True:
        own_seed = derive_seed(seed, num_qubits, index, next(attempts))
        draw = IsingReservoir.random(num_qubits, seed=own_seed)
        channel = Channel(draw.lowered)
        if not channel.contracts(margin=_CONTRACTION_MARGIN):
            continue
        state = fixed_point(draw)
        residual = np.linalg.norm(channel.apply(state) - state)
        if residual < _LARGEST_RESIDUAL and np.linalg.eigvalsh(state)[0] > _LEAST_POPULATION:
            return draw, sld_gram(state, tangents_at(draw.lowered, state, 2**num_qubits + 1))


def _members(
    num_qubits: int, seed: int | None, indices: range
) -> list[tuple[IsingReservoir, np.ndarray]]:
    return [_member(num_qubits, seed, index) for index in indices]


def ising_ensemble(
    num_qubits: int, size: int = 1000, *, seed: int | None = 0, **options: Unpack[SweepOptions]
) -> tuple[list[IsingReservoir], np.ndarray]:
    """Random Ising reservoirs that pass screening, and their QFIMs over K = 2^N + 1 delays.

    A draw is kept if its spectral radius is below 1 − 10⁻⁵ and its fixed point has full rank and a
    residual below 10⁻⁹. A smaller ensemble with the same seed is a prefix of a larger one.

    Args:
        num_qubits: N, from 1 to 6.
        size: How many reservoirs to keep.
        seed: Seeds the draws. None gives fresh ones.
        **options: `jobs`, `scheduler` and `cache`, as in `sweep`.

    Returns:
        The reservoirs, and their QFIMs of shape (size, K, K).

    Raises:
        QRCError: An argument is out of range.
        TooLargeError: The ensemble would pass the memory limit.

    Examples:
        >>> reservoirs, fishers = ising_ensemble(2, size=3)
        >>> fishers.shape
        (3, 5, 5)
    """
    n = check_integer(num_qubits, "num_qubits", most=6)
    size = check_integer(size, "size")
    fisher_bytes = 32 * (2**n + 1) ** 2
    step_bytes = 2000 + 256 * 4**n
    each = fisher_bytes + step_bytes
    check_memory(size * each, f"An ensemble of {size:,} reservoirs", "Ask for fewer")
    batches = [range(first, min(size, first + _BATCH)) for first in range(0, size, _BATCH)]
    work = functools.partial(_members, n, seed)
    found = sweep(work, batches, description=f"Ising ensemble, N = {n}", **options)
    reservoirs, matrices = zip(*itertools.chain.from_iterable(found), strict=True)
    return list(reservoirs), np.array(matrices)


def prescreen(fishers: Sequence[np.ndarray] | np.ndarray, keep: int = 120) -> list[int]:
    """The indices of the `keep` QFIMs with the lowest sum of ranks in the four diagnostics.

    Args:
        fishers: Shape (count, delays, delays), as `ising_ensemble` gives.
        keep: How many to keep, at most.

    Returns:
        Indices into `fishers`, best first.

    Raises:
        QRCError: `fishers` is empty or holds something that is no Fisher matrix.

    Examples:
        >>> prescreen([np.diag([1.0, 0.1]), np.diag([2.0, 2.0])], keep=1)
        [1]
    """
    if not len(fishers):
        raise QRCError("fishers is empty: give at least one Fisher matrix.")
    metrics = map(fisher_metrics, fishers)
    # Lower is better in each column.
    table = [(-m.weakest, -m.effective_rank, -m.trace, m.condition) for m in metrics]
    scores = rankdata(table, method="ordinal", axis=0).sum(axis=1)
    return np.argsort(scores, kind="stable")[: check_integer(keep, "keep")].tolist()
