"""What a run returns."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..algebra.transforms import from_paulis
from ..measurement.observables import Observables
from ..support.checks import array_bytes, check_integer, check_memory
from ..support.errors import QRCError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Checkpoint:
    """Where a run stopped. Pass it to `run` to go on; its fields are internal.

    Attributes:
        setup: What must be the same in a run that goes on from here.
        stored: The simulated state, if the engine holds one.
        recent: Otherwise, the inputs that the next row replays.
        history: A hash of all inputs so far.
        piece: How many requests the run has made.
        fed_back: The features of the last row that the next step takes.
    """

    setup: tuple[Any, ...]
    seed: int
    stored: np.ndarray | None = None
    recent: np.ndarray | None = None
    history: int = 0
    piece: int = 0
    fed_back: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Features:
    """Expectation values over time.

    Attributes:
        values: Shape (time, features). Row t is read after input t.
        state: What `run` needs to continue the signal.
        counts: The raw counts of a run with `counts=True` or on a device; otherwise None. A
            table with the columns row, setting, outcome and count, and where there are several,
            node and copy.
            A setting lists the strings that were measured together. Its outcome has a bit for
            each, in that order, which is 1 where the string read −1.

    Examples:
        >>> import qrc_qiskit as qrc
        >>> features = qrc.run("k3", [0.2, 0.9], engine="direct")
        >>> features.labels, features.values.shape
        (['X', 'Y', 'Z'], (2, 3))
    """

    values: np.ndarray
    _observables: Observables = field(repr=False)
    state: Checkpoint | None = field(default=None, repr=False)
    counts: pd.DataFrame | None = field(default=None, repr=False)

    @cached_property
    def labels(self) -> list[str]:
        """The name of each column: its Pauli string, its sum of strings, or its outcome."""
        return self._observables.labels

    def to_frame(self) -> pd.DataFrame:
        """The values as a table.

        Returns:
            A DataFrame of shape (time, features), with the labels as columns.
        """
        import pandas as pd

        return pd.DataFrame(self.values, columns=self.labels)

    def density_matrices(self) -> np.ndarray:
        """The state of the qubits that are read, after each input.

        Returns:
            Shape (time, 2^N, 2^N), or (time, nodes, 2^N, 2^N) for virtual nodes. Each is in
            Qiskit's order, ready for `DensityMatrix`.

        Raises:
            QRCError: If the run did not give all exact values, as the default `Exact()` does.
        """
        observables = self._observables
        size = 4**self._observables.num_qubits
        if not observables.is_plain or len(np.unique(observables.codes)) < size - 1:
            raise QRCError(
                "Density matrices need the exact value of every string. Run on a simulator such "
                "as 'aer' or 'direct', with the default measurement Exact()."
            )
        need = array_bytes(self.values.size, complex, arrays=4)
        check_memory(need, "These density matrices", "Run fewer rows")
        every = np.ones((len(self.values), observables.nodes, size))
        every[..., observables.codes] = self.values.reshape(*every.shape[:2], -1)
        return from_paulis(every[:, 0] if observables.nodes == 1 else every)

    def plot(self, most: int = 16) -> Figure:
        """Draw the features over time, as a heat map.

        Args:
            most: How many to show: those that vary most, in their own order.

        Returns:
            A Matplotlib figure.
        """
        from ..support.plotting import literal, new_figure

        spread = self.values.std(axis=0)
        shown = np.sort(np.argsort(-spread, kind="stable")[: check_integer(most, "most")])
        figure, (ax,) = new_figure(size=(7.5, min(12, 1.2 + 0.2 * len(shown))))
        values = self.values[:, shown].T
        top = np.abs(values).max() or 1
        image = ax.imshow(values, aspect="auto", cmap="RdBu_r", vmin=-top, vmax=top)
        figure.colorbar(image, label="expectation")
        ax.set_yticks(
            range(len(shown)), [literal(self.labels[k]) for k in shown], family="monospace"
        )
        ax.xaxis.get_major_locator().set_params(integer=True)
        ax.set(xlabel="time step", title=f"{len(shown)} of {len(spread):,} features")
        return figure

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=8, max_cols=10, show_dimensions=True)


def split(whole: Features, firsts: Sequence[int]) -> list[Features]:
    """The features of several signals, given the first row of each."""
    parts = []
    for start, stop in itertools.pairwise([*firsts, len(whole.values)]):
        counts = whole.counts
        if counts is not None:
            first, last = counts["row"].searchsorted([start, stop])
            counts = counts.iloc[first:last].reset_index(drop=True)
            counts = counts.assign(row=counts["row"] - start)
        parts.append(replace(whole, values=whole.values[start:stop], counts=counts))
    return parts


def joined(rows: Sequence[Features], observables: Observables) -> Features:
    """The features of single rows as one table."""
    values = np.reshape([row.values for row in rows], (len(rows), observables.width))
    counts = None
    if rows and rows[0].counts is not None:
        import pandas as pd

        tables = [row.counts.assign(row=k) for k, row in enumerate(rows) if row.counts is not None]
        counts = pd.concat(tables, ignore_index=True)
    return Features(values, observables, counts=counts)
