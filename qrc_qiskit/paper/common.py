"""What the figures share: the size of the protocol, claims, and styles."""

from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from matplotlib.figure import Figure

from ..support.plotting import BLUE, GREY, ORANGE, new_figure
from ..support.sweeps import SweepOptions

Value = TypeVar("Value")
Data = dict[str, Any]

SHOTS = 6400
MODELS = ("k9", "k15", "ising")
PERIODS = {"k9": 9, "k15": 15}
IN_WORDS = "The paper says this in words; the bound is ours."
STYLES: dict[str, dict[str, Any]] = {
    "k9": {"color": BLUE, "marker": "o", "label": "K = 9"},
    "k15": {"color": ORANGE, "marker": "D", "label": "K = 15"},
    "ising": {"color": GREY, "marker": "s", "label": "Ising"},
}


@dataclass(frozen=True)
class PaperOptions:
    """The paper's full protocol, or a quick one."""

    quick: bool = False
    seed: int = 0
    sweep: SweepOptions = field(default_factory=lambda: SweepOptions())

    def size(self, full: Value, quick: Value) -> Value:
        """`full` under the full protocol, and `quick` under the quick one."""
        return quick if self.quick else full


@dataclass(frozen=True)
class Claim:
    """What the paper states, beside what was computed. `ours` marks a bound that we chose."""

    claim: str
    paper: Any
    measured: Any
    holds: bool
    note: str = ""
    ours: bool = False


def equal(claim: str, paper: Any, measured: Any, note: str = "") -> Claim:
    """A claim that must come out exactly."""
    return Claim(claim, paper, measured, bool(paper == measured), note)


def ours(claim: Claim, note: str = IN_WORDS) -> Claim:
    """Mark a claim whose verdict rests on a number that the paper does not give."""
    return replace(claim, note=f"{claim.note} {note}".strip(), ours=True)


def digits(claim: str, paper: str, measured: float, note: str = "") -> Claim:
    """A claim that must come out to the last digit that the paper prints."""
    places = len(paper.partition(".")[2])
    holds = f"{measured:.{places}f}" == paper
    return Claim(claim, float(paper), round(measured, places + 2), holds, note)


def compare(claim: str, measured: float, relation: str, bound: float, note: str = "") -> Claim:
    """A claim that a number is "<" or ">" a bound."""
    holds = measured < bound if relation == "<" else measured > bound
    return Claim(claim, f"{relation} {bound:.6g}", float(f"{measured:.5g}"), bool(holds), note)


def table_figure(rows: list[dict[str, Any]]) -> Figure:
    """Rows of the same keys, drawn as a table."""
    figure, (ax,) = new_figure(size=(7.5, 0.3 * len(rows) + 0.9))
    cells = [list(map(str, row.values())) for row in rows]
    table = ax.table(
        cells, colLabels=list(rows[0]), cellLoc="center", edges="horizontal", bbox=(0, 0, 1, 1)
    )
    table.auto_set_font_size(False)
    table.auto_set_column_width(range(len(rows[0])))
    ax.set_axis_off()
    return figure
