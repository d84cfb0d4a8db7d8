"""Table S2: product windows at the fewest hits, over every Singer class of N = 2..11."""

import functools

import numpy as np
from matplotlib.figure import Figure

from ..algebra import Route, gf2
from ..algebra.paulis import anticommute, decode
from ..algebra.singer import singer_codes
from ..analysis import singer_product_windows
from ..reservoirs.clifford import CliffordReservoir
from ..support.plotting import table_figure
from ..support.sweeps import sweep
from .common import Claim, Data, Settings, equal
from .steps import Probe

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


def _witness(route: Route, orbits: np.ndarray, hits: int, window: int) -> CliffordReservoir:
    """A reservoir on a route with that product window, and as near as can be to that many hits."""
    n = route.num_qubits
    orbit = orbits[anticommute(orbits[:, 1 : window + 1], orbits[:, :1]).sum(axis=1).argmin()]
    damps = gf2.span(gf2.commutant(orbit[1 : window + 1].tolist(), n))
    damps = damps[anticommute(damps, orbit[0]) == 1]
    counts = anticommute(damps[:, None], orbit).sum(axis=1, dtype=int)
    write, damp = int(orbit[0]), int(damps[np.abs(counts - hits).argmin()])
    return CliffordReservoir(route, write=decode(write, n), damp=decode(damp, n), r=0.5)


def _classes(quick: bool, n: int) -> list[list[list[int]]]:
    """For each class, the (h, L₂) that the enumeration finds, measured on a step that has them.

    The quick protocol builds one step for each (h, L₂), and the full one does so in every class.
    """
    singer, period = Route.singer(n), 2**n + 1
    orbits, measured, classes = singer_codes(singer), {}, []
    for one in singer_product_windows(n):
        for pair in one.windows.items():
            if not quick or pair not in measured:
                visits = one.power * np.arange(period) % period
                probe = Probe(_witness(singer.power(one.power), orbits[:, visits], *pair))
                word = probe.word()
                measured[pair] = [0 if "?" in word else word.count("1"), probe.product_window()]
        classes.append([measured[pair] for pair in one.windows.items()])
    return classes


def compute(settings: Settings) -> Data:
    """The full enumeration, which is quick enough for both protocols."""
    rows, exceptions = [], []
    work = functools.partial(_classes, settings.quick)
    found = sweep(work, _PAPER, description="Table S2", **settings.sweep)
    for n, classes in zip(_PAPER, found, strict=True):
        fewest = min(pairs[0][0] for pairs in classes)
        windows = [pairs[0][1] for pairs in classes]
        extra = max(pairs[-1][0] for pairs in classes) - fewest
        values = (fewest, min(windows), max(windows), extra, windows.count(n - 1), len(classes))
        rows.append({"N": n, **dict(zip(_COLUMNS, values, strict=True))})
        exceptions += [[n, *pairs] for pairs in classes if len(pairs) > 1]
    return {"rows": rows, "exceptions": exceptions}


def claims(data: Data) -> list[Claim]:
    """Every row, the exceptional class, and the bound on L₂."""
    rows, header = data["rows"], ", ".join(_COLUMNS)
    found = [
        equal(f"N = {row['N']}: {header}", _PAPER[row["N"]], [row[k] for k in _COLUMNS])
        for row in rows
    ]
    note = "L₂ ≤ N − 1 always holds too: L₂ + 1 route strings are independent and commute."
    windows, bounded = (
        [row["L₂ max"] for row in rows],
        all(row["L₂ max"] <= 2 * row["N"] - 2 for row in rows),
    )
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
