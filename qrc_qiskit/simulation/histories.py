"""The shots of a step that is read by its own measurements. Each shot is one history.

A measurement changes the memory that its shot goes on with, so the rows of a shot are correlated.
"""

import itertools
from dataclasses import replace

import numpy as np

from ..algebra import gf2
from ..algebra.transforms import to_paulis
from ..steps.initial import Initial
from ..steps.step import Step
from ..support.checks import check_memory
from .fusion import fused, with_columns, with_one_tail
from .memory import KrausOperators
from .network import Network, every_row, new_wire, widest
from .purified import Purified, can_purify
from .state import CACHED_ENTRIES, Schedule
from .transfer import Transfers

_ENTRY_BYTES = 80  # Five complex arrays are alive at once.
_SHOTS_AT_ONCE = 1 << 22  # Few enough that progress shows.


class _PureMaps:
    """Each shot holds a state vector. What a step discards is drawn too, and not reported."""

    wires_of_a_qubit = 1

    def __init__(self, step: Step) -> None:
        self._kraus = step.once(KrausOperators)
        self._size = 2 ** len(step.memory)
        self.network = self._kraus.networks[-1]
        weights, vectors = np.linalg.eigh(step.initial.density_matrix(step.memory))
        self.starts = vectors.T.copy()
        self.start_odds = weights.clip(0)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """The map of the memory in each branch, (rows, branches, size, size)."""
        by_memory = self._kraus.last(rows).reshape(len(rows), self._size, -1, self._size)
        return by_memory.swapaxes(1, 2)


class _NoisyMaps:
    """Each shot holds the Pauli vector of its memory."""

    wires_of_a_qubit = 2

    def __init__(self, step: Step) -> None:
        blocks = Transfers(step)
        self._size = 4 ** len(step.memory)
        every = [*blocks.nodes[0], *blocks.discarding]
        wires = len(blocks.memory_before)
        what = f"A noisy step with {len(step.memory)} memory qubits, shot by shot,"
        entries = self._size * 2 ** widest(every, wires)
        check_memory(_ENTRY_BYTES * entries, what, "Use fewer qubits")
        columns = {wire: new_wire() for wire in blocks.memory_before}
        every = list(with_columns(fused(every, 2 * wires), columns))
        end = (*columns.values(), *blocks.memory_after, *blocks.bits)
        self.network = Network(with_one_tail(every, (), end), end=end)
        start = step.initial.density_matrix(step.memory)
        self.starts = to_paulis(start[None])
        self.start_odds = np.ones(1)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """The map of the memory for each outcome, (rows, outcomes, size, size)."""
        maps = every_row(self.network(rows).real, len(rows))
        return maps.reshape(len(rows), -1, self._size, self._size)


class _Maps:
    """Those of a run's first step, and of all later ones.

    A qubit that a step resets at its end is memory only for the first step, which finds it in the
    initial state. Leaving it out of the later ones makes every shot's state smaller.
    """

    def __init__(self, step: Step) -> None:
        settled = replace(step, initial=Initial("zero"))
        m = len(settled.memory)
        self.is_pure = can_purify(step)
        if self.is_pure:  # Unless many channels make more branches than a Pauli vector has entries.
            wires = widest(itertools.chain(*settled.once(Purified).nodes), m)
            self.is_pure = wires + m <= step.num_bits + 4 * m + 2
        kind = _PureMaps if self.is_pure else _NoisyMaps
        self.first = kind(step)
        self.later = self.first if settled.memory == step.memory else kind(settled)
        # The entries of the first step's state that have |0⟩, or I, on the qubits that drop out.
        each = kind.wires_of_a_qubit
        places = [step.memory.index(qubit) for qubit in settled.memory]
        self.kept = gf2.span([1 << each * place + k for place in places for k in range(each)])


class Histories:
    """One small state for each shot. Its memory does not grow with the signal.

    Args:
        step: One that is read by its classical bits.
        shots: How many histories.

    Attributes:
        current, steps_at_once, largest_product: As those of a `State`.
    """

    def __init__(self, step: Step, shots: int) -> None:
        self._step = step
        self._maps = step.once(_Maps)
        starts, network = self._maps.first.starts, self._maps.later.network
        mend = "Use fewer shots, or exact values"
        check_memory(3 * shots * starts[0].nbytes, f"The states of {shots:,} shots", mend)
        self.current = np.zeros((shots, len(self._maps.kept)), starts.dtype)
        self.largest_product = CACHED_ENTRIES * starts.shape[1]
        self.steps_at_once = max(1, min(network.rows_at_once, _SHOTS_AT_ONCE // shots))

    def play(self, schedule: Schedule, keys: np.ndarray) -> np.ndarray:
        """The counts (rows, 2^bits) of the steps that are read, given a key for each step."""
        from .history_kernels import draw_starts

        rows = self._step.as_rows(schedule.inputs)
        first = self._maps.first
        counts = np.empty((len(rows), 2**self._step.num_bits), np.int64)
        for time, maps in enumerate(self._maps.later(rows)):
            before = self.current
            if schedule.restart[time]:
                before = first.starts[draw_starts(first.start_odds, keys[time], len(before))]
                if first is not self._maps.later:
                    maps = first(rows[time, None])[0][:, self._maps.kept]
            counts[time] = self._draw(before, maps, keys[time])
        return counts[schedule.read]

    def _draw(self, before: np.ndarray, maps: np.ndarray, key: np.uint64) -> np.ndarray:
        """Take every shot through one step, and count the outcomes."""
        from .history_kernels import draw_step

        stacked = maps.reshape(-1, maps.shape[2]).T
        counts = np.zeros(len(maps), np.int64)
        at_once = max(1, CACHED_ENTRIES // 2 // stacked.shape[1])
        for first in range(0, len(before), at_once):
            shots = slice(first, first + at_once)
            images = (before[shots] @ stacked).view(float)
            images = images.reshape(len(images), len(maps), -1)
            draw_step(
                images, self._maps.is_pure, key, first, self.current[shots].view(float), counts
            )
        # The bits are the highest part of a branch's number.
        return counts.reshape(2**self._step.num_bits, -1).sum(axis=1)
