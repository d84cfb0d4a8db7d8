"""What an engine is asked, and the loop shared by those that hold the state itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from ..measurement.scheme import Scheme
from ..reservoirs.base import Reservoir

Advance = Callable[[int], None]


@dataclass(frozen=True)
class Tape:
    """Steps to play. Before a `restart` step the state is mixed; after a `read` step it is read."""

    inputs: np.ndarray
    restart: np.ndarray
    read: np.ndarray


@dataclass(frozen=True)
class Request:
    """Rows of features to compute.

    Attributes:
        reservoir: The dynamics.
        codes: The features.
        scheme: How to estimate them, or None for exact values.
        signal: Every sequence, end to end.
        origins: Where each sequence starts in `signal`.
        skip: How many leading inputs are only history, and give no row.
        window: How many inputs a row sees, or None for its whole sequence.
        streams: One generator to allocate shots, and one to draw outcomes.
        state: What the engine returned last time, to continue from.
    """

    reservoir: Reservoir
    codes: np.ndarray
    scheme: Scheme | None
    signal: np.ndarray
    origins: np.ndarray
    skip: int
    window: int | None
    streams: Sequence[np.random.Generator]
    state: Any = None

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.signal) - self.skip

    def blocks(self, size: int) -> Iterator[slice]:
        """The rows, `size` at a time."""
        size = max(1, size)
        return (slice(row, min(row + size, self.rows)) for row in range(0, self.rows, size))

    def spans(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the index of its last input and how many inputs it sees."""
        ends = rows + self.skip
        lengths = ends + 1 - self.origins[np.searchsorted(self.origins, ends, "right") - 1]
        return ends, lengths if self.window is None else np.minimum(lengths, self.window)

    def tape(self, rows: slice) -> Tape:
        """The steps behind some rows. Without a window, each row continues the one before."""
        if self.window is None:
            restart = np.zeros(rows.stop - rows.start, dtype=bool)
            if self.state is None:
                first, last = np.searchsorted(self.origins, [rows.start, rows.stop])
                restart[self.origins[first:last] - rows.start] = True
            return Tape(self.signal[rows], restart, np.ones_like(restart))
        ends, lengths = self.spans(np.arange(rows.start, rows.stop))
        stops = np.cumsum(lengths)
        restart, read = np.zeros((2, stops[-1]), dtype=bool)
        restart[stops - lengths] = read[stops - 1] = True
        indices = np.arange(stops[-1]) + np.repeat(ends + 1 - stops, lengths)
        return Tape(self.signal[indices], restart, read)


class Engine(ABC):
    """Turns a reservoir, a signal and a measurement into features."""

    _default_seed: ClassVar[int | None] = None

    def _state_kind(self) -> object:
        """Equal for engines that can continue from each other's states."""
        return type(self).__name__

    @abstractmethod
    def _execute(self, request: Request, out: np.ndarray, advance: Advance) -> Any:
        """Fill `out`, which starts as zeros. Return the final state if the engine keeps one."""


class Simulation(Protocol):
    """A reservoir's state, and a way to move it on."""

    state: Any
    steps_at_once: int

    def play(self, tape: Tape, out: np.ndarray) -> None:
        """Play the steps, and write one row of exact features for each that is read."""


class StateEngine(Engine):
    """An engine that knows the exact state, and draws finite shots from it."""

    @abstractmethod
    def _start(self, request: Request) -> Simulation: ...

    def _confusion(self, num_qubits: int) -> np.ndarray | None:
        """P(recorded outcome | true outcome), or None for a perfect readout."""
        return None

    def _execute(self, request: Request, out: np.ndarray, advance: Advance) -> Any:
        simulation, scheme = self._start(request), request.scheme
        size = simulation.steps_at_once // min(request.window or 1, len(request.signal))
        confusion = None if scheme is None else self._confusion(scheme.num_qubits)
        for rows in request.blocks(size):
            simulation.play(request.tape(rows), out[rows])
            if scheme is not None:
                scheme.resample(out[rows], request.streams, confusion)
            advance(rows.stop - rows.start)
        return simulation.state
