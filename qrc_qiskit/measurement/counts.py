"""Counts in, features out: the one estimator behind every engine and the run folder."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

from ..algebra.paulis import decode_all
from .observables import Observables

if TYPE_CHECKING:
    import pandas as pd
    from scipy import sparse

_PAIRS_AT_ONCE = 1 << 13


class CountCollector:
    """Sums each string's ±1 readings in each row. With `keep`, it keeps the raw counts too."""

    def __init__(
        self, observables: Observables, rows: int, *, keep: bool = False, copies: int = 1
    ) -> None:
        assert observables.settings is not None
        self._observables, self.settings = observables, observables.settings
        self._sums = np.zeros((rows, observables.nodes * len(observables.codes)))
        self._copies = copies
        # A kept count's row, setting, copy and outcome are stored as one index into this shape.
        self._shape = (max(1, rows), self.settings.count, copies, 2**self.settings.bits)
        self._kept = [np.zeros((2, 0), np.int64)] if keep else None

    def add(
        self,
        rows: np.ndarray,
        setting_ids: np.ndarray,
        counts: np.ndarray,
        shots: int | None = None,
        *,
        copy: int = 0,
    ) -> None:
        """Add `counts`, shape (pairs, 2^k): one line for each pair of a row and a setting.

        A device may return more or fewer shots than were asked for. If `shots` is given, each
        line is scaled to that total.
        """
        if self._kept is not None:
            pair, outcome = np.nonzero(counts)
            places = np.ravel_multi_index((rows, setting_ids, copy, 0), self._shape)[pair] + outcome
            self._kept.append(np.array([places, counts[pair, outcome].astype(np.int64)]))
        if shots is not None:
            counts = counts * (shots / counts.sum(axis=1, keepdims=True))
        self.settings.accumulate(self._sums, rows, setting_ids, counts)

    def add_sparse(
        self, rows: np.ndarray, setting: int, counts: sparse.csr_array, shots: int, *, copy: int = 0
    ) -> None:
        """`add` for one setting whose outcomes are too many to list. `rows` holds none twice."""
        if self._kept is not None:
            firsts = np.ravel_multi_index((rows, setting, copy, 0), self._shape)
            places = np.repeat(firsts, np.diff(counts.indptr)) + counts.indices
            self._kept.append(np.array([places, counts.data], np.int64))
        columns, masks, signs = self.settings.strings_read(setting)
        for row, (first, stop) in zip(rows, itertools.pairwise(counts.indptr), strict=True):
            outcomes, times = counts.indices[first:stop], counts.data[first:stop]
            odd = np.bitwise_count(outcomes[:, None] & masks) & 1
            self._sums[row, columns] += shots * signs * (1 - 2 * (times / times.sum()) @ odd)

    def sample(
        self, first: int, values: np.ndarray, keys: np.ndarray, confusion: np.ndarray | None
    ) -> None:
        """Draw the rows from `first` on, given the exact values of the settings' sources."""
        from .draws import draw

        settings = self.settings
        size = max(1, _PAIRS_AT_ONCE // self.settings.count)
        for start in range(0, len(values), size):
            shots = settings.allocate(keys[start : start + size]).ravel()
            used = np.flatnonzero(shots)
            for part in settings.chunks(len(used)):
                rows, setting_ids = np.divmod(used[part], settings.count)
                rows += start
                probabilities = settings.responses(values, rows, setting_ids)
                probabilities += 0.5**settings.bits
                if confusion is not None:
                    probabilities = probabilities @ confusion
                counts = draw(shots[used[part]], probabilities, keys[rows], setting_ids)
                self.add(first + rows, setting_ids, counts)

    def features(self) -> np.ndarray:
        """The estimates, (rows, features). Call it once, when all counts are in."""
        self._sums /= self.settings.readings
        return self._observables.combine(self._sums)

    def counts(self) -> pd.DataFrame | None:
        """The kept counts, as `Features.counts` describes them."""
        if self._kept is None:
            return None
        import pandas as pd

        settings = self.settings
        places, counts = np.concatenate(self._kept, axis=1)
        order = np.argsort(places, kind="stable")
        places, counts = places[order], counts[order]
        # A place that was added to more than once gets one line, with the sum.
        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        rows, setting_ids, copies, outcomes = np.unravel_index(places[firsts], self._shape)
        nodes, bases = np.divmod(setting_ids, len(settings.generators))
        names = [
            " ".join(decode_all(row[::-1], settings.num_qubits)) for row in settings.generators
        ]
        outcomes, seen = pd.factorize(outcomes)
        bits = [f"{outcome:0{settings.bits}b}" for outcome in seen.tolist()]
        columns = {
            "row": rows,
            "node": nodes,
            "setting": _shared_texts(names, bases),
            "copy": copies,
            "outcome": _shared_texts(bits, outcomes),
            "count": np.add.reduceat(counts, firsts),
        }
        if settings.nodes == 1:
            del columns["node"]
        if self._copies == 1:
            del columns["copy"]
        return pd.DataFrame(columns, copy=False)


def _shared_texts(texts: list[str], chosen: np.ndarray) -> pd.Series:
    """`texts[chosen]` as a column of objects, so that millions of lines share a few strings."""
    import pandas as pd

    return pd.Series(np.array(texts, dtype=object)[chosen], dtype=object, copy=False)
