"""From rows of a request to sampler pubs, and from their results back to counts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from qiskit.primitives import SamplerPubResult

from ..measurement.scheme import Scheme
from ..reservoirs.clifford import CliffordReservoir
from ..support.errors import QRCError, TooLargeError
from ..synthesis.compiler import REGISTER
from .base import Request

MAX_HISTORY = 200
MAX_SETTINGS = 3**6


@dataclass(frozen=True)
class Pub:
    """The circuit for one window length and one setting, run for some rows at one shot count."""

    steps: int
    setting: int
    shots: int
    rows: np.ndarray


def sampled_scheme(request: Request) -> Scheme:
    """The request's scheme, if circuits can serve it."""
    if request.scheme is None:
        raise QRCError(
            "A sampler gives shots, not exact values. Pass a measurement such as Shadows(6400), "
            "or use the engine 'aer' or 'direct'."
        )
    if request.window is None and longest(request) > MAX_HISTORY:
        raise TooLargeError(
            "Measuring destroys the state, so without a window every row replays its whole "
            f"history. That is limited to {MAX_HISTORY} inputs. Set a window, such as 9."
        )
    if len(request.scheme.generators) > MAX_SETTINGS:
        raise TooLargeError(
            f"This measurement has {len(request.scheme.generators):,} settings, each a circuit; "
            f"the limit is {MAX_SETTINGS}. Use Targeted."
        )
    return request.scheme


def longest(request: Request) -> int:
    """The most inputs that any row sees."""
    length = int(np.diff(request.origins, append=len(request.signal)).max())
    return min(length, request.window or length)


def windows(request: Request, rows: slice) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Group rows by circuit length. Yield the length, the rows, and their inputs (rows, length).

    The input 1/2 leaves a Clifford reservoir maximally mixed, so its early rows are padded with it
    and share the one circuit.
    """
    ends, lengths = request.spans(rows)
    padded = isinstance(request.reservoir, CliffordReservoir)
    steps = np.full_like(lengths, longest(request)) if padded else lengths
    for count in np.unique(steps).tolist():
        chosen = np.flatnonzero(steps == count)
        age = np.arange(count)[::-1]
        inputs = request.signal[np.maximum(ends[chosen, None] - age, 0)]
        yield count, rows.start + chosen, np.where(age < lengths[chosen, None], inputs, 0.5)


def pubs(request: Request, scheme: Scheme, rows: slice) -> Iterator[tuple[Pub, np.ndarray]]:
    """Each pub that some rows need, with its parameter values."""
    allocation = scheme.allocate(rows.stop - rows.start, request.streams[0], even=True)
    for steps, members, inputs in windows(request, rows):
        for setting, shots in enumerate(allocation[members - rows.start].T):
            for count in np.unique(shots[shots > 0]).tolist():
                yield Pub(steps, setting, count, members[shots == count]), inputs[shots == count]


def outcome_counts(result: SamplerPubResult) -> np.ndarray:
    """How often each outcome came, shape (rows, 2^N)."""
    bits = result.data[REGISTER]
    packed = bits.array.reshape(-1, bits.num_shots, bits.array.shape[-1]).astype(np.int64)
    outcomes = packed @ 256 ** np.arange(packed.shape[-1])[::-1]
    size = 2**bits.num_bits
    flat = (outcomes + size * np.arange(len(outcomes))[:, None]).ravel()
    return np.bincount(flat, minlength=size * len(outcomes)).reshape(-1, size)


def add_counts(sums: np.ndarray, scheme: Scheme, pub: Pub, counts: np.ndarray) -> None:
    """Add a pub's readings. A device may return more shots than asked, so count what came back."""
    scaled = counts * (pub.shots / counts.sum(axis=1, keepdims=True))
    scheme.accumulate(sums, pub.rows, np.full(len(pub.rows), pub.setting), scaled)
