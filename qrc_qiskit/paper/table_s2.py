"""Table S2: product windows at the fewest hits, over every Singer class of N = 2..11."""

import functools
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..algebra import Route, gf2
from ..algebra.paulis import anticommute, decode
from ..algebra.singer import singer_codes
from ..analysis import singer_product_windows
from ..reservoirs.clifford import CliffordReservoir
from ..support.sweeps import sweep
from .common import Claim, Data, PaperOptions, equal, table_figure
from .steps import StepReader

_COLUMNS = ("h min", "L₂ min", "L₂ max", "Δh max", "optimal classes", "classes")
_PAPER = {
    2: [2, 1, 1, 0, 1, 1],
    3: [2, 2, 2, 0, 1, 1],
    4: [6, 3, 3, 0, 2, 2],
    5: [12, 4, 4, 0, 2, 2],
    6: [26, 5, 5, 0, 4, 4],
    7: [54, 6, 6, 0, 6, 6],
    8: [114, 7, 7, 0, 16, 16],
    9: [234, 7, 8, 2, 17, 18],
    10: [482, 9, 9, 0, 40, 40],
    11: [980, 10, 10, 0, 62, 62],
}


class _Window(NamedTuple):
    """A hit count h, and the product window L₂ that goes with it."""

    hits: int
    length: int


def _witness(route: Route, orbits: np.ndarray, wanted: _Window) -> CliffordReservoir:
    """A reservoir on a route with that product window, and as near as can be to that many hits."""
    n = route.num_qubits
    in_window = slice(1, wanted.length + 1)
    # Q starts an orbit whose next strings commute with it. G commutes with those too, but not Q.
    clashes = anticommute(orbits[:, in_window], orbits[:, :1]).sum(axis=1)
    orbit = orbits[clashes.argmin()]
    write = int(orbit[0])
    damps = gf2.span(gf2.commutant(orbit[in_window].tolist(), n))
    damps = damps[anticommute(damps, write) == 1]
    hits = anticommute(damps[:, None], orbit).sum(axis=1, dtype=int)
    damp = int(damps[np.abs(hits - wanted.hits).argmin()])
    return CliffordReservoir(route, write=decode(write, n), damp=decode(damp, n), r=0.5)


def _classes(quick: bool, n: int) -> list[list[_Window]]:
    """For each class, the (h, L₂) that the enumeration finds, measured on a step that has them.

    The quick protocol builds one step for each (h, L₂), and the full one does so in every class.
    """
    singer = Route.singer(n)
    period = 2**n + 1
    orbits = singer_codes(singer)
    measured = {}
    classes = []
    for one in singer_product_windows(n):
        enumerated = [_Window(hits, length) for hits, length in one.windows.items()]
        for window in enumerated:
            if not quick or window not in measured:
                visits = one.power * np.arange(period) % period
                reader = StepReader(_witness(singer.power(one.power), orbits[:, visits], window))
                word = reader.word()
                hits = 0 if "?" in word else word.count("1")
                measured[window] = _Window(hits, reader.product_window())
        classes.append([measured[window] for window in enumerated])
    return classes


def compute(options: PaperOptions) -> Data:
    """The full enumeration, which is quick enough for both protocols."""
    rows, exceptions = [], []
    work = functools.partial(_classes, options.quick)
    found = sweep(work, _PAPER, description="Table S2", **options.sweep)
    for n, classes in zip(_PAPER, found, strict=True):
        # A class's windows run from its fewest hits to the first count that reaches N − 1.
        fewest = min(windows[0].hits for windows in classes)
        lengths = [windows[0].length for windows in classes]
        extra = max(windows[-1].hits for windows in classes) - fewest
        values = (fewest, min(lengths), max(lengths), extra, lengths.count(n - 1), len(classes))
        rows.append({"N": n, **dict(zip(_COLUMNS, values, strict=True))})
        exceptions += [[n, *windows] for windows in classes if len(windows) > 1]
    return {"rows": rows, "exceptions": exceptions}


def claims(data: Data) -> list[Claim]:
    """Every row, the exceptional class, and the bound on L₂."""
    rows = data["rows"]
    header = ", ".join(_COLUMNS)
    found = [
        equal(f"N = {row['N']}: {header}", _PAPER[row["N"]], [row[k] for k in _COLUMNS])
        for row in rows
    ]
    note = "L₂ ≤ N − 1 always holds too: L₂ + 1 route strings are independent and commute."
    windows = [row["L₂ max"] for row in rows]
    bounded = all(row["L₂ max"] <= 2 * row["N"] - 2 for row in rows)
    return [
        *found,
        equal(
            "Exceptional classes: N, then (h, L₂)", [[9, [234, 7], [236, 8]]], data["exceptions"]
        ),
        Claim("Largest L₂, N = 2..11", "≤ 2N − 2", windows, bounded, note),
    ]


def plot(data: Data) -> Figure:
    """The table."""
    return table_figure(data["rows"])
