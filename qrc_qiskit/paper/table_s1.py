"""Table S1: the minimum-hit Singer reservoirs, found again by search."""

from matplotlib.figure import Figure

from ..algebra import Route, hit_word
from ..analysis import minimum_hit_reservoir
from .common import Claim, Data, PaperOptions, equal, table_figure
from .steps import StepReader

# For each N: Q, G and the number of hits.
_PAPER = {
    2: ("YI", "XI", 2),
    3: ("IZI", "IYI", 2),
    4: ("IIIZ", "IIIX", 6),
    5: ("IIIYI", "IIXXI", 12),
}


def compute(options: PaperOptions) -> Data:
    """Many pairs give the same word, so ours need not be the paper's."""
    rows = []
    for n in _PAPER:
        found = minimum_hit_reservoir(n)
        word = StepReader(found).word()
        rows.append(
            {
                "N": n,
                "K": len(word),
                "Q": found.write,
                "G": found.damp,
                "h": word.count("1"),
                "r": round(found.r, 6),
                "hit word": word,
            }
        )
    return {"rows": rows}


def claims(data: Data) -> list[Claim]:
    """The hit counts, and that the paper's pairs give the words found."""
    rows = data["rows"]
    fewest = [hits for _, _, hits in _PAPER.values()]
    found = [equal("Fewest hits, N = 2..5", fewest, [row["h"] for row in rows])]
    for (n, (write, damp, _)), row in zip(_PAPER.items(), rows, strict=True):
        word = hit_word(Route.singer(n), write, damp)
        found.append(
            equal(f"N = {n}: the word of ({write}, {damp}) is the best", word, row["hit word"])
        )
    return found


def plot(data: Data) -> Figure:
    """The table."""
    return table_figure(data["rows"])
