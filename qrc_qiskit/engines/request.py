"""What an engine is asked."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..measurement.observables import Observables
from ..reservoirs.base import Reservoir
from ..simulation.state import Schedule


@dataclass(frozen=True, eq=False)
class Request:
    """Rows of features to compute.

    Attributes:
        reservoir: The dynamics.
        observables: The features, and how they are estimated.
        window: How many inputs a row sees, or None for its whole sequence.
        signal: Every sequence, end to end: (time,), or (time, inputs) for several inputs.
        origins: Where each sequence starts in `signal`.
        read: Which inputs give a row. The others are only history, and cost no shots.
        step_keys: A random key for each input, but for those that an earlier request played.
        continues: Whether the first sequence goes on from the state that the engine holds.
        seed, piece: The run's seed, and how many requests it has made before this one.
        keep_counts: Whether the raw counts are wanted too.
    """

    reservoir: Reservoir
    observables: Observables
    window: int | None
    signal: np.ndarray
    origins: np.ndarray
    read: np.ndarray
    step_keys: np.ndarray = field(default_factory=lambda: np.zeros(0, np.uint64))
    continues: bool = False
    seed: int = 0
    piece: int = 0
    keep_counts: bool = False

    @cached_property
    def rows(self) -> int:
        """The number of rows."""
        return int(np.count_nonzero(self.read))

    @cached_property
    def ends(self) -> np.ndarray:
        """For each row, the index of its last input."""
        return np.flatnonzero(self.read)

    @cached_property
    def keys(self) -> np.ndarray:
        """For each row, the random key of its shots."""
        played_before = len(self.read) - len(self.step_keys)
        return self.step_keys[self.read[played_before:]]

    @cached_property
    def longest(self) -> int:
        """The most inputs that a row could see."""
        if self.is_memoryless:
            return 1
        return min(self.longest_sequence, self.window or self.longest_sequence)

    @cached_property
    def longest_sequence(self) -> int:
        """The inputs of the longest sequence."""
        return int((np.append(self.origins[1:], len(self.signal)) - self.origins).max())

    @property
    def is_online(self) -> bool:
        """Whether the step's own measurements give the rows, so that a shot is a history."""
        return self.window is None and self.reservoir.is_read_by_bits

    @property
    def step_bits(self) -> int:
        """The classical bits of one step."""
        return self.reservoir.lowered.num_bits if self.reservoir.has_own_gates else 0

    @cached_property
    def is_memoryless(self) -> bool:
        """Whether a row depends on its own input alone."""
        return self.reservoir.has_own_gates and not self.reservoir.lowered.memory

    def blocks(self, size: int) -> Iterator[slice]:
        """The rows, `size` at a time."""
        size = max(1, size)
        return (slice(row, min(row + size, self.rows)) for row in range(0, self.rows, size))

    def spans(self, rows: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the index of its last input and how many inputs it sees."""
        ends = self.ends[rows]
        lengths = ends + 1 - self.origins[np.searchsorted(self.origins, ends, "right") - 1]
        return ends, lengths if self.window is None else np.minimum(lengths, self.window)

    def schedules(self, steps: int) -> Iterator[tuple[slice, Schedule]]:
        """Runs of rows, each with a schedule of about `steps` steps.

        Without a window each schedule continues the one before, and may hold no row.
        """
        if self.window is not None:
            yield from ((rows, self._windows(rows)) for rows in self.blocks(steps // self.longest))
            return
        restart = np.zeros(len(self.signal), dtype=bool)
        row = 0
        steps = max(1, steps)
        restart[self.origins[1:] if self.continues else self.origins] = True
        for first in range(0, len(self.signal), steps):
            part = slice(first, first + steps)
            rows = slice(row, row + int(np.count_nonzero(self.read[part])))
            row = rows.stop
            yield rows, Schedule(self.signal[part], restart[part], self.read[part])

    def _windows(self, rows: slice) -> Schedule:
        ends, lengths = self.spans(rows)
        lengths = np.minimum(lengths, self.longest)
        stops = np.cumsum(lengths)
        restart, read = np.zeros((2, stops[-1]), dtype=bool)
        restart[stops - lengths] = read[stops - 1] = True
        indices = np.arange(stops[-1]) + np.repeat(ends + 1 - stops, lengths)
        return Schedule(self.signal[indices], restart, read)
