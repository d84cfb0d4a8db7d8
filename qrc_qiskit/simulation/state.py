"""What every kind of state offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..support.threads import threads_for

CACHED_ENTRIES = 1 << 16
"""About how many numbers a batch may hold and still stay in the processor's cache."""


@dataclass(frozen=True)
class Schedule:
    """Time steps to play, one after another.

    Attributes:
        inputs: Those of each step: (steps,), or (steps, inputs).
        restart: The steps before which the state goes back to its start.
        read: The steps after which it is read.
    """

    inputs: np.ndarray
    restart: np.ndarray
    read: np.ndarray

    @classmethod
    def ending_in_a_reading(cls, inputs: np.ndarray, *, restart: bool) -> "Schedule":
        """Steps of which only the last is read, and only the first may restart."""
        steps = np.arange(len(inputs))
        return cls(inputs, (steps == 0) & restart, steps == len(inputs) - 1)


class State(ABC):
    """A reservoir's state, and a way to move it on.

    A new kind of state is made for one step and one list of Pauli strings, and supplies `play`,
    `encode`, `current` and `held_qubits`. The engines do the rest: they cut signals, windows and
    batches into schedules, and draw the shots from the exact values.

    Attributes:
        current: The state between two calls of `play`, in any form that this kind likes. A run
            goes on from an earlier one by setting it.
        steps_at_once: How long a schedule it likes.
        largest_product: The multiply-adds of its largest matrix product, which decide how many
            threads BLAS gets.
        held_qubits: How many qubits `encode` takes.
    """

    current: np.ndarray
    steps_at_once: int = 1024
    largest_product: float = 0
    held_qubits: int

    @abstractmethod
    def play(self, schedule: Schedule, out: np.ndarray) -> None:
        """Play the steps. For each that is read, write a row of `out`: each node's values."""

    def stepper(self) -> Callable[[float], np.ndarray] | None:
        """A function that plays one input and gives its row, if there is one quicker than `play`.

        A closed loop plays one step at a time, where a small state spends most of that in Python.
        """
        return None

    def read_each(self, inputs: np.ndarray, width: int, *, restart: bool) -> np.ndarray:
        """The `width` values after every step. With `restart`, every step begins at the start."""
        out = np.empty((len(inputs), width))
        restarts = np.full(len(inputs), restart)
        reads = np.ones(len(inputs), bool)
        with threads_for(self.largest_product):
            for first in range(0, len(inputs), self.steps_at_once):
                part = slice(first, first + self.steps_at_once)
                self.play(Schedule(inputs[part], restarts[part], reads[part]), out[part])
        return out

    def encode(self, density_matrix: np.ndarray) -> np.ndarray:
        """A state in the form of `current`, to see how fast two starts become alike."""
        raise NotImplementedError
