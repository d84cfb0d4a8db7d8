"""From rows of a request to sampler pubs, and from their results back to counts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from qiskit.primitives import SamplerPubResult

from ..measurement.scheme import Scheme
from ..measurement.tally import Tally
from ..reservoirs.clifford import CliffordReservoir
from ..support.errors import QRCError, TooLargeError
from ..synthesis.compiler import REGISTER
from .request import Request

MAX_HISTORY = 200
MAX_SETTINGS = 3**6


@dataclass(frozen=True)
class Pub:
    """The circuit for one window length and one setting, run for some rows at one shot count."""

    steps: int
    setting: int
    shots: int
    rows: np.ndarray

    @property
    def key(self) -> tuple[int, int]:
        """What names its circuit."""
        return self.steps, self.setting


def sampled_scheme(request: Request) -> Scheme:
    """The request's scheme, if circuits can serve it."""
    if (scheme := request.probe.scheme) is None:
        raise QRCError(
            "A sampler gives shots, not exact values. Pass a measurement such as Shadows(6400), "
            "or use the engine 'aer' or 'direct'."
        )
    if request.window is None and request.longest > MAX_HISTORY:
        raise TooLargeError(
            "Measuring destroys the state, so without a window every row replays its whole "
            f"history. That is limited to {MAX_HISTORY} inputs. Set a window, such as 9."
        )
    if scheme.settings > MAX_SETTINGS:
        raise TooLargeError(
            f"This measurement has {scheme.settings:,} settings, each a circuit; "
            f"the limit is {MAX_SETTINGS}. Use Targeted."
        )
    return scheme


def window_inputs(request: Request, rows: np.ndarray, steps: int) -> np.ndarray:
    """The inputs of some rows, (rows, steps[, inputs]). Short histories are padded with 1/2."""
    ends, lengths = request.spans(rows)
    age = np.arange(steps)[::-1]
    inputs = request.signal[np.maximum(ends[:, None] - age, 0)]
    inputs[age >= lengths[:, None]] = 0.5
    return inputs


def windows(request: Request, block: slice) -> Iterator[tuple[int, np.ndarray]]:
    """Group rows by the length of their circuit.

    The input 1/2 leaves a Clifford reservoir maximally mixed, so its early rows can be padded and
    share the one circuit.
    """
    rows = np.arange(block.start, block.stop)
    if isinstance(request.reservoir, CliffordReservoir):
        yield request.longest, rows
    else:
        lengths = request.spans(rows)[1]
        yield from ((steps, rows[lengths == steps]) for steps in np.unique(lengths).tolist())


def pubs(request: Request, scheme: Scheme, block: slice) -> Iterator[Pub]:
    """Each pub that a block of rows needs."""
    allocation = scheme.allocate(request.keys[block], even=True)
    for steps, rows in windows(request, block):
        for setting, shots in enumerate(allocation[rows - block.start].T):
            for count in np.unique(shots[shots > 0]).tolist():
                yield Pub(steps, setting, count, rows[shots == count])


def outcome_counts(result: SamplerPubResult, scheme: Scheme, setting: int) -> np.ndarray:
    """How often each outcome of a setting came, shape (rows, 2^k)."""
    bits, size = result.data[REGISTER], 2**scheme.bits
    packed = bits.array.reshape(-1, bits.num_shots, bits.array.shape[-1]).astype(np.int64)
    if bits.num_bits != scheme.num_qubits:
        raise QRCError(f"A result has {bits.num_bits} bit(s), not {scheme.num_qubits}.")
    outcomes = scheme.outcomes(setting, packed @ 256 ** np.arange(packed.shape[-1])[::-1])
    flat = (outcomes + size * np.arange(len(outcomes))[:, None]).ravel()
    return np.bincount(flat, minlength=size * len(outcomes)).reshape(-1, size)


def add_counts(tally: Tally, pub: Pub, counts: np.ndarray) -> None:
    """Add a pub's counts."""
    if len(counts) != len(pub.rows):
        raise QRCError(f"A result has {len(counts)} row(s), where {len(pub.rows)} were sent.")
    tally.add(pub.rows, np.full(len(pub.rows), pub.setting), counts, pub.shots)
