"""Table S2: product windows at the fewest hits, over every Singer class of N = 2..11."""

from matplotlib.figure import Figure

from ..analysis import singer_product_windows
from ..support.plotting import table_figure
from ..support.sweeps import sweep
from .common import Claim, Data, Settings, equal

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


def compute(settings: Settings) -> Data:
    """The full enumeration, which is quick enough for both protocols."""
    rows, exceptions = [], []
    found = sweep(singer_product_windows, _PAPER, description="Table S2", **settings.sweep)
    for n, classes in zip(_PAPER, found, strict=True):
        fewest = min(classes[0].windows)
        windows = [one.windows[fewest] for one in classes]
        extra = max(max(one.windows) for one in classes) - fewest
        values = (fewest, min(windows), max(windows), extra, windows.count(n - 1), len(classes))
        rows.append({"N": n, **dict(zip(_COLUMNS, values, strict=True))})
        exceptions += [
            [n, *map(list, one.windows.items())] for one in classes if len(one.windows) > 1
        ]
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
