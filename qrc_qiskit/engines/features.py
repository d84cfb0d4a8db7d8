"""What a run returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..algebra.paulis import decode_all

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class State:
    """Where a run stopped. Pass it to `run` to go on; its fields are internal."""

    setup: tuple[Any, ...] = field(repr=False)
    stored: Any = field(repr=False)
    recent: np.ndarray = field(repr=False)
    streams: list[np.random.Generator] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Features:
    """Pauli expectations over time.

    Attributes:
        values: Shape (time, features). Row t is read after input t.
        state: What `run` needs to continue the signal.
    """

    values: np.ndarray
    _codes: np.ndarray = field(repr=False)
    _num_qubits: int = field(repr=False)
    state: State | None = field(default=None, repr=False)

    @cached_property
    def labels(self) -> list[str]:
        """The Pauli string of each column."""
        return decode_all(self._codes, self._num_qubits)

    def to_frame(self) -> pd.DataFrame:
        """The values as a DataFrame, with the labels as columns."""
        import pandas as pd

        return pd.DataFrame(self.values, columns=self.labels)
