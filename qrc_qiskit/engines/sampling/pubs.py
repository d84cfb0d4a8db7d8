"""From rows of a request to sampler pubs, and from their results back to counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from qiskit.primitives import SamplerPubResult
from scipy import sparse

from ...measurement.counts import CountCollector
from ...measurement.settings import MeasurementSettings
from ...reservoirs.clifford import CliffordReservoir
from ...support.errors import QRCError, TooLargeError
from ...synthesis.window import REGISTER
from ..request import Request
from .copy_settings import CopySettings
from .segments import MAX_STEPS, NO_ROW, segment_rows

MAX_HISTORY = 200
MAX_SETTINGS = 3**6
_MOST_DENSE_BITS = 12

PubCounts: TypeAlias = np.ndarray | sparse.csr_array
"""A pub's counts: (rows, copies, 2^k), or for many bits a sparse (rows × copies, 2^k)."""


@dataclass(frozen=True)
class Pub:
    """One circuit, run for some sets of inputs at one shot count.

    Attributes:
        steps: The length of its window or segment.
        setting: Its line in `CopySettings`. With one copy, that is the setting which it measures.
        rows: The row that each set of inputs gives. For segments, the row of each step of each
            set: shape (sets, steps), with `NO_ROW` for a step that gives none.
        unread_bits: The classical bits that a copy's window measures before those that are read.
    """

    steps: int
    setting: int
    shots: int
    rows: np.ndarray
    unread_bits: int = 0

    @property
    def key(self) -> tuple[int, int]:
        """What names its circuit."""
        return self.steps, self.setting

    @property
    def has_segments(self) -> bool:
        """Whether an execution gives a shot of many rows."""
        return self.rows.ndim == 2

    @property
    def all_rows(self) -> np.ndarray:
        """The rows that it gives, in the order of its counts."""
        return self.rows[self.rows != NO_ROW]

    def part(self, sets: slice) -> Self:
        """The pub with only some of its sets of inputs."""
        return replace(self, rows=self.rows[sets])


def sampled_settings(request: Request) -> MeasurementSettings:
    """The request's settings, if circuits can serve them."""
    if (settings := request.observables.settings) is None:
        example = "Probabilities" if request.reservoir.is_read_by_bits else "Shadows"
        raise QRCError(
            f"A sampler gives shots, not exact values. Pass a measurement such as {example}(6400), "
            "or use the engine 'aer' or 'direct'."
        )
    if request.window is None and not request.is_online and request.longest > MAX_HISTORY:
        raise TooLargeError(
            "Measuring destroys the state, so without a window every row replays its whole "
            f"history. That is limited to {MAX_HISTORY} inputs. Set a window, such as 9."
        )
    if settings.count > MAX_SETTINGS:
        raise TooLargeError(
            f"This measurement has {settings.count:,} settings, each a circuit; "
            f"the limit is {MAX_SETTINGS}. Use Targeted."
        )
    return settings


def window_inputs(request: Request, rows: np.ndarray, steps: int) -> np.ndarray:
    """The inputs of some rows, (rows, steps[, inputs]). Short histories are padded with 1/2."""
    ends, lengths = request.spans(rows)
    age = np.arange(steps)[::-1]
    inputs = request.signal[np.maximum(ends[:, None] - age, 0)]
    inputs[age >= lengths[:, None]] = 0.5
    return inputs


def pub_inputs(request: Request, pub: Pub) -> np.ndarray:
    """A pub's sets of inputs, (sets, steps[, inputs]). A short segment repeats its last input."""
    if not pub.has_segments:
        return window_inputs(request, pub.rows, pub.steps)
    last_input = request.ends[pub.rows.max(axis=1)]
    last_step = pub.rows.argmax(axis=1)
    steps_before_last = np.maximum(last_step[:, None] - np.arange(pub.steps), 0)
    return request.signal[last_input[:, None] - steps_before_last]


def windows(request: Request, block: slice) -> Iterator[tuple[int, np.ndarray]]:
    """Group rows by the length of their circuit.

    The input 1/2 leaves a Clifford reservoir maximally mixed, so its early rows can be padded and
    share the one circuit. A step without memory needs only its last input.
    """
    rows = np.arange(block.start, block.stop)
    if isinstance(request.reservoir, CliffordReservoir) or request.is_memoryless:
        yield request.longest, rows
        return
    _, lengths = request.spans(rows)
    for steps in np.unique(lengths).tolist():
        yield steps, rows[lengths == steps]


def window_pubs(
    request: Request, settings: MeasurementSettings, copy_settings: CopySettings, block: slice
) -> Iterator[Pub]:
    """Each pub that a block of rows needs, where a row is an execution of its own."""
    reservoir = request.reservoir
    allocation = copy_settings.allocate(settings, request.keys[block])
    for steps, rows in windows(request, block):
        unread_steps = steps - 1 if reservoir.is_read_by_bits else steps
        for line, shots in enumerate(allocation[rows - block.start].T):
            for count in np.unique(shots[shots > 0]).tolist():
                unread_bits = unread_steps * request.step_bits
                yield Pub(steps, line, count, rows[shots == count], unread_bits)


def segment_shots(settings: MeasurementSettings, copy_settings: CopySettings) -> int:
    """The executions of each segment. Every copy reads all of its bits in each."""
    return settings.shots if copy_settings.shots is None else int(copy_settings.shots[0])


def pubs(
    request: Request,
    settings: MeasurementSettings,
    copy_settings: CopySettings,
    most_steps: int = MAX_STEPS,
) -> list[Pub]:
    """All the pubs of a request. A segment of an online one has at most `most_steps`."""
    if not request.is_online:
        return list(window_pubs(request, settings, copy_settings, slice(0, request.rows)))
    shots = segment_shots(settings, copy_settings)
    return [Pub(rows.shape[1], 0, shots, rows) for rows in segment_rows(request, most_steps)]


def has_sparse_counts(settings: MeasurementSettings) -> bool:
    """Whether a setting has so many outcomes that only those which came are kept."""
    return settings.bits > _MOST_DENSE_BITS


def copy_counts(counts: PubCounts, copy: int, copies: int) -> PubCounts:
    """Those of one copy, (rows, 2^k)."""
    return counts[:, copy] if isinstance(counts, np.ndarray) else counts[copy::copies]


def outcome_counts(
    result: SamplerPubResult, settings: MeasurementSettings, pub: Pub, setting_ids: np.ndarray
) -> PubCounts:
    """How often each outcome of each copy's setting came."""
    bits = result.data[REGISTER]
    n = settings.num_qubits
    copy_bits = n * pub.steps if pub.has_segments else pub.unread_bits + n
    if bits.num_bits != copy_bits * len(setting_ids) or not bits.num_shots:
        raise QRCError(
            f"A result has {bits.num_shots} shot(s) of {bits.num_bits} bit(s), where "
            f"{copy_bits * len(setting_ids)} bit(s) were measured."
        )
    packed = bits.array.reshape(-1, bits.num_shots, bits.array.shape[-1])
    if len(packed) != len(pub.rows):
        raise QRCError(f"A result has {len(packed)} row(s), where {len(pub.rows)} were sent.")
    if pub.has_segments:
        sets, steps = np.nonzero(pub.rows != NO_ROW)
        first_bits = n * steps
    else:
        sets = np.arange(len(packed))
        first_bits = np.full(len(packed), pub.unread_bits)

    each_copy = []
    for copy, setting in enumerate(setting_ids.tolist()):
        measured = _numbers(packed, sets, first_bits + copy * copy_bits, n)
        each_copy.append(_counted(settings.outcomes(setting, measured), settings))
    return joined_copies(each_copy)


def _counted(outcomes: np.ndarray, settings: MeasurementSettings) -> PubCounts:
    """From the outcome of each (row, shot), the counts (rows, 2^k)."""
    rows, shots = outcomes.shape
    size = 2**settings.bits
    row = np.repeat(np.arange(rows), shots)
    if has_sparse_counts(settings):
        return sparse.csr_array((np.ones_like(row), (row, outcomes.ravel())), shape=(rows, size))
    counts = np.bincount(size * row + outcomes.ravel(), minlength=size * rows)
    return counts.reshape(rows, size).astype(np.min_scalar_type(shots))


def joined_copies(each_copy: list[PubCounts]) -> PubCounts:
    """The inverse of `copy_counts`."""
    if isinstance(each_copy[0], np.ndarray):
        return np.stack(each_copy, axis=1)
    stacked = sparse.csr_array(sparse.vstack(each_copy))
    return stacked[np.arange(stacked.shape[0]).reshape(len(each_copy), -1).T.ravel()]


def _numbers(packed: np.ndarray, sets: np.ndarray, first_bits: np.ndarray, size: int) -> np.ndarray:
    """For each set and first bit, the number that `size` bits spell in each shot: (sets, shots).

    `packed` is the array of a `BitArray`, whose last byte holds the first bits.
    """
    lowest_first = packed[..., ::-1]
    first_bytes, shifts = np.divmod(first_bits, 8)
    numbers = np.zeros((len(sets), packed.shape[1]), np.int64)
    for byte in range((int(shifts.max()) + size + 7) // 8):
        places = np.minimum(first_bytes + byte, packed.shape[-1] - 1)
        numbers |= lowest_first[sets, :, places].astype(np.int64) << 8 * byte
    return numbers >> shifts[:, None] & 2**size - 1


def sum_by_outcome(settings: MeasurementSettings, setting: int, measured: np.ndarray) -> np.ndarray:
    """From a line for each of the 2^N measured results, their sum for each of the 2^k outcomes."""
    lines = np.zeros((2**settings.bits, *measured.shape[1:]), measured.dtype)
    np.add.at(lines, settings.outcomes(setting, np.arange(len(measured))), measured)
    return lines


def add_counts(
    collector: CountCollector,
    pub: Pub,
    setting_ids: np.ndarray,
    counts: PubCounts,
    first_copy: int = 0,
) -> None:
    """Add a pub's counts, for the copies from `first_copy` on."""
    rows = pub.all_rows
    for copy, setting in enumerate(setting_ids.tolist()):
        own = copy_counts(counts, copy, len(setting_ids))
        if own.shape[0] != len(rows):
            raise QRCError(f"A result has {own.shape[0]} row(s), where {len(rows)} were sent.")
        if isinstance(own, np.ndarray):
            collector.add(rows, np.full(len(rows), setting), own, pub.shots, copy=first_copy + copy)
        else:
            collector.add_sparse(rows, setting, own, pub.shots, copy=first_copy + copy)
